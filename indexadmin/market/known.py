"""Reading the part of the store that one calculation needs, in a time that doesn't grow with its history."""

from collections.abc import Collection
from datetime import date, timedelta

import polars as pl

from calculations.archive.inputs import STORED, as_known, closures_of
from calculations.calendars import Closures
from indexadmin.market.models import Batch, CurrencyPair, Security
from indexadmin.market.store import columns_of, query, select, table_of

# An action's currency is converted at the rate of the calculation day before its ex-date.
_BEFORE_AN_EX_DATE = timedelta(days=15)


def current(
    kind: str, where: str = "true", parameters: Collection[object] = (), batch: int | None = None
) -> pl.DataFrame:
    return as_known(STORED[kind], select(kind, where, list(parameters)), Batch.latest() if batch is None else batch)


def closures(batch: int | None = None) -> Closures:
    return closures_of(current("closures", batch=batch))


def related(codes: Collection[str]) -> list[str]:
    """With the children that these spin off, and the parents whose spin-offs price them."""
    spin_offs = select(
        "actions", "type = 'spin_off' AND other <> '' AND (security = ANY(%s) OR other = ANY(%s))", [[*codes]] * 2
    )
    return sorted({*codes, *spin_offs["security"], *spin_offs["other"]})


def with_listed_investees(codes: Collection[str], investees: pl.DataFrame) -> set[str]:
    """Whether an investee has gone public shows in its listings' closes, even where they are no candidates."""
    listings = Security.objects.filter(company__in=investees["company"].drop_nulls().to_list())
    return {*codes, *listings.values_list("code", flat=True)}


def rows_for(
    codes: Collection[str] | None, since: date, until: date, batch: int, kinds: Collection[str] = ()
) -> dict[str, pl.DataFrame]:
    """All that pricing these securities, or every one, needs from `since` on; and the further `kinds`."""
    rows = {kind: select(kind) for kind in ("countries", "closures", "disruptions")}
    rows |= {kind: select(kind) for kind in ("investees", "rounds", "members", "rates") if kind in kinds}
    if codes is None:
        codes = list(Security.objects.values_list("code", flat=True))
    elif "investees" in kinds:
        codes = with_listed_investees(codes, rows["investees"])
    codes = related(codes) if codes else []
    # The last price before a disruption is carried through all of it.
    for first, last in (
        as_known(STORED["disruptions"], rows["disruptions"], batch)
        .sort("date", descending=True)
        .select("date", "last_day")
        .rows()
    ):
        since = first if first < since <= (last or date.max) + _BEFORE_AN_EX_DATE else since
    rows["securities"] = select("securities", "security = ANY(%s)", [codes])
    rows["overrides"] = select("overrides", "security = ANY(%s) AND date <= %s", [codes, until])
    rows["prices"] = _window("prices", "unnest(%s::text[]) k(security)", [codes], since, until, batch)
    oldest: date = min(since, rows["prices"]["date"].min() or since) - _BEFORE_AN_EX_DATE  # type: ignore[operator,assignment]
    rows["fx"] = _window("fx", f"{CurrencyPair._meta.db_table} k", [], oldest, until, batch)
    # Every version of an action is read, since an amendment may have moved it out of this period.
    actions = table_of("actions")
    among = "security = ANY(%s)"
    recent = f"SELECT action_id FROM {actions} WHERE {among} AND ex_date BETWEEN %s AND %s"
    rare = f"SELECT action_id FROM {actions} WHERE {among} AND type <> 'cash_dividend'"
    rows["actions"] = select("actions", f"action_id IN ({recent} UNION {rare})", [codes, oldest, until, codes])
    if "research" in kinds:
        rows["research"] = select("research", "security = ANY(%s)", [codes])
    return rows


def _window(kind: str, keys: str, parameters: list[object], since: date, until: date, batch: int) -> pl.DataFrame:
    """For each key, its rows from the last dated before `since`."""
    same = " AND ".join(f"t.{key} = k.{key}" for key in STORED[kind].keys if key != "date")
    rows = f"FROM {table_of(kind)} t WHERE {same} AND t.batch <= %s"
    last_before = f"SELECT t.date {rows} AND t.date < %s ORDER BY t.date DESC LIMIT 1"
    # OFFSET 0 keeps the planner to one index range for each key.
    sql = (
        f"SELECT w.* FROM {keys}, LATERAL (SELECT {columns_of(kind)} {rows} "
        f"AND t.date BETWEEN coalesce(({last_before}), %s) AND %s OFFSET 0) w"
    )
    return query(sql, [*parameters, batch, batch, since, since, until], STORED[kind].schema)

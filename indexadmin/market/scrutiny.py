"""The checks on files that are about to be imported: what they find with the files that they don't without."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, timedelta
from functools import cache

import polars as pl

from calculations.archive.inputs import POOL, STORED, Lens, market_as_known
from calculations.checks import Finding, Scope, check
from calculations.checks.rates import check_fx
from calculations.tables import Table
from indexadmin.core import clock
from indexadmin.market.comparison import as_stored
from indexadmin.market.known import Known
from indexadmin.market.models import Security
from indexadmin.market.store import stored_frame

_CHECKED = ("securities", "prices", "fx", "rates", "series", "actions", "research", "sessions")
# Enough closes to know a stock's usual moves, or to reach the dividends before one; and to see a move undone.
_EARLIER = {"prices": timedelta(days=45), "actions": timedelta(days=400), "fx": timedelta(days=120)}
_LATER = timedelta(days=10)
# A file needn't have every day. The close says what is still missing.
_OF_GAPS = ("missing price", "stale price")

Rows = Mapping[str, pl.DataFrame]


def findings_of(tables: Sequence[Table]) -> list[Finding]:
    store = Known.at()
    given = _as_next_batch(tables, store.batch + 1)
    if not given:
        return []
    first, last = _period(given, _CHECKED) or (clock.today(), clock.today())
    priced = _period(given, tuple(_EARLIER)) or (last, last)
    since = priced[0] - max(_EARLIER.get(kind, timedelta()) for kind in given)
    codes = {code for frame in given.values() if "security" in frame for code in frame["security"].unique()}
    stored = store.rows_for(codes, since, last + _LATER, given.keys() & {"research", "rates"})
    if "series" in given:
        stored["series"] = store.series(set(given["series"]["series"]), first - _EARLIER["prices"], last + _LATER)
    stored |= {kind: store.table(kind) for kind in ("calendars", "sessions", "closures") if "sessions" in given}

    def found(rows: Rows) -> tuple[Finding, ...]:
        calendars = None if "sessions" in given else store.calendars()
        rows = {**rows, "pool": POOL.schema.to_frame()}
        market = market_as_known(rows, Lens(""), store.batch + 1, calendars=calendars)
        # No exchange closes before its day has begun in UTC, whatever the firm's own zone.
        today = clock.now().astimezone(UTC).date()
        scope = Scope(market, first, last + _LATER, today=today, named=cache(Security.label))
        named = given["fx"].filter("reserved")["source"].unique().sort().to_list() if "fx" in given else []
        others = (replace(scope, market=market.with_fx_of(source)) for source in named)
        return (*check(scope), *(finding for one in others for finding in check_fx(one)))

    before = {one.key for one in found(stored)}
    return [one for one in found(_with(stored, given)) if one.key not in before and one.check not in _OF_GAPS]


def _as_next_batch(tables: Sequence[Table], batch: int) -> dict[str, pl.DataFrame]:
    frames: dict[str, list[pl.DataFrame]] = {}
    for table in filter(None, (*tables, *(one.actions for one in tables))):
        if table.kind in _CHECKED and len(table.frame):
            frames.setdefault(table.kind, []).append(_rows_of(table).with_columns(batch=pl.lit(batch, pl.Int64)))
    given = {kind: pl.concat(parts).select(STORED[kind].schema.names()) for kind, parts in frames.items()}
    if "actions" in given:  # under ids that no stored one has
        given["actions"] = given["actions"].with_columns(action_id=-1 - pl.int_range(pl.len()))
    return given


def _rows_of(table: Table) -> pl.DataFrame:
    if table.kind == "actions":
        return stored_frame("actions", table.frame.with_columns(action_id=0, cancelled=False))
    return as_stored(table)


def _period(given: Rows, kinds: Sequence[str]) -> tuple[date, date] | None:
    dated = [frame[STORED[kind].dated_by] for kind, frame in given.items() if kind in kinds and kind != "securities"]
    days = [day for column in dated for day in (column.min(), column.max()) if isinstance(day, date)]
    return (min(days), max(days)) if days else None


def _with(stored: Rows, given: Rows) -> Rows:
    rows = dict(stored)
    if "actions" in given:  # a row amends the stored action of its security, day and type
        amended = rows["actions"].join(given["actions"], on=["security", "ex_date", "type"], how="semi")
        rows["actions"] = rows["actions"].join(amended, on="action_id", how="anti")
    return rows | {kind: pl.concat([rows[kind], frame]) for kind, frame in given.items()}

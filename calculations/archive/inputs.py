"""Stored inputs. Every row carries its batch, and a later batch supersedes the rows that share its key."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import cast

import numpy as np
import polars as pl

from calculations.calendars import Calendars
from calculations.calendars.library import first_release
from calculations.calendars.years import YEAR_COLUMNS
from calculations.editions import CURRENT, Edition
from calculations.exchanges import is_among
from calculations.levels.sizes import read_between_reviews
from calculations.market import IN_POOL, Market
from calculations.market.moves import Move, moves_in
from calculations.market.rates import ExchangeRates
from calculations.rulebook import Rulebook
from calculations.tables.codes import FURTHER
from calculations.tables.schema import ACTION_TYPES, COLUMNS

ALWAYS = date(1900, 1, 1)  # the date of a row that has none
# Up to so many, it is quicker to see that a filter would keep them all than to run it.
_FEW_ROWS = 5000
_WIDEST = 100_000  # range of a key for which an array has a place for each value
_TEXT = pl.String()
_DATE = pl.Date()
_FLAG = pl.Boolean()
_WHOLE = pl.Int64()
_FIELD_VALUES = {"date": _DATE, "security": _TEXT, "field": _TEXT, "value": _TEXT}


@dataclass(frozen=True)
class Stored:
    keys: tuple[str, ...]
    columns: Mapping[str, pl.DataType]
    dated_by: str = "date"
    added: tuple[str, ...] = ()  # columns that the first release lacked, which count in a hash only where they are used

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({**self.columns, "batch": _WHOLE, "row": _WHOLE})


STORED = {
    "securities": Stored(("security",), COLUMNS["securities"] | {"date": _DATE}, added=FURTHER),
    "prices": Stored(("security", "date"), COLUMNS["prices"]),
    "overrides": Stored(("security", "date"), {"date": _DATE, "security": _TEXT, "close": pl.Float64()}),
    "fx": Stored(
        ("base", "quote", "source", "date"),
        COLUMNS["fx"] | {"reserved": _FLAG, "exclusive": _FLAG},
        added=("source", "reserved", "exclusive"),
    ),
    "rates": Stored(("currency", "date"), COLUMNS["rates"]),
    "series": Stored(("series", "date"), COLUMNS["series"]),
    "actions": Stored(("action_id",), {"action_id": _WHOLE, **COLUMNS["actions"], "cancelled": _FLAG}, "ex_date"),
    "research": Stored(("security", "field", "date"), _FIELD_VALUES),
    "countries": Stored(("country", "date"), COLUMNS["countries"]),
    # A date's list is one whole, as are the deals of one investor in one investee on one day.
    "members": Stored(("index", "date"), {"index": _TEXT, **COLUMNS["members"]}),
    "history": Stored(("index", "variant", "date"), {"index": _TEXT, **COLUMNS["history"]}),
    "holdings": Stored(("index", "date"), {"index": _TEXT, **COLUMNS["holdings"]}),
    "investees": Stored(("investee", "date"), COLUMNS["investees"]),
    "rounds": Stored(("investee", "investor", "date"), COLUMNS["rounds"]),
    "closures": Stored(("exchange", "date"), {"exchange": _TEXT, "date": _DATE, "closed": _FLAG}),
    "sessions": Stored(("exchange", "date"), COLUMNS["sessions"]),
    "calendars": Stored(("calendar", "date"), YEAR_COLUMNS),
    # The rows of a retracted batch count no longer, so those that they superseded stand again.
    "retractions": Stored(("retracted",), {"retracted": _WHOLE, "date": _DATE}),
    "disruptions": Stored(
        ("scope", "target", "date"), {"scope": _TEXT, "target": _TEXT, "date": _DATE, "last_day": _DATE}
    ),
}
# Only a launch reads these, and its committee is the second person to them.
TAKEN_OVER = ("history", "holdings")
_LONGEST_HOLIDAY = timedelta(days=10)
OF_ONE_INDEX = ("members", *TAKEN_OVER)
CALENDAR_TABLES = ("calendars", "sessions", "closures")
READ_BY_A_CLOSE = ("prices", "overrides", "fx", "rates", "series", "actions", "countries", "disruptions", "retractions")
# Approved classifications are numbered apart from the market's batches: `batch` is the entry's own number.
POOL = Stored(("security", "field", "date"), _FIELD_VALUES)


@dataclass(frozen=True)
class Lens:
    """How one index sees the shared data."""

    index: str
    open_pool: bool = True  # every security is a candidate until removed
    # The research that the launch decision saw. After it, only classifications set a judgement.
    judged_at: int = 0


def judgements(rulebook: Rulebook) -> dict[str, tuple[str, ...]]:
    """The fields that the committee sets, with their choices."""
    parts = (rulebook, *rulebook.baskets.values())
    judged = ((name, field) for part in parts for name, field in part.fields.items() if field.judgement)
    return {name: field.choices or ("true", "false") * isinstance(field.default, bool) for name, field in judged}


def read_by_maintenance(rulebooks: Iterable[Rulebook]) -> set[str]:
    """The tables that the closes of these indices or their baskets read beyond `READ_BY_A_CLOSE`."""
    parts = [part for rulebook in rulebooks for part in (rulebook, *rulebook.baskets.values())]
    needed = {"research": any(map(read_between_reviews, parts)), "members": any(part.swaps_lists for part in parts)}
    return {kind for kind, is_needed in needed.items() if is_needed}


def as_known(stored: Stored, frame: pl.DataFrame, batch: int) -> pl.DataFrame:
    if frame.is_empty():
        return frame
    frame = _up_to(frame, batch)
    if frame["batch"].min() == frame["batch"].max() or _are_apart(frame, stored.keys[-1]):
        return frame
    return frame.filter(pl.col("batch") == pl.col("batch").max().over(stored.keys))


def _up_to(frame: pl.DataFrame, batch: int) -> pl.DataFrame:
    return frame if cast("int", frame["batch"].max() or 0) <= batch else frame.filter(pl.col("batch") <= batch)


def _are_apart(frame: pl.DataFrame, key: str) -> bool:
    """Whether no two batches have a value of this key in common, as when each brings another day."""
    column = frame[key]
    if column.dtype not in (_DATE, _WHOLE) or column.null_count():
        return False
    values, batches = column.to_physical().to_numpy(), frame["batch"].to_numpy()
    if (reach := int(values.max()) - int(values.min())) > _WIDEST:
        return column.n_unique() == len(column)
    places, batch_of = values - values.min(), np.empty(reach + 1, batches.dtype)
    batch_of[places] = batches
    return bool((batch_of[places] == batches).all())


def rows_digest(kind: str, frame: pl.DataFrame) -> str:
    """A hash of one batch's rows that depends on no library's way of writing them."""
    stored = STORED[kind]
    digest = hashlib.sha256()
    unused = [name for name in stored.added if frame[name].null_count() == len(frame)]
    for column in frame.select(*stored.columns, "row").sort(*stored.keys, "row").drop(unused):
        digest.update(column.is_null().to_numpy().tobytes())
        if column.dtype == pl.String:
            digest.update((column.fill_null("").str.join("\x1f").item() or "").encode())
        else:
            digest.update(column.to_physical().cast(pl.Float64).fill_null(0).to_numpy().astype("<f8").tobytes())
    return digest.hexdigest()


def market_as_known(
    rows: Mapping[str, pl.DataFrame],
    lens: Lens,
    batch: int,
    pool_mark: int = 0,
    judged: Collection[str] = (),
    edition: Edition = CURRENT,
    calendars: Calendars | None = None,
    left_out: Collection[int] = (),
    fx: ExchangeRates | None = None,
) -> Market:
    """`rows` holds any stored tables, and `pool`; `calendars` and `fx` may stand in for theirs.

    The committee sets `judged`.
    """
    rows = {kind: frame for kind, frame in rows.items() if not (fx and kind == "fx")}
    if left_out:
        taken = ~pl.col("batch").is_in(left_out)
        rows |= {kind: rows[kind].filter(taken) for kind in rows.keys() & STORED.keys() - {"securities"}}
    if "retractions" in rows and (retracted := rows["retractions"].filter(pl.col("batch") <= batch)["retracted"]).len():
        standing = ~pl.col("batch").is_in(retracted.implode())
        # What a launch has taken over can't be taken back.
        by_launch = rows["retractions"].filter(pl.col("batch") <= min(batch, lens.judged_at))["retracted"]
        tests = dict.fromkeys(STORED, standing) | dict.fromkeys(TAKEN_OVER, ~pl.col("batch").is_in(by_launch.implode()))
        rows |= {kind: frame.filter(tests[kind]) for kind, frame in rows.items() if kind in STORED}
    if left_out:
        rows["securities"] = listings_without(rows["securities"], left_out)
    if "research" in rows:
        unjudged = ~pl.col("field").is_in([*judged, IN_POOL])
        seen_at_launch = (pl.col("batch") <= lens.judged_at) & (pl.col("field") != IN_POOL)
        rows["research"] = rows["research"].filter(unjudged | seen_at_launch)
    known = {kind: as_known(STORED[kind], frame, batch) for kind, frame in rows.items() if kind in STORED}
    ids = known["securities"]["security"]
    # The first edition took a security's latest record for all days.
    moves = moves_in(_up_to(rows["securities"], batch)) if edition > Edition.FIRST else ()
    # Wider tables may name securities that weren't asked for, or weren't known yet.
    for kind in known.keys() & {"prices", "overrides", "actions", "research"}:
        known[kind] = _of(known[kind], ids)
    frames = {kind: known[kind] for kind in known.keys() & COLUMNS.keys() - {"research"}}
    frames["prices"] = _prices(known, lens, edition, moves)
    if "series" in known:
        for first, last in index_disruptions(known["disruptions"], lens.index):
            frames["series"] = frames["series"].remove(pl.col("date").is_between(first, last))
    if "actions" in known:
        frames["actions"] = _in_effect(known["actions"])
    if "members" in known:
        frames["members"] = given_lists(known["members"], lens.index)
    for kind in known.keys() & TAKEN_OVER:
        frames[kind] = handed_over(kind, known[kind], lens.index)
    if "research" in known:
        pool = _of(as_known(POOL, rows["pool"], pool_mark), ids)
        at_first = pl.DataFrame({"security": ids}).with_columns(
            date=ALWAYS, field=pl.lit(IN_POOL), value=pl.lit("true" if lens.open_pool else "false")
        )
        frames["field_values"] = pl.concat(part.select(*_FIELD_VALUES) for part in (at_first, known["research"], pool))
    calendars = calendars or calendars_of(known, edition)
    return Market.from_frames(frames, fx=fx, calendars=calendars, edition=edition, moves=moves)


def _in_effect(actions: pl.DataFrame) -> pl.DataFrame:
    is_few = len(actions) <= _FEW_ROWS
    if is_few and set(actions["cancelled"].to_list()) <= {False} and set(actions["type"].to_list()) <= {*ACTION_TYPES}:
        return actions
    return actions.filter(~pl.col("cancelled") & pl.col("type").is_in(ACTION_TYPES))


def _of(rows: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    if len(rows) <= _FEW_ROWS and set(ids.to_list()).issuperset(rows["security"].to_list()):
        return rows
    return rows.filter(pl.col("security").is_in(ids.implode()))


def given_lists(members: pl.DataFrame, index: str) -> pl.DataFrame:
    return members.filter(is_given_to(members, index))


def handed_over(kind: str, rows: pl.DataFrame, index: str) -> pl.DataFrame:
    """Its own history or holdings and, before the first of those, the ones stored for no index.

    Those may be another index's, so a history must run on into its own, and agree with it.
    """
    given = rows.filter(is_given_to(rows, index))
    own, others = rows.filter(index=index), rows.filter(pl.col("index").is_null())
    if kind == "holdings" or own.is_empty() or others.is_empty():
        return given
    disagree = own.join(others, on=["date", "variant"]).filter(pl.col("level") != pl.col("level_right"))
    return given if disagree.is_empty() and min(own["date"]) - max(others["date"]) <= _LONGEST_HOLIDAY else own


def is_given_to(members: pl.DataFrame, index: str) -> pl.Expr:
    """Its own lists and, until the first of those, the ones stored for no index in particular."""
    first = min(members.filter(index=index)["date"].unique(), default=date.max)
    return pl.col("index").eq_missing(index) | (pl.col("index").is_null() & (pl.col("date") < first))


def listings_without(records: pl.DataFrame, left_out: Collection[int]) -> pl.DataFrame:
    """A record repeats the terms that it doesn't change, so what those left out changed goes from later ones too."""
    is_touched = pl.col("batch").is_in(left_out).any().over("security")
    kept: list[dict[str, object]] = []
    for own in records.filter(is_touched).sort("batch").partition_by("security"):
        rows = own.to_dicts()
        terms = {name: rows[0][name] for name in COLUMNS["securities"]}
        kept += rows[:1] * (rows[0]["batch"] not in left_out)
        for before, row in pairwise(rows):
            changed = {name: row[name] for name in terms if row[name] != before[name]}
            # One that changes nothing only dates the record before it anew.
            if row["batch"] not in left_out and (changed or before["batch"] not in left_out):
                terms |= changed
                kept.append(row | terms)
    return pl.concat([records.remove(is_touched), pl.DataFrame(kept, records.schema)])


def calendars_of(known: Mapping[str, pl.DataFrame], edition: Edition) -> Calendars:
    """The first release stored no calendars. Of a closure and a session on one day, the later entry stands."""
    closures = known["closures"].with_columns(open=pl.when("closed").then(False), early_close=pl.lit(None, _FLAG))
    sessions = pl.concat([known["sessions"], closures.select(known["sessions"].columns)]).sort("batch")
    return Calendars(first_release() if known["calendars"].is_empty() else known["calendars"], sessions, edition)


def disrupted(securities: pl.DataFrame, scope: str, target: str, edition: Edition = CURRENT) -> pl.Series:
    """The ids of those that the disruption of a security or an exchange covers."""
    codes = securities[scope].unique().to_list()
    meant = [code for code in codes if is_among(code, [target], edition)] if scope == "exchange" else [target]
    return securities.filter(pl.col(scope).is_in(meant))["security"]


def index_disruptions(declared: pl.DataFrame, index: str) -> list[tuple[date, date]]:
    """The first and last days of those of the whole index, latest first. Its series are carried through them."""
    own = declared.filter(scope="index", target=index).sort("date", descending=True)
    return [(first, last or date.max) for first, last in own.select("date", "last_day").rows()]


def _prices(known: Mapping[str, pl.DataFrame], lens: Lens, edition: Edition, moves: Sequence[Move]) -> pl.DataFrame:
    """Quotes during a disruption are set aside, so the last price is carried. An override stands over any quote."""
    prices = known["prices"]
    for disruption in known["disruptions"].iter_rows(named=True) if "disruptions" in known else ():
        former = {one.security: one.former for one in moves if one.field == "exchange" and disruption["date"] < one.day}
        listed_then = pl.col("security").replace_strict(former, default=pl.col("exchange")) if former else "exchange"
        securities = known["securities"].with_columns(exchange=listed_then)
        scope = disruption["scope"]
        target = disruption["target"]
        if scope == "index" and target != lens.index:
            continue
        covered = securities["security"] if scope == "index" else disrupted(securities, scope, target, edition)
        during = pl.col("date").is_between(disruption["date"], disruption["last_day"] or date.max)
        prices = prices.filter(~(during & pl.col("security").is_in(covered.implode())))
    if "overrides" not in known or known["overrides"].is_empty():
        return prices
    overrides = known["overrides"].drop_nulls("close").select("date", "security", overridden="close")
    merged = prices.join(overrides, on=["date", "security"], how="full", coalesce=True)
    return merged.with_columns(close=pl.coalesce("overridden", "close"))

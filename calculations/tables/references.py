"""Holds tables against the securities: names become ids, strangers are left out or refused, closes get their unit.

A stranger is refused as a likely slip if the file has no known security, if it is the only one (in prices, if it has
under three closes), or if it is a near miss among fewer than ten. Among more, a name that differs from an id only in
case, zeros or punctuation is left out with a doubt, unless the two are quoted side by side.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import polars as pl

from calculations.currencies import MINOR_UNITS
from calculations.figures import counted
from calculations.tables.findings import Findings, listing, quoted
from calculations.tables.headers import header_key
from calculations.tables.identifiers import Directory, Listing, as_wkn, listings_of, major_of
from calculations.tables.numbers import shifted
from calculations.tables.pairs import is_currency
from calculations.tables.repeats import settle_repeats
from calculations.tables.schema import CONSTITUENTS
from calculations.tables.synonyms import names_of
from calculations.tables.table import Table
from calculations.tables.text import distinct, plain_key

REFERRING = ("prices", "actions", "research", *CONSTITUENTS)

_MARKET = 10  # so many unknown securities are no slips of the finger
_SERIES = 3  # nor is one with so many closes
_REMEDY = "if it is not needed, give --unknown leave-out"


def check_references(
    tables: Mapping[str, Table], known: Collection[str] | None = None, listings: Collection[Listing] = ()
) -> dict[str, Table]:
    """Returns the tables with permanent ids, and raises for each row whose security can't be settled.

    `known` and `listings` are the ids that are stored already, and their names.
    """
    findings = Findings()
    references = References(tables.get("securities"), known, listings)
    checked = {kind: references.settle(table, findings) for kind, table in tables.items()}
    findings.raise_any()
    return checked


class References:
    def __init__(self, securities: Table | None, known: Collection[str] | None, listings: Collection[Listing]) -> None:
        own = listings_of(securities.frame) if securities else []
        latest = {one.security: one.since for one in sorted(listings, key=lambda one: one.since)}
        self._ids = {*(known or ()), *(one.security for one in own)}
        self._directory = Directory(
            [*listings, *(replace(one, since=latest.get(one.security, one.since)) for one in own)]
        )
        self._strangers: set[str] = set()  # those that a file of the whole market has shown to exist

    def settle(self, table: Table, problems: Findings) -> Table:
        if table.kind not in REFERRING:
            return table
        findings = Findings(table.name)
        findings.headers = dict(table.mapping)
        frame = (
            table.frame if table.beside is None else table.frame.hstack(table.beside.rename(lambda name: f"_{name}"))
        )
        named = set(distinct(frame["security"]))
        doubts = table.doubts
        if named - self._ids:
            before = frame["security"].cast(pl.String)
            frame = self._with_ids(frame, table.kind, "security", findings)
            meant = dict(pl.DataFrame([before, frame["security"].cast(pl.String).alias("id")]).unique().rows())
            kept = self._without_strangers(frame, table, findings)
            gone = set(meant.values()) - set(distinct(kept["security"]))
            frame = (
                kept if all(name == one for name, one in meant.items()) else settle_repeats(kept, table.kind, findings)
            )
            doubts = tuple(replace(one, security=meant.get(one.security, one.security)) for one in doubts)
            doubts = tuple(one for one in doubts if one.security not in gone)
        if table.kind == "actions":
            frame = self._with_others(frame, findings)
        if table.kind == "prices" and "_currency" in frame.columns:
            frame = self._in_own_currency(frame, findings)
        problems.absorb(findings.error())
        return replace(
            table,
            frame=frame.select(table.frame.columns),
            beside=None,
            notes=(*table.notes, *(note for note in findings.notes if note not in table.notes)),
            doubts=(*doubts, *findings.doubts),
            left_out=(*table.left_out, *findings.left_out),
            actions=table.actions and self._settle_quietly(table.actions),
            cancelled=None
            if table.cancelled is None
            else self._with_ids(table.cancelled, "actions", "security", Findings()),
        )

    def _settle_quietly(self, actions: Table) -> Table:
        """Whatever is wrong with the securities of a prices file's actions has been said of its closes."""
        lenient = replace(actions, options=replace(actions.options, unknown="leave-out"))
        return replace(self.settle(lenient, Findings()), options=actions.options)

    def _with_ids(self, frame: pl.DataFrame, kind: str, column: str, findings: Findings) -> pl.DataFrame:
        """A name that is no id is tried as an ISIN or a ticker, and so are the names that the file gives beside it."""
        named = set(distinct(frame[column]))
        # Where the file's ids are ours, an unknown one is another company, even if it has a ticker that we know.
        beside = ("_isin", "_ticker") if kind in CONSTITUENTS or not named & self._ids else ("_isin",)
        others = [name for name in beside if name in frame.columns and column == "security"]
        hint = next((name for name in ("_listing_currency", "_currency") if name in frame.columns), None)
        unknown = list(named - self._ids)
        are_wkns = header_key(findings.headers.get(column, "")) in names_of("wkn", "securities")
        if not (others or are_wkns):
            unknown = list(filter(self._directory.may_know, unknown))
        if not unknown:
            return frame
        changes = pl.Series(self._directory.changes)
        days = frame["ex_date" if kind == "actions" else "date"]
        # Names are looked up once for each span in which none changes, rather than for each day.
        spans = frame.with_columns(
            pl.col(column).cast(pl.String),
            _span=changes.gather(changes.search_sorted(days, side="right") - 1),
            _hint=pl.col(hint) if hint else pl.lit(None, pl.String),
            _day=days,
        )
        keys = ["_span", "_hint", column, *others]
        uses = spans.filter(pl.col(column).is_in(unknown)).unique(keys, keep="first", maintain_order=True)
        meant = [self._meant(row, [column, *others], are_wkns, findings) for row in uses.iter_rows(named=True)]
        ids = uses.select(keys).with_columns(_id=pl.Series(meant, dtype=pl.String)).drop_nulls("_id")
        if matched := distinct(ids.filter(pl.col("_id") != pl.col(column))[column]).sort().to_list():
            findings.note(f"Tickers or ISINs were matched to permanent ids by date: {listing(matched)}.")
        joined = spans.join(ids, on=keys, how="left", nulls_equal=True, maintain_order="left")
        return frame.with_columns(joined["_id"].fill_null(joined[column]).cast(frame[column].dtype).alias(column))

    def _meant(self, row: dict[str, Any], columns: list[str], are_wkns: bool, findings: Findings) -> str | None:
        day, number = row["_day"], row["row"]
        several: list[str] = []
        aliases = [str(row[column]) for column in columns if row[column]]
        for alias in [as_wkn(row[columns[0]])] * are_wkns + aliases:
            # A shared ticker beside an id that was made from it is not that id.
            own = alias in self._ids and not self._directory.ever_bore(alias) - {alias}
            bearers = [alias] if own else self._directory.bearers(alias, day, row["_hint"])
            if len(bearers) == 1:
                return bearers[0]
            several = several or bearers
        if several:
            findings.add(f"on {day}, {row[columns[0]]} could mean {' or '.join(several)}; use the id", number)
        return several[0] if several else None

    def _without_strangers(self, frame: pl.DataFrame, table: Table, findings: Findings) -> pl.DataFrame:
        """A file of a whole market has securities that aren't ours. A mistyped id must not pass for one."""
        named = set(distinct(frame["security"]))
        unknown = named - self._ids
        if not unknown:
            return frame
        choice = table.options.unknown or ("refuse" if table.kind in CONSTITUENTS else None)
        slips = unknown if choice == "refuse" else set() if choice else self._slips(frame, table.kind, named, findings)
        self._report_unknown(frame, "security", slips, findings)
        strangers = unknown - slips
        rows = frame.filter(pl.col("security").is_in(list(strangers)))
        if strangers:
            reason = f"of {len(strangers):,} unknown {'security' if len(strangers) == 1 else 'securities'}"
            findings.count_left_out(rows.height, reason, listing(sorted(strangers)))
            # Among actions of which most are ours, a stranger without closes may still be a slip.
            odd = not choice and table.kind == "actions" and bool(strangers - self._strangers)
            suspect = table.kind in CONSTITUENTS or (odd and 2 * len(unknown) < len(named))
            cause = f"left out {counted(rows.height, 'row')} {reason}: {listing(sorted(strangers))}"
            findings.doubt("unknown_securities", cause, suspect=suspect)
        self._strangers |= strangers
        return frame.remove(pl.col("security").is_in(list(strangers)))

    def _slips(self, frame: pl.DataFrame, kind: str, named: set[str], findings: Findings) -> set[str]:
        unknown = named - self._ids - self._strangers
        if not named & self._ids:
            return unknown
        sizes = dict(frame.group_by(pl.col("security").cast(pl.String)).len().rows())
        days = frame["date"].n_unique() if kind == "prices" else None
        # A slip in prices leaves the security that was meant short of closes.
        meant = [one for one in self._ids if sizes.get(one) != days or not days]
        alike = {_alike(one): one for one in sorted(meant)}
        likenesses = {
            name: like
            for name in sorted(unknown)
            if (like := alike.get(_alike(name)) or min(self._directory.ever_bore(name) - named, default=None))
        }
        if len(unknown) >= _MARKET:
            for name, like in likenesses.items():
                if kind == "prices" and _days_of(frame, name) <= _days_of(frame, like):
                    continue  # quoted side by side, so they are two
                cause = f"{quoted(name)} was left out as unknown; if it means {like}, write that id"
                findings.doubt("unknown_securities", cause, like)
            return set()
        slips = {*likenesses, *(name for name in unknown if get_close_matches(name.upper(), meant, n=1, cutoff=0.75))}
        lone = len(unknown) == 1 and not (kind == "prices" and sizes[min(unknown)] >= _SERIES)
        return unknown if lone else slips

    def _report_unknown(self, frame: pl.DataFrame, column: str, unknown: Iterable[str], findings: Findings) -> None:
        if not (unknown := list(unknown)):
            return
        alike = {_alike(security): security for security in sorted(self._ids)}

        def cause(row: dict[str, str]) -> str:
            name = row[column]
            if bearers := self._directory.ever_bore(name):
                others = listing(sorted(bearers))
                return f"unknown security {quoted(name)}: {others} went by it, but not on that day; use the id"
            meant = alike.get(_alike(name))
            hint = f"; did you mean {meant!r}?" if meant else f"; {_REMEDY}" if column == "security" else ""
            return f"unknown security {quoted(name)}: it is not in the securities table{hint}"

        findings.add_rows(frame.select("row", column).filter(pl.col(column).is_in(unknown)), column, cause)

    def _with_others(self, actions: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        actions = self._with_ids(actions, "actions", "other", findings)
        bought = pl.col("type") == "acquisition"
        others = actions.filter(~bought)
        self._report_unknown(others, "other", set(distinct(others["other"])) - self._ids, findings)
        if unlisted := sorted(set(distinct(actions.filter(bought)["other"])) - self._ids):
            findings.note(
                f"Acquirers that are not in the securities table are taken to be unlisted: {listing(unlisted)}."
            )
        return actions

    def _in_own_currency(self, prices: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        """Pounds become pence where the security is quoted in those. No other currency is converted."""
        own = pl.col("security").cast(pl.String).replace_strict(self._directory.currencies(), default=None)
        # A name such as US Dollar, where a code belongs, says nothing that can be checked.
        codes = [code for code in distinct(prices["_currency"]) if is_currency(code)]
        given = pl.when(pl.col("_currency").is_in(codes)).then("_currency")
        prices = prices.with_columns(given, _own=own.cast(pl.String))
        differing = prices.filter(pl.col("_own") != pl.col("_currency"))
        if differing.is_empty():
            return prices
        for row in differing.unique(["security", "_currency"], keep="first", maintain_order=True).iter_rows(named=True):
            said = f"the closes of {row['security']} are given in {row['_currency']}, but it is quoted in {row['_own']}"
            remedy = "if the file's currencies are wrong, give --map currency= to pass over them"
            if major_of(row["_own"]) == major_of(row["_currency"]):
                findings.doubt(
                    "close_unit",
                    f"{said}, so they were converted; {remedy}",
                    row["security"],
                    row["date"],
                    suspect=False,
                )
            else:
                findings.add(f"{said}; {remedy}", row["row"], "currency")
        zeros = {minor: len(str(count)) - 1 for minor, (_, count) in MINOR_UNITS.items()}
        wanted, written = (prices[name].replace_strict(zeros, default=0) for name in ("_own", "_currency"))
        power = (wanted - written).set(prices["_own"].is_null() | prices["_currency"].is_null(), 0)
        return prices.with_columns(close=shifted(prices["close"].cast(pl.String), power).cast(pl.Float64))


def _days_of(prices: pl.DataFrame, security: str) -> set[dt.date]:
    return set(prices.filter(security=security)["date"])


def _alike(name: str) -> str:
    """A spreadsheet drops leading zeros, people change case, and vendors differ on BRK.B and BRK-B."""
    return plain_key(name).lstrip("0")

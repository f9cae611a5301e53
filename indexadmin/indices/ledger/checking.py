"""The checks on stored data."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache

import polars as pl

from calculations.archive.inputs import STORED, as_known
from calculations.arrays import day64
from calculations.checks import Finding, Scope, Span, check
from calculations.checks.dividends import DOUBLED_WITHIN
from calculations.figures import counted
from calculations.market import Market
from indexadmin.core import clock
from indexadmin.indices.ledger.family import Common, Family
from indexadmin.indices.ledger.newcomers import needs_only_holdings
from indexadmin.indices.models import Index
from indexadmin.market.known import Known, Priced
from indexadmin.market.models import Batch, Security, Upload

# Enough closes to know a stock's usual moves and volume, and to reach the dividends before one that is due.
_USUAL = timedelta(days=45)
_EARLIER_DIVIDENDS = timedelta(days=400)
_EARLIEST_ZONE = timedelta(hours=14)
_MOST_KEPT = {True: 200, False: 30}


def findings_of(scope: Scope) -> tuple[Finding, ...]:
    # A close that is calculated ahead of its time is of today somewhere.
    return check(replace(scope, named=cache(Security.label), today=clock.today() + timedelta(1)))


def to_keep(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The latest of the suspect ones and of the notes, as many as a page can hold."""
    found = list(findings)
    kept = {suspect: [one for one in found if one.suspect == suspect][-most:] for suspect, most in _MOST_KEPT.items()}
    if more := sum(one.suspect for one in found) - len(kept[True]):
        message = f"{more:,} earlier suspect findings are not shown. The backtest command lists them all."
        kept[True].append(Finding(kept[True][0].date, "", "more findings", "suspect", message))
    return (*kept[True], *kept[False])


def market_to_check(
    family: Family, part: Index, days: tuple[date, date], held: set[str]
) -> tuple[Market, dict[str, pl.DataFrame]]:
    """With the stored rows that it was made from, which may be of other securities too."""
    common = family.common
    if common and part == family.root and common.days == days and held <= common.held and _may_share(family):
        # Still a market of its own, since the checks compare its securities with each other.
        return common.market.for_valuing(family.known.with_relatives(held)), common.rows
    rows = rows_to_check(family, part, days, held)
    return family.closing_market(family.rulebook(days[1]), rows), rows


def read_together(families: Sequence[Family], days: tuple[date, date]) -> None:
    """One market for those that close these days from their holdings alone. The store keeps the others' rows."""
    known, sharing = families[0].known, list(filter(_may_share, families))
    if others := {code for one in families if one not in sharing for code in one.root.held}:
        _of_payers(known, known.prices_and_actions(others, days[0] - _USUAL, days[1]).actions, days)
    if sharing:
        first, held = sharing[0], frozenset(code for one in sharing for code in one.root.held)
        rows = rows_to_check(first, first.root, days, held)
        common = Common(days, held, rows, first.closing_market(first.rulebook(), rows))
        for family in sharing:
            family.common = common


def _may_share(family: Family) -> bool:
    versions = [one.rulebook for one in family.versions]
    is_plain = all(one.holds_stocks and not one.baskets for one in versions) and needs_only_holdings(versions)
    return is_plain and family.root.slug not in family.known.indices_disrupted


def rows_to_check(
    family: Family, part: Index, days: tuple[date, date], held: Collection[str]
) -> dict[str, pl.DataFrame]:
    """Those that closing these days needs, and the others that the checks hold them against."""
    first, last = days
    rows = family.closing_rows(part, (first - _USUAL, last), held)
    if theirs := _of_payers(family.known, rows["actions"], days):
        # A close that comes twice does no harm, as a dividend would.
        rows["prices"] = pl.concat([rows["prices"], theirs.prices.filter(theirs.prices["date"] <= last)], rechunk=True)
        rows["actions"] = pl.concat([rows["actions"], theirs.actions]).unique(maintain_order=True)
    return rows


def _of_payers(known: Known, actions: pl.DataFrame, days: tuple[date, date]) -> Priced | None:
    """The past of those that pay a dividend after the first of these days."""
    first, last = days
    terms = zip(*(actions[name].to_list() for name in ("security", "type", "ex_date")), strict=True)
    if not (payers := {code for code, kind, ex_date in terms if kind == "cash_dividend" and first < ex_date <= last}):
        return None
    return known.prices_and_actions(payers, first - _EARLIER_DIVIDENDS, last + timedelta(DOUBLED_WITHIN))


def _latest_day_at(moment: datetime) -> date:
    return (moment.astimezone(UTC) + _EARLIEST_ZONE).date()


def _dropped_before(numbers: Collection[int], day: date) -> dict[int, datetime]:
    """Those of these batches that came through the watched folder before the day had begun, each with its time."""
    dropped = Upload.objects.filter(uploaded_by=None).values("sha256")
    unseen = Batch.objects.filter(number__in=numbers, stored_by=None, sha256__in=dropped)
    return {number: at for number, at in unseen.values_list("number", "stored_at") if _latest_day_at(at) < day}


def sent_ahead(family: Family, rows: Mapping[str, pl.DataFrame], span: Span) -> Iterator[Finding]:
    """Closes after the span's first day that were stored before their day had begun anywhere. Only the store knows.

    Only those from the watched folder: whoever uploads or loads a file is warned of them, and vouches for it.
    """
    prices = rows["prices"]
    is_later = prices["date"].to_physical().to_numpy() > int(day64(span.first).astype(int))
    numbers = frozenset(prices["batch"].to_numpy()[is_later].tolist())
    if not (stored := family.in_common(_dropped_before, numbers, span.last)):
        return
    used = pl.col("date").is_between(span.first, span.last, "right") & pl.col("security").is_in(list(span.securities))
    closes = as_known(STORED["prices"], prices.filter(used).unique(), family.batch)
    closes = closes.join(rows["overrides"].drop_nulls("close"), on=["security", "date"], how="anti")
    for (number, day), theirs in sorted(closes.partition_by("batch", "date", as_dict=True).items()):
        if number in stored and day > _latest_day_at(stored[number]):
            codes = sorted(theirs["security"])
            whose = Security.label(codes[0]) + (f" and {counted(len(codes) - 1, 'other')}" if codes[1:] else "")
            message = (
                f"The close of {whose} for {day} was stored on {stored[number].date()}, in batch {number}, before "
                "that day had come. Was it misdated? Send the real close, or retract the batch."
            )
            subject = "" if codes[1:] else codes[0]
            yield Finding(day, subject, "future close", "suspect", message, "prices", values=f"{day} {number}")

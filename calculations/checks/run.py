"""Runs every check, and weighs each finding by what rests on it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from calculations.checks.dividends import check_dividends
from calculations.checks.findings import NOTE, SUSPECT, Finding, gathered, in_order
from calculations.checks.moves import check_moves
from calculations.checks.outside import check_series
from calculations.checks.quotes import Tape
from calculations.checks.rates import check_fx, check_interest
from calculations.checks.research import check_research
from calculations.checks.scope import Scope
from calculations.checks.sessions import Sessions, check_future, check_repeated_days
from calculations.checks.spellings import check_exchanges, check_texts
from calculations.checks.terms import check_terms
from calculations.checks.uneventful import eventful
from calculations.market import Market
from calculations.tables.table import Doubt

# These put a candidate's size out by a factor, and so may change a selection though it is not held.
_GROSS = {
    "change of unit",
    "likely split",
    "inverted split",
    "mis-sized action",
    "doubled action",
    "action without a move",
    "reused ticker",
    "renamed ticker",
}
# These leave its size much as it was, but bend its returns.
_BENDING = {"wrong close", "misdated action", "likely demerger", "large move", "action's price"}


def check(scope: Scope) -> tuple[Finding, ...]:
    """By date."""
    with np.errstate(all="ignore"):
        found = [one for one in _everything(scope) if scope.first <= one.date <= scope.last]
    weighed = (weighed for one in found if (weighed := _weighed(scope, one)))
    return in_order(gathered(in_order(weighed)))


def check_closes(prices: pl.DataFrame) -> list[Finding]:
    """The gross moves in a table of prices on its own. It knows no actions, so real splits are among them."""
    ids = prices["security"].unique().cast(pl.String)
    market = Market.from_frames({"securities": ids.to_frame(), "prices": prices})
    with np.errstate(all="ignore"):
        found = [
            one for quotes in Tape(Scope(market, date.min, date.max)) for one in check_moves(quotes, only_gross=True)
        ]
    return [one for one in in_order(gathered(found)) if one.suspect]


def from_reading(doubts: Iterable[Doubt], day: date) -> list[Finding]:
    """What was noticed in reading the files. A doubt with no date of its own takes `day`."""
    return [
        Finding(one.date or day, one.security, one.check, SUSPECT if one.suspect else NOTE, one.message)
        for one in doubts
    ]


def _everything(scope: Scope) -> Iterator[Finding]:
    tape = Tape(scope)
    sessions = Sessions(tape)
    unquoted = []
    for quotes in tape.of(eventful(tape, sessions)):
        yield from check_moves(quotes)
        yield from check_dividends(quotes)
        for finding in sessions.check(quotes):
            if scope.closing and finding.check == "missing price" and finding.suspect:
                unquoted.append(finding)
            else:
                yield finding
        yield from check_future(quotes)
    yield from sessions.unless_most(unquoted)
    yield from check_repeated_days(tape)
    for one in (check_terms, check_fx, check_interest, check_series, check_research, check_exchanges, check_texts):
        yield from one(scope)


def _weighed(scope: Scope, finding: Finding) -> Finding | None:
    """What bears on no level and no selection is at most a note."""
    if scope.stakes is None or not finding.is_of_a_security or finding.check == "future close":
        return finding
    column = scope.market.securities.position[finding.subject]
    days = finding.date, finding.until or finding.date
    if finding.table == "research":
        bears = scope.researched_candidates(*days)[column]
    else:
        bears = scope.held.during(*days)[column] or (finding.check in _GROSS and scope.priced_candidates(*days)[column])
        bears = bears or (finding.check in _BENDING and scope.followed_candidates(*days)[column])
    return finding if bears else replace(finding, severity=NOTE) if finding.suspect else None

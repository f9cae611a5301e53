"""Routine maintenance as people are told of it, and the checks on it. It is stored with the close that it leads to."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from calculations.checks import Finding, Scope, Span, Stake
from calculations.checks.findings import values_of
from calculations.figures import figure
from calculations.levels import State
from calculations.levels.log import Adjustment
from calculations.levels.maintenance import MAINTENANCE, SHARE_CHANGE
from calculations.market import Market
from calculations.rulebook import Rulebook
from indexadmin.indices.ledger.checking import findings_of
from indexadmin.indices.models.openings import Maintained
from indexadmin.market.models import Security

# Issues and buybacks seldom multiply floating shares by this. A count from the wrong side of a split does.
_LARGE_CHANGE = 1.8


def changes(adjustments: Iterable[Adjustment], variant: str) -> tuple[Maintained, ...]:
    return tuple(
        Maintained(one.date, one.security, one.type, one.shares_before or 0.0, one.shares_after or 0.0, one.note or "")
        for one in adjustments
        if one.type in MAINTENANCE and one.security and one.variant == variant
    )


def doubts(made: Sequence[Maintained], rules: Rulebook, market: Market, before: State, day: date) -> Iterator[Finding]:
    """About the research that has given shares to a holding by this day's open. Nobody votes on it."""
    sized = {one.security for one in made if one.shares_after}
    if not (sized and rules.holds_real_shares):
        return
    peers = [Span(before.day, before.day, sorted({*before.securities, *sized}))]
    found = findings_of(Scope(market, before.day, before.day, [Stake(rules, peers, peers)]))
    of_research = [one for one in found if one.suspect and one.table == "research" and one.subject in sized]
    yield from of_research
    for one in made:
        if one.type == SHARE_CHANGE and one.security not in {finding.subject for finding in of_research}:
            smaller, larger = sorted((one.shares_before, one.shares_after))
            if larger > _LARGE_CHANGE * smaller:
                message = (
                    f"The index shares of {Security.label(one.security)} go from {figure(one.shares_before)} to "
                    f"{figure(one.shares_after)} after the close of {one.day}. {one.note} "
                    "Is a split missing, or is the count dated on the wrong side of one?"
                )
                values = f"{one.day} {values_of(one.shares_after / (one.shares_before or 1))}"
                yield Finding(day, one.security, "share change", "suspect", message, "research", values=values)

"""Every candidate against every rule, rather than only up to the first that it fails, and by how much."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from calculations.arrays import Floats
from calculations.expressions import parse
from calculations.expressions.margins import margins
from calculations.rulebook.base import Rule
from calculations.rulebook.selection import AnyOf, OneListing, Overlap, Rank, Screen
from calculations.selection import steps
from calculations.selection.fields import Fields
from calculations.selection.verdicts import Ruling, Rulings, Verdicts

# A value within this share of its threshold is a near miss, or a near thing. So is a rank within one place.
NEAR = 0.1
_UNNAMED = {
    Screen: "Screen",
    AnyOf: "Criteria",
    Rank: "Rank",
    Overlap: "Overlap",
    OneListing: "One listing per company",
}


@dataclass(frozen=True)
class Outcome:
    passes: bool
    near: bool
    reason: str
    # Of the comparison that would have to turn for the outcome to change, where it is one of numbers.
    value: float | None = None
    threshold: float | None = None
    distance: float | None = None  # as a share of the threshold, so none where that is zero


def name_of(rule: Rule) -> str:
    return rule.name or _UNNAMED[type(rule)]


def every_screen(fields: Fields, verdicts: Verdicts) -> list[tuple[Screen, dict[int, Outcome]]]:
    """For those in scope. A function across securities looks at those that the screen saw in the selection."""
    return [
        (rule, _screened(rule, fields.within(fields.scope, running)))
        for rule, running in verdicts.running
        if isinstance(rule, Screen)
    ]


def every_step(fields: Fields, verdicts: Verdicts) -> Iterator[tuple[Rule, dict[int, Outcome]]]:
    """The other rules, each for those that got as far as it."""
    for rule, running in verdicts.running:
        seen = fields.within(running)
        match rule:
            case AnyOf():
                either = " or ".join(f"({one.require})" for one in rule.criteria)
                yield rule, _outcomes(rule, steps.any_of(rule, seen), margins(seen, parse(either)))
            case Rank():
                yield rule, _placed(rule, list(steps.rank(rule, seen)), seen)
            case Overlap():
                yield rule, _placed(rule, [steps.overlap(rule, seen)], seen)
            case OneListing():
                yield rule, _outcomes(rule, steps.one_listing(rule, seen), np.full((3, len(running)), np.nan))


def _screened(rule: Screen, fields: Fields) -> dict[int, Outcome]:
    found = margins(fields, parse(rule.require))
    if rule.members:
        found = np.where(fields.members, margins(fields, parse(rule.members)), found)
    return _outcomes(rule, steps.screen(rule, fields), np.where(fields.holds(rule.when or "true"), found, np.nan))


def _placed(rule: Rule, rankings: list[Rulings], fields: Fields) -> dict[int, Outcome]:
    found = np.full((3, len(fields.scope)), np.nan)
    for ranking in rankings:
        for at, column in enumerate(ranking.columns.tolist()):
            if cut := ranking.cut(at):
                found[:, column] = *cut, abs(cut[0] / cut[1] - 1)
    return _outcomes(rule, chain(*rankings), found, leeway=1)


def _outcomes(rule: Rule, rulings: Iterable[Ruling], found: Floats, leeway: float = -1) -> dict[int, Outcome]:
    near = ((found[2] <= NEAR * (1 + 1e-9)) | (np.abs(found[0] - found[1]) <= leeway)).tolist()
    figures = [[one if math.isfinite(one) else None for one in column] for column in found.T.tolist()]
    cited = f"{rule.cited(name_of(rule))}: "
    return {
        column: Outcome(bool(passes), near[column], reason.removeprefix(cited), *figures[column])
        for column, passes, reason in rulings
    }

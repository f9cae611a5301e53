"""A change of composition between reviews: one security leaves, joins, or takes another's place."""

from dataclasses import dataclass

import numpy as np

from calculations.arrays import Floats, Mask, row_sums
from calculations.errors import CalculationError
from calculations.reviews.overrides import check_can_be_held, check_passes
from calculations.reviews.partial import staying
from calculations.reviews.plan import Plan
from calculations.rulebook.administration import ChangeKind
from calculations.selection.fields import Fields
from calculations.selection.select import screened
from calculations.selection.verdicts import Verdicts
from calculations.weighting.bounds import UnmetLimitsError
from calculations.weighting.moves import Move, Weights

_NOT_GRANTED = {"remove": "removes no member", "add": "adds no security", "replace": "replaces no member"}


@dataclass(frozen=True)
class Change:
    leaves: str = ""
    joins: str = ""

    @property
    def kind(self) -> ChangeKind:
        return "add" if not self.leaves else "replace" if self.joins else "remove"


def changed(fields: Fields, change: Change) -> Verdicts:
    if not (change.leaves or change.joins):
        raise CalculationError("Name a member to remove, a security to add, or both.")
    if change.kind not in fields.rulebook.committee.change_kinds:
        raise CalculationError(f"This rulebook {_NOT_GRANTED[change.kind]} between reviews.")
    verdicts = staying(fields, fields.members, "Stays")
    if change.leaves:
        column = fields.securities.position.get(change.leaves)
        if column is None or not fields.members[column]:
            raise CalculationError(f"{change.leaves} is not a member, so it can't be removed.")
        verdicts.record([(column, False, "Committee: removed")])
    if change.joins:
        _admit(fields, verdicts, change)
    if not verdicts.selected.any():
        raise CalculationError("That would leave the index with no member.")
    return verdicts


def _admit(fields: Fields, verdicts: Verdicts, change: Change) -> None:
    security, securities, rulebook = change.joins, fields.securities, fields.rulebook
    column = int(securities.columns([security])[0])
    if fields.members[column]:
        raise CalculationError(f"{security} is a member already.")
    universe = screened(fields, fields.baskets)
    if not rulebook.committee.may_waive_screens(change.kind):
        check_passes(fields, universe, security)
    check_can_be_held(fields, universe, security)
    twins = verdicts.selected & (securities.company == securities.company[column])
    if rulebook.selection.one_listing and twins.any():
        raise CalculationError(f"{security} is another listing of the member {securities.ids[twins.argmax()]}.")
    how = "as it passes every screen" if universe.selected[column] else "although it fails the rules"
    verdicts.record([(column, True, f"Committee: added, {how}. {universe.reasons.get(column, '')}".strip(". "))])


def handed_on(plan: Plan, fields: Fields, current: Floats, alive: Mask) -> Weights:
    """The leaver's weight goes to its successor, or else pro rata to the others, as does that of any with an exit."""
    securities = fields.securities
    leaver, handed = int(securities.columns([plan.leaves])[0]), current.copy()
    moves: dict[int, list[Move]] = {}
    if plan.successor:
        successor = int(securities.columns([plan.successor])[0])
        handed[successor] += handed[leaver]
        moves[successor] = [Move(f"Takes the place of {securities.label(leaver)}", float(handed[successor]))]
    handed[leaver] = 0.0
    columns = np.flatnonzero((handed > 0) & alive)
    if not len(columns):
        raise UnmetLimitsError("No holding is left to take the weight.")
    final = handed[columns] / row_sums(handed[columns])
    if not plan.successor or handed[~alive].any():
        for column, weight in zip(columns.tolist(), final.tolist(), strict=True):
            moves.setdefault(column, []).append(Move("Its share of what leaves", weight))
    return Weights(columns, "Current weight", current[columns], final, moves)

"""A committee's departures from what the rules select."""

from calculations.arrays import Mask
from calculations.errors import CalculationError
from calculations.reviews.plan import Override
from calculations.selection.fields import Fields
from calculations.selection.select import ineligible, screened
from calculations.selection.verdicts import Verdicts
from calculations.weighting.weigh import unweighable

_DONE = {"include": "included", "exclude": "excluded", "postpone": "change postponed", "remove": "removed"}


def removed_by(fields: Fields, overrides: list[Override]) -> Mask:
    return fields.securities.mask([one.security for one in overrides if one.action == "remove"])


def check_can_be_held(fields: Fields, verdicts: Verdicts, security: str) -> None:
    only = fields.securities.mask([security])
    for column, _, cause in (*ineligible(fields, only), *unweighable(fields.within(only, verdicts.selected | only))):
        raise CalculationError(f"{fields.securities.label(column)} can't be held. {cause}.")


def check_passes(fields: Fields, screened: Verdicts, security: str) -> None:
    column = int(fields.securities.columns([security])[0])
    if not screened.selected[column]:
        cause = screened.reasons.get(column, "It is not a candidate")
        raise CalculationError(f"{fields.securities.label(column)} doesn't pass every screen. {cause}.")


def override_rules(fields: Fields, verdicts: Verdicts, overrides: list[Override]) -> None:
    for override in overrides:
        column = int(fields.securities.columns([override.security])[0])
        taken = bool(fields.members[column]) if override.action == "postpone" else override.action == "include"
        if taken:
            check_can_be_held(fields, verdicts, override.security)
        if taken and fields.rulebook.committee.entrants_must_pass and not fields.members[column]:
            check_passes(fields, screened(fields, fields.baskets), override.security)
        by_rule = verdicts.reasons.get(column, verdicts.otherwise if verdicts.selected[column] else "not a candidate")
        verdicts.record([(column, taken, "")])
        verdicts.reasons[column] = f"Committee: {_DONE[override.action]} ({override.reason}). By the rules: {by_rule}"

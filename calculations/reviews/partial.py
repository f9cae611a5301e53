"""Reviews that start from the holdings: a trigger, new weights alone, a check on concentration, or a few changes."""

import numpy as np

from calculations.arrays import Floats, Mask, row_sums
from calculations.expressions import Explainer
from calculations.figures import percent
from calculations.levels import State
from calculations.reviews.lists import takes_effect_on_selection_day
from calculations.reviews.overrides import override_rules
from calculations.reviews.plan import Override
from calculations.rulebook.clauses import cite
from calculations.rulebook.reviews import Changes, ConcentrationCheck, ReviewRule
from calculations.selection.fields import Fields
from calculations.selection.select import ineligible
from calculations.selection.steps import ranking, values_of
from calculations.selection.verdicts import Verdicts
from calculations.weighting.bounds import TOLERANCE, Bound, UnmetLimitsError
from calculations.weighting.moves import Move, Weights, limited


def staying(fields: Fields, held: Mask, otherwise: str) -> Verdicts:
    """Members stay, bar those that have had an exit. A child that awaits its first close stays too."""
    verdicts = Verdicts.all_in(held, otherwise)
    day = np.datetime64(fields.day)
    market = fields.market
    priced = fields.prices.close[fields.prices.row(fields.day)] > 0
    awaited = (market.closes.first > day) & (market.actions.exit_date > day) & priced
    verdicts.record(ineligible(fields, held & ~awaited))
    return verdicts


def triggered(rule: ReviewRule, fields: Fields) -> tuple[bool, str, Verdicts]:
    """Whether a holding meets the review's `when`; why, in a sentence; and where each holding stands."""
    fields = fields.as_trigger()
    assert rule.when and fields.held_weights is not None
    explainer, cited = Explainer(fields), cite("Trigger", rule.clause)
    met = fields.holds(rule.when) & fields.members
    held = np.flatnonzero(fields.members)
    why = dict(zip(held.tolist(), explainer.whys(rule.when, held), strict=True))
    verdicts = Verdicts.all_in(fields.members, "")
    verdicts.record((column, True, f"{cited}: stays, as no holding meets it; {text}") for column, text in why.items())
    largest = int(np.where(met if met.any() else fields.members, fields.held_weights, -1).argmax())
    security = fields.securities.label(largest)
    if not met.any():
        return False, f"No holding meets its condition. The largest is {security}: {why[largest]}.", verdicts
    others = f" The condition is met by {met.sum()} holdings in all." if met.sum() > 1 else ""
    return True, f"Triggered by {security}: {why[largest]}.{others}", verdicts


def kept_members(rule: ReviewRule, fields: Fields) -> Verdicts:
    """No rule of the selection applies, so only an exit or a price of zero puts a holding out."""
    verdicts = Verdicts.all_in(
        fields.members, f"{cite('Reweighting', rule.clause)}: held on the selection day, so it stays"
    )
    exited = fields.market.actions.exit_date <= np.datetime64(fields.day)
    worthless = ~(fields.prices.close[fields.prices.row(fields.day)] > 0)
    verdicts.record(ineligible(fields, fields.members & (exited | worthless)))
    return verdicts


def kept_children(rule: ReviewRule, fields: Fields, state: State, overrides: list[Override]) -> frozenset[str]:
    """A review of the holdings doesn't choose them, so it spares none of the children that are to be dropped."""
    if not (rule.starts_from_holdings and fields.rulebook.maintenance.drop_children_after):
        return frozenset()
    if takes_effect_on_selection_day(fields) or (rule.changes and rule.changes.start_from == "composition"):
        return frozenset()
    return state.uncomposed - {one.security for one in overrides if one.action == "include"}


def check_concentration(
    rule: ConcentrationCheck, fields: Fields, current: Floats, removals: list[Override]
) -> tuple[Verdicts, Weights | None]:
    cited = rule.cited("Concentration check")
    highest = float(current.max())
    due = highest > rule.trigger + TOLERANCE
    outcome = (
        f"the largest holding weighs {percent(highest, 4)}, {'more' if due else 'no more'} than {percent(rule.trigger)}"
    )
    verdicts = staying(fields, fields.members, f"{cited}: stays; {outcome}")
    if not due:
        return verdicts, None
    override_rules(fields, verdicts, removals)
    columns = np.flatnonzero(verdicts.selected)
    cap = Bound("cap", cited, rule.cap, np.ones(len(columns), dtype=bool), rule.spread)
    return verdicts, limited(columns, "Current weight", current[columns] / row_sums(current[columns]), [[cap]])


def change_members(rule: Changes, fields: Fields, kept: Mask, universe: Mask, full: Verdicts) -> Verdicts:
    """`full` is what a whole review would select from `universe`."""
    cited = rule.cited("Partial review")
    fields = fields.within(universe)
    explainer = Explainer(fields)
    stay = staying(fields, kept, "")
    reasons = {column: reason for column, reason in full.reasons.items() if not stay.selected[column]}
    reasons |= {column: reason for column, reason in stay.reasons.items() if not stay.selected[column]}
    verdicts = Verdicts(full.candidates | fields.members, stay.selected.copy(), reasons, f"{cited}: stays")

    def rule_on(column: int, passed: bool, reason: str) -> None:
        verdicts.record([(column, passed, f"{cited}: {reason}")])

    def values(column: int) -> str:
        return values_of(explainer, rule.by, np.array([column]))[0]

    for column in np.flatnonzero(fields.members & ~kept).tolist():
        rule_on(column, False, "not in the last composition")

    outsiders = full.selected & ~fields.members
    wanted = fields.holds(rule.add)
    ranked = ranking(fields, rule.by, outsiders & wanted).tolist()
    leaving = stay.selected & universe & fields.holds(rule.remove)
    seated = stay.selected & ~leaving if rule.refill else kept
    added = ranked if rule.maximum is None else ranked[: max(0, rule.maximum - int(seated.sum()))]
    for column in np.flatnonzero(outsiders).tolist():
        if column in added:
            rule_on(column, True, f"added, as {explainer.why(rule.add, column)}")
        elif column in ranked:
            rule_on(column, False, f"no room within {rule.maximum}, with {values(column)}")
        else:
            cause = values(column) if wanted[column] else explainer.why(rule.add, column)
            rule_on(column, False, cause)

    needed = max(0, (rule.minimum or 0) - int((verdicts.selected & ~leaving).sum()))
    for column in ranking(fields, rule.by, leaving)[:needed].tolist():
        leaving[column] = False
        rule_on(column, True, f"stays to keep {rule.minimum} members, with {values(column)}")
    for column in np.flatnonzero(leaving).tolist():
        rule_on(column, False, f"removed, as {explainer.why(rule.remove, column)}")
    return verdicts


def make_room(full: Weights, additions: Mask, current: Floats) -> Weights:
    """Additions take their weights in the full weighting, and current weights are scaled pro rata around them."""
    start = np.where(additions, 0.0, current)
    start[full.columns] = np.where(additions[full.columns], full.final, start[full.columns])
    taken = float(row_sums(start[additions]))
    columns = np.flatnonzero(start > 0)
    start = start[columns]
    added = additions[columns]
    if added.all():
        raise UnmetLimitsError("No holding is left to make room for the additions.")
    final = np.where(added, start, start * max(1 - taken, 0.0) / row_sums(start[~added]))
    moves = {
        int(column): [Move(f"Makes room for the additions' {percent(taken)}", float(weight))]
        for column, weight in zip(columns[~added], final[~added], strict=True)
    }
    return Weights(columns, "Current weight, or an addition's weight in the full weighting", start, final, moves)

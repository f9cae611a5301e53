"""Putting an approved plan into effect, or asking again where it no longer holds."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from calculations import history
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.levels import State
from calculations.reviews import Plan
from calculations.schedule import Review
from calculations.weighting.bounds import UnmetLimitsError
from indexadmin.core import clock
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices import storing
from indexadmin.indices.family import Family, stock_state
from indexadmin.indices.instructions import instructions_for
from indexadmin.indices.models import Close, Composition, Index, Run
from indexadmin.indices.rebalances import FAST_TRACK, hold_review
from indexadmin.market.models import Security

# How long the committee gets where an approved selection can no longer take effect.
_SECOND_CHANCE_DAYS = 5


class OvertakenError(CalculationError):
    """Something has happened since the selection that leaves the plan without its basis."""


@dataclass(frozen=True)
class Rebalanced:
    composition: history.Composition
    state: State
    stepper: Stepper
    instructions: list[dict[str, Any]]  # those that the waiting shares went through


def removed_since(part: Index, selection: date, day: date) -> set[str]:
    """By the committee."""
    removals = (one for one in instructions_for(part, selection + timedelta(1)) if one["treatment"] == "remove")
    return {one["security"] for one in removals if one["day"] <= str(day)}


def rebalanced(family: Family, part: Index, close: Close, plan: Plan) -> Rebalanced:
    """As the plan comes out after this close. Nothing is stored."""
    review = plan.review
    if not part.closes.filter(date=review.fixing).exclude(status=Close.Status.REPLACED).exists():
        raise OvertakenError(f"Its fixing day, {review.fixing}, has had no close.")
    if review.name == FAST_TRACK and part.compositions.filter(close__date__gt=review.selection).exists():
        raise OvertakenError("It would undo a composition that has taken effect since it was drafted.")
    state = stock_state(close, after=True)
    fixing = stock_state(Close.objects.on(part, review.fixing))
    instructions = [
        one for one in instructions_for(part, review.fixing + timedelta(1)) if one["day"] <= str(close.date)
    ]
    held = {*state.securities, *fixing.securities, *plan.securities, *plan.members}
    stepper = family.reviewing(part, (review.selection, close.date), held, instructions)
    try:
        composition = stepper.rebalance(state, plan, fixing)
    except UnmetLimitsError as unmet:
        raise OvertakenError(f"On the fixing day it could not be weighted. {unmet}") from unmet
    assert composition.state
    # The engine drops what has had an exit, but knows nothing of a member that was removed without one.
    if back := sorted(removed_since(part, review.selection, close.date).intersection(composition.state.securities)):
        raise OvertakenError(
            f"It would buy back {', '.join(map(Security.label, back))}, "
            "which the committee has removed since the selection."
        )
    return Rebalanced(composition, composition.state, stepper, instructions)


def _ask_again(family: Family, part: Index, proposal: Proposal, plan: Plan, cause: str) -> Proposal | None:
    assert part.head
    day = part.head.date
    proposals.withdraw(None, proposal, f"The index keeps its composition. {cause}")
    effective = family.calendar(part).shift(max(day, clock.today()), _SECOND_CHANCE_DAYS)
    again = Review(plan.review.name, effective, day, day, effective)
    return None if plan.review.name == FAST_TRACK else hold_review(family, part, again)


@change()
def apply(family: Family, part: Index, proposal: Proposal, run: Run) -> Proposal | None:
    """After the close of its effective day. Where it can no longer hold, gives the review that takes its place."""
    content = proposals.approved_content(proposal)
    close = part.head
    assert close and proposal.effective_on and close.date >= proposal.effective_on
    if not content["plan"]:
        proposals.mark_applied(proposal, "The index keeps its composition, as the committee decided.")
        return None
    plan = Plan.from_json(content["plan"])
    try:
        result = rebalanced(family, part, close, plan)
    except OvertakenError as cause:
        return _ask_again(family, part, proposal, plan, str(cause))
    text = storing.composition_text(result.composition, result.stepper.market.securities.ids, result.instructions)
    version = family.version_on(plan.review.selection)
    storing.log_composition(
        Composition.objects.create(index=part, close=close, run=run, rulebook=version, proposal=proposal, text=text)
    )
    proposals.mark_applied(
        proposal, f"{len(result.state.securities)} members took effect after the close of {close.date}."
    )
    return None

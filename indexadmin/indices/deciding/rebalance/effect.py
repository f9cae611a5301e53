from dataclasses import dataclass
from datetime import date, timedelta

from calculations import history
from calculations.archive.journal import Instructions
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.levels import State
from calculations.weighting.bounds import UnmetLimitsError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.rebalance import foreseeing, lists
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.holding import hold_review
from indexadmin.indices.deciding.rebalance.overlap import changes_during
from indexadmin.indices.deciding.rebalance.wording import following, second_chance
from indexadmin.indices.deciding.treatment.effect import instructions_for
from indexadmin.indices.ledger import storing
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import Entry, Traces
from indexadmin.indices.ledger.states import stock_state, stock_state_on
from indexadmin.indices.models import Close, Composition, Index
from indexadmin.market.models import Security

moment = Moment.AFTER_THE_CLOSE


class OvertakenError(CalculationError):
    """Something has happened since the selection that leaves the plan without its basis."""


@dataclass(frozen=True)
class Rebalanced:
    composition: history.Composition
    state: State
    stepper: Stepper
    instructions: Instructions  # those that the waiting shares went through


def decided_since(part: Index, selection: date, day: date) -> Instructions:
    return tuple(one for one in instructions_for(part, selection + timedelta(1)) if one.day <= day)


def removed_by(instructions: Instructions) -> set[str]:
    return {one.security for one in instructions if one.treatment == "remove"}


def rebalanced(family: Family, part: Index, close: Close, content: Rebalance) -> Rebalanced:
    """As its plan comes out after this close. Nothing is stored."""
    plan, review = content.plan, content.review
    assert plan
    is_inherited = part.taken_over_on and review.fixing < part.taken_over_on
    if not (is_inherited or part.closes.filter(date=review.fixing).exclude(status=Close.Status.REPLACED).exists()):
        raise OvertakenError(f"Its fixing day, {review.fixing}, has had no close.")
    if listed := lists.undone_by(family, part, content):
        raise OvertakenError(f"It would undo the list of members that took effect on {listed}.")
    state = stock_state(close, after=True)
    fixing = stock_state_on(part, review.fixing)
    decided = decided_since(part, review.selection, close.date)
    instructions = tuple(one for one in decided if one.day > review.fixing)
    held = {*state.securities, *fixing.securities, *plan.securities, *plan.members}
    stepper = family.reviewing(part, (review.selection, close.date), held, instructions)
    try:
        composition = stepper.rebalance(state, plan, fixing)
    except UnmetLimitsError as unmet:
        raise OvertakenError(f"On the fixing day it could not be weighted. {unmet}") from unmet
    assert composition.state
    # The engine drops what has had an exit, but knows nothing of a member that was removed without one.
    removed = removed_by(decided)
    if content.between_reviews:
        removed.discard(content.change.joins)
    else:
        removed |= {one.security for one in changes_during(part, review).removals if one not in content.removals}
    if back := sorted(removed.intersection(composition.state.securities)):
        raise OvertakenError(
            f"It would buy back {', '.join(map(Security.label, back))}, "
            "which the committee has removed since the selection."
        )
    return Rebalanced(composition, composition.state, stepper, instructions)


def take_effect(family: Family, proposal: Proposal, content: Rebalance) -> bool:
    """False where it has been overtaken, and is withdrawn instead."""
    part = family.part_of(proposal)
    close = part.head
    assert close and proposal.effective_on and close.date >= proposal.effective_on
    if not content.plan:
        proposals.mark_applied(proposal, "The index keeps its composition, as the committee decided.")
        return True
    try:
        done = rebalanced(family, part, close, content)
    except OvertakenError as cause:
        proposals.withdraw(None, proposal, f"The index keeps its composition. {cause}")
        return False
    text = storing.composition_text(done.composition, done.stepper.market.securities.ids, done.instructions)
    decided = {"rulebook": family.version_on(content.review.selection), "proposal": proposal}
    storing.log_composition(Composition.objects.create(index=part, close=close, run=family.run, text=text, **decided))
    phase = done.state.phase
    how = f"take effect over {phase.closes} closes, from that" if phase else "took effect after the close"
    proposals.mark_applied(proposal, f"{len((phase or done.state).securities)} members {how} of {close.date}.")
    return True


def result(family: Family, proposal: Proposal, content: Rebalance) -> Rebalance:
    part = family.part_of(proposal)
    if lists.is_being_overtaken(family, part, content):
        return content
    return foreseeing.foreseen(part, content, lambda: following(proposal)[0].content)


def apply(family: Family, proposal: Proposal, content: Rebalance) -> None:
    """A review that has been overtaken is held again, on this close."""
    if not take_effect(family, proposal, content):
        part = family.part_of(proposal)
        hold_review(family, part, second_chance(family, part, content.review.name))


def journal(traces: Traces) -> list[Entry]:
    return traces.compositions

"""A treatment takes effect as instructions, which the close of their day hands to the engine."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.calendars import Calendar
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.remedy import effect as remedy
from indexadmin.indices.deciding.remedy.content import Remedy
from indexadmin.indices.deciding.treatment import freezing
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.deciding.treatment.options import ONE_DAY_ONLY
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.ledger.states import held_in, settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import ActionVersion, Review
from indexadmin.market.models.actions import NOTIFICATIONS

moment = Moment.AT_THE_OPEN
journal = no_steps  # each close names the instructions that it carried out

# How far ahead of its ex-date an event is put to the committee, and how far back a notification still is.
HORIZON = timedelta(days=30)


def version_in_force(action: int, batch: int | None = None, left_out: tuple[int, ...] = ()) -> ActionVersion | None:
    versions = ActionVersion.objects.filter(action=action, state=Review.State.CONFIRMED).order_by("batch")
    versions = versions.exclude(batch__in=left_out)
    version = (versions if batch is None else versions.filter(batch__lte=batch)).last()
    return None if version is None or version.cancelled else version


def instructions_for(part: Index, since: date) -> Instructions:
    """What the committee has decided from this day on, and the holds that its silence implies."""
    concerned = Treatment.proposals().filter(index=part.slug, effective_on__gte=since - HORIZON)
    decided: list[DecidedInstruction] = []
    holds = {}
    for proposal in concerned.exclude(state=Proposal.State.WITHDRAWN).select_related("current").order_by("pk"):
        if proposal.state in (Proposal.State.APPROVED, Proposal.State.APPLIED):
            approved = proposals.approved_content(proposal, Treatment)
            decided += (replace(one, proposal=proposal.pk) for one in approved.instructions)
        if hold := Treatment.of(proposal).hold_meanwhile:
            holds[hold.security, hold.day] = replace(hold, proposal=proposal.pk)
    for one in decided:
        holds.pop((one.security, one.day), None)
    coming = [one for one in (*decided, *holds.values()) if one.day >= since]
    treated = (one for one, _, action in _with_actions(coming, None) if action.ex_date <= one.day)
    return (*treated, *remedy.instructions_for(part, since))


def result(family: Family, proposal: Proposal, content: Treatment) -> Treatment:
    version, part = version_in_force(content.action), family.part_of(proposal)
    if version is None:
        raise ConflictError("The corporate action has been cancelled.")
    content, other = replace(content, version=version.pk), content.counterpart
    if content.held_prices:
        content = replace(
            content, instructions=tuple(_repriced(family, part, content, one) for one in content.instructions)
        )
    if not other or content.chosen.weights is None:
        return content
    is_held = other in family.held_after(Close.objects.on(part, settled_day(part)))
    chosen = replace(content.chosen, weights={**content.chosen.weights, other: (0.0 if is_held else None, None)})
    return replace(content, options=(chosen,))


def _repriced(family: Family, part: Index, content: Treatment, hold: DecidedInstruction) -> DecidedInstruction:
    """A corrected close or a new split changes the price of the event's day."""
    ex_day = family.calendar(part).on_or_after(content.event.ex_date)
    return replace(hold, price=hold.price and freezing.price_of(family, part, hold.security, ex_day, hold.day))


def apply(family: Family, proposal: Proposal, content: Treatment) -> None:
    proposals.mark_applied(proposal, f"It was carried out at the open of {proposal.effective_on}.")


def lapse(proposal: Proposal, close: Close) -> None:
    event = Treatment.of(proposal).event
    proposals.flag_overdue(proposal, lapsed=True)
    if event.type in ONE_DAY_ONLY or event.security not in held_in(close.state):
        proposals.withdraw(None, proposal, "It was undecided on its day, so the rulebook's own treatment was applied.")


def following_their_actions(
    instructions: Iterable[DecidedInstruction],
    batch: int,
    calendar: Calendar,
    days: tuple[date, date],
    left_out: tuple[int, ...],
) -> list[DecidedInstruction]:
    """For a correction of the days after the first, up to the last.

    A treatment that was for an ex-date moves with it, and follows a corrected child. It falls away where its action is
    cancelled, or has not happened by then.
    """
    instructions = list(instructions)
    remedies = Remedy.proposals().filter(pk__in={one.proposal for one in instructions}).values_list("pk", flat=True)
    followed = [one for one in instructions if one.proposal in remedies]  # these have no action
    for one, proposal, action in _with_actions([one for one in instructions if one not in followed], batch, left_out):
        day = _day_for(one, proposal, action, calendar)
        if day <= days[0]:
            day = one.day
        if action.ex_date <= day <= days[1]:
            followed.append(replace(one, day=day, child=one.child and action.other))
    return followed


def _with_actions(
    instructions: list[DecidedInstruction], batch: int | None, left_out: tuple[int, ...] = ()
) -> list[tuple[DecidedInstruction, Proposal, ActionVersion]]:
    """Each with the proposal that decided it and its action as it now is. Without those of a cancelled action."""
    deciding = Proposal.objects.filter(pk__in={one.proposal for one in instructions}).select_related("current")
    standing: dict[int | None, tuple[Proposal, ActionVersion]] = {
        one.pk: (one, action)
        for one in deciding
        if (action := version_in_force(Treatment.of(one).action, batch, left_out))
    }
    return [(one, *standing[one.proposal]) for one in instructions if one.proposal in standing]


def _day_for(instruction: DecidedInstruction, proposal: Proposal, action: ActionVersion, calendar: Calendar) -> date:
    """One that was tied to the ex-date goes to the ex-date as it now is. A day that the committee chose stays."""
    assert proposal.effective_on
    decided = Treatment.of(proposal)
    was_for_the_ex_date = calendar.on_or_after(proposal.effective_on) == calendar.on_or_after(decided.event.ex_date)
    is_a_hold_meanwhile = instruction.treatment == "hold" and decided.held_from is not None and not instruction.price
    is_tied = (was_for_the_ex_date or is_a_hold_meanwhile) and action.type not in NOTIFICATIONS
    # An earlier correction may have moved it, even where the ex-date is now back to what it was.
    is_on_its_own_day = instruction.day in {decided.held_from, *(one.day for one in decided.instructions)}
    if not is_tied or (action.ex_date == decided.event.ex_date and is_on_its_own_day):
        return instruction.day
    ex_day = calendar.on_or_after(action.ex_date)
    follows_the_fall = decided.choice.treatment == "bear_the_fall" and instruction.treatment == "remove"
    return calendar.shift(ex_day, 1) if follows_the_fall else ex_day

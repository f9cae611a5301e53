"""What the committees' decisions on extraordinary events tell the engine to do."""

from datetime import date, timedelta
from typing import Any

from calculations.calendars import Calendar
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.family import Instructions
from indexadmin.indices.models import Index
from indexadmin.market.models import ActionVersion, Review
from indexadmin.market.models.actions import NOTIFICATIONS

KIND = "extraordinary_event"
# How far ahead of its ex-date an event is put to the committee, and how far back a notification still is.
HORIZON = timedelta(days=30)


def version_in_force(action: int, batch: int | None = None) -> ActionVersion | None:
    versions = ActionVersion.objects.filter(action=action, state=Review.State.CONFIRMED).order_by("batch")
    version = (versions if batch is None else versions.filter(batch__lte=batch)).last()
    return None if version is None or version.cancelled else version


def _with_actions(
    instructions: Instructions, batch: int | None
) -> list[tuple[dict[str, Any], Proposal, ActionVersion]]:
    """Each with the proposal that decided it and its action as it now is. Without those of a cancelled action."""
    instructions = list(instructions)
    deciding = Proposal.objects.select_related("current").in_bulk({one["proposal"] for one in instructions})
    actions = {pk: version_in_force(proposal.content["action"], batch) for pk, proposal in deciding.items()}
    return [(one, deciding[one["proposal"]], action) for one in instructions if (action := actions[one["proposal"]])]


def following_their_actions(
    instructions: Instructions, batch: int, calendar: Calendar, days: tuple[date, date]
) -> list[dict[str, Any]]:
    """For a correction of the days after the first, up to the last.

    A treatment that was for an ex-date moves with it, and follows a corrected child. It falls away where its action is
    cancelled, or has not happened by then.
    """
    followed = []
    for one, proposal, action in _with_actions(instructions, batch):
        day = _day_for(one, proposal, action, calendar)
        if day <= days[0]:
            day = date.fromisoformat(one["day"])
        if action.ex_date <= day <= days[1]:
            followed.append(one | {"day": str(day)} | ({"child": action.other} if one.get("child") else {}))
    return followed


def _day_for(instruction: dict[str, Any], proposal: Proposal, action: ActionVersion, calendar: Calendar) -> date:
    content = proposal.content
    decided_for = date.fromisoformat(content["event"]["ex_date"])
    assert proposal.effective_on
    on_the_day = calendar.on_or_after(proposal.effective_on) == calendar.on_or_after(decided_for)
    on_the_day |= instruction["treatment"] == "hold" and bool(content["held_from"])
    own_days = {content["held_from"], *(one["day"] for one in content["instructions"])}
    unmoved = action.ex_date == decided_for and instruction["day"] in own_days
    if unmoved or not on_the_day or action.type in NOTIFICATIONS:
        return date.fromisoformat(instruction["day"])
    ex_day = calendar.on_or_after(action.ex_date)
    after_the_fall = content["choice"]["treatment"] == "bear_the_fall" and instruction["treatment"] == "remove"
    return calendar.shift(ex_day, 1) if after_the_fall else ex_day


def instructions_for(part: Index, since: date) -> list[dict[str, Any]]:
    """What the committee has decided for the days after this one, and the holds that its silence implies."""
    concerned = Proposal.objects.filter(index=part.slug, kind=KIND, effective_on__gte=since - HORIZON).exclude(
        state=Proposal.State.WITHDRAWN
    )
    decided = []
    undecided = []
    for proposal in concerned.select_related("current").order_by("pk"):
        if proposal.state in (Proposal.State.APPROVED, Proposal.State.APPLIED):
            decided += [
                one | {"proposal": proposal.pk} for one in proposals.approved_content(proposal).get("instructions", ())
            ]
        if day := proposal.content.get("held_from"):
            undecided.append({"security": proposal.security, "treatment": "hold", "day": day, "proposal": proposal.pk})
    settled = {(one["security"], one["day"]) for one in decided}
    holds = {(one["security"], one["day"]): one for one in undecided if (one["security"], one["day"]) not in settled}
    coming = (one for one in (*decided, *holds.values()) if one["day"] >= since.isoformat())
    return [one for one, _, action in _with_actions(coming, None) if str(action.ex_date) <= one["day"]]

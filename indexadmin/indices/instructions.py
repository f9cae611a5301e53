"""What the committees' decisions on extraordinary events tell the engine to do."""

from datetime import date, timedelta
from typing import Any

from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.family import Instructions
from indexadmin.indices.models import Index
from indexadmin.market.models import ActionVersion, Review

KIND = "extraordinary_event"
# How far ahead of its ex-date an event is put to the committee, and how far back a notification still is.
HORIZON = timedelta(days=30)


def version_in_force(action: int, batch: int | None = None) -> ActionVersion | None:
    versions = ActionVersion.objects.filter(action=action, state=Review.State.CONFIRMED).order_by("batch")
    version = (versions if batch is None else versions.filter(batch__lte=batch)).last()
    return None if version is None or version.cancelled else version


def standing(instructions: Instructions, batch: int | None = None) -> list[dict[str, Any]]:
    """Without those whose action has since been cancelled, or put off until after their day."""
    instructions = list(instructions)
    deciding = Proposal.objects.filter(pk__in={one["proposal"] for one in instructions}).select_related("current")
    actions = {proposal.pk: version_in_force(proposal.content["action"], batch) for proposal in deciding}
    return [one for one in instructions if (action := actions[one["proposal"]]) and str(action.ex_date) <= one["day"]]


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
    return standing(one for one in (*decided, *holds.values()) if one["day"] >= since.isoformat())

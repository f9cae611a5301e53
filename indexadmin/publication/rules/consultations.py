"""Consultations and what came of them. Who responded, and what they said, stays with the committee."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.utils import timezone

from indexadmin.core import clock
from indexadmin.governance.models import Comment, Revision
from indexadmin.indices.models import Index
from indexadmin.publication.models import Notice


@dataclass(frozen=True)
class Consultation:
    notice: Notice  # the latest, where the proposal was revised
    opened_on: date
    until: date
    responses: int | None  # once there is an outcome
    outcome_notice: Notice | None
    effective_on: date | None  # where it was adopted

    @property
    def subject(self) -> str:
        return self.notice.title.removeprefix("Consultation: ")

    @property
    def outcome(self) -> str:
        if self.outcome_notice:
            return "adopted" if self.effective_on else "not adopted"
        return "open" if clock.today() <= self.until else "awaiting a decision"


def consultations_of(index: Index) -> list[Consultation]:
    """Newest first."""
    consulted = index.root.notices.filter(kind=Notice.Kind.CONSULTATION).values("proposal")
    by_proposal: dict[int | None, list[Notice]] = {}
    for notice in index.root.notices.filter(proposal__in=consulted).select_related("proposal").order_by("pk"):
        by_proposal.setdefault(notice.proposal_id, []).append(notice)
    return [_consultation(notices) for notices in reversed(by_proposal.values())]


def _consultation(notices: list[Notice]) -> Consultation:
    calls = [one for one in notices if one.kind == Notice.Kind.CONSULTATION]
    outcome = None if notices[-1] in calls else notices[-1]
    # The revision that was told of, since the proposal may have moved on.
    told = Revision.objects.get(pk=calls[-1].key.split()[1])
    until = date.fromisoformat(told.body["votes_from"]) - timedelta(1)
    responses = Comment.objects.filter(proposal=told.proposal_id).exclude(respondent="").count() if outcome else None
    adopted = outcome.proposal if outcome and outcome.key.startswith("decision ") else None
    opened_on = timezone.localdate(calls[0].issued_at)
    return Consultation(calls[-1], opened_on, until, responses, outcome, adopted.effective_on if adopted else None)

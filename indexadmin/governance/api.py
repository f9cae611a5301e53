import json
from datetime import date
from typing import Any

import django_filters
from django.db.models import Q
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from indexadmin.core.access import SIGNED_IN, STAFF
from indexadmin.core.api.fields import PersonName, plain_serializer, shape, texts
from indexadmin.core.api.reads import Detail, Listing, file_route
from indexadmin.governance import discussion
from indexadmin.governance.ballot import ballot
from indexadmin.governance.kinds import Content
from indexadmin.governance.models import (
    Attachment,
    Comment,
    Committee,
    Conflict,
    Meeting,
    Proposal,
    Recusal,
    Revision,
    Seat,
    Vote,
)
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.governance.operations.committees import visible_committees, visible_meetings
from indexadmin.governance.silence import last_day_to_reject
from indexadmin.governance.tally import tally
from indexadmin.governance.views import committees, proposals


class ProposalSerializer(serializers.ModelSerializer[Proposal]):
    revision = serializers.CharField(source="current.hash", help_text="The hash to send with a vote or an edit.")
    proposer = PersonName(help_text="Null for the system.")
    overdue = serializers.BooleanField(source="is_overdue")

    class Meta:
        model = Proposal
        fields: tuple[str, ...] = ("id", "kind", "state", "revision", "index", "title", "proposer", "committee")
        fields += ("effective_on", "deadline", "votes_from", "overdue", "created_at", "part_of")


class VoteSerializer(serializers.ModelSerializer[Vote]):
    voter = PersonName()
    revision = serializers.CharField(source="revision.hash")

    class Meta:
        model = Vote
        fields = ("id", "voter", "revision", "choice", "comment", "cast_at")


class RevisionSerializer(serializers.ModelSerializer[Revision]):
    author = PersonName()
    content = serializers.JSONField()

    class Meta:
        model = Revision
        fields = ("number", "hash", "author", "note", "made_at", "content", "text")


def _remarks(kind: Any, *fields: str) -> Any:
    return plain_serializer(kind, "id", "person", "made_at", *fields, person=PersonName())(many=True)


_Standing = shape("Standing", person=PersonName(), **texts("position", "comment"))
_Tally = shape(
    "Tally",
    approvals=serializers.IntegerField(),
    needed=serializers.IntegerField(),
    can_reach_quorum=serializers.BooleanField(),
    is_stuck=serializers.BooleanField(help_text="Those who can still vote are too few to carry it."),
    standings=_Standing(many=True),
)
_Choice = shape("BallotChoice", **texts("choice", "follows", "yours"))


class PartSerializer(ProposalSerializer):
    content = serializers.JSONField(help_text="Of its current revision.")

    class Meta(ProposalSerializer.Meta):
        fields = ("id", "index", "state", "revision", "title", "content", "outcome_note")


class ProposalDetailSerializer(ProposalSerializer):
    parts = PartSerializer(many=True, help_text="Of a correction for several indices, each one's own.")
    content = serializers.JSONField(help_text="Of the current revision.")
    tally = serializers.SerializerMethodField()
    ballot = serializers.SerializerMethodField(help_text="What follows from each vote, while it is undecided.")
    unless_rejected_by = serializers.SerializerMethodField(
        help_text="Where it will be approved without a vote after this day."
    )
    decision = serializers.JSONField(source="decision.record", allow_null=True)
    votes = VoteSerializer(source="current.votes", many=True, help_text="On the current revision.")
    recusals = _remarks(Recusal, "reason")
    comments = _remarks(Comment, "text", "respondent")
    attachments = _remarks(Attachment, "name", "sha256")

    class Meta(ProposalSerializer.Meta):
        fields = (*ProposalSerializer.Meta.fields, "quorum", "content", "decision", "outcome_note")
        fields += ("tally", "ballot", "votes", "recusals", "comments", "attachments", "announced_at", "parts")
        fields += ("unless_rejected_by",)

    def to_representation(self, proposal: Proposal) -> dict[str, Any]:
        shown = super().to_representation(proposal)
        return shown if proposal.index else shown | {"content": Content.of(proposal).of_its_parts() | shown["content"]}

    def get_unless_rejected_by(self, proposal: Proposal) -> date | None:
        return last_day_to_reject(proposal)

    @extend_schema_field(_Tally)
    def get_tally(self, proposal: Proposal) -> Any:
        return _Tally(tally(proposal)).data

    @extend_schema_field(_Choice(many=True))
    def get_ballot(self, proposal: Proposal) -> Any:
        choices = ballot(proposal, tally(proposal), self.context["request"].user) if proposal.state in UNDECIDED else []
        return _Choice(choices, many=True).data


class ProposalFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(
        method=lambda rows, name, text: rows.filter(
            Q(title__icontains=text) | Proposal.about(index_name__icontains=text)
        ),
        help_text="Part of the title, or of the index's name.",
    )
    index = django_filters.CharFilter(method=lambda rows, name, slug: rows.filter(Proposal.about(index=slug)))

    class Meta:
        model = Proposal
        fields = ("state", "kind", "index", "security")


class Proposals(Listing):
    roles = SIGNED_IN
    serializer_class = ProposalSerializer
    filterset_class = ProposalFilters

    def rows(self) -> Any:
        return Proposal.objects.listed_for(self.person).select_related("proposer", "current").defer("current__text")


class OneProposal(Detail):
    """A view of one that is still confidential is logged."""

    roles = SIGNED_IN
    serializer_class = ProposalDetailSerializer

    def rows(self) -> Any:
        return Proposal.objects.visible_to(self.person)

    def get_object(self) -> Proposal:
        proposal: Proposal = super().get_object()
        discussion.note_view(self.person, proposal)
        return proposal


class OfAProposal(Listing):
    roles = SIGNED_IN

    def proposal(self) -> Proposal:
        proposal = self.found(Proposal.objects.visible_to(self.person), pk=self.kwargs["pk"])
        discussion.note_view(self.person, proposal)
        return proposal


class Votes(OfAProposal):
    """On every revision."""

    serializer_class = VoteSerializer

    def rows(self) -> Any:
        return (
            Vote.objects.filter(revision__proposal=self.proposal())
            .select_related("voter", "revision")
            .defer("revision__text")
        )


class Revisions(OfAProposal):
    """`text` is exactly what was hashed."""

    serializer_class = RevisionSerializer

    def rows(self) -> Any:
        return self.proposal().revisions.select_related("author")


class SeatSerializer(serializers.ModelSerializer[Seat]):
    member = PersonName()

    class Meta:
        model = Seat
        fields = ("id", "member", "starts", "ends")


class CommitteeSerializer(serializers.ModelSerializer[Committee]):
    chair = PersonName()
    seats = SeatSerializer(many=True)

    class Meta:
        model = Committee
        fields = ("id", "name", "quorum", "majority", "chair", "seats")


class Committees(Listing):
    roles = committees.READERS
    serializer_class = CommitteeSerializer

    def rows(self) -> Any:
        return visible_committees(self.person).select_related("chair").prefetch_related("seats__member")


class OneCommittee(Detail):
    roles = committees.READERS
    serializer_class = CommitteeSerializer

    def rows(self) -> Any:
        return visible_committees(self.person)


class MeetingSerializer(serializers.ModelSerializer[Meeting]):
    class Meta:
        model = Meeting
        fields: tuple[str, ...] = ("id", "committee", "day", "place", "agenda")


class MeetingDetailSerializer(MeetingSerializer):
    minutes = serializers.SerializerMethodField()

    class Meta(MeetingSerializer.Meta):
        fields = (*MeetingSerializer.Meta.fields, "minutes")

    def get_minutes(self, meeting: Meeting) -> dict[str, Any] | None:
        return json.loads(meeting.minutes_text) if meeting.minutes_text else None


class OneMeeting(Detail):
    """With its minutes, once they are signed off."""

    roles = STAFF
    serializer_class = MeetingDetailSerializer

    def get_object(self) -> Meeting:
        meeting = self.found(visible_meetings(self.person), pk=self.kwargs["pk"])
        for proposal in meeting.agenda.all() if meeting.minutes_text else ():
            discussion.note_view(self.person, proposal)
        return meeting


class Meetings(Listing):
    roles = STAFF
    serializer_class = MeetingSerializer

    def rows(self) -> Any:
        return visible_meetings(self.person).prefetch_related("agenda")


class ConflictSerializer(serializers.ModelSerializer[Conflict]):
    person = PersonName()

    class Meta:
        model = Conflict
        fields = ("id", "person", "security", "description", "declared_at", "ended_at")


class Conflicts(Listing):
    roles = STAFF
    serializer_class = ConflictSerializer
    filterset_fields = ("security",)

    def rows(self) -> Any:
        return committees.visible_conflicts(self.person)


READS = {
    "proposals/": Proposals,
    "proposals/<int:pk>/": OneProposal,
    "proposals/<int:pk>/votes/": Votes,
    "proposals/<int:pk>/revisions/": Revisions,
    "proposals/<int:pk>/minutes.pdf": file_route(proposals.decision_minutes),
    "attachments/<int:pk>/": file_route(proposals.attachment),
    "committees/": Committees,
    "committees/<int:pk>/": OneCommittee,
    "meetings/": Meetings,
    "meetings/<int:pk>/": OneMeeting,
    "meetings/<int:pk>/minutes.pdf": file_route(committees.meeting_minutes),
    "conflicts/": Conflicts,
}

from typing import Any

from rest_framework import serializers

from indexadmin.core.access import ADMINISTRATORS, AUDITORS, SELECTION_PARTIES
from indexadmin.core.api.fields import DecimalText, PersonName
from indexadmin.core.api.reads import Detail, Listing
from indexadmin.governance import discussion
from indexadmin.governance.models import Revision
from indexadmin.indices.deciding.supply.submissions import Submission, visible_to
from indexadmin.indices.models import Appointment


class AppointmentSerializer(serializers.ModelSerializer[Appointment]):
    index = serializers.SlugRelatedField("slug", read_only=True)  # type: ignore[var-annotated]
    party = PersonName()

    class Meta:
        model = Appointment
        fields = ("id", "index", "party", "made_at", "ended_at")


class Appointments(Listing):
    roles = ADMINISTRATORS | AUDITORS
    serializer_class = AppointmentSerializer

    def rows(self) -> Any:
        return Appointment.objects.select_related("index", "party")


class SubmissionSerializer(serializers.Serializer[Revision]):
    id = serializers.IntegerField(source="revision.pk")
    index = serializers.CharField(source="proposal.index")
    party = PersonName(source="revision.author")
    what = serializers.CharField(help_text="research, pool or weights.")
    note = serializers.CharField()
    made_at = serializers.DateTimeField(source="revision.made_at")
    effective_on = serializers.DateField(source="latest.effective_on")
    status = serializers.CharField(help_text="That of its proposal, or superseded.")

    class Meta:
        model = Revision

    def to_representation(self, instance: Any) -> Any:
        return super().to_representation(Submission(instance))  # type: ignore[arg-type]


class SubmittedValueSerializer(serializers.Serializer[Any]):
    security = serializers.CharField()
    field = serializers.CharField()
    value = serializers.CharField()


class DepartureSerializer(serializers.Serializer[Any]):
    security = serializers.CharField()
    ruled = DecimalText(allow_null=True)
    supplied = DecimalText(allow_null=True)


class SubmissionDetailSerializer(SubmissionSerializer):
    research = SubmittedValueSerializer(many=True)
    weights = DepartureSerializer(many=True, help_text="Against those that the rules give.")


class Submissions(Listing):
    """A selection party's own."""

    roles = SELECTION_PARTIES | AUDITORS
    serializer_class = SubmissionSerializer

    def rows(self) -> Any:
        return visible_to(self.person)


class OneSubmission(Detail):
    """A view of one that is still confidential is logged."""

    roles = SELECTION_PARTIES | AUDITORS
    serializer_class = SubmissionDetailSerializer

    def rows(self) -> Any:
        return visible_to(self.person)

    def get_object(self) -> Revision:
        revision: Revision = super().get_object()
        discussion.note_view(self.person, revision.proposal)
        return revision


READS = {"appointments/": Appointments, "submissions/": Submissions, "submissions/<int:pk>/": OneSubmission}

"""What the checks found of a proposal, and what calculators have accepted."""

from typing import Any

from rest_framework import serializers

from indexadmin.core.access import STAFF
from indexadmin.core.api.fields import PersonName
from indexadmin.core.api.reads import Detail, Listing
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import kind_of
from indexadmin.indices.models import Acceptance


class FindingSerializer(serializers.Serializer[Any]):
    key = serializers.CharField(help_text="By which it is accepted.")
    date = serializers.DateField()
    security = serializers.CharField(allow_blank=True, help_text="An id, a currency, a field's name, or empty.")
    check = serializers.CharField()
    severity = serializers.CharField(help_text="suspect or note.")
    message = serializers.CharField()
    outstanding = serializers.BooleanField(help_text="Suspect, and not accepted.")


class FindingsSerializer(serializers.Serializer[Any]):
    findings = FindingSerializer(many=True)


class ProposalFindings(Detail):
    """Of the data behind a launch, an amendment or a composition."""

    roles = STAFF
    serializer_class = FindingsSerializer
    filter_backends = []

    def get_object(self) -> dict[str, Any]:
        proposal = self.found(Proposal.objects.visible_to(self.person), pk=self.kwargs["pk"])
        discussion.note_view(self.person, proposal)
        found = kind_of(proposal).findings(proposal) if proposal.index else ()
        outstanding = set(Acceptance.objects.outstanding(found))
        return {"findings": [one.to_json() | {"outstanding": one in outstanding} for one in found]}


class AcceptanceSerializer(serializers.ModelSerializer[Acceptance]):
    index = serializers.SlugRelatedField("slug", read_only=True)  # type: ignore[var-annotated]
    accepted_by = PersonName()
    finding = serializers.JSONField()

    class Meta:
        model = Acceptance
        fields = ("id", "key", "finding", "index", "proposal", "reason", "accepted_by", "accepted_at")


class Acceptances(Listing):
    """Findings that a calculator has accepted. Those of a proposal that is still confidential are only with it."""

    roles = STAFF
    serializer_class = AcceptanceSerializer

    def rows(self) -> Any:
        return Acceptance.objects.on_the_register(self.person)


READS = {"proposals/<int:pk>/findings/": ProposalFindings, "accepted-findings/": Acceptances}

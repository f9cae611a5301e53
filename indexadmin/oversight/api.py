from datetime import timedelta
from typing import Any

import django_filters
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from indexadmin.audit import commands
from indexadmin.audit.log import ACTIONS
from indexadmin.audit.models import Event
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, DESK, SIGNED_IN, STAFF, has_role
from indexadmin.core.api.fields import PersonName, api_address, plain_serializer, texts, whole_list
from indexadmin.core.api.reads import Detail, Listing, WholeList, day_parameter, file_route
from indexadmin.core.pages import asked_day
from indexadmin.governance.api import ProposalSerializer
from indexadmin.oversight import complaints
from indexadmin.oversight.checklist import steps_for
from indexadmin.oversight.inbox import items_for
from indexadmin.oversight.models import Complaint, Pack, Verification
from indexadmin.oversight.views import calendar, history, home, registers, verifications

_INDEX = serializers.CharField(source="index.slug", allow_null=True)
_Verification = plain_serializer(
    Verification,
    "id",
    "index",
    "scope",
    "summary",
    "differences",
    "covered",
    "checked_since",
    "asked_by",
    "at",
    index=_INDEX,
    asked_by=PersonName(),
)


def _as_the_page_does(rows: Any, name: str, value: Any) -> Any:
    return rows.filter(history.HistoryFilters().condition(name, value))


class EventFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(method=_as_the_page_does, help_text="Words of the summary or the reason.")
    index = django_filters.CharFilter(method=_as_the_page_does, help_text="With its baskets.")
    kind = django_filters.ChoiceFilter(method=_as_the_page_does, choices=[(kind, kind) for kind in ACTIONS])
    since = django_filters.DateFilter("at", "date__gte")
    until = django_filters.DateFilter("at", "date__lte")

    class Meta:
        model = Event
        fields = ("security", "actor", "action", "proposal")


_Event = plain_serializer(
    Event,
    *("sequence", "at", "actor", "action", "summary", "index", "security", "proposal"),
    *("details", "details_text", "request_id", "previous_hash", "hash"),
    details=serializers.JSONField(),
)


class AuditEvents(Listing):
    """Newest first. Auditors get all; others, those of their own work."""

    roles = history.READERS
    filterset_class = EventFilters
    serializer_class = _Event

    def rows(self) -> Any:
        return history.visible_events(self.person)


class OneAuditEvent(Detail):
    roles = history.READERS
    serializer_class = _Event

    def rows(self) -> Any:
        return history.visible_events(self.person)


class Judgements(Listing):
    """The register of judgements and overrides."""

    roles = STAFF
    serializer_class = ProposalSerializer

    def rows(self) -> Any:
        return registers.judgements(self.person).select_related("proposer", "current").defer("current__text")


class UnopposedReviews(Listing):
    """The register of reviews that a rulebook approved without a vote."""

    roles = STAFF
    serializer_class = ProposalSerializer

    def rows(self) -> Any:
        return registers.unopposed(self.person).select_related("proposer", "current").defer("current__text")


class Corrections(Listing):
    """The register of restatements and corrections."""

    roles = STAFF
    serializer_class = ProposalSerializer

    def rows(self) -> Any:
        return registers.corrections(self.person).select_related("proposer", "current").defer("current__text")


class Commands(Listing):
    """The register of what was done at the server's command line."""

    roles = AUDITORS
    serializer_class = _Event

    def rows(self) -> Any:
        return commands.uses()


class Verifications(Listing):
    roles = DESK
    serializer_class = _Verification

    def rows(self) -> Any:
        return Verification.objects.select_related("index", "asked_by")


class OneVerification(Detail):
    roles = DESK
    serializer_class = _Verification


_Pack = plain_serializer(Pack, "id", "index", "since", "until", "sha256", "made_at", index=_INDEX)


class Packs(Listing):
    """Download one at packs/{id}/file/."""

    roles = DESK
    serializer_class = _Pack

    def rows(self) -> Any:
        return Pack.objects.select_related("index")


class OnePack(Detail):
    roles = DESK
    serializer_class = _Pack


class ComplaintSerializer(serializers.ModelSerializer[Complaint]):
    index = serializers.CharField(source="index.slug")
    status = serializers.CharField()
    investigator = PersonName(required=False, help_text="Not for licensees.")
    findings = serializers.CharField(required=False, allow_blank=True, help_text="Not for licensees.")

    class Meta:
        model = Complaint
        fields: tuple[str, ...] = ("id", "index", "complainant", "text", "status", "received_at")
        fields += ("investigator", "findings", "investigated_at", "answer", "answered_at")

    def to_representation(self, instance: Complaint) -> dict[str, Any]:
        data = super().to_representation(instance)
        if not has_role(self.context["request"].user, STAFF | ADMINISTRATORS):
            del data["investigator"], data["findings"]
        return data


class Complaints(Listing):
    roles = SIGNED_IN
    serializer_class = ComplaintSerializer

    def rows(self) -> Any:
        return complaints.visible_to(self.person)


class OneComplaint(Detail):
    roles = SIGNED_IN
    serializer_class = ComplaintSerializer

    def rows(self) -> Any:
        return complaints.visible_to(self.person)


class Inbox(WholeList):
    roles = STAFF | ADMINISTRATORS
    serializer_class = whole_list(
        "InboxItem", due=serializers.DateField(allow_null=True), **texts("task", "subject", "about", "status", "link")
    )

    def results(self) -> Any:
        return items_for(self.person)


class Checklist(WholeList):
    """The steps to a first published level. Empty once there is one."""

    roles = STAFF | ADMINISTRATORS
    serializer_class = whole_list("ChecklistStep", **texts("task", "who", "how", "status", "link"))

    def results(self) -> Any:
        return steps_for(self.person)


class Calendar(WholeList):
    """A year of selection, fixing and effective days, ex-dates and meetings."""

    roles = STAFF
    parameters = (day_parameter("since"), OpenApiParameter("index", str))
    serializer_class = whole_list("CalendarEntry", day=serializers.DateField(), **texts("kind", "what", "link"))

    def results(self) -> Any:
        first = asked_day(self.request._request, "since") or clock.today()
        return calendar.entries(self.person, first, first + timedelta(366), self.request.GET.get("index", ""))[0]


class SearchHits(WholeList):
    """The first twenty securities, indices and proposals that match. Their own lists' `q` gives the rest."""

    roles = STAFF
    parameters = (OpenApiParameter("q", str, description="A name, id, ticker, ISIN, WKN, FIGI or Bloomberg ticker."),)
    serializer_class = whole_list("SearchHit", **texts("type", "name", "url"))

    def results(self) -> Any:
        if not (text := self.request.GET.get("q", "").strip()):
            return []
        found: dict[str, Any] = dict(
            zip(("security", "index", "proposal"), home.matching(self.person, text), strict=True)
        )
        return [
            {"type": kind, "name": str(hit), "url": api_address(hit.get_absolute_url())}
            for kind, hits in found.items()
            for hit in hits[:20]
        ]


READS = {
    "audit-events/": AuditEvents,
    "audit-events/<int:pk>/": OneAuditEvent,
    "commands/": Commands,
    "corrections/": Corrections,
    "judgements/": Judgements,
    "unopposed-reviews/": UnopposedReviews,
    "verifications/": Verifications,
    "verifications/<int:pk>/": OneVerification,
    "packs/": Packs,
    "packs/<int:pk>/file/": file_route(verifications.pack_file),
    "packs/<int:pk>/": OnePack,
    "complaints/": Complaints,
    "complaints/<int:pk>/": OneComplaint,
    "search/": SearchHits,
    "inbox/": Inbox,
    "checklist/": Checklist,
    "calendar/": Calendar,
}

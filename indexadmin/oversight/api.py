from datetime import timedelta
from typing import Any

import django_filters
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers

from indexadmin.audit.models import Event
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, DESK, SIGNED_IN, STAFF
from indexadmin.core.api import Detail, Listing, PersonName, file_route, plain_serializer
from indexadmin.core.pages import asked_day
from indexadmin.governance.api import ProposalSerializer
from indexadmin.oversight import complaints
from indexadmin.oversight.inbox import items_for
from indexadmin.oversight.models import Complaint, Pack, Verification
from indexadmin.oversight.views import history, home, registers

_INDEX = serializers.CharField(source="index.slug", allow_null=True)
_Verification = plain_serializer(
    Verification,
    "id",
    "index",
    "scope",
    "summary",
    "differences",
    "asked_by",
    "at",
    index=_INDEX,
    asked_by=PersonName(),
)


def _as_the_page_does(rows: Any, name: str, value: Any) -> Any:
    return rows.filter(history.HistoryFilters().condition(name, value))


class EventFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(method=_as_the_page_does, help_text="Words of the summary or the reason.")
    since = django_filters.DateFilter("at", "date__gte")
    until = django_filters.DateFilter("at", "date__lte")

    class Meta:
        model = Event
        fields = ("index", "security", "actor", "action", "proposal")


class Events(Listing):
    """Newest first. Auditors get all; others, those of their own work."""

    roles = history.READERS
    filterset_class = EventFilters
    serializer_class = plain_serializer(
        Event,
        "sequence",
        "at",
        "actor",
        "action",
        "summary",
        "index",
        "security",
        "proposal",
        "details",
        "details_text",
        "request_id",
        "previous_hash",
        "hash",
        details=serializers.JSONField(),
    )

    def rows(self) -> Any:
        return history.visible_events(self.person)


class Judgements(Listing):
    """The register of judgements and overrides."""

    roles = STAFF
    serializer_class = ProposalSerializer

    def rows(self) -> Any:
        return registers.judgements(self.person).select_related("proposer", "current").defer("current__text")


class Verifications(Listing):
    roles = DESK
    serializer_class = _Verification

    def rows(self) -> Any:
        return Verification.objects.select_related("index", "asked_by")


class OneVerification(Detail):
    roles = DESK
    serializer_class = _Verification


class Packs(Listing):
    """Download one at packs/{id}/file/."""

    roles = DESK
    serializer_class = plain_serializer(Pack, "id", "index", "since", "until", "sha256", "made_at", index=_INDEX)

    def rows(self) -> Any:
        return Pack.objects.select_related("index")


class Complaints(Listing):
    roles = SIGNED_IN
    serializer_class = plain_serializer(
        Complaint,
        "id",
        "index",
        "complainant",
        "text",
        "status",
        "received_at",
        "investigated_at",
        "answer",
        "answered_at",
        index=_INDEX,
        status=serializers.CharField(),
    )

    def rows(self) -> Any:
        return complaints.visible_to(self.person)


def _whole_list(name: str, **fields: Any) -> Any:
    """A list that always fits one page."""
    item = type(f"{name}Serializer", (serializers.Serializer,), fields)
    return type(
        f"{name}ListSerializer",
        (serializers.Serializer,),
        {"next": serializers.CharField(allow_null=True), "results": item(many=True)},
    )


class Inbox(Detail):
    roles = STAFF | ADMINISTRATORS
    serializer_class = _whole_list(
        "InboxItem",
        due=serializers.DateField(allow_null=True),
        **{name: serializers.CharField() for name in ("task", "subject", "about", "status", "link")},
    )

    def get_object(self) -> dict[str, Any]:
        return {"next": None, "results": items_for(self.person)}


@extend_schema(
    parameters=[OpenApiParameter("since", {"type": "string", "format": "date"}), OpenApiParameter("index", str)]
)
class Calendar(Detail):
    """A year of selection, fixing and effective days, ex-dates and meetings."""

    roles = STAFF
    serializer_class = _whole_list(
        "CalendarEntry",
        day=serializers.DateField(),
        **{name: serializers.CharField() for name in ("kind", "what", "link")},
    )

    def get_object(self) -> dict[str, Any]:
        first = asked_day(self.request._request, "since") or clock.today()
        return {
            "next": None,
            "results": home.entries(self.person, first, first + timedelta(366), self.request.GET.get("index", ""))[0],
        }


READS = {
    "audit-events/": Events,
    "judgements/": Judgements,
    "verifications/": Verifications,
    "verifications/<int:pk>/": OneVerification,
    "packs/": Packs,
    "packs/<int:pk>/file/": file_route(registers.pack_file),
    "complaints/": Complaints,
    "inbox/": Inbox,
    "calendar/": Calendar,
}

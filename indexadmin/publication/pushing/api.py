from typing import Any

import django_filters
from rest_framework import serializers

from indexadmin.core.api.fields import PersonName, plain_serializer
from indexadmin.core.api.reads import Detail, Listing
from indexadmin.publication.pushing import views
from indexadmin.publication.pushing.models import Attempt, Destination, Dispatch

_Destination = plain_serializer(
    Destination,
    *("id", "kind", "host_keys", "public_key", "late_after"),
    licensee=PersonName(),
    address=serializers.CharField(help_text="Without a webhook's path."),
    status=serializers.CharField(help_text="`active`, `failing`, `paused`, `paused by a restore` or `ended`."),
    fault=serializers.CharField(source="link.fault", allow_blank=True),
)
_Dispatch = plain_serializer(
    Dispatch,
    *("id", "destination", "file", "notice", "repeats", "state", "queued_at", "due_at", "ended_at", "remark"),
    name=serializers.CharField(source="__str__"),
    message_id=serializers.CharField(help_text="A webhook's `webhook-id`."),
    is_late=serializers.BooleanField(),
)


def _as_the_page_does(rows: Any, name: str, value: Any) -> Any:
    return rows.filter(views.DispatchFilters().condition(name, value))


class DispatchFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(method=_as_the_page_does, help_text="Part of a licensee's, index's or file's name.")
    state = django_filters.ChoiceFilter(choices=views.STATES, method=_as_the_page_does)
    day = django_filters.DateFilter(method=_as_the_page_does)
    destination = django_filters.NumberFilter()


class Destinations(Listing):
    """Never with their secrets. A licensee gets its own."""

    roles = views.READERS
    serializer_class = _Destination

    def rows(self) -> Any:
        return views.visible_destinations(self.person)


class OneDestination(Detail):
    roles = views.READERS
    serializer_class = _Destination

    def rows(self) -> Any:
        return views.visible_destinations(self.person)


class Deliveries(Listing):
    """Each file or notice for each destination. A licensee gets its own."""

    roles = views.READERS
    serializer_class = _Dispatch
    filterset_class = DispatchFilters

    def rows(self) -> Any:
        return views.visible_dispatches(self.person)


class OneDelivery(Detail):
    roles = views.READERS
    serializer_class = _Dispatch

    def rows(self) -> Any:
        return views.visible_dispatches(self.person)


class Attempts(Listing):
    roles = views.READERS
    serializer_class = plain_serializer(Attempt, "id", "at", "address", "succeeded", "outcome")

    def rows(self) -> Any:
        return self.found(views.visible_dispatches(self.person), pk=self.kwargs["pk"]).attempts.all()


READS = {
    "destinations/": Destinations,
    "destinations/<int:pk>/": OneDestination,
    "deliveries/": Deliveries,
    "deliveries/<int:pk>/": OneDelivery,
    "deliveries/<int:pk>/attempts/": Attempts,
}

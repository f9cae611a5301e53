from typing import Any, ClassVar

import django_filters
from rest_framework import serializers

from indexadmin.core.access import DESK, STAFF
from indexadmin.core.api import DecimalText, Detail, Listing, PersonName, file_route, plain_serializer
from indexadmin.desk.views import board, imports, reference
from indexadmin.market import identifiers
from indexadmin.market.models import (
    ActionVersion,
    Batch,
    Closure,
    CorporateAction,
    Disruption,
    Price,
    PriceOverride,
    ResearchValue,
    Security,
    Upload,
)
from indexadmin.market.models.actions import TERMS
from indexadmin.market.reference import LISTING

_REVIEW = ("state", "reason", "entered_by", "entered_at", "reviewed_by", "reviewed_at", "batch")
_PEOPLE = {"entered_by": PersonName(), "reviewed_by": PersonName()}
_Version = plain_serializer(ActionVersion, "id", *TERMS, "cancelled", *_REVIEW, **_PEOPLE)
_Security = plain_serializer(Security, "id", "code", *LISTING)
_Action = plain_serializer(
    CorporateAction,
    "id",
    *TERMS,
    "status",
    "in_words",
    "versions",
    in_words=serializers.CharField(),
    versions=_Version(many=True),
)
_Upload = plain_serializer(Upload, "id", "name", "kind", "sha256", "options", "preview", "outcome", "uploaded_at")


class ActionFilters(django_filters.FilterSet):  # type: ignore[misc]
    since = django_filters.DateFilter("ex_date", "gte")
    until = django_filters.DateFilter("ex_date", "lte")

    class Meta:
        model = CorporateAction
        fields = ("security", "type", "status")


class Actions(Listing):
    roles = STAFF
    serializer_class = _Action
    filterset_class = ActionFilters

    def rows(self) -> Any:
        return CorporateAction.objects.prefetch_related("versions__entered_by", "versions__reviewed_by")


class OneAction(Detail):
    roles = STAFF
    serializer_class = _Action


class Overrides(Listing):
    roles = STAFF
    filterset_fields = ("security", "state")
    serializer_class = plain_serializer(PriceOverride, "id", "security", "date", "close", *_REVIEW, **_PEOPLE)

    def rows(self) -> Any:
        return PriceOverride.objects.select_related("entered_by", "reviewed_by")


class SecurityFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(
        method=lambda rows, name, text: rows.filter(pk__in=identifiers.search(text)),
        help_text="A name, id, ticker or ISIN.",
    )

    class Meta:
        model = Security
        fields = ("code", "exchange", "country")


class Securities(Listing):
    """`code` is the permanent id, by which everything else names a security."""

    roles = STAFF
    serializer_class = _Security
    filterset_class = SecurityFilters
    ordering = ("code",)


class OneSecurity(Detail):
    roles = STAFF
    serializer_class = _Security


class OfASecurity(Listing):
    """Every stored row; of two for one day, that of the later batch stands."""

    roles = STAFF
    ordering: ClassVar[tuple[str, ...]] = ("-date", "-batch")

    def rows(self) -> Any:
        return super().rows().filter(security=self.found(Security.objects.all(), pk=self.kwargs["pk"]).code)


class Prices(OfASecurity):
    serializer_class = plain_serializer(Price, "date", "close", "volume", "batch", "row")


class Research(OfASecurity):
    serializer_class = plain_serializer(ResearchValue, "date", "field", "value", "batch", "row")
    ordering = ("-date", "-batch", "field")


class Batches(Listing):
    roles = DESK
    filterset_fields = ("kind",)
    serializer_class = plain_serializer(
        Batch, "number", "kind", "source", "sha256", "rows", "rows_digest", "earliest", "reason", "stored_at"
    )


class Uploads(Listing):
    roles = DESK
    serializer_class = _Upload


class OneUpload(Detail):
    """With its preview, once that is made."""

    roles = DESK
    serializer_class = _Upload


class Closures(Listing):
    roles = STAFF
    ordering = ("-batch",)
    serializer_class = plain_serializer(Closure, "exchange", "date", "closed", "batch")


class Disruptions(Listing):
    """An end is a later row with the same scope, target and date."""

    roles = STAFF
    ordering = ("-batch",)
    serializer_class = plain_serializer(Disruption, "scope", "target", "date", "last_day", "batch")


class CountrySerializer(serializers.Serializer[Any]):
    country = serializers.CharField()
    market = serializers.CharField(allow_null=True)
    withholding_tax = DecimalText(allow_null=True)


class CountriesSerializer(serializers.Serializer[Any]):
    next = serializers.CharField(allow_null=True)
    results = CountrySerializer(many=True)


class Countries(Detail):
    """As in force today."""

    roles = STAFF
    serializer_class = CountriesSerializer

    def get_object(self) -> dict[str, Any]:
        return {"next": None, "results": reference.countries_today()}


class BoardSerializer(serializers.Serializer[Any]):
    index = serializers.CharField(source="slug")
    close = serializers.IntegerField(source="head_id")
    date = serializers.DateField(source="head.date")
    state = serializers.SerializerMethodField()
    obstacle = serializers.SerializerMethodField()

    def get_state(self, index: Any) -> str:
        return board.STATES[index.rank]

    def get_obstacle(self, index: Any) -> str:
        return board.obstacle_of(index)


class Board(Listing):
    """Each live index's state, and what blocks it."""

    roles = DESK
    serializer_class = BoardSerializer
    ordering = ("slug",)

    def rows(self) -> Any:
        return board.board_rows().select_related("head").defer("head__text")


READS = {
    "close/": Board,
    "corporate-actions/": Actions,
    "corporate-actions/<int:pk>/": OneAction,
    "overrides/": Overrides,
    "securities/": Securities,
    "securities/<int:pk>/": OneSecurity,
    "securities/<int:pk>/prices/": Prices,
    "securities/<int:pk>/research/": Research,
    "batches/": Batches,
    "batches/<int:pk>/file/": file_route(imports.batch_source),
    "uploads/": Uploads,
    "uploads/<int:pk>/": OneUpload,
    "countries/": Countries,
    "closures/": Closures,
    "disruptions/": Disruptions,
}

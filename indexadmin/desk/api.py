from dataclasses import asdict
from typing import Any, ClassVar

import django_filters
from rest_framework import serializers

from calculations.archive.inputs import STORED
from indexadmin.core.access import DESK, STAFF
from indexadmin.core.api.fields import DecimalText, PersonName, plain_serializer, shape, texts, whole_list
from indexadmin.core.api.reads import Detail, Listing, WholeList, file_route
from indexadmin.desk import calendars
from indexadmin.desk.effects import effect_of, holders
from indexadmin.desk.views import board, imports, reference
from indexadmin.indices.deciding.confidence import note_lists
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
    Retraction,
    Review,
    SavedMapping,
    Security,
    SecurityRecord,
    SeriesValue,
    Session,
    Upload,
)
from indexadmin.market.models.actions import TERMS
from indexadmin.market.outcomes import outcome_of
from indexadmin.market.reference import LISTING
from indexadmin.market.store import MODELS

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
_Override = plain_serializer(PriceOverride, "id", "security", "date", "close", *_REVIEW, **_PEOPLE)


class _Outcome(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return outcome_of(value)


_Upload = plain_serializer(
    Upload,
    "id",
    "name",
    "kind",
    "index",
    "sha256",
    "options",
    "preview",
    "uploaded_at",
    "folder",
    outcome=_Outcome(source="*", allow_blank=True),
    **texts("status"),
)
_Batch = plain_serializer(
    Batch,
    "number",
    "kind",
    "source",
    "sha256",
    "rows",
    "rows_digest",
    "earliest",
    "reason",
    "stored_at",
    stored_by=PersonName(),
)


class ActionFilters(django_filters.FilterSet):  # type: ignore[misc]
    since = django_filters.DateFilter("ex_date", "gte")
    until = django_filters.DateFilter("ex_date", "lte")

    class Meta:
        model = CorporateAction
        fields = ("security", "type", "status")


class CorporateActions(Listing):
    roles = STAFF
    serializer_class = _Action
    filterset_class = ActionFilters

    def rows(self) -> Any:
        return CorporateAction.objects.prefetch_related("versions__entered_by", "versions__reviewed_by")


class OneCorporateAction(Detail):
    roles = STAFF
    serializer_class = _Action


class Effect(Detail):
    """What an action does to each index that holds its security; the awaiting version's, if there is one."""

    roles = STAFF
    serializer_class = shape(
        "Effect",
        theoretical_price=DecimalText(allow_null=True),
        cautions=serializers.ListField(child=serializers.CharField()),
        adjustments=serializers.ListField(child=serializers.DictField()),
    )

    def get_object(self) -> dict[str, Any]:
        action = self.found(CorporateAction.objects.all(), pk=self.kwargs["pk"])
        awaiting = action.versions.filter(state=Review.State.AWAITING).first()
        entered_on = (awaiting or action.versions.latest("pk")).entered_at.date()
        effect = effect_of(self.person, awaiting or action, action.pk, entered_on, warn=bool(awaiting))
        return {
            "theoretical_price": effect.get("theoretical"),
            "cautions": effect["cautions"],
            "adjustments": [row | {"index": row["index"].slug} for row in effect["effects"].rows],
        }


class OneOverride(Detail):
    roles = STAFF
    serializer_class = _Override


class Overrides(Listing):
    roles = STAFF
    filterset_fields = ("security", "state")
    serializer_class = _Override

    def rows(self) -> Any:
        return PriceOverride.objects.select_related("entered_by", "reviewed_by")


class SecurityFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(
        method=lambda rows, name, text: rows.filter(pk__in=identifiers.search(text)),
        help_text="A name, id, ticker, ISIN, WKN, FIGI or Bloomberg ticker.",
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


class Holders(WholeList):
    """Of one's indices, those that hold the security."""

    roles = STAFF
    serializer_class = whole_list("Holder", **texts("slug", "name"))

    def results(self) -> Any:
        return holders(self.person, self.found(Security.objects.all(), pk=self.kwargs["pk"]).code)


class PeriodFilters(django_filters.FilterSet):  # type: ignore[misc]
    since = django_filters.DateFilter("date", "gte")
    until = django_filters.DateFilter("date", "lte")


class OfASecurity(Listing):
    """Every stored row that isn't retracted; of two for one day, that of the later batch stands."""

    roles = STAFF
    filterset_class = PeriodFilters
    ordering: ClassVar[tuple[str, ...]] = ("-date", "-batch")

    def rows(self) -> Any:
        security = self.found(Security.objects.all(), pk=self.kwargs["pk"])
        return super().rows().filter(security=security.code).exclude(batch__in=Retraction.objects.values("retracted"))


class Prices(OfASecurity):
    serializer_class = plain_serializer(Price, "date", "close", "volume", "batch", "row")


class Listings(OfASecurity):
    """Its names, tickers and exchanges over time."""

    serializer_class = plain_serializer(SecurityRecord, "date", *LISTING, "batch")


class Research(OfASecurity):
    serializer_class = plain_serializer(ResearchValue, "date", "field", "value", "batch", "row")
    ordering = ("-date", "-batch", "field")


class Batches(Listing):
    roles = DESK
    filterset_fields = ("kind",)
    serializer_class = _Batch


class OneBatch(Detail):
    roles = STAFF
    serializer_class = _Batch

    def rows(self) -> Any:
        return imports.readable_batches(self.request._request)  # type: ignore[arg-type]


class StoredRowSerializer(serializers.Serializer[Any]):
    row = serializers.IntegerField(allow_null=True, help_text="In the source file.")
    values = serializers.DictField(source="*", help_text="By the columns of the batch's table.")


class BatchRows(Listing):
    roles = STAFF
    serializer_class = StoredRowSerializer

    def rows(self) -> Any:
        batch = self.found(imports.readable_batches(self.request._request), pk=self.kwargs["pk"])  # type: ignore[arg-type]
        note_lists(self.person, Batch.objects.filter(pk=batch.pk))
        model = MODELS[batch.kind]
        self.ordering = tuple(field.attname for field in model._meta.pk_fields)  # type: ignore[misc]
        names = dict.fromkeys(("row", *STORED[batch.kind].columns, *self.ordering))
        return model._default_manager.filter(batch=batch.pk).values(*names)


class Mappings(Listing):
    """Saved ways of reading a vendor's files."""

    roles = DESK
    serializer_class = plain_serializer(SavedMapping, "name", "kind", "options")
    ordering = ("name",)


class Uploads(Listing):
    roles = DESK
    serializer_class = _Upload


class OneUpload(Detail):
    """With its preview, once that is made."""

    roles = DESK
    serializer_class = _Upload

    def get_object(self) -> Upload:
        upload: Upload = super().get_object()
        note_lists(self.person, upload.batches)
        return upload


class Closures(Listing):
    roles = STAFF
    ordering = ("-batch", "exchange", "date")
    filterset_fields = ("exchange",)
    serializer_class = plain_serializer(Closure, "exchange", "date", "closed", "batch")


class Sessions(Listing):
    """Holidays and special sessions that stand over the calendars."""

    roles = STAFF
    ordering = ("-batch", "exchange", "date")
    filterset_fields = ("exchange",)
    serializer_class = plain_serializer(Session, "exchange", "date", "open", "early_close", "batch")


class SeriesFilters(PeriodFilters):
    series = django_filters.CharFilter(help_text="Its name.")


class SeriesValues(Listing):
    """Outside levels and named rates that aren't retracted; of two for one day, that of the later batch stands."""

    roles = STAFF
    ordering = ("series", "-date", "-batch")
    filterset_class = SeriesFilters
    serializer_class = plain_serializer(SeriesValue, "series", "date", "value", "batch", "row")

    def rows(self) -> Any:
        return SeriesValue.objects.standing()


class Disruptions(Listing):
    """An end is a later row with the same scope, target and date."""

    roles = STAFF
    ordering = ("-batch", "scope", "target", "date")
    serializer_class = plain_serializer(Disruption, "scope", "target", "date", "last_day", "batch")


class Countries(WholeList):
    """As in force today."""

    roles = STAFF
    serializer_class = whole_list(
        "Country",
        country=serializers.CharField(),
        market=serializers.CharField(allow_null=True),
        withholding_tax=DecimalText(allow_null=True),
        shipped=serializers.BooleanField(),
    )

    def results(self) -> Any:
        return reference.countries_today()


class Exchanges(WholeList):
    """Those in use, with the state of each one's calendar."""

    roles = STAFF
    serializer_class = whole_list("Exchange", **texts("mic", "name", "status"), securities=serializers.IntegerField())

    def results(self) -> Any:
        return calendars.exchanges_in_use()


class CalendarDifferences(WholeList):
    """Where the installed calendar library differs from the stored calendars. A POST of `seen` accepts it."""

    roles = STAFF
    serializer_class = whole_list("CalendarDifference", **texts("calendar", "when", "change", "outcome", "seen"))

    def results(self) -> Any:
        difference = calendars.difference()
        return [asdict(line) | {"seen": difference.digest} for line in difference.lines()] if difference else []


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
    "corporate-actions/": CorporateActions,
    "corporate-actions/<int:pk>/": OneCorporateAction,
    "corporate-actions/<int:pk>/effect/": Effect,
    "overrides/": Overrides,
    "overrides/<int:pk>/": OneOverride,
    "securities/": Securities,
    "securities/<int:pk>/": OneSecurity,
    "securities/<int:pk>/prices/": Prices,
    "securities/<int:pk>/research/": Research,
    "securities/<int:pk>/listings/": Listings,
    "securities/<int:pk>/indices/": Holders,
    "batches/": Batches,
    "batches/<int:pk>/": OneBatch,
    "batches/<int:pk>/rows/": BatchRows,
    "batches/<int:pk>/file/": file_route(imports.batch_source),
    "uploads/": Uploads,
    "uploads/<int:pk>/": OneUpload,
    "uploads/<int:pk>/file/": file_route(imports.upload_source),
    "mappings/": Mappings,
    "series/": SeriesValues,
    "countries/": Countries,
    "calendars/": Exchanges,
    "calendars/differences/": CalendarDifferences,
    "closures/": Closures,
    "sessions/": Sessions,
    "disruptions/": Disruptions,
}

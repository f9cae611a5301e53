from typing import Any

import django_filters
from rest_framework import serializers

from indexadmin.core.access import SIGNED_IN
from indexadmin.core.api.fields import DecimalText, plain_serializer, shape, texts
from indexadmin.core.api.reads import Detail, Listing, file_route
from indexadmin.indices.models import Index
from indexadmin.indices.models.indices import IDENTIFIERS
from indexadmin.indices.reading.series import PERIODS
from indexadmin.publication import views
from indexadmin.publication.factsheets import RISKS, TOP, factsheet_of
from indexadmin.publication.models import Delivery, Notice
from indexadmin.publication.pushing import api as pushing
from indexadmin.publication.serializers import NoticeSerializer


def _as_the_page_does(rows: Any, name: str, value: Any) -> Any:
    return rows.filter(views.NoticeFilters().condition(name, value))


class NoticeFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(method=_as_the_page_does, help_text="Part of the title, or of the index's name.")
    index = django_filters.CharFilter(method=_as_the_page_does, help_text="With its baskets.")
    kind = django_filters.ChoiceFilter(choices=Notice.Kind.choices)


class Notices(Listing):
    roles = SIGNED_IN
    filterset_class = NoticeFilters
    serializer_class = NoticeSerializer

    def rows(self) -> Any:
        return views.visible_notices(self.person)


class OneNotice(Detail):
    roles = SIGNED_IN
    serializer_class = NoticeSerializer

    def rows(self) -> Any:
        return views.visible_notices(self.person)


class Files(Listing):
    """Download one at files/{id}/."""

    roles = SIGNED_IN
    filterset_fields = ("date", "kind")
    serializer_class = plain_serializer(
        Delivery,
        "id",
        "date",
        "kind",
        "version",
        "name",
        "sha256",
        "made_at",
        name=serializers.CharField(source="__str__"),
    )

    def rows(self) -> Any:
        return self.found(Index.objects.published_to(self.person), slug=self.kwargs["slug"]).deliveries.all()


_Variant = shape(
    "VariantFigures",
    **texts("variant", *IDENTIFIERS),
    **{name: DecimalText(allow_null=True) for name in ("level", *PERIODS, *RISKS)},
)


class FactsheetSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    backtested_until = serializers.DateField(allow_null=True)
    former_until = serializers.DateField(
        allow_null=True, help_text="Up to this day, levels are the former calculator's."
    )
    administrator = serializers.CharField(allow_blank=True)
    disclaimer = serializers.CharField(allow_blank=True)
    variants = _Variant(many=True)
    top_holdings = serializers.DictField(child=DecimalText())
    breakdowns = serializers.DictField(child=serializers.DictField(child=DecimalText()))


class Factsheet(Detail):
    roles = SIGNED_IN
    serializer_class = FactsheetSerializer

    def get_object(self) -> dict[str, Any]:
        sheet = factsheet_of(self.found(Index.objects.published_to(self.person), slug=self.kwargs["slug"]))
        return {
            "date": sheet.close.date,
            "backtested_until": sheet.series.backtested_until,
            "former_until": sheet.series.former_until,
            "administrator": sheet.firm.name if sheet.firm else "",
            "disclaimer": sheet.firm.disclaimer if sheet.firm else "",
            "variants": sheet.variants,
            "top_holdings": {one.security.code: one.weight for one in sheet.holdings[:TOP]},
            "breakdowns": {name.lower(): dict(groups) for name, groups in sheet.breakdowns.items()},
        }


READS = {
    **pushing.READS,
    "notices/": Notices,
    "notices/<int:pk>/": OneNotice,
    "notices/<int:pk>/notice.pdf": file_route(views.notice_pdf),
    "indices/<slug:slug>/files/": Files,
    "indices/<slug:slug>/factsheet/": Factsheet,
    "indices/<slug:slug>/factsheet.pdf": file_route(views.factsheet_pdf),
    "files/<int:pk>/": file_route(views.delivery),
}

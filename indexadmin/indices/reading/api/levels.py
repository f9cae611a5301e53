"""Levels, and the closes behind them."""

from typing import Any

import django_filters
from django.db.models import F, Q
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import NotFound

from indexadmin.core.access import SIGNED_IN, STAFF
from indexadmin.core.api.fields import DecimalText, PersonName
from indexadmin.core.api.reads import Detail, Listing, day_parameter, file_route
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index, IntradayLevel, Level
from indexadmin.indices.models.runs import former, with_hindsight
from indexadmin.indices.reading.api.common import FactorsSerializer, readable_by
from indexadmin.indices.reading.explanations import Step
from indexadmin.indices.reading.series import VARIANT_NAMES, standing_levels
from indexadmin.indices.reading.views import closes
from indexadmin.indices.reading.views.common import known_at
from indexadmin.indices.running import intraday


class LevelSerializer(serializers.ModelSerializer[Level]):
    date = serializers.DateField()
    backtested = serializers.BooleanField()
    former = serializers.BooleanField(help_text="The former calculator's, as given when the index was taken over.")
    restated = serializers.BooleanField(source="restates")
    flag = serializers.CharField(allow_blank=True)

    class Meta:
        model = Level
        fields = ("date", "variant", "level", "divisor", "backtested", "former", "restated", "flag", "close")


class LevelFilters(django_filters.FilterSet):  # type: ignore[misc]
    variant = django_filters.ChoiceFilter(choices=list(VARIANT_NAMES.items()))
    date = django_filters.DateFilter("close__date")
    since = django_filters.DateFilter("close__date", "gte")
    until = django_filters.DateFilter("close__date", "lte")


class Levels(Listing):
    """Published levels, oldest first. A restated one stands in for the first."""

    roles = SIGNED_IN
    serializer_class = LevelSerializer
    filterset_class = LevelFilters
    parameters = (day_parameter("known", "As it was known at the end of this day."),)
    ordering = ("date", "position")

    def rows(self) -> Any:
        levels = standing_levels(
            self.found(readable_by(self.person), slug=self.kwargs["slug"]), known_at(self.request._request)
        )
        own = {name: F(f"close__{name}") for name in ("date", "flag")}
        return levels.annotate(
            **own, backtested=with_hindsight("close"), former=former("close"), restates=Q(close__restates__isnull=False)
        )


class IntradaySerializer(serializers.ModelSerializer[IntradayLevel]):
    stale = serializers.BooleanField(source="is_stale")
    levels = serializers.DictField(child=serializers.CharField())

    class Meta:
        model = IntradayLevel
        fields = ("levels", "calculated_at", "quoted_at", "stale")


class Intraday(Detail):
    """404 before the day's first."""

    roles = SIGNED_IN
    serializer_class = IntradaySerializer

    def get_object(self) -> IntradayLevel:
        level = intraday.current(self.found(Index.objects.published_to(self.person), slug=self.kwargs["slug"]))
        if level is None:
            raise NotFound(
                "There is no intraday level now. They are calculated within the hours that the rulebook sets."
            )
        return level


class CloseLevelSerializer(serializers.ModelSerializer[Level]):
    class Meta:
        model = Level
        fields = ("variant", "level", "unrounded", "divisor")


class CloseSerializer(serializers.ModelSerializer[Close]):
    index = serializers.SlugRelatedField("slug", read_only=True)  # type: ignore[var-annotated]
    batch = serializers.IntegerField(source="run.batch", help_text="The data as known at this batch was used.")
    rulebook = serializers.IntegerField(source="rulebook.number")
    published_by = PersonName()
    levels = CloseLevelSerializer(many=True)
    findings = serializers.JSONField(source="findings_told")
    backtested = serializers.BooleanField(source="is_backtested")
    former = serializers.BooleanField(source="is_former", help_text="The former calculator's, as given.")

    class Meta:
        model = Close
        fields: tuple[str, ...] = (
            "id",
            "index",
            "date",
            "status",
            "levels",
            "findings",
            "flag",
            "backtested",
            "former",
            "batch",
            "rulebook",
        )
        fields += ("restates", "published_at", "published_by", "reason")


class HoldingSerializer(serializers.Serializer[Any]):
    security = serializers.CharField(source="security.code")
    currency = serializers.CharField()
    shares, price, fx, value, weight = (DecimalText() for _ in range(5))
    factors = FactorsSerializer(allow_null=True)
    dividend = DecimalText(allow_null=True, help_text="Reinvested at this close, in the index's currency.")
    contribution = DecimalText(allow_null=True)
    quoted_on = serializers.DateField(allow_null=True)
    remark = serializers.CharField(allow_blank=True)
    batch = serializers.IntegerField(source="batch.number", allow_null=True)
    row = serializers.IntegerField(allow_null=True)


class CloseDetailSerializer(CloseSerializer):
    holdings = serializers.SerializerMethodField(help_text="By variant.")
    adjustments = serializers.JSONField(source="details.adjustments", default=list)

    class Meta(CloseSerializer.Meta):
        fields = (*CloseSerializer.Meta.fields, "holdings", "adjustments")

    @extend_schema_field(serializers.DictField(child=HoldingSerializer(many=True)))
    def get_holdings(self, close: Close) -> dict[str, Any]:
        if close.is_only_given or not Family(close.index).rules(close.index).holds_stocks:
            return {}
        step = Step(close)
        return {
            one.variant: HoldingSerializer(step.variant(one.position).holdings, many=True).data
            for one in close.levels.all()
        }


class CloseFilters(django_filters.FilterSet):  # type: ignore[misc]
    index = django_filters.CharFilter("index__slug")
    status = django_filters.ChoiceFilter(choices=Close.Status.choices)
    date = django_filters.DateFilter()
    cleared = django_filters.BooleanFilter(
        method=lambda rows, name, cleared: rows.exclude(reason="") if cleared else rows.filter(reason=""),
        help_text="Published over a check, with a reason.",
    )


class Closes(Listing):
    """Every calculation of every day, published or not."""

    roles = STAFF
    serializer_class = CloseSerializer
    filterset_class = CloseFilters

    def rows(self) -> Any:
        closes = Close.objects.filter(index__in=Index.objects.worked_on_by(self.person))
        return (
            closes.select_related("index", "run", "rulebook", "published_by")
            .defer("text", "rulebook__text")
            .prefetch_related("levels")
        )


class OneClose(Detail):
    """With each member's shares, price and FX, their sources, and the day's adjustments."""

    roles = STAFF
    serializer_class = CloseDetailSerializer

    def rows(self) -> Any:
        return Close.objects.filter(index__in=Index.objects.worked_on_by(self.person))


READS = {
    "indices/<slug:slug>/levels/": Levels,
    "indices/<slug:slug>/intraday/": Intraday,
    "closes/": Closes,
    "closes/<int:pk>/": OneClose,
    "closes/<int:pk>/workbook.xlsx": file_route(closes.close_workbook),
}

from typing import Any

import django_filters
from django.db.models import F, Q
from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers

from indexadmin.core.access import ADMINISTRATORS, AUDITORS, SIGNED_IN, STAFF
from indexadmin.core.api import DecimalText, Detail, Listing, PersonName, file_route
from indexadmin.core.pages import asked_day
from indexadmin.indices import intraday
from indexadmin.indices.explanations import Step
from indexadmin.indices.family import Family
from indexadmin.indices.models import (
    Close,
    Composition,
    Index,
    IntradayLevel,
    Level,
    Licence,
    ReviewRecord,
    RulebookVersion,
    Trial,
)
from indexadmin.indices.series import standing_closes
from indexadmin.indices.views import levels, membership, overview, pools
from indexadmin.indices.views.common import known_at
from indexadmin.market.models import Security

_DATE = OpenApiParameter("date", {"type": "string", "format": "date"})
_KNOWN = OpenApiParameter(
    "known", {"type": "string", "format": "date"}, description="As it was known at the end of this day."
)


class IndexSerializer(serializers.ModelSerializer[Index]):
    parent = serializers.SlugRelatedField("slug", read_only=True, allow_null=True, help_text="Of a basket.")  # type: ignore[assignment,var-annotated]
    identifiers = serializers.JSONField()

    class Meta:
        model = Index
        fields = ("slug", "name", "currency", "status", "parent", "is_public", "identifiers", "launched_on", "ends_on")


class Visible(Listing):
    """Those that one works on, is licensed for, or that are public."""

    roles = SIGNED_IN

    def indices(self) -> Any:
        indices = Index.objects.published_to(self.person) | Index.objects.worked_on_by(self.person)
        return indices.select_related("parent").defer("draft_text")


class Indices(Visible):
    serializer_class = IndexSerializer
    filterset_fields = ("status", "currency")
    ordering = ("slug",)

    def rows(self) -> Any:
        return self.indices()


class OneIndex(Detail):
    roles = SIGNED_IN
    serializer_class = IndexSerializer
    lookup_field = "slug"

    def rows(self) -> Any:
        return Index.objects.published_to(self.person) | Index.objects.worked_on_by(self.person)


class LevelSerializer(serializers.ModelSerializer[Level]):
    date = serializers.DateField()
    backtested = serializers.BooleanField()
    restated = serializers.BooleanField(source="restates")
    flag = serializers.CharField(allow_blank=True)

    class Meta:
        model = Level
        fields = ("date", "variant", "level", "divisor", "backtested", "restated", "flag", "close")


class LevelFilters(django_filters.FilterSet):  # type: ignore[misc]
    variant = django_filters.CharFilter()
    date = django_filters.DateFilter("close__date")
    since = django_filters.DateFilter("close__date", "gte")
    until = django_filters.DateFilter("close__date", "lte")


@extend_schema(parameters=[_KNOWN])
class Levels(Visible):
    """Published levels, oldest first. A restated one stands in for the first."""

    serializer_class = LevelSerializer
    filterset_class = LevelFilters
    ordering = ("date", "position")

    def rows(self) -> Any:
        closes = standing_closes(self.found(self.indices(), slug=self.kwargs["slug"]), known_at(self.request._request))
        own = {name: F(f"close__{name}") for name in ("date", "backtested", "flag")}
        return Level.objects.filter(close__in=closes).annotate(**own, restates=Q(close__restates__isnull=False))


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
            raise Http404
        return level


class OfAnIndex(Listing):
    roles = STAFF

    def index(self) -> Index:
        return self.found(Index.objects.worked_on_by(self.person), slug=self.kwargs["slug"])


class VersionSerializer(serializers.ModelSerializer[RulebookVersion]):
    class Meta:
        model = RulebookVersion
        fields = ("number", "effective_on", "proposal", "text")


class Versions(OfAnIndex):
    serializer_class = VersionSerializer

    def rows(self) -> Any:
        return self.index().root.versions.all()


class CompositionSerializer(serializers.ModelSerializer[Composition]):
    date = serializers.DateField(source="close.date", help_text="In effect after this close.")
    weights = serializers.DictField(source="details.target", child=DecimalText())

    class Meta:
        model = Composition
        fields = ("id", "date", "proposal", "weights")


class Compositions(OfAnIndex):
    serializer_class = CompositionSerializer

    def rows(self) -> Any:
        return self.index().compositions.select_related("close").defer("close__text")


class ReviewSerializer(serializers.ModelSerializer[ReviewRecord]):
    class Meta:
        model = ReviewRecord
        fields: tuple[str, ...] = ("id", "name", "scheduled", "selection", "effective", "proposal")


class ReviewDetailSerializer(ReviewSerializer):
    account = serializers.JSONField()

    class Meta(ReviewSerializer.Meta):
        fields = (*ReviewSerializer.Meta.fields, "account")


class Reviews(OfAnIndex):
    serializer_class = ReviewSerializer

    def rows(self) -> Any:
        return self.index().reviews.defer("text")


class OneReview(Detail):
    """With the frozen copy of its pool."""

    roles = STAFF
    serializer_class = ReviewDetailSerializer

    def get_object(self) -> ReviewRecord:
        return pools.visible_review(self.person, self.kwargs["pk"])


class Computed(Detail):
    """An answer that is worked out rather than stored."""

    roles = STAFF
    filter_backends = []

    def index(self) -> Index:
        return self.found(Index.objects.worked_on_by(self.person), slug=self.kwargs["slug"])


class PoolSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    screens = serializers.ListField(child=serializers.CharField())
    candidates = serializers.ListField(child=serializers.DictField())


@extend_schema(parameters=[_DATE])
class Pool(Computed):
    """Each candidate against each screen."""

    serializer_class = PoolSerializer

    def get_object(self) -> dict[str, Any]:
        family = Family(index := self.index())
        day = pools.pool_day(family, index, asked_day(self.request._request))
        return dict(zip(("screens", "candidates"), pools.pool_on(family, index, day), strict=True)) | {"date": day}


class ScheduleSerializer(serializers.Serializer[Any]):
    reviews = serializers.ListField(child=serializers.DictField(child=serializers.CharField()))
    warning = serializers.CharField(allow_blank=True)


class ComingReviews(Computed):
    serializer_class = ScheduleSerializer

    def get_object(self) -> dict[str, Any]:
        reviews, warning = overview.coming_reviews(Family(index := self.index()), index)
        return {"reviews": [review.to_json() for review in reviews], "warning": warning}


class TurnSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    after_the_close = serializers.BooleanField()
    held = serializers.BooleanField()
    change = serializers.CharField()
    why = serializers.CharField()
    weight = DecimalText(allow_null=True)
    proposal = serializers.IntegerField(source="proposal.pk", allow_null=True)


class MembershipSerializer(serializers.Serializer[Any]):
    history = TurnSerializer(many=True)


class Membership(Computed):
    """Why a security was in or out of an index, at each review and event."""

    serializer_class = MembershipSerializer

    def get_object(self) -> dict[str, Any]:
        return {
            "history": membership.turns(self.index(), self.found(Security.objects.all(), pk=self.kwargs["pk"]).code)
        }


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
    findings = serializers.JSONField()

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
            "batch",
            "rulebook",
        )
        fields += ("restates", "published_at", "published_by", "reason")


class HoldingSerializer(serializers.Serializer[Any]):
    security = serializers.CharField(source="security.code")
    currency = serializers.CharField()
    shares, price, fx, value, weight = (DecimalText() for _ in range(5))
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
        if not Family(close.index).rules(close.index).holds_stocks:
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


class TrialSerializer(serializers.ModelSerializer[Trial]):
    outcome = serializers.JSONField()

    class Meta:
        model = Trial
        fields = ("id", "text", "outcome", "tried_at")


class OneTrial(Detail):
    roles = STAFF
    serializer_class = TrialSerializer

    def rows(self) -> Any:
        return Trial.objects.filter(index__in=Index.objects.worked_on_by(self.person))


class LicenceSerializer(serializers.ModelSerializer[Licence]):
    index = serializers.SlugRelatedField("slug", read_only=True)  # type: ignore[var-annotated]
    licensee = PersonName()

    class Meta:
        model = Licence
        fields = ("id", "index", "licensee", "granted_at", "ended_at")


class Licences(Listing):
    roles = ADMINISTRATORS | AUDITORS
    serializer_class = LicenceSerializer

    def rows(self) -> Any:
        return Licence.objects.select_related("index", "licensee")


READS = {
    "indices/": Indices,
    "indices/<slug:slug>/": OneIndex,
    "indices/<slug:slug>/levels/": Levels,
    "indices/<slug:slug>/intraday/": Intraday,
    "indices/<slug:slug>/rulebooks/": Versions,
    "indices/<slug:slug>/compositions/": Compositions,
    "indices/<slug:slug>/reviews/": Reviews,
    "indices/<slug:slug>/pool/": Pool,
    "indices/<slug:slug>/schedule/": ComingReviews,
    "securities/<int:pk>/in/<slug:slug>/": Membership,
    "reviews/<int:pk>/": OneReview,
    "closes/": Closes,
    "closes/<int:pk>/": OneClose,
    "closes/<int:pk>/workbook.xlsx": file_route(levels.close_workbook),
    "trials/<int:pk>/": OneTrial,
    "licences/": Licences,
}

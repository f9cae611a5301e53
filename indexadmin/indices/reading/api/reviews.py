"""Reviews and the compositions that come of them."""

from typing import Any

from rest_framework import serializers

from indexadmin.core.access import STAFF
from indexadmin.core.api.fields import DecimalText, plain_serializer
from indexadmin.core.api.reads import Detail
from indexadmin.indices.models import Composition, PoolEntry, ReviewRecord
from indexadmin.indices.reading.api import pools
from indexadmin.indices.reading.api.common import Computed, FactorsSerializer, OfAnIndex
from indexadmin.indices.reading.views import membership, reviews
from indexadmin.market.models import Security


class CompositionSerializer(serializers.ModelSerializer[Composition]):
    date = serializers.DateField(source="close.date", help_text="In effect after this close.")
    weights = serializers.DictField(source="target", child=DecimalText())
    factors = serializers.DictField(source="state.factors", child=FactorsSerializer(), help_text="As they took effect.")
    reserves = serializers.ListField(source="state.reserves", child=serializers.CharField(), help_text="Best first.")

    class Meta:
        model = Composition
        fields = ("id", "date", "proposal", "weights", "factors", "reserves")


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
        return reviews.visible_review(self.person, self.kwargs["pk"])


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


class PoolEntries(OfAnIndex):
    """Approved candidates and classifications. Those of the launch have no proposal."""

    serializer_class = plain_serializer(PoolEntry, "security", "field", "value", "date", "rationale", "proposal")
    filterset_fields = ("security", "field")

    def rows(self) -> Any:
        return self.index().root.pool_entries.all()


READS = {
    "indices/<slug:slug>/compositions/": Compositions,
    "indices/<slug:slug>/reviews/": Reviews,
    "indices/<slug:slug>/pool/": pools.Pool,
    "proposals/<int:pk>/briefing/": pools.Briefing,
    "indices/<slug:slug>/pool-entries/": PoolEntries,
    "securities/<int:pk>/in/<slug:slug>/": Membership,
    "reviews/<int:pk>/": OneReview,
}

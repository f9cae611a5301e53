"""An index's parallel run."""

from typing import Any

from django.http import Http404
from rest_framework import serializers

from indexadmin.core.api.fields import DecimalText, plain_serializer, shape
from indexadmin.indices.models import ParallelResult, ParallelRun
from indexadmin.indices.parallel import runs
from indexadmin.indices.parallel.record import Record
from indexadmin.indices.reading.api.common import Computed, OfAnIndex


class PairSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    variant = serializers.CharField()
    level = serializers.CharField()
    theirs = serializers.CharField(allow_null=True)
    difference_bp = DecimalText(allow_null=True, help_text="Our return less theirs.")
    basis = serializers.CharField(help_text="Of ours: live, back-tested (as in the shadow) or former calculator.")


class BreakSerializer(PairSerializer):
    cause = serializers.CharField(allow_blank=True, help_text="price, FX rate, action, shares, tax, rounding or empty.")
    likely_cause = serializers.CharField()
    securities = serializers.ListField(child=serializers.CharField(), help_text="Those that the evidence singles out.")
    possible = serializers.ListField(child=serializers.CharField(), help_text="Otherwise, the likeliest.")


class ParallelRunSerializer(serializers.Serializer[Any]):
    mode = serializers.ChoiceField(ParallelRun.Mode.values)
    tolerance_bp = DecimalText(help_text="That these breaks were found with.")
    is_due = serializers.BooleanField(help_text="Whether newer inputs have yet to be calculated.")
    calculated_at = serializers.DateTimeField(allow_null=True)
    in_shadow = serializers.BooleanField(allow_null=True)
    summary = serializers.CharField(allow_blank=True)
    obstacle = serializers.CharField(allow_blank=True)
    levels = PairSerializer(many=True)
    breaks = BreakSerializer(many=True)
    earlier_breaks = BreakSerializer(many=True, help_text="Found earlier, and gone since.")
    weighed_on = serializers.DateField(allow_null=True)
    weights = shape("Weighing", security=serializers.CharField(), ours=DecimalText(), theirs=DecimalText())(many=True)
    notes = serializers.ListField(child=serializers.CharField())


class ParallelRunOfAnIndex(Computed):
    """Its levels beside another calculator's, with the likely cause of each break."""

    serializer_class = ParallelRunSerializer

    def get_object(self) -> dict[str, Any]:
        index = self.index()
        if index.parent_id:
            raise Http404
        settings, underway = ParallelRun.of(index), runs.underway(index)
        latest = index.parallel_results.order_by("pk").last()
        return vars(Record.of(latest) if latest else Record(settings.tolerance_bp)) | {
            "mode": settings.mode,
            "is_due": bool(underway and underway.is_due),
            "calculated_at": latest and latest.at,
            "in_shadow": latest and latest.in_shadow,
            "summary": latest.summary if latest else "",
        }


class ParallelResults(OfAnIndex):
    """Each result that its parallel run has had."""

    serializer_class = plain_serializer(ParallelResult, "id", "at", "in_shadow", "batch", "summary")

    def rows(self) -> Any:
        return self.index().parallel_results.defer("text")


READS = {
    "indices/<slug:slug>/parallel-run/": ParallelRunOfAnIndex,
    "indices/<slug:slug>/parallel-run/results/": ParallelResults,
}

"""Indices, their settings, rulebooks and licences."""

from typing import Any

import django_filters
from django.db.models import Q
from django.http import Http404
from rest_framework import serializers

from calculations.evidence.hashing import digest
from calculations.rulebook import shipped_names, shipped_text
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, SIGNED_IN, STAFF
from indexadmin.core.api.fields import PersonName, shape, texts, whole_list
from indexadmin.core.api.reads import Detail, Listing, WholeList, file_route
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.termination.content import Alternative, alternative_to
from indexadmin.indices.models import Index, Licence, RulebookVersion, Trial
from indexadmin.indices.models.indices import IS_CURRENCY
from indexadmin.indices.reading.api.common import Computed, OfAnIndex, readable_by
from indexadmin.indices.reading.views import backtests


class AlternativeSerializer(serializers.Serializer[Alternative]):
    name = serializers.CharField()
    slug = serializers.CharField(allow_null=True, help_text="Null for another provider's.")

    def get_attribute(self, instance: Any) -> Any:
        return alternative_to(instance)


class IndexSerializer(serializers.ModelSerializer[Index]):
    parent = serializers.SlugRelatedField("slug", read_only=True, allow_null=True, help_text="Of a part.")  # type: ignore[assignment,var-annotated]
    identifiers = serializers.JSONField()
    move_to = AlternativeSerializer(read_only=True, allow_null=True, help_text="What its termination named.")

    class Meta:
        model = Index
        fields = (
            "slug",
            "name",
            "currency",
            "status",
            "parent",
            "is_public",
            "identifiers",
            "launched_on",
            "approved_on",
            "taken_over_on",
            "ends_on",
            "move_to",
        )


class IndexFilters(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(
        method=lambda rows, name, text: rows.filter(Q(name__icontains=text) | Q(slug__icontains=text)),
        help_text="Part of the name or the slug.",
    )

    class Meta:
        model = Index
        fields = ("status", "currency")


class Indices(Listing):
    """Those that one works on, is licensed for, or that are public."""

    roles = SIGNED_IN
    serializer_class = IndexSerializer
    filterset_class = IndexFilters
    ordering = ("slug",)

    def rows(self) -> Any:
        return readable_by(self.person).exclude(IS_CURRENCY)


class Currencies(Listing):
    """The index in its other currencies. Each has a slug of its own, for its levels, files and factsheet."""

    roles = SIGNED_IN
    serializer_class = IndexSerializer
    ordering = ("slug",)

    def rows(self) -> Any:
        index = self.found(readable_by(self.person), slug=self.kwargs["slug"])
        return readable_by(self.person).filter(IS_CURRENCY, parent=index)


class OneIndex(Detail):
    roles = SIGNED_IN
    serializer_class = IndexSerializer
    lookup_field = "slug"

    def rows(self) -> Any:
        return readable_by(self.person)


class SettingsSerializer(serializers.ModelSerializer[Index]):
    identifiers = serializers.JSONField(help_text="By variant. A POST names each as `PR_isin`, `GTR_ticker` and so on.")

    class Meta:
        model = Index
        fields = ("sign_off", "is_public", "identifiers", "committee", "oversight", "methodology_reviewed_on")


class Settings(Computed):
    serializer_class = SettingsSerializer

    def get_object(self) -> Index:
        return self.index()


class Draft(Computed):
    """The rulebook of an index that is not launched, with the hash to send when saving it."""

    serializer_class = shape("Draft", **texts("text", "based_on"))

    def get_object(self) -> dict[str, str]:
        if (index := self.index()).status != Index.Status.DRAFT:
            raise Http404
        return {"text": index.draft_text, "based_on": digest(index.draft_text)}


class ShippedRulebooks(WholeList):
    roles = STAFF
    serializer_class = whole_list("ShippedRulebook", **texts("name", "text"))

    def results(self) -> Any:
        return [{"name": name, "text": shipped_text(name)} for name in shipped_names()]


class VersionSerializer(serializers.ModelSerializer[RulebookVersion]):
    class Meta:
        model = RulebookVersion
        fields = ("number", "effective_on", "proposal", "text")


class Rulebooks(OfAnIndex):
    serializer_class = VersionSerializer

    def rows(self) -> Any:
        return self.index().root.versions.all()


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

    def get_object(self) -> Trial:
        trial: Trial = super().get_object()
        note_coming_members(self.person, trial.index)
        return trial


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
    "indices/<slug:slug>/currencies/": Currencies,
    "indices/<slug:slug>/settings/": Settings,
    "indices/<slug:slug>/draft/": Draft,
    "indices/<slug:slug>/rulebooks/": Rulebooks,
    "shipped-rulebooks/": ShippedRulebooks,
    "trials/<int:pk>/": OneTrial,
    "trials/<int:pk>/files.zip": file_route(backtests.trial_files),
    "indices/<slug:slug>/launch/files.zip": file_route(backtests.launch_files),
    "licences/": Licences,
}

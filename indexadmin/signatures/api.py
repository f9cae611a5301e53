from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from indexadmin.core.api.fields import PersonName, shape, texts
from indexadmin.core.api.reads import Detail, Listing
from indexadmin.core.formats import shown
from indexadmin.signatures import services, views
from indexadmin.signatures.kinds import are_required, lines_of
from indexadmin.signatures.models import ChangeRequest


def _words(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(allow_blank=True), **options)


_Answer = shape("Answer", person=PersonName(), given_at=serializers.DateTimeField(), **texts("outcome", "reason"))
_Line = shape("ChangeLine", **texts("what", "before", "after"))
_Table = shape("EffectTable", columns=_words(), rows=serializers.ListField(child=_words()), **texts("title", "note"))
_Outlook = shape("Outlook", cautions=_words(), tables=_Table(many=True), **texts("obstacle"))


class ChangeRequestSerializer(serializers.ModelSerializer[ChangeRequest]):
    state = serializers.CharField(help_text="`awaiting`, `signed`, `declined` or `withdrawn`.")
    author = PersonName(help_text="Null for the watched folder.")
    answer = _Answer(allow_null=True)

    class Meta:
        model = ChangeRequest
        fields: tuple[str, ...] = ("id", "kind", "title", "state", "author", "reason", "made_at", "hash", "answer")


class WholeChangeRequestSerializer(ChangeRequestSerializer):
    terms = serializers.JSONField(source="content.terms")
    lines = serializers.SerializerMethodField()
    signers = serializers.SerializerMethodField(help_text="Who may sign it now.")
    effect = serializers.SerializerMethodField(help_text="While it is open. An `obstacle` stops its signing.")

    class Meta(ChangeRequestSerializer.Meta):
        fields = (*ChangeRequestSerializer.Meta.fields, "terms", "lines", "signers", "effect")

    @extend_schema_field(_Line(many=True))
    def get_lines(self, request: ChangeRequest) -> Any:
        services.note_view(self.context["request"].user, request)
        return _Line(lines_of(request), many=True).data

    def get_signers(self, request: ChangeRequest) -> list[str]:
        return [one.username for one in services.signers_of(request)] if request.is_open else []

    @extend_schema_field(_Outlook)
    def get_effect(self, request: ChangeRequest) -> Any:
        obstacle, effect = views.outlook(self.context["request"].user, request)
        tables = [
            {
                "title": table.title,
                "note": table.note,
                "columns": [column.label for column in table.columns],
                "rows": [
                    [shown(value, column.kind) for value, column in zip(row, table.columns, strict=True)]
                    for row in table.values()
                ],
            }
            for table in effect.tables
        ]
        return {"obstacle": obstacle, "cautions": list(effect.cautions), "tables": tables}


class _Filters(django_filters.FilterSet):  # type: ignore[misc]
    state = django_filters.ChoiceFilter(
        choices=views.STATES, method=lambda rows, name, value: rows.filter(views.in_state(value))
    )

    class Meta:
        model = ChangeRequest
        fields = ("kind",)


class ChangeRequests(Listing):
    """Changes that await, or have had, a second person's answer."""

    roles = services.TAKING_PART
    serializer_class = ChangeRequestSerializer
    filterset_class = _Filters

    def rows(self) -> Any:
        return services.visible_to(self.person).defer("text")


class OneChangeRequest(Detail):
    """Its terms and, while it is open, its effect on each index."""

    roles = services.TAKING_PART
    serializer_class = WholeChangeRequestSerializer

    def rows(self) -> Any:
        return services.visible_to(self.person)


class TheRequirement(Detail):
    """Whether second signatures are on. Only an upgraded installation can have them off."""

    roles = services.TAKING_PART
    serializer_class = shape("Requirement", required=serializers.BooleanField())

    def get_object(self) -> dict[str, bool]:
        return {"required": are_required()}


READS = {
    "signatures/": ChangeRequests,
    "signatures/<int:pk>/": OneChangeRequest,
    "signatures/requirement/": TheRequirement,
}

from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from indexadmin.core.access import SIGNED_IN
from indexadmin.core.api.fields import shape, texts, whole_list
from indexadmin.core.api.reads import Detail, Guarded, WholeList, file_route
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.reading.api.common import readable_by
from indexadmin.publication.rules import calendar, views
from indexadmin.publication.rules.consultations import consultations_of
from indexadmin.publication.rules.versions import chosen, in_words, versions_of

VERSION = OpenApiParameter("version", int, description="Its number. By default, the one in force.")


def line_fields() -> dict[str, Any]:
    return {
        **texts("section", "name", "text", "clause"),
        "points": serializers.ListField(child=serializers.CharField()),
    }


def _notice(source: str) -> serializers.IntegerField:
    return serializers.IntegerField(source=f"{source}.pk", allow_null=True, help_text="The id of a notice.")


class ForReaders(Guarded):
    roles = SIGNED_IN

    def index(self) -> Index:
        index: Index = self.found(readable_by(self.person), slug=self.kwargs["slug"])
        return index


class MethodologyLines(ForReaders, WholeList):
    """The rules in plain words, with their readings. A basket's are under its own slug."""

    serializer_class = whole_list("MethodologyLine", **line_fields())
    parameters = (VERSION,)

    def results(self) -> Any:
        index = self.index()
        words = in_words(index, chosen(versions_of(Family(index)), self.request.GET.get("version")))
        return [{"section": section, **asdict(line)} for section, lines in words.with_readings for line in lines]


class Versions(ForReaders, WholeList):
    """Those that are or were in force, and any that is announced. Newest first."""

    serializer_class = whole_list(
        "PublishedVersion",
        number=serializers.IntegerField(),
        effective_on=serializers.DateField(),
        status=serializers.CharField(help_text="announced, in force or superseded."),
        notice=_notice("notice"),
    )

    def results(self) -> Any:
        return versions_of(Family(self.index()))[::-1]


class ComingReviews(ForReaders, Detail):
    """By the published rules, with any day that a notice has changed. A basket's are under its own slug."""

    serializer_class = shape(
        "Schedule",
        reviews=serializers.ListField(child=serializers.DictField(child=serializers.CharField())),
        **texts("warning"),
    )

    def get_object(self) -> dict[str, Any]:
        family = Family(index := self.index())
        reviews, warning = calendar.coming(family, index, versions_of(family))
        return {"reviews": [one.review.to_json() for one in reviews], "warning": warning}


class Consultations(ForReaders, WholeList):
    """Newest first."""

    serializer_class = whole_list(
        "Consultation",
        **texts("subject"),
        opened_on=serializers.DateField(),
        until=serializers.DateField(help_text="The last day for responses."),
        outcome=serializers.CharField(help_text="open, awaiting a decision, adopted or not adopted."),
        responses=serializers.IntegerField(allow_null=True, help_text="How many, once there is an outcome."),
        effective_on=serializers.DateField(allow_null=True),
        notice=_notice("notice"),
        outcome_notice=_notice("outcome_notice"),
    )

    def results(self) -> Any:
        return consultations_of(self.index())


READS = {
    "indices/<slug:slug>/methodology/": MethodologyLines,
    "indices/<slug:slug>/methodology/versions/": Versions,
    "indices/<slug:slug>/methodology.pdf": file_route(views.guideline, VERSION),
    "indices/<slug:slug>/schedule/": ComingReviews,
    "indices/<slug:slug>/consultations/": Consultations,
}

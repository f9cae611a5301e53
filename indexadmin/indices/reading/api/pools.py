"""The pool against the rules, and what a classification's voters have to go on."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from indexadmin.core.api.fields import DecimalText, shape, texts
from indexadmin.core.api.reads import day_parameter
from indexadmin.core.pages import asked_day
from indexadmin.core.refusals import RefusalError
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import briefing
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.classification.forecast import forecasts
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.surveys import Candidate
from indexadmin.indices.reading.api.common import Computed
from indexadmin.indices.reading.views import pools

_ORDERS = ("id", "nearness")
_Outcome = shape(
    "PoolOutcome",
    passes=serializers.BooleanField(),
    near=serializers.BooleanField(),
    reason=serializers.CharField(),
    value=DecimalText(allow_null=True, help_text="The figure or rank that decides it."),
    threshold=DecimalText(allow_null=True),
    distance=DecimalText(allow_null=True, help_text="Between the two, as a share of the threshold."),
)
_Class = shape(
    "PoolClass",
    **texts("field", "value", "rationale"),
    since=serializers.DateField(allow_null=True),
    proposal=serializers.IntegerField(allow_null=True),
)
_Pending = shape("PoolPending", **texts("state", "what"), proposal=serializers.IntegerField())
_Candidate = shape(
    "PoolCandidate",
    **texts("security", "reason"),
    **{name: serializers.BooleanField() for name in ("in_pool", "member", "selected")},
    distance=DecimalText(allow_null=True, help_text="To the nearest threshold."),
    judgements=serializers.DictField(child=serializers.CharField()),
    classes=_Class(many=True),
    pending=_Pending(many=True),
    screens=serializers.ListField(child=_Outcome(allow_null=True), help_text="Null where one doesn't apply."),
    steps=serializers.ListField(child=_Outcome(allow_null=True), help_text="Null where it didn't get that far."),
)


class PoolSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    screens = serializers.ListField(child=serializers.CharField())
    steps = serializers.ListField(child=serializers.CharField(), help_text="The ranks and other rules.")
    candidates = _Candidate(many=True)


class Pool(Computed):
    """Each candidate against each rule, with its classes and what is pending."""

    serializer_class = PoolSerializer
    parameters = (
        day_parameter("date"),
        OpenApiParameter("sort", enum=_ORDERS, description="By id, unless by nearness to a threshold."),
    )

    def get_object(self) -> dict[str, Any]:
        if (order := self.request.query_params.get("sort", "id")) not in _ORDERS:
            raise RefusalError(f"sort is one of {', '.join(_ORDERS)}, not {order!r}.")
        pool = pools.Pool(self.person, Family(index := self.index()), index, asked_day(self.request._request))
        survey = pool.survey
        ordered = sorted(survey.candidates, key=lambda one: one.security) if order == "id" else survey.candidates

        def whole(one: Candidate) -> dict[str, Any]:
            outcomes, classes = one.outcomes, pool.all_classes[one.security]
            return vars(one) | {
                "judgements": {each.field: each.value for each in classes},
                "classes": classes,
                "pending": pool.pending.get(one.security, []),
                "screens": outcomes[: len(survey.screens)],
                "steps": outcomes[len(survey.screens) :],
            }

        return {
            "date": survey.day,
            "screens": [one.cited for one in survey.screens],
            "steps": [one.cited for one in survey.steps],
            "candidates": list(map(whole, ordered)),
        }


_Move = shape(
    "WeightMove",
    security=serializers.CharField(),
    without=DecimalText(allow_null=True, help_text="Null where it is left out."),
    weight=DecimalText(allow_null=True),
)
_Forecast = shape("Forecast", **texts("index", "basis", "problem"), moves=_Move(many=True))
_Fact = shape("CompanyFact", **texts("label", "value"), dated=serializers.DateField(allow_null=True))
_Figure = shape("CompanyFigure", rule=serializers.CharField(source="hurdle.cited"), outcome=_Outcome())
_Company = shape(
    "Company",
    security=serializers.CharField(),
    facts=_Fact(many=True),
    figures=_Figure(many=True, help_text="With the change."),
    earlier=_Class(many=True, help_text="The latest first."),
)


class Briefing(Computed):
    """For a classification that is undecided: its companies, and its effect on the coming weights."""

    serializer_class = shape("Briefing", companies=_Company(many=True), forecasts=_Forecast(many=True))

    def get_object(self) -> dict[str, Any]:
        proposal = self.found(Proposal.objects.visible_to(self.person), pk=self.kwargs["pk"])
        discussion.note_view(self.person, proposal)
        if not briefing.is_open_to(self.person, proposal):
            return {"companies": [], "forecasts": []}
        family, content = Family(index_of(proposal)), Classification.of(proposal)
        companies = [
            {
                "security": one.security.code,
                "facts": one.facts,
                "figures": [*one.figures.measured, *one.figures.others] if one.figures else [],
                "earlier": [each.entry for each in one.earlier],
            }
            for one in briefing.companies(self.person, family, sorted(content.securities()), proposed=content)
        ]
        return {"companies": companies, "forecasts": forecasts(family, proposal, content)}

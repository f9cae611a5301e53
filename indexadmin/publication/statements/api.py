from dataclasses import asdict
from typing import Any

from rest_framework import serializers

from calculations.esg import FACTORS
from indexadmin.accounts.firm import FirmSerializer
from indexadmin.accounts.models import Firm
from indexadmin.core.api.fields import DecimalText, shape, texts
from indexadmin.core.api.reads import Detail, file_route
from indexadmin.indices.ledger.esg import Portfolio
from indexadmin.publication.rules.api import VERSION, ForReaders, line_fields
from indexadmin.publication.statements import views
from indexadmin.publication.statements.reading import issue_of

_Factor = shape(
    "EsgFactor",
    **texts("key", "name"),
    voluntary=serializers.BooleanField(),
    value=DecimalText(allow_null=True),
    coverage=DecimalText(help_text="The share of the weight that has research."),
    unreadable=serializers.IntegerField(help_text="Members whose value can't be read."),
)
_Portfolio = shape(
    "EsgPortfolio",
    **texts("basket"),
    day=serializers.DateField(),
    members=serializers.IntegerField(),
    factors=_Factor(many=True),
)
_Version = shape("StatementVersion", number=serializers.IntegerField(), approved_on=serializers.DateField())


def _labelled(portfolio: Portfolio) -> dict[str, Any]:
    factors = [
        asdict(one) | {"name": FACTORS[one.key].label, "voluntary": FACTORS[one.key].voluntary}
        for one in portfolio.factors
    ]
    return vars(portfolio) | {"factors": factors}


class BenchmarkStatement(ForReaders, Detail):
    """Until one is approved, its version is null and its lists are empty."""

    parameters = (VERSION,)
    serializer_class = shape(
        "PublishedStatement",
        administrator=FirmSerializer(),
        version=serializers.IntegerField(allow_null=True),
        approved_on=serializers.DateField(allow_null=True),
        rulebook_version=serializers.IntegerField(allow_null=True),
        review_due_on=serializers.DateField(allow_null=True, help_text="Null once it has been replaced."),
        pursues_esg=serializers.BooleanField(allow_null=True),
        lines=shape("StatementLine", **line_fields())(many=True),
        esg=_Portfolio(many=True, help_text="As approved."),
        latest_esg=_Portfolio(many=True, help_text="At the last published close. Empty once it has been replaced."),
        versions=_Version(many=True),
    )

    def get_object(self) -> dict[str, Any]:
        firm = {"administrator": Firm.current() or Firm()}
        if not (issue := issue_of(self.index(), self.request.GET.get("version"))):
            return {**firm, "lines": [], "esg": [], "latest_esg": [], "versions": []}
        content = issue.content
        return {
            **firm,
            "version": content.number,
            "approved_on": issue.statement.approved_on,
            "rulebook_version": content.version,
            "review_due_on": issue.due and issue.due.day,
            "pursues_esg": content.texts.pursues_esg,
            "lines": [{"section": title, **asdict(line)} for title, lines in content.sections for line in lines],
            "esg": list(map(_labelled, content.esg)),
            "latest_esg": list(map(_labelled, issue.latest_esg or content.esg)) if issue.due else [],
            "versions": issue.versions,
        }


READS = {
    "indices/<slug:slug>/benchmark-statement/": BenchmarkStatement,
    "indices/<slug:slug>/benchmark-statement.pdf": file_route(views.statement_pdf, VERSION),
}

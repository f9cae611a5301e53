"""The report as a page, a PDF and an API route."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from django.core.exceptions import BadRequest
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from calculations.calendars import months_before
from indexadmin.accounts.models import Firm, User
from indexadmin.audit import log
from indexadmin.core import clock
from indexadmin.core.access import AUDITORS, Request, allow
from indexadmin.core.api.fields import shape, texts
from indexadmin.core.api.reads import Detail, day_parameter, file_route
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField, narrow
from indexadmin.core.pages import asked_day, page
from indexadmin.core.queries import check_query
from indexadmin.core.searches import SearchedField
from indexadmin.core.tables import Column, Table
from indexadmin.indices.display.methodology.lines import Line, Sections
from indexadmin.indices.models import Index
from indexadmin.oversight.iosco.lateness import late_closes
from indexadmin.oversight.iosco.period import Period
from indexadmin.oversight.iosco.principles import Principle, principles
from indexadmin.oversight.iosco.registers import Entry, registers_of
from indexadmin.publication import papers

TITLE = "The record against the IOSCO principles"
CAVEAT = (
    "This sets what the system has recorded beside the IOSCO Principles for Financial Benchmarks of 2013. It states "
    "facts, and is no claim or opinion that anyone complies. A count of zero means only that nothing was recorded."
)
_REGISTERS = {
    "decisions": ("Decisions", "Index", "Decision", "Outcome"),
    "judgements": ("Judgements", "Index", "Decision", "What and why"),
    "corrections": ("Corrections", "Index", "Decision", "What and why"),
    "complaints": ("Complaints", "Index", "Complaint", "Outcome"),
    "conflicts": ("Conflicts of interest", "Person", "Interest", "Outcome"),
    "late_closes": ("Late closes", "Index", "Close", "Outcome"),
}
_TEMPLATE = "oversight/iosco.html"
_MOST_PRINTED = 500  # of each register


@dataclass(frozen=True)
class Report:
    period: Period
    principles: list[Principle]
    registers: dict[str, list[Entry]]
    chain_head: str

    @property
    def scope(self) -> str:
        period = self.period
        shared = " Market data, people and committees are the whole firm's." * bool(period.index)
        return f"{period.index or 'All indices'}, from {period.since} to {period.until}.{shared} {self.chain_head}"

    @property
    def sections(self) -> Sections:
        return [(f"{one.number}. {one.title}", _lines(one)) for one in self.principles]

    def tables(self, per_page: int) -> dict[str, Table]:
        return {name: _table(name, entries, per_page) for name, entries in self.registers.items()}


def _lines(principle: Principle) -> list[Line]:
    facts = [f"{what}: {count:,}" for what, count in principle.facts.items()]
    return [
        Line("What it asks", "", principle.asks),
        Line("The record", "", "" if facts else "The system holds no record of this.", facts),
        Line("Not recorded here", "", principle.not_recorded),
    ]


def _table(name: str, entries: list[Entry], per_page: int) -> Table:
    title, about, what, outcome = _REGISTERS[name]
    columns = [
        Column("Day", "day", "date"),
        Column(about, "about", "name"),
        Column(what, "what", "prose", link="page"),
        Column(outcome, "outcome", "prose"),
    ]
    return Table(f"{title} ({len(entries):,})", columns, entries, "None is recorded.", per_page)


def report_for(auditor: User, request: HttpRequest) -> Report:
    """By default, of the twelve months up to today."""
    until = asked_day(request, "until") or clock.today()
    since = asked_day(request, "since") or months_before(until + timedelta(1), 12)
    if until < since:
        raise BadRequest(f"The period would end on {until}, before it starts on {since}.")
    slug = request.GET.get("index")
    period = Period(auditor, since, until, get_object_or_404(Index, slug=slug, parent=None) if slug else None)
    late, (sequence, digest) = late_closes(period), log.head()
    head = f"Made at audit event {sequence}, whose hash is {digest}."
    return Report(period, principles(period, late), registers_of(period, late), head)


class ReportFilters(Filters):
    since = DayField(label="From")
    until = DayField(label="To")
    index = SearchedField(Index.objects.none())


def _filters(asked: Mapping[str, Any]) -> ReportFilters:
    filters = ReportFilters(asked)
    narrow(filters, "index", Index.objects.filter(parent=None).order_by("name"))
    return filters


@allow(AUDITORS)
def report(request: Request) -> HttpResponseBase:
    context: dict[str, Any] = {"title": TITLE, "section": "iosco-report", "caveat": CAVEAT, "firm": Firm.current()}
    try:
        found = report_for(request.user, request)
    except BadRequest as problem:
        # On the page itself, since the filters ask again as a day is typed.
        return page(request, _TEMPLATE, context | {"filters": _filters(request.GET), "problem": problem}, 400)
    asked = {"since": str(found.period.since), "until": str(found.period.until), "index": request.GET.get("index", "")}
    context |= {"filters": _filters(asked), "as_pdf": reverse("iosco-report-pdf", query=asked)}
    return page(request, _TEMPLATE, {**context, "report": found, **found.tables(20)})


@allow(AUDITORS)
def report_pdf(request: Request) -> HttpResponseBase:
    """The record of a period against the IOSCO principles."""
    check_query(request.GET, ReportFilters.base_fields)
    found = report_for(request.user, request)
    body = [*papers.sections(found.sections), *papers.heading("The entries")]
    for table in found.tables(_MOST_PRINTED).values():
        note = f"The first {_MOST_PRINTED}. The report's page exports them all." * table.has_next
        body += papers.table(replace(table, note=note))
    period = found.period
    content = papers.paper(TITLE, f"{period.since} to {period.until}", [CAVEAT, found.scope], body)
    return download(content, f"iosco-report-{period.since}-{period.until}.pdf", "application/pdf")


_PARAMETERS = (
    day_parameter("since", "By default, twelve months before its end."),
    day_parameter("until", "By default, today."),
    OpenApiParameter("index", description="A slug. By default, all."),
)
_Principle = shape(
    "Principle",
    number=serializers.IntegerField(),
    **texts("title", "asks", "not_recorded"),
    facts=serializers.DictField(child=serializers.IntegerField(), help_text="Each count, by what it counts."),
)
_Entry = shape("ReportEntry", day=serializers.DateField(), **texts("about", "what", "outcome", "page"))


class IoscoReport(Detail):
    """The record of a period against the IOSCO principles. It states facts, and claims no compliance."""

    roles = AUDITORS
    parameters = _PARAMETERS
    serializer_class = shape(
        "IoscoReport",
        since=serializers.DateField(),
        until=serializers.DateField(),
        **texts("scope", "caveat"),
        principles=_Principle(many=True),
        **{name: _Entry(many=True) for name in _REGISTERS},
    )

    def get_object(self) -> dict[str, Any]:
        found = report_for(self.person, self.request._request)
        own = {"since": found.period.since, "until": found.period.until, "scope": found.scope, "caveat": CAVEAT}
        return {**own, "principles": found.principles, **found.registers}


READS = {"iosco-report/": IoscoReport, "iosco-report.pdf": file_route(report_pdf, *_PARAMETERS)}

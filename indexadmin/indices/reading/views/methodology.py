"""A rulebook as readable rules, its check as it is typed, and its trial backtests."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from calculations import InputError, parse_rulebook
from calculations.archive.stepping import part_of
from calculations.errors import Problem
from calculations.rulebook.consistency import undeclared_fields, unknown_field
from calculations.rulebook.reading import placed_advice, with_alternative
from indexadmin.core.access import PROPOSERS, STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.indices.deciding.amendment.operations import ProposeAmendment, TryRulebook
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.launch.operations import EditDraft
from indexadmin.indices.deciding.methodology_review.drafting import review_due_on
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import checked
from indexadmin.indices.display.methodology import Methodology
from indexadmin.indices.ledger.backtests import Comparison
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, Trial
from indexadmin.indices.reading.views.common import frame, staff_index
from indexadmin.market.models import ResearchValue


@allow(STAFF)
def methodology(request: Request, slug: str) -> HttpResponseBase:
    found = staff_index(request, slug)
    family = Family(found)
    context = frame(request, found, family, "methodology")
    asked = request.GET.get("version")
    version = next((one for one in family.versions if str(one.number) == asked), None)
    if family.versions and not version:
        version = family.version_on(context["known"] or date.max)
    text = version.text if version else family.root.draft_text
    if "download" in request.GET:
        return download(text.encode(), f"{family.root.slug}.toml")
    whole = parse_rulebook(text)
    part = "" if found.is_currency else found.part
    own = part_of(whole, part)
    documents = {"": own} | ({} if part else {one.name: one for one in whole.parts.values()})
    may_amend = ProposeAmendment.refusal(request.user, family.root) is None and version in family.versions[-1:]
    readings = [
        {
            "reading": reading,
            "about": f"Clause {reading.clause}" if reading.clause[:1].isdigit() else reading.clause,
            "link": may_amend and f"{ProposeAmendment.address(family.root)}?reading={at}",
            "taken": reading.alternative and _is_taken(text, reading.alternative),
        }
        for at, reading in enumerate(whole.readings)
    ]
    columns = [
        Column("Version", "number", link=lambda one: f"?version={one.number}"),
        Column("In force from", "effective_on", "date"),
        Column("Decision", "proposal.title", "prose", link="proposal.get_absolute_url"),
    ]
    context |= {
        "parameters": ("version", "download"),
        "version": version,
        "whole": whole,
        "text": text,
        "documents": [(name, Methodology(rules, whole).sections()) for name, rules in documents.items()],
        "readings": readings,
        "review_due": review_due_on(family.root),
        "versions": Table("Versions", columns, family.root.versions.select_related("proposal").order_by("-number"))
        if version
        else None,
        "offers": offers(request.user, family.root, *offered_on("methodology")),
    }
    return page(request, "indices/methodology.html", context)


def _is_taken(text: str, alternative: Any) -> bool:
    try:
        return parse_rulebook(with_alternative(text, alternative)).model_dump() == parse_rulebook(text).model_dump()
    except InputError:
        return False


@allow(PROPOSERS)
def check_rulebook(request: Request) -> HttpResponse:
    text = request.POST.get("text", "")
    try:
        problems, advice = list(_unknown_fields(text)), placed_advice(text)
    except InputError as error:
        problems, advice = list(error.problems), []
    return render(request, "indices/rulebook_check.html", {"problems": problems, "advice": advice})


def _unknown_fields(text: str) -> Iterator[Problem]:
    """A rulebook may read any column of the research, so only the stored data can tell a misspelling."""
    whole = parse_rulebook(text)
    names = {name for part in (whole, *whole.parts.values()) for name in undeclared_fields(part)}
    if names:
        stored = set(ResearchValue.objects.standing().values_list("field", flat=True).distinct())
        for name in sorted(names - stored):
            line = next((at for at, one in enumerate(text.splitlines(), start=1) if name in one), None)
            yield Problem(unknown_field(name, whole, stored), row=line)


@allow(STAFF)
def trial(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Trial, pk=pk, index__in=Index.objects.worked_on_by(request.user))
    note_coming_members(request.user, found.index)
    onward = offers(request.user, found.index, ProposeAmendment, EditDraft, TryRulebook)
    context = {
        "title": str(found),
        "section": "indices",
        "trial": found,
        "offers": [(label, f"{link}?trial={pk}") for label, link in onward]
        + [("Download levels and compositions", reverse("trial-files", args=[pk]))],
    }
    compared = Comparison.from_json(found.outcome)
    advice = "The backtest rests on this data. Once a calculator has corrected it, try the rulebook again."
    context["checked"] = checked(request.user, compared.new.findings, advice, batch=compared.batch)
    return page(request, "indices/trial.html", {**context, **backtest_context(compared.new, compared.old)})

"""A rulebook's check as it is typed, and its trial backtests."""

from collections.abc import Iterator

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from calculations import InputError, parse_rulebook
from calculations.errors import Problem
from calculations.rulebook.consistency import undeclared_fields, unknown_field
from calculations.rulebook.reading import placed_advice
from indexadmin.core.access import PROPOSERS, STAFF, Request, allow
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.indices.deciding.amendment.operations import ProposeAmendment, TryRulebook
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.deciding.launch.operations import EditDraft
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import checked
from indexadmin.indices.ledger.backtests import Comparison
from indexadmin.indices.models import Index, Trial
from indexadmin.market.models import ResearchValue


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

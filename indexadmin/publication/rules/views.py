"""The rules, their calendar and their consultations, for the staff, for licensees and for a public index anyone."""

from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.accounts.models import Firm
from indexadmin.core.access import ANYONE, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.operations import options
from indexadmin.core.pages import page
from indexadmin.core.queries import check_query
from indexadmin.indices.deciding.amendment.operations import ProposeAmendment
from indexadmin.indices.deciding.methodology_review.drafting import review_due_on
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.display.methodology.readings import may_be_changed
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.reading.api.common import readable_by
from indexadmin.indices.reading.views.common import readers_frame
from indexadmin.publication import papers
from indexadmin.publication.rules import calendar, tables
from indexadmin.publication.rules.versions import chosen, in_words, versions_of

_PAGES = {"methodology": "Rules", "schedule": "Review calendar", "consultations": "Consultations"}
_DRAFT = "This is a draft."


def readable(request: Request, slug: str) -> Index:
    index: Index = get_object_or_404(readable_by(request.user), slug=slug)
    return index


def _frame(request: Request, index: Index, family: Family, own: str) -> dict[str, Any]:
    return readers_frame(request, index, "methodology", family) | {
        "pages": [(label, reverse(name, args=[index.slug]), name == own) for name, label in _PAGES.items()],
        "firm": Firm.current(),
        "offers": [("Download as PDF", reverse("guideline", args=[index.slug]))],
    }


@allow(ANYONE)
def methodology(request: Request, slug: str) -> HttpResponseBase:
    family = Family(index := readable(request, slug))
    context = _frame(request, index, family, "methodology")
    versions, root, is_inside = versions_of(family), family.root, "outside" not in context
    version = chosen(versions, request.GET.get("version"), context["known"])
    # The text stays with the staff, since its comments are theirs.
    text = (version.text if version else root.draft_text) if is_inside else ""
    if "download" in request.GET:
        if not text:
            raise Http404("The rules are published in words, as a page and as a PDF.")
        return download(text.encode(), f"{root.slug}.toml")
    words = in_words(index, version)
    may_amend = is_inside and version in versions[-1:] and ProposeAmendment.refusal(request.user, root) is None
    links = [
        may_amend and may_be_changed(text, reading) and f"{ProposeAmendment.address(root)}?reading={at}"
        for at, reading in enumerate(words.whole.readings)
    ]
    context |= options(request.user, root, *offered_on("methodology") if is_inside else ())
    as_pdf = reverse("guideline", args=[slug], query={"version": version.number} if version else {})
    context |= {
        "parameters": ("version", "download"),
        "version": version,
        "standing": version.standing if version else _DRAFT,
        "words": words,
        "text": text,
        "readings": list(zip(words.readings, links, strict=True)),
        "review_due": review_due_on(root),
        "versions": tables.versions_table(versions, with_decisions=is_inside) if versions else None,
        "offers": [*context["offers"], ("Download as PDF", as_pdf)],
    }
    return page(request, "publication/methodology.html", context)


@allow(ANYONE)
def schedule(request: Request, slug: str) -> HttpResponseBase:
    family = Family(index := readable(request, slug))
    table = tables.calendar_table(*calendar.with_baskets(family, index, versions_of(family)))
    return page(request, "publication/rules.html", _frame(request, index, family, "schedule") | {"reviews": table})


@allow(ANYONE)
def consultations(request: Request, slug: str) -> HttpResponseBase:
    index = readable(request, slug)
    context = _frame(request, index, Family(index), "consultations")
    return page(request, "publication/rules.html", context | {"consultations": tables.consultations_table(index)})


@allow(ANYONE)
def guideline(request: Request, slug: str) -> HttpResponseBase:
    """The rules as a PDF. That of the version in force ends with the review calendar and the consultations."""
    check_query(request.GET, {"version"})
    family = Family(index := readable(request, slug))
    version = chosen(versions := versions_of(family), request.GET.get("version"))
    words = in_words(index, version)
    body = [*papers.sections(words.with_readings, 1)]
    for name, sections in words.baskets:
        body += [*papers.heading(f"The rules of “{name}”"), *papers.sections(sections, 1)]
    if version:
        body += [*papers.heading("Annex"), *papers.table(tables.versions_table(versions))]
    if version and version.status == "in force":
        body += papers.table(tables.calendar_table(*calendar.with_baskets(family, index, versions)))
        body += papers.table(tables.consultations_table(index))
    whole = words.whole
    lead = [version.standing if version else _DRAFT, whole.description, whole.follows and f"Follows: {whole.follows}"]
    kind = f"Index guideline, version {version.number}" if version else "Draft of an index guideline"
    name = f"{slug}-guideline-{version.number if version else 'draft'}.pdf"
    return download(papers.paper(index.name, kind, lead, body), name, "application/pdf")

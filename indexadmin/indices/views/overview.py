from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import Prefetch, QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from calculations import CalculationError, InputError, parse_rulebook
from calculations.rulebook.reading import with_alternative
from calculations.schedule import Review, Schedule
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, PROPOSERS, STAFF, Request, allow, has_role
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.indices import amendments, display
from indexadmin.indices.explanations import explain
from indexadmin.indices.family import Family
from indexadmin.indices.methodology import Methodology
from indexadmin.indices.models import Index, Level, Licence, Trial
from indexadmin.indices.operations import rules as changes
from indexadmin.indices.operations import running
from indexadmin.indices.series import PERIODS, Series, standing_closes
from indexadmin.indices.views.common import frame, known_at, staff_index

_TOP = 10


def with_latest_level(indices: QuerySet[Index]) -> QuerySet[Index]:
    first = Prefetch("latest__levels", Level.objects.filter(position=0), to_attr="first_levels")
    return (
        indices.select_related("latest", "committee")
        .defer("latest__text", "draft_text", "held")
        .prefetch_related(first)
    )


def latest_level(index: Index) -> Level | None:
    return index.latest.first_levels[0] if index.latest else None  # type: ignore[attr-defined]


def level_columns() -> list[Column]:
    return [
        Column("Level", lambda index: (level := latest_level(index)) and level.level, "exact"),
        Column("Change", lambda index: (level := latest_level(index)) and level.change, "change"),
        Column(
            "Variant",
            lambda index: (level := latest_level(index)) and f"{level.variant} in {index.currency}",
            minor=True,
        ),
        Column("As of", "latest.date", "date", minor=True),
    ]


class IndexFilters(Filters):
    lookups = {"q": ("name__icontains", "slug__icontains"), "status": "status"}

    q = forms.CharField(label="Search")
    status = forms.ChoiceField(choices=Index.Status.choices)


@allow(STAFF)
def indices(request: Request) -> HttpResponseBase:
    filters = IndexFilters(request.GET)
    rows = with_latest_level(filters.apply(Index.objects.worked_on_by(request.user).filter(parent=None))).order_by(
        "name", "pk"
    )
    columns = [
        Column("Index", "name", "name", link="get_absolute_url"),
        *level_columns(),
        Column("Committee", "committee", minor=True),
        Column("Status", "get_status_display", "status"),
    ]
    table = Table("Indices", columns, rows, "No index here yet. Load market data, then create one from a rulebook.", 50)
    context = {
        "title": "Indices",
        "section": "indices",
        "filters": filters,
        "offers": offers(request.user, None, changes.CreateIndex),
    }
    return page(request, "core/list.html", context | {"indices": table})


def coming_reviews(family: Family, index: Index, days: int = 370) -> tuple[list[Review], str]:
    """Those not yet in effect, and a warning where the schedule reaches past a calendar's range."""
    schedule = Schedule(family.rules(index), family.closures)
    today = clock.today()
    for reach in (days, 90, 30):
        try:
            reviews = schedule.selected_between(today - timedelta(120), today + timedelta(reach))
        except CalculationError as error:
            warning = str(error)
        else:
            return [one for one in reviews if one.effective >= today], "" if reach == days else warning
    return [], warning


def schedule_table(reviews: list[Review], note: str = "") -> Table:
    columns = [
        Column("Review", lambda one: one.name[:1].upper() + one.name[1:]),
        *(Column(day.capitalize(), day, "date") for day in ("selection", "fixing", "effective")),
    ]
    return Table("What comes next", columns, reviews, "No review is scheduled.", note=note)


def _proposals_of(request: Request, index: Index) -> QuerySet[Proposal]:
    slugs = [index.slug, *index.baskets.values_list("slug", flat=True)]
    found = Proposal.objects.visible_to(request.user).filter(index__in=slugs).order_by("-pk")
    moment = known_at(request)
    return found.filter(created_at__lte=moment) if moment else found


@allow(STAFF)
def index(request: Request, slug: str) -> HttpResponseBase:
    found = staff_index(request, slug)
    moment = known_at(request)
    family = Family(found)
    context = frame(request, found, family, "index")
    everything = (
        changes.ProposeLaunch,
        changes.EditDraft,
        changes.ProposeFastTrack,
        changes.ProposeEventAgain,
        running.ChangeSettings,
    )
    context["offers"] = offers(request.user, found, *everything, *([changes.TryRulebook] if not found.head else []))
    context["proposals"] = proposal_table(
        "Latest proposals", _proposals_of(request, found)[:6], "None yet.", with_index=bool(family.rules(found).baskets)
    )
    latest = standing_closes(found, moment).order_by("date").last() if moment else found.latest
    if latest is None:
        return page(request, "indices/overview.html", context)
    series = Series.of(found, moment)
    reviews, warning = coming_reviews(family, found)
    levels = {level.variant: level for level in latest.levels.order_by("position")}
    returns = [
        Column("Variant", "name"),
        *(Column(label, key, "change", minor=key in ("quarter", "all")) for key, label in PERIODS.items()),
    ]
    context |= {
        "latest": latest,
        "levels": levels.values(),
        "series": series,
        "level_chart": series.chart(
            reverse("level-day", args=[slug, "1970-01-01"]) + (f"?known={context['known']}" if moment else "")
        ),
        "returns": Table("Returns", returns, series.returns()),
        "schedule": schedule_table(reviews[:4], warning) if found.status == Index.Status.LIVE and not moment else None,
        "has_intraday": context["rules"].operations.intraday and context["rules"].holds_stocks and not moment,
    }
    if context["rules"].holds_stocks:
        holdings = sorted(explain(latest).holdings, key=lambda one: -one.weight)
        columns = [display.SECURITY, Column("Country", "security.country"), Column("Weight", "weight", "percent")]
        context["holdings"] = Table(f"Largest of {len(holdings)} holdings", columns, holdings[:_TOP])
    if parts := [
        family.parts[name].pk for name in (family.parts if not found.parent_id else context["rules"].built_on) if name
    ]:
        columns = [
            Column("Basket", lambda one: one.name.removeprefix(f"{family.root.name}: "), link="get_absolute_url"),
            *level_columns(),
        ]
        context["baskets"] = Table(
            "Built on", columns, with_latest_level(Index.objects.filter(pk__in=parts)).order_by("pk")
        )
    return page(request, "indices/overview.html", context)


@allow(STAFF)
def decisions(request: Request, slug: str) -> HttpResponseBase:
    found = staff_index(request, slug)
    table = proposal_table(
        "Proposals and decisions", _proposals_of(request, found), "None yet.", with_index=found.baskets.exists()
    )
    history = [("Full history", f"{reverse('history')}?index={slug}")]
    return page(
        request,
        "indices/tables.html",
        frame(request, found, Family(found), "decisions") | {"proposals": table, "offers": history},
    )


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
    own = whole.parts[found.part] if found.part else whole
    documents = {"": own} | ({} if found.part else {one.name: one for one in whole.parts.values()})
    may_amend = changes.ProposeAmendment.refusal(request.user, family.root) is None and version in family.versions[-1:]
    readings = [
        {
            "reading": reading,
            "about": f"Clause {reading.clause}" if reading.clause[:1].isdigit() else reading.clause,
            "link": may_amend and f"{changes.ProposeAmendment.address(family.root)}?reading={at}",
            "taken": reading.alternative and _is_taken(text, reading.alternative),
        }
        for at, reading in enumerate(whole.readings)
    ]
    columns = [
        Column("Version", "number", link=lambda one: f"?version={one.number}"),
        Column("In force from", "effective_on", "date"),
        Column("Decision", "proposal.title", "prose", link="proposal.get_absolute_url"),
    ]
    everything = (
        changes.ProposeAmendment,
        changes.EditDraft,
        changes.TryRulebook,
        changes.ProposeReview,
        changes.ProposeTermination,
    )
    context |= {
        "version": version,
        "whole": whole,
        "text": text,
        "documents": [(name, Methodology(rules, whole).sections()) for name, rules in documents.items()],
        "readings": readings,
        "review_due": amendments.review_due_on(family.root),
        "versions": Table("Versions", columns, family.root.versions.select_related("proposal").order_by("-number"))
        if version
        else None,
        "offers": offers(request.user, family.root, *everything),
    }
    return page(request, "indices/methodology.html", context)


def _is_taken(text: str, alternative: Any) -> bool:
    try:
        return parse_rulebook(with_alternative(text, alternative)).model_dump() == parse_rulebook(text).model_dump()
    except InputError:
        return False


@allow(PROPOSERS)
def check_rulebook(request: Request) -> HttpResponse:
    try:
        context: dict[str, Any] = {"rulebook": parse_rulebook(request.POST.get("text", ""))}
    except InputError as error:
        context = {"problems": error.problems}
    return render(request, "indices/rulebook_check.html", context)


@allow(STAFF)
def trial(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Trial, pk=pk, index__in=Index.objects.worked_on_by(request.user))
    onward = offers(request.user, found.index, changes.ProposeAmendment, changes.EditDraft, changes.TryRulebook)
    context = {
        "title": str(found),
        "section": "indices",
        "trial": found,
        "offers": [(label, f"{link}?trial={pk}") for label, link in onward],
    }
    return page(request, "indices/trial.html", context | display.backtest_context(found.outcome))


@allow(ADMINISTRATORS | AUDITORS)
def licences(request: Request) -> HttpResponseBase:
    columns = [
        Column("Licensee", "licensee"),
        Column("Index", "index"),
        Column("Granted", "granted_at", "time"),
        Column("Ended", "ended_at", "time"),
    ]
    if has_role(request.user, ADMINISTRATORS):
        columns.append(Column("Action", lambda one: "" if one.ended_at else "End it", link=running.EndLicence.address))
    table = Table(
        "Licences",
        columns,
        Licence.objects.select_related("index", "licensee").order_by("-pk"),
        "No licence has been granted.",
        100,
    )
    return page(
        request,
        "core/list.html",
        {
            "title": "Licences",
            "section": "licences",
            "offers": offers(request.user, None, running.GrantLicence),
            "licences": table,
        },
    )

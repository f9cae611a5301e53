from datetime import timedelta

from django import forms
from django.db.models import QuerySet, prefetch_related_objects
from django.http.response import HttpResponseBase
from django.urls import reverse

from calculations import CalculationError
from calculations.schedule import Review, Schedule
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, STAFF, Request, allow, has_role
from indexadmin.core.filters import Filters
from indexadmin.core.operations import offers, options
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.indices.deciding.amendment.operations import TryRulebook
from indexadmin.indices.deciding.launch.operations import CreateIndex
from indexadmin.indices.deciding.registry import offered_on
from indexadmin.indices.display import tables
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.reading.holdings import positions_at, with_names
from indexadmin.indices.reading.series import PERIODS, Series, standing_closes, with_day_change
from indexadmin.indices.reading.views.common import frame, known_at, staff_index
from indexadmin.indices.reading.views.exposures import exposure_table
from indexadmin.indices.reading.views.latest import level_columns, with_latest_level
from indexadmin.indices.running.operations import ChangeSettings
from indexadmin.indices.running.remedies import LAST_RESORT, remedy_for

_TOP = 10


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
    return list_page(
        request, "Indices", "indices", filters=filters, offers=offers(request.user, None, CreateIndex), indices=table
    )


def coming_reviews(family: Family, index: Index, days: int = 370) -> tuple[list[Review], str]:
    """Those not yet in effect, and a warning where the schedule reaches past a calendar's range."""
    schedule = Schedule(family.rules(index), family.calendars)
    today = clock.today()
    for reach in (days, 90, 30):
        try:
            reviews = schedule.under_way(today, today + timedelta(reach))
        except CalculationError as error:
            warning = str(error)
        else:
            return reviews, "" if reach == days else warning
    return [], warning


def _not_called_off(index: Index, reviews: list[Review]) -> list[Review]:
    ended = (Proposal.State.REJECTED, Proposal.State.WITHDRAWN)
    held = index.reviews.filter(scheduled__in=[one.scheduled for one in reviews], proposal__state__in=ended)
    off = {(one.name, one.scheduled) for one in held.defer("text") if one.decision and one.decision.state in ended}
    return [one for one in reviews if (one.name, one.scheduled) not in off]


def schedule_table(reviews: list[Review], note: str = "") -> Table:
    columns = [
        Column("Review", lambda one: one.name[:1].upper() + one.name[1:]),
        *(Column(day.capitalize(), day, "date") for day in ("selection", "fixing", "effective")),
    ]
    return Table("What comes next", columns, reviews, "No review is scheduled.", note=note)


def _proposals_of(request: Request, index: Index) -> QuerySet[Proposal]:
    slugs = [(index.root if index.is_currency else index).slug, *index.baskets.values_list("slug", flat=True)]
    found = Proposal.objects.listed_for(request.user).filter(Proposal.about(index__in=slugs)).order_by("-pk")
    moment = known_at(request)
    return found.filter(created_at__lte=moment) if moment else found


@allow(STAFF)
def index(request: Request, slug: str) -> HttpResponseBase:
    found = staff_index(request, slug)
    moment = known_at(request)
    prefetch_related_objects([found.root], "versions")  # each button's check reads the rules
    family = Family(found)
    context = frame(request, found, family, "index")
    backtest = [] if found.head else [TryRulebook]
    context |= options(request.user, found, *offered_on("index"), ChangeSettings, *backtest)
    context["proposals"] = proposal_table(
        "Latest proposals", _proposals_of(request, found)[:6], "None yet.", with_index=bool(family.rules(found).baskets)
    )
    if found.is_blocked:
        context["remedy"], context["last_resort"] = remedy_for(found.obstacle), LAST_RESORT
        context["may_mend"] = has_role(request.user, CALCULATORS)
    latest = standing_closes(found, moment).order_by("date").last() if moment else found.latest
    if latest is None:
        return page(request, "indices/overview.html", context)
    latest.index = found
    series = Series.of(found, moment)
    reviews, warning = coming_reviews(family, found)
    is_scheduled = found.status == Index.Status.LIVE and not (found.is_currency or context["rules"].overlay)
    levels = {level.variant: level for level in with_day_change(latest.levels.order_by("position"), moment)}
    returns = [
        Column("Variant", "name"),
        *(Column(label, key, "change", minor=key in ("quarter", "all")) for key, label in PERIODS.items()),
    ]
    context |= {
        "latest": latest,
        "levels": levels.values(),
        "series": series,
        "exposure": exposure_table(family.rules(found, latest.date), latest),
        "level_chart": series.chart(
            reverse("level-day", args=[slug, "1970-01-01"]) + (f"?known={context['known']}" if moment else "")
        ),
        "returns": Table("Returns", returns, series.returns()),
        "schedule": schedule_table(_not_called_off(found, reviews[:4]), warning)
        if is_scheduled and not moment
        else None,
        "has_intraday": family.has_intraday(found) and not moment,
    }
    if context["rules"].holds_stocks:
        holdings = positions_at(latest)
        columns = [
            tables.SECURITY,
            Column("Country", "security.country", "country"),
            Column("Weight", "weight", "percent"),
        ]
        context["holdings"] = Table(
            f"Largest of {len(holdings)} holdings", columns, with_names(holdings[:_TOP], latest.date)
        )
    built_on = context["rules"].built_on if found.parent_id else family.rulebook().parts
    if parts := [family.parts[name].pk for name in built_on]:
        columns = [
            Column(
                "Index" if found.is_currency else "Basket",
                lambda one: one.name.removeprefix(f"{family.root.name}: "),
                "name",
                link="get_absolute_url",
            ),
            *level_columns()[:4],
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

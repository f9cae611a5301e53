"""Review days, ex-dates and meetings, as a page and as a feed."""

from calendar import Calendar as Months
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import icalendar
from django import forms
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse

from calculations import CalculationError
from calculations.archive.stepping import part_of
from calculations.calendars import months_before
from calculations.evidence.hashing import digest
from calculations.schedule import Schedule
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import ANYONE, STAFF, Request, allow, has_role
from indexadmin.core.filters import Filters
from indexadmin.core.operations import narrow
from indexadmin.core.pages import asked_day, page
from indexadmin.core.queries import check_query
from indexadmin.core.searches import SearchedField
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.governance.operations.committees import visible_meetings
from indexadmin.indices.ledger.states import held_in, state_after
from indexadmin.indices.models import Index, RulebookVersion
from indexadmin.market import known
from indexadmin.market.identifiers import named
from indexadmin.market.models import CorporateAction
from indexadmin.publication.views import reader

_MOST_INDICES = 60
_MOST_ACTIONS = 2000
_IN_A_DAY = 4


@dataclass(frozen=True, order=True)
class Entry:
    day: date
    kind: str
    what: str
    link: str


def entries(person: User, first: date, last: date, slug: str = "") -> tuple[list[Entry], list[str]]:
    """And warnings. With one index named, its holdings' dividends are shown too."""
    indices: QuerySet[Index] = Index.objects.worked_on_by(person).filter(status=Index.Status.LIVE).order_by("name")
    parts = list((indices.filter(Q(slug=slug) | Q(parent__slug=slug)) if slug else indices)[: _MOST_INDICES + 1])
    warnings = [f"Reviews of the first {_MOST_INDICES} indices are shown. Choose an index to see another's."] * (
        len(parts) > _MOST_INDICES
    )
    versions = RulebookVersion.objects.filter(index__in={part.parent_id or part.pk for part in parts}).order_by(
        "number"
    )
    rulebooks = {version.index_id: version.rulebook for version in versions}
    calendars = known.calendars()
    found = set()
    held = Proposal.objects.visible_to(person).filter(
        index__in=[part.slug for part in parts], effective_on__range=(first, last)
    )
    decided = {(one.index, one.key): one for one in held.exclude(state__in=("withdrawn", "draft"))}
    found |= {
        Entry(one.effective_on or first, "Effective day", str(one), one.get_absolute_url())
        for one in decided.values()
        if one.state != "rejected"
    }
    for part in parts[:_MOST_INDICES]:
        whole = rulebooks[part.parent_id or part.pk]
        try:
            schedule = Schedule(part_of(whole, part.part), calendars)
            reviews = schedule.under_way(first, last)
        except CalculationError as error:
            warnings.append(f"{part}: {error}")
            continue
        for review in reviews:
            days = {review.fixing: "Fixing day", review.selection: "Selection day", review.effective: "Effective day"}
            if proposal := decided.get((part.slug, f"{review.name} {review.scheduled}")):
                del days[review.effective]
            as_decided = review.moved_to(proposal.effective_on) if proposal and proposal.effective_on else review
            days |= dict.fromkeys(schedule.closes_of(as_decided)[1:], "Phased change")
            rule = schedule.rule(review)
            name = f"{review.name}, if triggered" if rule and rule.when and not proposal else review.name
            found |= {
                Entry(day, kind, f"{part}: {name}", part.get_absolute_url())
                for day, kind in days.items()
                if first <= day <= last
            }
    actions = CorporateAction.objects.filter(in_force=True, ex_date__range=(first, last))
    if slug:
        actions = actions.filter(
            security__in={code for part in parts if part.head for code in held_in(state_after(part.head))}
        )
    actions = actions if slug else actions.exclude(type="cash_dividend")
    shown = list(named(actions).order_by("ex_date", "pk")[: _MOST_ACTIONS + 1])
    if len(shown) > _MOST_ACTIONS:
        cut = shown.pop().ex_date
        warnings.append(f"Only the first {_MOST_ACTIONS:,} corporate actions are shown, so some from {cut} on are not.")
        # The feed has no other way to say so.
        found.add(Entry(cut, "Ex-date", "Further corporate actions, from this day on", reverse("actions")))
    for action in shown:
        found.add(
            Entry(
                action.ex_date,
                "Ex-date",
                f"{action.security_name or action.security}: {action.get_type_display().lower()}",
                action.get_absolute_url(),
            )
        )
    found |= {
        Entry(one.day, "Meeting", one.committee.name, one.get_absolute_url())
        for one in visible_meetings(person).filter(day__range=(first, last))
    }
    return sorted(found), warnings


class CalendarFilters(Filters):
    index = SearchedField(Index.objects.none())
    month = forms.CharField(widget=forms.HiddenInput)


@allow(STAFF)
def calendar(request: Request) -> HttpResponseBase:
    first = (asked_day(request, "month") or clock.today()).replace(day=1)
    slug = request.GET.get("index", "")
    filters = CalendarFilters(request.GET)
    weeks = Months().monthdatescalendar(first.year, first.month)
    narrow(filters, "index", Index.objects.worked_on_by(request.user).filter(parent=None).order_by("name"))
    found, warnings = entries(request.user, first, months_before(first, -1) - timedelta(1), slug)
    by_day = defaultdict(list)
    for entry in found:
        by_day[entry.day].append(entry)
    columns = [Column("Day", "day", "date"), Column("Kind", "kind"), Column("What", "what", "prose", link="link")]
    steps = [
        (label, f"?month={months_before(first, months)}&index={slug if filters.is_valid() else ''}")
        for label, months in (("‹ Earlier", 1), ("Later ›", -1))
    ]
    context = {
        "title": f"{first:%B %Y}",
        "section": "calendar",
        "filters": filters,
        "warnings": warnings,
        "offers": [*steps, ("iCalendar feed", reverse("calendar-feed"))],
        "weeks": [
            [(day, day.month == first.month, by_day[day][:_IN_A_DAY], len(by_day[day][_IN_A_DAY:])) for day in week]
            for week in weeks
        ],
        "today": clock.today(),
        "entries": Table(
            "This month",
            columns,
            found,
            "Nothing falls in this month.",
            200,
            "" if slug else "Choose an index to see its holdings' regular dividends too.",
        ),
    }
    return page(request, "oversight/calendar.html", context)


@allow(ANYONE)
def calendar_feed(request: Request) -> HttpResponse:
    """From a month ago to a year ahead."""
    check_query(request.GET, {"index", "token"})
    person = reader(request)
    feed = icalendar.Calendar(prodid="-//indexadmin//calendar//EN", version="2.0")
    if not has_role(person, STAFF):
        raise PermissionDenied(
            "The calendar is for the staff. A calendar program needs a feeds token, from your account's page."
        )
    for entry in entries(
        person, clock.today() - timedelta(31), clock.today() + timedelta(366), request.GET.get("index", "")
    )[0]:
        event = icalendar.Event()
        # A proposal's title can give a coming change away, and a calendar is shared more widely than this site.
        what = entry.what.partition(":")[0] if entry.link.startswith(reverse("proposals")) else entry.what
        properties = {
            "uid": f"{digest(repr(entry))[:32]}@indexadmin",
            "dtstamp": clock.now(),
            "dtstart": entry.day,
            "url": settings.BASE_URL + entry.link,
        }
        for name, value in (properties | {"summary": " ".join(f"{entry.kind}: {what}".split())}).items():
            event.add(name, value)
        feed.add_component(event)
    return HttpResponse(feed.to_ical(), "text/calendar; charset=utf-8")

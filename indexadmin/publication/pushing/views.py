"""Destinations and the record of deliveries. A licensee sees its own."""

from django import forms
from django.db.models import Count, OuterRef, Q, QuerySet, Subquery
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core.access import ADMINISTRATORS, DESK, Request, Role, allow, has_role
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField, offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table, badge
from indexadmin.publication.pushing import operations
from indexadmin.publication.pushing.models import Destination, Dispatch, Dispatches

READERS = ADMINISTRATORS | DESK | {Role.LICENSEE}
STATES = [("late", "Late"), *Dispatch.State.choices]


def visible_destinations(person: User) -> QuerySet[Destination]:
    own = Q() if has_role(person, ADMINISTRATORS | DESK) else Q(licensee=person)
    return Destination.objects.filter(own).select_related("licensee", "link")


def visible_dispatches(person: User) -> Dispatches:
    found = Dispatch.objects.filter(destination__in=visible_destinations(person).values("pk"))
    related = found.select_related("destination__licensee", "destination__link", "file", "notice__index")
    return related.defer("notice__body", "notice__table", "notice__index__draft_text").order_by("-pk")


class DispatchFilters(Filters):
    lookups = {
        "q": (
            *("destination__licensee__name__icontains", "file__path__icontains"),
            *("file__index__name__icontains", "notice__index__name__icontains"),
        ),
        "state": "state",
        "day": "queued_at__date",
    }

    q = forms.CharField(label="Licensee, index or file")
    state = forms.ChoiceField(label="Status", choices=STATES)
    day = DayField(label="Published on")

    def condition(self, name: str, value: object) -> Q:
        if (name, value) == ("state", "late"):
            return Q(pk__in=Dispatch.objects.late().values("pk"))
        return super().condition(name, value)


def _why(dispatch: Dispatch) -> str:
    destination = dispatch.destination
    if dispatch.state != Dispatch.State.WAITING or dispatch.is_test:
        return dispatch.remark
    return (
        f"The destination is {destination.status}."
        if destination.is_held
        else dispatch.remark or destination.link.fault
    )


def _dispatch_table(rows: QuerySet[Dispatch], empty: str, *more: Column) -> Table:
    columns = [
        Column("Delivery", str, "name", link="get_absolute_url"),
        *more,
        Column("Status", "status", "status"),
        Column("Published", "queued_at", "time", minor=True),
        Column("Arrived", lambda one: one.ended_at if one.state == Dispatch.State.DELIVERED else None, "time"),
        Column("Why", _why, "prose"),
    ]
    return Table("Deliveries", columns, rows, empty, 50)


@allow(READERS)
def destinations(request: Request) -> HttpResponseBase:
    own = Dispatch.objects.filter(destination=OuterRef("pk"))
    rows = visible_destinations(request.user).annotate(
        owed=Subquery(own.owed().exclude(due_at=None).values("destination").annotate(n=Count("pk")).values("n")),
        last=Subquery(own.filter(state=Dispatch.State.DELIVERED).order_by("-pk").values("ended_at")[:1]),
    )
    columns = [
        Column("Licensee", "licensee", "name", link="get_absolute_url"),
        Column("Gets", "get_kind_display"),
        Column("At", "address", "source"),
        Column("Status", "status", "status"),
        Column("Owed", "owed", "count"),
        Column("Last arrival", "last", "time", minor=True),
    ]
    empty = "None yet. An administrator sets where each licensee's files and notices are sent."
    return list_page(
        request,
        "Destinations",
        "destinations",
        offers=offers(request.user, None, operations.AddSftp, operations.AddWebhook),
        destinations=Table("Destinations", columns, rows.order_by("licensee__name", "pk"), empty, 100),
    )


@allow(READERS)
def destination(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(visible_destinations(request.user), pk=pk)
    is_failing = found.status == "failing"
    is_sftp = found.kind == Destination.Kind.SFTP
    facts = {
        "Status": badge(found.status),
        "Address": found.address,
        "Signs in with": is_sftp and ("A key" if found.public_key else "A password"),
        "Late after": f"{found.late_after} min",
        "Next try": is_failing and found.link.retry_at,
    }
    changes = (operations.ChangeSftp, operations.ChangeWebhook, operations.Pause, operations.Resume, operations.End)
    rows = visible_dispatches(request.user).filter(destination=found)
    context = {
        "title": f"{found.licensee}: {found.get_kind_display()}",
        "section": "destinations",
        "facts": facts,
        "fault": is_failing and found.link.fault,
        "destination": found,
        "offers": offers(request.user, found, operations.SendTest, *changes),
        "deliveries": _dispatch_table(rows, "Nothing has been published for it yet."),
    }
    return page(request, "publication/destination.html", context)


@allow(READERS)
def dispatches(request: Request) -> HttpResponseBase:
    filters = DispatchFilters(request.GET)
    to = Column("To", "destination.licensee", "name", link="destination.get_absolute_url")
    empty = "No delivery matches. Files and notices are sent once an administrator has set a destination."
    return list_page(
        request,
        "Deliveries",
        "deliveries",
        filters=filters,
        offers=[("Destinations", reverse("destinations"))],
        deliveries=_dispatch_table(filters.apply(visible_dispatches(request.user)), empty, to),
    )


@allow(READERS)
def dispatch(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(visible_dispatches(request.user), pk=pk)
    to, is_waiting = found.destination, found.state == Dispatch.State.WAITING
    next_try = max(filter(None, (found.retry_at, to.link.retry_at)), default=None)
    facts = {
        "Status": badge(found.status),
        "To": to.licensee,
        "Asked for" if found.is_test or found.repeats_id else "Published": found.queued_at,
        "Due": found.due_at,
        "Next try": is_waiting and not to.is_held and next_try,
        "Message id": to.kind == Destination.Kind.WEBHOOK and found.message_id,
    }
    columns = [
        Column("When", "at", "time"),
        Column("Result", lambda one: "delivered" if one.succeeded else "failed", "status"),
        Column("Outcome", "outcome", "prose"),
        Column("Address", "address", "source", minor=True),
    ]
    context = {
        "title": str(found),
        "section": "deliveries",
        "facts": facts,
        "why": _why(found),
        "destination": to,
        "is_imminent": Dispatch.objects.ready().filter(pk=pk).exists(),
        "offers": offers(request.user, found, operations.SendAgain, operations.Cancel),
        "attempts": Table("Attempts", columns, found.attempts.order_by("-pk"), "None yet.", 50),
    }
    return page(request, "publication/dispatch.html", context)

"""One timeline of every decision and event."""

import re
from datetime import datetime, time, timedelta
from typing import Any

from django import forms
from django.contrib.postgres.search import SearchQuery
from django.db.models import Q, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from indexadmin.accounts.models import User
from indexadmin.audit.log import ACTIONS, KINDS
from indexadmin.audit.models import ROUTINE, Event
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, CALCULATORS, MEMBERS, STAFF, Request, allow, has_role
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField, narrow
from indexadmin.core.pages import list_page
from indexadmin.core.searches import SearchedField
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Index
from indexadmin.market import identifiers

READERS = STAFF | ADMINISTRATORS
_EVERYTHING = "everything"
_LINKS = {"close": "close", "corporate_action": "action", "notice": "notice", "review": "review", "batch": "batch"}
_LINKS |= {"change_request": "signature", "destination": "destination", "dispatch": "dispatch"}


def _of_kinds(*kinds: str) -> Q:
    return Q(action__in=[action for kind in kinds for action in ACTIONS[kind].split()])


def visible_events(person: User) -> QuerySet[Event]:
    events = Event.objects.defer("words")
    if has_role(person, AUDITORS):
        return events
    allowed = Q(actor=person.username, index="")
    if has_role(person, ADMINISTRATORS):
        allowed |= _of_kinds("people", "firm", "committees", "deliveries")
    if has_role(person, CALCULATORS):
        allowed |= ~_of_kinds("people", "signatures")
    elif has_role(person, MEMBERS):
        own = Q(index__in=list(Index.objects.worked_on_by(person).values_list("slug", flat=True)))
        seen = Q(proposal__in=Proposal.objects.visible_to(person).values("pk"))
        allowed |= own & Q(proposal=None) | (own | Q(index="")) & seen | _of_kinds("corporate actions")
    return events.filter(allowed)


class HistoryFilters(Filters):
    lookups = dict.fromkeys(("q", "index", "security", "person", "kind", "since", "until", "proposal"), "")

    q = forms.CharField(label="Search")
    index = SearchedField(Index.objects.none())
    security = forms.CharField()
    person = forms.ChoiceField()
    kind = forms.ChoiceField()
    since = DayField(label="From")
    until = DayField(label="To")
    proposal = forms.IntegerField(widget=forms.HiddenInput)

    def offer(self, person: User) -> "HistoryFilters":
        narrow(self, "index", Index.objects.worked_on_by(person).order_by("name"))
        narrow(self, "person", [("", "Any"), *User.objects.exclude(roles=["licensee"]).values_list("username", "name")])
        narrow(
            self,
            "kind",
            [("", "All but routine"), (_EVERYTHING, "Everything"), *((kind, kind.capitalize()) for kind in ACTIONS)],
        )
        return self

    def clean_index(self) -> str:
        chosen: Index | None = self.cleaned_data["index"]
        return chosen.slug if chosen else ""

    def condition(self, name: str, value: Any) -> Q:
        match name:
            case "q":
                words = re.findall(r"[^\W_]+(?:[-.][^\W_]+)*", value)[:8]
                return Q(
                    words=SearchQuery(" & ".join(f"'{word}':*" for word in words), config="simple", search_type="raw")
                )
            case "index":
                slugs = [value, *Index.objects.filter(parent__slug=value).values_list("slug", flat=True)]
                return Q(index__in=slugs) | Q(proposal__in=list(Proposal.joints_with(index=value)))
            case "proposal":
                return Q(proposal__in=[value, *Proposal.joints_with(pk=value)])
            case "security":
                return Q(security__in=list(identifiers.search(value).values_list("code", flat=True))) & ~Q(security="")
            case "kind":
                return Q() if value == _EVERYTHING else _of_kinds(value)
            case "since" | "until":
                moment = datetime.combine(value + timedelta(name == "until"), time.min, timezone.get_current_timezone())
                return Q(at__gte=moment) if name == "since" else Q(at__lt=moment)
        return Q(**{"actor" if name == "person" else name: value})


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} {_text(item)}" for key, item in value.items() if item not in ("", None))
    return ", ".join(map(_text, value)) if isinstance(value, list) else "none" if value in ("", None) else str(value)


def changes(event: Event) -> list[dict[str, str]]:
    before, after = (event.details.get(side) or {} for side in ("before", "after"))
    names = [name for name in dict.fromkeys((*after, *before)) if _text(before.get(name)) != _text(after.get(name))]
    return [
        {
            "name": name.replace("_", " "),
            "before": _text(before.get(name)) if before else "",
            "after": _text(after.get(name)),
        }
        for name in names
    ]


def _in_brief(event: Event) -> str:
    changed = [f"{one['name']}: {one['before']} → {one['after']}" for one in changes(event) if one["before"]]
    return " · ".join(filter(None, ("; ".join(changed), event.details.get("reason"))))


@allow(READERS)
def history(request: Request) -> HttpResponseBase:
    filters = HistoryFilters(request.GET).offer(request.user)
    events = filters.apply(visible_events(request.user)).order_by("-sequence")
    names = dict(User.objects.values_list("username", "name"))
    columns = [
        Column("No.", "sequence", minor=True),
        Column("When", "at", "time"),
        Column("Who", lambda event: names.get(event.actor, event.actor) or "System"),
        Column("What", "summary", "prose", link="get_absolute_url"),
        Column("Change and reason", _in_brief, "prose", minor=True),
        Column("Kind", lambda event: KINDS.get(event.action, "").capitalize(), minor=True),
    ]
    note = "Routine events are sign-ins, views, batches, daily levels and files."
    table = Table(
        "Events",
        columns,
        events if request.GET.get("kind") else events.exclude(action__in=ROUTINE),
        "No event matches.",
        50,
        note,
    )
    return list_page(request, "History", "history", filters=filters, events=table)


@allow(READERS)
def event(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(visible_events(request.user), pk=pk)
    details = {name: value for name, value in found.details.items() if name not in ("before", "after", "reason")}
    links = [("The proposal", reverse("proposal", args=[found.proposal]))] if found.proposal else []
    links += [
        (f"The {name.replace('_', ' ')}", reverse(route, args=[details[name]]))
        for name, route in _LINKS.items()
        if details.get(name)
    ]
    technical = details | {
        "request": found.request_id,
        "hash": found.hash,
        "hash of the event before": found.previous_hash,
    }
    sides = [Column(label, label.lower(), "prose") for label in ("Name", "Before", "After")]
    changed = changes(found)
    rows = [
        {"name": name.replace("_", " "), "value": _text(value)}
        for name, value in technical.items()
        if value not in ("", None)
    ]
    return list_page(
        request,
        found.summary,
        "history",
        facts={"Event": found.sequence, "When": found.at, "Who": found.who, "Action": found.action},
        prose=found.details.get("reason"),
        offers=links if has_role(request.user, STAFF) else [],
        changes=Table("Before and after", sides, changed) if changed else None,
        details=Table("On the record", [Column("Name", "name"), Column("Value", "value", "prose")], rows),
    )

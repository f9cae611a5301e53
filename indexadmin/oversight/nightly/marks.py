"""Where the last clean run stopped. That is kept only in its audit event, which is checked before it is believed."""

import json
from dataclasses import dataclass, field
from datetime import date

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from calculations.documents import Document
from calculations.evidence import chain
from calculations.evidence.checking import MALFORMED
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.core import clock
from indexadmin.indices.models import Index

DETAIL = "stopped_at"
_RUNS = Event.objects.filter(action="verification.run")
States = dict[str, dict[str, tuple[str, ...]]]  # hashes, by part and day


@dataclass(frozen=True)
class Mark(Document):
    day: date
    event: int  # the chain's head as the run began
    hash: str
    checked_since: date
    highest: dict[str, int] = field(default_factory=dict)  # ids, by table
    states: States = field(default_factory=dict)  # the last that the replay came to


def _nightly(slug: str | OuterRef) -> QuerySet[Event]:
    """The latest first. By their place in the chain, so that one that was dated ahead is overtaken by the next."""
    return _RUNS.filter(actor="", index=slug).order_by("-sequence")


def _is_as_logged(event: Event) -> bool:
    return chain.link(event.previous_hash, chain.content_hash(log.plain(vars(event)))) == event.hash


def _is_of_today(event: Event | None) -> bool:
    return event is not None and timezone.localdate(event.at) == clock.today() and _is_as_logged(event)


def has_run_today(index: Index | None) -> bool:
    return _is_of_today(_nightly(index.slug if index else "").first())


def waiting() -> list[int]:
    """The indices that have had no run today, and 0 for the store."""
    latest = Subquery(_nightly(OuterRef("slug")).values("sequence")[:1])
    last = dict(Index.objects.filter(parent=None).annotate(last=latest).values_list("pk", "last"))
    events = Event.objects.in_bulk(list(filter(None, last.values())))
    return [0] * (not has_run_today(None)) + [pk for pk in last if not _is_of_today(events.get(last[pk]))]


def last_clean(index: Index | None) -> tuple[Mark | None, list[str]]:
    """With what is wrong with its record. There is none to go on from once any run has found a difference since."""
    slug = index.slug if index else ""
    event = _nightly(slug).filter(details_text__contains=f'"{DETAIL}":').first()
    if event is None:
        return None, []
    mark = _mark_in(event)
    if mark is None:
        return None, [f"Audit event {event.sequence}, which says where the last clean run stopped, can't be trusted."]
    if not Event.objects.filter(sequence=mark.event, hash=mark.hash).exists() and mark.event:
        return None, [f"Audit event {mark.event} is missing or rewritten: on {mark.day} its hash was {mark.hash}."]
    # A run that somebody asks for covers the store too, and with no index it covers them all.
    asked = ~Q(actor="") & (Q(index="") if index else Q())
    since = _RUNS.filter(Q(index=slug) | asked, sequence__gt=mark.event)
    return (None if since.exclude(details_text__contains='"reason":""').exists() else mark), []


def _mark_in(event: Event) -> Mark | None:
    try:
        mark = Mark.from_json(json.loads(event.details_text)[DETAIL])
    except MALFORMED:
        return None
    is_cut_off = Event.objects.filter(sequence=event.sequence + 1).exclude(previous_hash=event.hash).exists()
    return mark if _is_as_logged(event) and not is_cut_off and mark.event < event.sequence else None

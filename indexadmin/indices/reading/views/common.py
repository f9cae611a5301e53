"""What an index's pages share: who may see them, their tabs, and the day as of which they are viewed."""

from datetime import datetime, time
from typing import Any

from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from indexadmin.core.access import STAFF, Request, has_role
from indexadmin.core.pages import asked_day
from indexadmin.indices.deciding.termination.content import alternative_to
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index

_BY_CURRENCY = ("index", "levels", "factsheet", "published-levels", "files")
_PUBLISHED = {"factsheet": "Factsheet", "published-levels": "Levels", "files": "Files", "methodology": "Methodology"}
_PUBLISHED |= {"benchmark-statement": "Statement"}


def staff_index(request: Request, slug: str) -> Index:
    indices = Index.objects.worked_on_by(request.user).select_related("parent", "committee", "latest", "head")
    return get_object_or_404(indices.defer("held", "parent__held", "latest__text", "head__text"), slug=slug)


def launched(index: Index) -> Index:
    if index.status == Index.Status.DRAFT:
        raise Http404
    return index


def known_at(request: HttpRequest) -> datetime | None:
    """The end of the day that `?known=` names."""
    day = asked_day(request, "known")
    return datetime.combine(day, time.max, timezone.get_current_timezone()) if day else None


def frame(request: Request, index: Index, family: Family, tab: str) -> dict[str, Any]:
    live = index.status != Index.Status.DRAFT
    stocks = family.rules(index).holds_stocks
    shown = {
        "index": "Overview",
        "holdings": live and stocks and "Holdings",
        "levels": live and "Levels",
        "pool": stocks and "Pool",
        "reviews": live and stocks and "Reviews",
        "decisions": not index.is_currency and "Decisions",
        "parallel-run": not index.parent_id and "Parallel run",
        "methodology": "Methodology",
        "benchmark-statement": live and not index.part and "Statement",
        "factsheet": index.latest_id and "Factsheet",
        "files": index.latest_id and "Files",
    }
    known = asked_day(request, "known")
    query = f"?known={known}" if known else ""
    tabs = [(label, reverse(name, args=[index.slug]) + query, name == tab) for name, label in shown.items() if label]
    return {
        "title": index.name,
        "section": "indices",
        "index": index,
        "tabs": tabs,
        "known": known,
        "move_to": _move_to(request, index),
        "rules": family.rules(index),
        "currencies": _currencies(request, index, family) if tab in _BY_CURRENCY else [],
    }


def works_on(person: Any, index: Index) -> bool:
    return has_role(person, STAFF) and Index.objects.worked_on_by(person).filter(pk=index.pk).exists()


def readers_frame(request: Request, index: Index, tab: str, family: Family | None = None) -> dict[str, Any]:
    """For a page that those outside may read too. They get only the tabs of such pages."""
    context = frame(request, index, family or Family(index), tab)
    if not works_on(request.user, index):
        context["tabs"] = [(label, reverse(name, args=[index.slug]), name == tab) for name, label in _PUBLISHED.items()]
        noticed = index.root if index.is_currency else index
        context["tabs"].append(("Notices", f"{reverse('notices')}?index={noticed.slug}", False))
        context |= {"section": "published", "outside": True}
    return context


def _move_to(request: Request, index: Index) -> tuple[str, str] | None:
    """Its name, and its address for those who may read it."""
    if (other := alternative_to(index)) is None:
        return None
    is_readable = other.slug and Index.objects.published_to(request.user).filter(slug=other.slug).exists()
    return other.name, reverse("factsheet", args=[other.slug]) if is_readable else ""


def _currencies(request: Request, index: Index, family: Family) -> list[tuple[str, str, bool]]:
    """The same page in each currency in which the index is published."""
    if not (family.rulebook().currencies and request.resolver_match) or (index.part and not index.is_currency):
        return []
    kept = request.GET.copy()
    for name in kept.keys() - {"known", "since", "until", "kind", "date"}:
        del kept[name]
    view, query = request.resolver_match.view_name, f"?{kept.urlencode()}" * bool(kept)
    parts = [one for one in family.parts.values() if one.latest_id and (one.is_currency or not one.part)]
    return [(one.currency, reverse(view, args=[one.slug]) + query, one.pk == index.pk) for one in parts]

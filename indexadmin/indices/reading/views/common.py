"""What an index's pages share: who may see them, their tabs, and the day as of which they are viewed."""

from datetime import datetime, time
from typing import Any

from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from indexadmin.core.access import Request
from indexadmin.core.pages import asked_day
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index


def staff_index(request: Request, slug: str) -> Index:
    return get_object_or_404(
        Index.objects.worked_on_by(request.user).select_related("parent", "committee", "latest", "head"), slug=slug
    )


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
        "decisions": "Decisions",
        "methodology": "Methodology",
        "factsheet": live and "Factsheet",
        "files": live and "Files",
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
        "rules": family.rules(index),
    }

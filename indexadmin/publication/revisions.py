"""Notices that are issued again when their facts change. Each key is an occasion, a count and a hash of the facts."""

from collections.abc import Sequence
from datetime import date, timedelta

from calculations.evidence.hashing import canonical, digest
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index

# As far as one transaction of the daily run can go.
_RECENT = timedelta(days=70)


def recent_keys(part: Index, *kinds: str) -> list[str]:
    told = part.notices.filter(kind__in=kinds, issued_at__date__gte=settled_day(part) - 2 * _RECENT)
    return list(told.order_by("pk").values_list("key", flat=True))


def last_looked_at(part: Index) -> date:
    """Files are delivered together with notices."""
    delivered = part.deliveries.order_by("-date").values_list("date", flat=True).first()
    return min(delivered or date.min, settled_day(part) - timedelta(1))


def key(occasion: str, facts: Sequence[object], keys: list[str]) -> str:
    """Nothing where the last notice of the occasion said the same, or there was none and there is nothing to say."""
    earlier = [key for key in keys if key.startswith(f"{occasion} ")]
    said = digest(canonical(facts))[:16]
    if earlier[-1].endswith(said) if earlier else not facts:
        return ""
    return f"{occasion} {len(earlier) + 1} {said}"


def replaces(key: str) -> str:
    return "" if key.split()[2] == "1" else " This replaces the earlier notice for that day."

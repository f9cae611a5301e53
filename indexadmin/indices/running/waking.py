"""Which indices new batches leave asleep. A wasted run costs little, so any doubt wakes one."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta

from django.db import connection
from django.db.models import Q

from calculations.archive.inputs import TAKEN_OVER, read_by_maintenance
from calculations.levels import State
from indexadmin.core import clock
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in
from indexadmin.indices.models import Close, Composition, Index
from indexadmin.market.models import ActionVersion, Batch
from indexadmin.market.store import table_of

_OF_SECURITIES = ("prices", "overrides", "actions")
# Any index may use these, but none before it closes their day.
_OF_CURRENCIES = ("fx", "rates")
# Between reviews, only maintenance and lists of members read these.
_FOR_SELECTING = ("research", "members", "investees", "rounds", *TAKEN_OVER)
# Past holdings are looked through no further back than this.
_RECENT = timedelta(days=31)


def unconcerned(families: Sequence[Family]) -> set[Family]:
    """Of some with no proposal in progress, those to which a run would do nothing but note the latest batch."""
    by_batch = defaultdict(list)
    for family in filter(_only_waits, families):
        by_batch[family.root.seen_batch, family.batch].append(family)
    return {family for (seen, latest), alike in by_batch.items() for family in _untouched(alike, seen, latest)}


def pass_over(families: Collection[Family]) -> None:
    """They are at one batch."""
    if families:
        batch = next(iter(families)).batch
        Index.objects.filter(pk__in=[one.root.pk for one in families]).update(seen_batch=batch, queued_at=None)


def _only_waits(family: Family) -> bool:
    """For its next day's time, or has ended; and its holdings can't be joined without a proposal."""
    root = family.root
    if root.status != Index.Status.TERMINATED and not (root.due_at and root.due_at > clock.now()):
        return False
    if root.seen_batch > family.batch or any(
        part.obstacle or not part.head or part.head.status != Close.Status.PUBLISHED for part in family.parts.values()
    ):
        return False
    rulebooks = [version.rulebook for version in family.versions]
    parts = (part for one in rulebooks for part in (one, *one.baskets.values()))
    return not (
        read_by_maintenance(rulebooks)
        or any(part.selection.source == "members" or part.maintenance.reserves for part in parts)
    )


def _untouched(families: list[Family], seen: int, latest: int) -> list[Family]:
    unseen = Batch.objects.filter(number__gt=seen, number__lte=latest).exclude(kind__in=_FOR_SELECTING)
    batches = list(unseen.values_list("number", "kind", "earliest"))
    if any(kind not in (*_OF_SECURITIES, *_OF_CURRENCIES, "series") or day is None for _, kind, day in batches):
        return []
    if any(kind == "series" for _, kind, _ in batches):
        families = [one for one in families if not one.reads_series]
    if first := min((day for _, kind, day in batches if kind in _OF_CURRENCIES and day), default=None):
        families = [one for one in families if all(part.head and part.head.date < first for part in one.parts.values())]
    if not (days := [day for _, kind, day in batches if kind in _OF_SECURITIES and day]):
        return families
    since = min(days)
    families = [
        one for one in families if all(part.head and part.head.date - _RECENT <= since for part in one.parts.values())
    ]
    parts = [part for family in families for part in family.parts.values()]
    holdings = dict(_holdings_since(parts, since))
    named = _named({code for held in holdings.values() for code in held}, batches, since)
    return [
        family
        for family in families
        if all(part.pk in holdings and named.isdisjoint(holdings[part.pk]) for part in family.parts.values())
    ]


def _holdings_since(parts: Sequence[Index], since: date) -> Iterator[tuple[int, set[str]]]:
    """From the close before that day on. Not of a part whose closes may have read any other security."""
    later = list(Close.objects.filter(Q(index__in=parts, date__gte=since) | Q(pk__in=[part.head_id for part in parts])))
    eves = {
        (one.index_id, one.previous_day) for one in later if one.previous_day and one.previous_day < since <= one.date
    }
    earlier = Close.objects.filter(index__in={key for key, _ in eves}, date__in={day for _, day in eves})
    by_part = defaultdict(list)
    for close in (*later, *earlier):
        by_part[close.index_id].append(close)
    read = [one.pk for own in by_part.values() for one in own]
    composed = set(Composition.objects.filter(close__in=read).values_list("close", flat=True))
    for key, own in by_part.items():
        if all(one.has_state and one.pk not in composed and _is_plain(one) for one in own):
            yield key, {code for one in own for code in held_in(one.state)}


def _is_plain(close: Close) -> bool:
    state = close.state
    return bool(close.previous_day) and not close.instructions and not (isinstance(state, State) and state.phase)


def _named(held: set[str], batches: Sequence[tuple[int, str, date | None]], since: date) -> set[str]:
    """Those held that the batches have a row of, or that an action ties to a security that they have one of."""
    ties = set(ActionVersion.objects.exclude(other="").values_list("security", "other"))
    ties = {pair for pair in ties if not held.isdisjoint(pair)}
    codes = sorted(held.union(*ties))
    named: set[str] = set()
    with connection.cursor() as cursor:
        for kind in _OF_SECURITIES:
            if numbers := [number for number, own, _ in batches if own == kind]:
                # Prices are indexed by security and date, not by batch.
                dated = "AND t.date >= %(since)s" * (kind == "prices")
                rows = f"{table_of(kind)} t WHERE t.security = code AND t.batch = ANY(%(numbers)s) {dated}"
                cursor.execute(
                    f"SELECT code FROM unnest(%(codes)s::text[]) code, LATERAL (SELECT FROM {rows} LIMIT 1) one",
                    {"codes": codes, "numbers": numbers, "since": since},
                )
                named.update(code for (code,) in cursor.fetchall())
    return named.union(*(pair for pair in ties if not named.isdisjoint(pair)))

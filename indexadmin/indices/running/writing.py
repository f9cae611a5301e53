"""Storing the daily run's closes: a group's in as few statements as one."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db import connection

from indexadmin.core import clock
from indexadmin.indices.ledger import storing
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index, Level, Run
from indexadmin.indices.running.closing import Outcome

Status = Close.Status


@dataclass(frozen=True)
class NewClose:
    family: Family
    outcome: Outcome


def store(new: Sequence[NewClose]) -> None:
    """Each becomes the head of its index, and is logged."""
    if not new:
        return
    _store_runs([one.family for one in new])
    levels = [_finished(one) for one in new]
    closes = Close.objects.bulk_create(one.outcome.close for one in new)
    Level.objects.bulk_create(level for own in levels for level in own)
    for close, own in zip(closes, levels, strict=True):
        part = close.index
        part.head, close.known_compositions = close, ()
        if close.published_at:
            part.latest = close
        _log(close, own)
    _move_on([close.index for close in closes])


def _store_runs(families: Sequence[Family]) -> None:
    lacking = [one for one in families if not one.has_run]
    runs = Run.objects.bulk_create(one.unsaved_run(Run.Kind.DAILY) for one in lacking)
    for family, run in zip(lacking, runs, strict=True):
        family.run = run


def _finished(new: NewClose) -> list[Level]:
    close = new.outcome.close
    assert close.index.head
    close.run = new.family.run
    close.published_at = clock.now() if close.status == Status.PUBLISHED else None
    rules = new.family.rules(close.index, close.date)
    return storing.ready_to_store(close, rules, new.outcome.closed, close.index.head.state.levels)


def _log(close: Close, levels: list[Level]) -> None:
    if close.status == Status.HELD:
        storing.log_close("level.held", None, "Held", close, levels, reason=close.findings_in_words)
    elif close.published_at:
        storing.log_close("level.published", None, "Published", close, levels)
    else:
        storing.log_close("level.calculated", None, "Calculated, not published,", close, levels, reason=close.flag)


def _move_on(parts: Sequence[Index]) -> None:
    """With the batch that each has seen, so that no close is ahead of that. `bulk_update` is too slow."""
    columns = zip(*((one.pk, one.head_id, one.latest_id, one.seen_batch) for one in parts), strict=True)
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {Index._meta.db_table} SET head_id = new.head, latest_id = new.latest, seen_batch = new.seen "
            "FROM unnest(%s::bigint[], %s::bigint[], %s::bigint[], %s::int[]) new(key, head, latest, seen) "
            "WHERE id = new.key",
            list(map(list, columns)),
        )

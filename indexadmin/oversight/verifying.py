"""Verification: the audit chain, all that is stored against it, and every index against a replay."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.core.exceptions import ObjectDoesNotExist

from calculations.archive.replay import Walk
from calculations.errors import CalculationError
from calculations.evidence import chain
from calculations.evidence.checking import MALFORMED, Check
from indexadmin.accounts.models import User
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.audit.seals.checking import EVERYTHING, Share, changed_seals, changed_tables
from indexadmin.core import clock, jobs, mail
from indexadmin.core.access import Role
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.market.models import Batch
from indexadmin.oversight.gathering import gather
from indexadmin.oversight.models import Verification
from indexadmin.oversight.stored import changed_batches, changed_files
from indexadmin.publication.models import Delivery

_MOST_KEPT = 200
_LINKS = 500  # of the chain, that take their turn together
UNREADABLE = (*MALFORMED, CalculationError, ObjectDoesNotExist)


@dataclass(frozen=True)
class Result:
    differences: list[str]
    summary: str
    covered: str
    checked_since: date | None  # all of its scope has been checked on this day or later


def verify_store(share: Share = EVERYTHING, progress: jobs.Progress = lambda share: None) -> Result:
    today, (sequence, head) = clock.today(), log.head()
    checks = [
        _broken_links(share),
        _heads_delivered(),
        changed_batches(share=share),
        changed_seals(share),
        changed_tables(share=share),
        changed_files(share),
    ]
    differences: list[str] = []
    for done, check in enumerate(checks):
        progress(done / len(checks))
        differences += check
    if not share.is_everything:
        return Result(
            differences,
            f"What was checked is as logged and sealed. The audit chain ends at event {sequence:,}, with hash {head}.",
            f"Events, batches, records and stored files that are new since audit event {share.after_event:,}, "
            f"and {len(share.due)} of the {share.turns} shares of the older ones.",
            None,
        )
    sequence, head = log.head()
    return Result(
        differences,
        f"{Batch.objects.count():,} batches are as logged, and all records and stored files as sealed. "
        f"The audit chain is whole up to event {sequence:,}, with hash {head}.",
        "The whole audit chain, and every batch, record and stored file.",
        today,
    )


def _broken_links(share: Share) -> Iterator[str]:
    # These are in no stretch of the chain, so no turn would come to them.
    for sequence in Event.objects.filter(sequence__lt=1).order_by("sequence").values_list("sequence", flat=True):
        yield f"Audit event {sequence} was added outside the application."
    if share.is_everything:
        yield from chain.breaks(log.in_order(Event.objects.filter(sequence__gte=1)))
        return
    for first in range(1, share.after_event + 1, _LINKS):
        if share.has_turn(first // _LINKS):
            # By count, so that a gap at its end shows against the event that follows.
            stretch = Event.objects.filter(sequence__gte=first).order_by("sequence").values("sequence")
            yield from _breaks_from(first, sequence__in=stretch[: min(_LINKS, share.after_event + 1 - first)])
    yield from _breaks_from(share.after_event + 1, sequence__gt=share.after_event)


def _breaks_from(first: int, **chosen: Any) -> Iterator[str]:
    """Where the event before is gone, the stretch that ends with it says so."""
    before = Event.objects.filter(sequence=first - 1).values_list("hash", flat=True).first()
    if before is None and first > 1:
        before = Event.objects.filter(sequence=first).values_list("previous_hash", flat=True).first()
    return chain.breaks(log.in_order(Event.objects.filter(**chosen)), first, before or chain.GENESIS)


def _heads_delivered() -> Iterator[str]:
    """A chain that was cut short or rewritten is whole in itself, but not against a head that was given out."""
    last = Delivery.objects.order_by("pk").values_list("audit_sequence", "audit_hash", "path").last()
    if last and not Event.objects.filter(sequence=last[0], hash=last[1]).exists():
        yield f"Audit event {last[0]} is missing or rewritten: the daily file {last[2]} gave its hash as {last[1]}."


def verify_index(index: Index, until: date = date.max) -> Result:
    return replay(index, until)[0]


def replay(index: Index, until: date = date.max) -> tuple[Result, Walk | None]:
    """From the launch. The walk has the states that it came to."""
    differences: list[str] = []
    today, is_whole = clock.today(), until == date.max
    try:
        check = Check(gather(index, until=until))
        differences += check.differences()
    except UNREADABLE as error:
        differences.append(f"The records of {index.slug} can't be read: {error!r}")
        return Result(differences, "", "The index's records, as far as they could be read.", None), None
    summary = f"{index.slug}: {check.replayed:,} levels replay, and its votes and decisions are as logged."
    covered = f"Every vote and decision, and the levels from the launch{'' if is_whole else f' up to {until}'}."
    return Result(differences, summary, covered, today if is_whole else None), check.walk


def verify_everything(progress: jobs.Progress = lambda share: None) -> Result:
    indices = list(Index.objects.filter(parent=None).order_by("slug"))
    results = [verify_store(progress=lambda share: progress(share / (len(indices) + 1)))]
    for done, index in enumerate(indices, start=1):
        progress(done / (len(indices) + 1))
        results.append(verify_index(index))
    return _together(results)


def _together(results: list[Result]) -> Result:
    days = [result.checked_since for result in results]
    return Result(
        [one for result in results for one in result.differences],
        "\n".join(result.summary for result in results),
        " ".join(dict.fromkeys(result.covered for result in results)),
        min(filter(None, days)) if all(days) else None,
    )


@change()
def keep(result: Result, scope: str, actor: User | None, index: Index | None = None, **details: Any) -> Verification:
    kept = Verification.objects.create(
        index=index,
        scope=scope,
        summary=result.summary,
        differences=result.differences[:_MOST_KEPT],
        covered=result.covered,
        checked_since=result.checked_since,
        asked_by=actor,
    )
    log.record(
        "verification.run",
        actor,
        f"{kept}: {kept.status}",
        index=index.slug if index else "",
        reason=" ".join(result.differences[:3]),
        **details,
    )
    if result.differences:
        people = User.objects.with_role(Role.AUDITOR, Role.CALCULATOR)
        mail.notify(
            people,
            f"verification {kept.pk}",
            f"{kept} found a difference",
            f"{result.differences[0]}\n\nCovered: {kept.coverage}",
            kept.get_absolute_url(),
        )
    return kept


@jobs.job
def verify(actor: User, progress: jobs.Progress, index: int | None, until: str | None) -> str:
    if index is None:
        return keep(verify_everything(progress), "everything", actor).get_absolute_url()
    root = Index.objects.get(pk=index)
    result = verify_index(root, date.fromisoformat(until) if until else date.max)
    progress(0.6)
    store = verify_store()
    both = replace(_together([store, result]), summary=f"{result.summary}\n{store.summary}")
    return keep(both, f"{root}{f' up to {until}' if until else ''}", actor, root).get_absolute_url()

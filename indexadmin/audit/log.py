"""Writing to the log."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC
from typing import Any

from django.contrib.auth.base_user import AbstractBaseUser
from django.db import connection, transaction
from django.db.models import QuerySet

from calculations.evidence import chain
from calculations.evidence.hashing import canonical
from indexadmin.audit.models import Event
from indexadmin.audit.seals.anchoring import anchor
from indexadmin.core import clock, locks
from indexadmin.core.logs import request_id
from indexadmin.core.transactions import before_commit

# Every action that can be logged, by the kind that the history is filtered by.
ACTIONS = {
    "people": "person.created person.changed person.deactivated person.signed_in person.sign_in_failed "
    "person.secured token.issued token.revoked licence.granted licence.ended "
    "party.appointed party.dismissed mail.sent_again mail.discarded",
    "firm": "firm.changed",
    "committees": "committee.created committee.changed seat.added seat.ended conflict.declared conflict.ended "
    "meeting.called meeting.minuted",
    "data": "batch.stored import.refused import.retracted security.changed override.entered "
    "override.confirmed override.declined reference.changed",
    "corporate actions": "action.entered action.confirmed action.declined",
    "proposals": "proposal.drafted proposal.revised proposal.opened proposal.commented proposal.attached "
    "proposal.joined proposal.overdue proposal.put_again proposal.withdrawn proposal.applied "
    "consultation.answered party.took_back",
    "signatures": "signature.requested signature.signed signature.declined signature.withdrawn signatures.required",
    "votes": "vote.cast vote.recused",
    "decisions": "proposal.decided",
    "views": "proposal.viewed signature.viewed",
    "indices": "index.created index.changed index.launched index.terminated index.blocked index.reconciled "
    "review.held composition.applied maintenance.applied rulebook.adopted pool.changed methodology.reviewed",
    "levels": "level.calculated level.held level.published level.restated level.withdrawn fixing.held "
    "finding.accepted disruption.declared disruption.ended disruption.mended",
    "command line": "command.run",
    "publication": "notice.issued statement.published files.delivered pack.sealed pack.made",
    "deliveries": "destination.set destination.tested dispatch.late dispatch.withheld "
    "dispatch.sent_again dispatch.cancelled",
    "oversight": "verification.run records.sealed complaint.received complaint.investigated complaint.answered",
}
_STORED = (*chain.HASHED, "previous_hash", "hash")
KINDS = {action: kind for kind, actions in ACTIONS.items() for action in actions.split()}


def record(
    action: str,
    actor: AbstractBaseUser | None,
    summary: str,
    *,
    index: str = "",
    security: str = "",
    proposal: int | None = None,
    **details: Any,
) -> None:
    """Part of the current change. Use `before`, `after` and `reason` in the details, which the history lays out."""
    before_commit(_append, _event(action, actor, summary, details, index=index, security=security, proposal=proposal))


def record_at_once(action: str, actor: AbstractBaseUser, summary: str, index: str, **details: Any) -> int:
    """Apart from the current change, which needs the event's hash but mustn't hold the chain. Gives its number."""
    event = _event(action, actor, summary, details, index=index)

    def append() -> None:
        with closing(connection), transaction.atomic():
            _append([event])

    with ThreadPoolExecutor(1) as aside:  # a thread has a connection of its own
        aside.submit(append).result()
    return event.sequence


def _event(action: str, actor: AbstractBaseUser | None, summary: str, details: dict[str, Any], **subject: Any) -> Event:
    if action not in KINDS:
        raise KeyError(f"{action} is not a registered action")
    return Event(
        at=clock.now(),
        actor=actor.get_username() if actor else "",
        action=action,
        summary=summary,
        details_text=canonical(details),
        request_id=request_id.get(),
        **subject,
    )


def _append(events: list[Event]) -> None:
    # Taken last and held only while committing, so that changes run side by side up to here.
    locks.lock("audit chain")
    sequence, previous = head()
    if seals := anchor(sequence + len(events)):
        events[-1].details_text = canonical(events[-1].details | {chain.SEALS: seals})
    for event in events:
        event.sequence = (sequence := sequence + 1)
        event.previous_hash = previous
        event.hash = previous = chain.link(previous, chain.content_hash(plain(vars(event))))
    Event.objects.bulk_create(events, batch_size=2000)


def head() -> tuple[int, str]:
    return Event.objects.order_by("-sequence").values_list("sequence", "hash").first() or (0, chain.GENESIS)


def plain(values: dict[str, Any]) -> dict[str, Any]:
    fields = {key: values[key] for key in _STORED}
    return fields | {"at": values["at"].astimezone(UTC).isoformat(timespec="microseconds")}


def in_order(events: QuerySet[Event]) -> Iterator[dict[str, Any]]:
    return map(plain, events.order_by("sequence").values(*_STORED).iterator(5000))

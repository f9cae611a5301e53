from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import Q
from django.dispatch import receiver

from indexadmin.celery import app
from indexadmin.core import clock
from indexadmin.core.queue import enqueue
from indexadmin.core.transactions import change
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, Licence
from indexadmin.indices.running import together
from indexadmin.indices.running.daily import run_finished
from indexadmin.indices.setup import licence_granted
from indexadmin.indices.tasks import REQUEUE
from indexadmin.publication import files, notices
from indexadmin.publication.models import Outbox
from indexadmin.publication.pushing import alerts, dispatching
from indexadmin.publication.pushing.models import Dispatch

_GIVES_WAY_FOR = timedelta(minutes=5)


@receiver(run_finished)
def _there_may_be_news(roots: Sequence[Index], **_: Any) -> None:
    launched = [Outbox(index=root) for root in roots if root.status != Index.Status.DRAFT]
    Outbox.objects.bulk_create(launched, update_conflicts=True, unique_fields=["index"], update_fields=["done_on"])


def _closes_are_waiting(now: datetime) -> bool:
    """More than a group of them. Those that are long overdue don't count, or a fault could hold back every file."""
    waiting = Index.objects.filter(queued_at__isnull=False, due_at__range=(now - _GIVES_WAY_FOR, now))
    return waiting.count() > together.MOST


@receiver(licence_granted)
def _send_what_is_current(licence: Licence, **_: Any) -> None:
    for part in Index.objects.filter(Q(pk=licence.index_id) | Q(parent=licence.index_id)).order_by("pk"):
        dispatching.offer_latest(part, licence.licensee.destinations.all())


@app.task
def queue_publications() -> None:
    """Each live index at least once a day, since some notices wait for their day."""
    if _closes_are_waiting(now := clock.now()):
        return
    due = Q(done_on=None) | Q(done_on__lt=clock.today(), index__status=Index.Status.LIVE)
    # An index that is waiting for its own run would only be published again after it.
    idle = (Q(queued_at=None) | Q(queued_at__lte=now - 5 * REQUEUE)) & Q(index__queued_at=None)
    with transaction.atomic():
        keys = list(
            Outbox.objects.filter(due, idle)
            .select_for_update(skip_locked=True, of=["self"])
            .values_list("pk", flat=True)
        )
        Outbox.objects.filter(pk__in=keys).update(queued_at=now)
        for pk in keys:
            enqueue("publication.publish_index", pk)


@app.task
def publish_index(pk: int) -> None:
    with change():
        family = Family.locked(Index.objects.get(pk=pk))
        # Notices first: a pro-forma file follows only what has been announced.
        notices.issue_due(family)
        left = files.deliver_due(family)
        Outbox.objects.filter(pk=pk).update(
            done_on=None if left else clock.today(), queued_at=clock.now() if left else None
        )
        if left:
            enqueue("publication.publish_index", pk)


@contextmanager
def _briefly_connected() -> Iterator[None]:
    """These run in many threads, which would otherwise each keep a connection."""
    try:
        yield
    finally:
        connection.close()


@app.task
def queue_dispatches() -> None:
    with _briefly_connected():
        dispatching.queue_ready()


@app.task
def send_to(destination: int) -> None:
    with _briefly_connected():
        dispatching.send_ready(destination)


@app.task
def watch_dispatches() -> None:
    """Not on the senders' queue, so that it tells when they are stuck."""
    alerts.send_alerts()
    if Dispatch.objects.ready().exists():
        enqueue("publication.queue_dispatches")

"""What each destination is owed, and sending it. No transaction is open while a server is waited for."""

import logging
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Max, Q, QuerySet

from indexadmin.audit.log import record
from indexadmin.celery import SENDERS
from indexadmin.core import clock, locks
from indexadmin.core.access import Role
from indexadmin.core.queue import enqueue
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.indices.tasks import REQUEUE
from indexadmin.publication.models import Delivery, Notice
from indexadmin.publication.pushing import webhooks
from indexadmin.publication.pushing.models import Attempt, Destination, Dispatch, Link
from indexadmin.publication.pushing.network import DeliveryError, RefusedError, UnreachableError
from indexadmin.publication.pushing.vault import Secrets

log = logging.getLogger(__name__)
State = Dispatch.State
Send = Callable[[Dispatch], str]
_FIRST_WAIT, _LONGEST_WAIT = timedelta(minutes=1), timedelta(minutes=30)
MOST_REFUSALS = 100  # about two days
_OF_A_SESSION = ("scheme", "host", "port", "username", "folder", "host_keys", "secrets")
_AT_ONCE = 200  # then others have their turn


def _licensed(index: Index) -> QuerySet[Destination]:
    return Destination.objects.exclude(state=Destination.State.ENDED).filter(
        licensee__licences__index=index.parent_id or index.pk,
        licensee__licences__ended_at=None,
        licensee__is_active=True,
        licensee__roles__contains=[Role.LICENSEE],
    )


def offer(item: Delivery | Notice) -> None:
    """Part of the change that makes it, so that none is made and then forgotten."""
    kind, field = (
        (Destination.Kind.SFTP, "file") if isinstance(item, Delivery) else (Destination.Kind.WEBHOOK, "notice")
    )
    add(Dispatch.to(one, **{field: item}) for one in _licensed(item.index).filter(kind=kind))


def offer_latest(index: Index, destinations: QuerySet[Destination]) -> None:
    """Its latest day's files, to those of the destinations that may have them: the opening file is today's."""
    day = index.deliveries.aggregate(day=Max("date"))["day"]
    files = index.deliveries.filter(date=day).order_by("kind", "-version").distinct("kind")
    servers = _licensed(index).filter(kind=Destination.Kind.SFTP, pk__in=destinations.values("pk"))
    add(Dispatch.to(server, file=one) for server in servers for one in files)


def add(dispatches: Iterable[Dispatch]) -> None:
    if Dispatch.objects.bulk_create(list(dispatches)):
        enqueue("publication.queue_dispatches")


def _lock(pk: int) -> str:
    return f"destination {pk}"


@transaction.atomic
def queue_ready() -> None:
    """Destinations that failed last time get half of the senders at most, as each may keep one waiting."""
    now = clock.now()
    links = Link.objects.filter(pk__in=Dispatch.objects.ready().values("destination"))
    is_under_way = Q(queued_at__gt=now - 2 * REQUEUE)
    room = SENDERS // 2 - Link.objects.filter(is_under_way, failures__gt=0).count()
    idle = list(links.exclude(is_under_way).select_for_update(skip_locked=True).order_by("retry_at"))
    busy = locks.held(_lock(one.pk) for one in idle)
    failing = [one for one in idle if one.failures and _lock(one.pk) not in busy]
    room -= sum(1 for one in idle if one.failures) - len(failing)
    chosen = [one.pk for one in idle if not one.failures and _lock(one.pk) not in busy]
    chosen += [one.pk for one in failing[: max(room, 0)]]
    Link.objects.filter(pk__in=chosen).update(queued_at=now)
    for pk in chosen:
        enqueue("publication.send_to", pk)


def send_ready(pk: int) -> None:
    with locks.session_lock(_lock(pk), wait=False) as is_ours:
        if not is_ours:
            return
        destination = Destination.objects.select_related("link__sending").get(pk=pk)
        if left := destination.link.sending:
            _note(destination, left, RefusedError("Our worker stopped while sending it, so it may have arrived."))
            Dispatch.objects.filter(pk=left.pk).update(retry_at=None)
        _send(destination)
        Link.objects.filter(pk=pk).update(queued_at=None)
    enqueue("publication.queue_dispatches")


def _send(destination: Destination) -> None:
    # Read afresh for each, so that a pause, a new address or the end of a licence counts at once.
    unchanged = {name: getattr(destination, name) for name in _OF_A_SESSION}
    ready = Dispatch.objects.ready().filter(destination__in=Destination.objects.filter(pk=destination.pk, **unchanged))
    with ExitStack() as stack:
        send = None
        for _ in range(_AT_ONCE):
            # A test first, since someone is waiting for it.
            if (dispatch := ready.filter(file=None, notice=None).first() or ready.first()) is None:
                return
            if _is_withheld(destination, dispatch):
                continue
            Link.objects.filter(pk=destination.pk).update(sending=dispatch)
            outcome: str | DeliveryError
            try:
                send = send or stack.enter_context(_session(destination))
                outcome = send(dispatch)
            except DeliveryError as error:
                outcome = error
            except Exception as error:  # or an odd answer would be met again without a pause, and never be shown
                log.exception("Delivery %s failed unexpectedly.", dispatch.pk)
                outcome = UnreachableError(f"It failed unexpectedly, with a {type(error).__name__}. The log has more.")
            _note(destination, dispatch, outcome)
            if isinstance(outcome, UnreachableError):
                return


def _session(destination: Destination) -> AbstractContextManager[Send]:
    if (secrets := Secrets.unlocked(destination.secrets)) is None:
        raise UnreachableError(
            "Its secrets were stored under another secret key. An administrator must enter them anew."
        )
    if destination.kind == Destination.Kind.WEBHOOK:
        return webhooks.session(destination, secrets)
    from indexadmin.publication.pushing import sftp  # its library is slow to import, and only this needs it

    return sftp.session(destination, secrets)


def may_have(dispatch: Dispatch) -> bool:
    item = dispatch.file or dispatch.notice
    return item is None or _licensed(item.index).filter(pk=dispatch.destination_id).exists()


def _is_withheld(destination: Destination, dispatch: Dispatch) -> bool:
    if may_have(dispatch):
        return False
    with change():
        close(
            Dispatch.objects.filter(pk=dispatch.pk), State.WITHHELD, "The licence had ended, or the licensee's access."
        )
        record("dispatch.withheld", None, f"Withheld {dispatch} from {destination.licensee}", dispatch=dispatch.pk)
    return True


def close(dispatches: QuerySet[Dispatch], state: str, remark: str) -> int:
    owed = dispatches.filter(state__in=(State.WAITING, State.FAILED))
    return owed.update(state=state, remark=remark, retry_at=None, ended_at=clock.now())


def _after(failures: int) -> datetime:
    wait: timedelta = min(_FIRST_WAIT * 2 ** min(failures, 10), _LONGEST_WAIT)
    return clock.now() + wait


@change()
def _note(destination: Destination, dispatch: Dispatch, outcome: str | DeliveryError) -> None:
    link = Link.objects.select_for_update().get(pk=destination.pk)
    succeeded, text = isinstance(outcome, str), str(outcome)
    Attempt.objects.create(dispatch=dispatch, address=destination.address, succeeded=succeeded, outcome=text)
    if isinstance(outcome, UnreachableError):
        link.failures, link.fault, link.retry_at = link.failures + 1, text, _after(link.failures)
    else:
        link.failures, link.fault, link.retry_at = 0, "" if succeeded else text, None
    link.sending = None
    link.save()
    row = Dispatch.objects.filter(pk=dispatch.pk)
    if succeeded:
        # Even if it was cancelled meanwhile: it has arrived.
        row.update(state=State.DELIVERED, remark="", retry_at=None, ended_at=clock.now())
        return
    log.warning("Delivery %s to destination %s failed. %s", dispatch.pk, destination.pk, text)
    row.waiting().update(remark=text)
    if isinstance(outcome, RefusedError):
        row.waiting().update(refusals=dispatch.refusals + 1, retry_at=_after(dispatch.refusals))
    if dispatch.is_test or (isinstance(outcome, RefusedError) and dispatch.refusals + 1 >= MOST_REFUSALS):
        close(row, State.FAILED, text)

"""Handing work to Celery once the change that asks for it is committed."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import transaction
from kombu.exceptions import OperationalError
from redis import RedisError

from indexadmin.celery import app
from indexadmin.core.models import UnsentTask

log = logging.getLogger(__name__)
_paused: ContextVar[bool] = ContextVar("paused", default=False)
# A broker that has just failed is left alone, or a request would wait for it once for each of its tasks.
_REST_SECONDS = 10
_resting_until = 0.0


def enqueue(task: str, *arguments: int | str) -> None:
    """`task` is named as "app.function". A lost message delays work but never loses it, as beat looks for the rest."""

    def send() -> None:
        if not _offer(task, arguments):
            UnsentTask.objects.create(task=task, arguments=arguments)

    if not _paused.get():
        transaction.on_commit(send)


def send_unsent() -> None:
    """What the broker didn't take when it was asked for."""
    with transaction.atomic():
        unsent = list(UnsentTask.objects.select_for_update(skip_locked=True).order_by("pk"))
        UnsentTask.objects.filter(pk__in=[one.pk for one in unsent]).delete()
        for task, *arguments in dict.fromkeys((one.task, *one.arguments) for one in unsent):
            enqueue(task, *arguments)


def _offer(task: str, arguments: Sequence[int | str]) -> bool:
    global _resting_until
    if time.monotonic() < _resting_until:
        return False
    area, function = task.split(".")
    try:
        app.send_task(f"indexadmin.{area}.tasks.{function}", arguments, ignore_result=True)
    except (OperationalError, RedisError) as error:
        log.warning("The broker didn't take %s: %s", task, error)
        _resting_until = time.monotonic() + _REST_SECONDS
        return False
    return True


@contextmanager
def paused() -> Iterator[None]:
    """For a caller that does the queued work itself."""
    token = _paused.set(True)
    try:
        yield
    finally:
        _paused.reset(token)

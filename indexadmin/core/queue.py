"""Handing work to Celery once the change that asks for it is committed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import transaction
from kombu.exceptions import OperationalError

from indexadmin.celery import app

log = logging.getLogger(__name__)
_paused: ContextVar[bool] = ContextVar("paused", default=False)


def enqueue(task: str, *arguments: int | str) -> None:
    """`task` is named as "app.function". A lost message delays work but never loses it, as beat looks for the rest."""
    area, function = task.split(".")

    def send() -> None:
        try:
            app.send_task(f"indexadmin.{area}.tasks.{function}", arguments, ignore_result=True)
        except OperationalError as error:
            log.warning("The broker didn't take %s: %s", task, error)

    if not _paused.get():
        transaction.on_commit(send)


@contextmanager
def paused() -> Iterator[None]:
    """For a caller that does the queued work itself."""
    token = _paused.set(True)
    try:
        yield
    finally:
        _paused.reset(token)

"""The one place that asks what time it is."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime

from django.utils import timezone

_pretended: ContextVar[datetime | None] = ContextVar("pretended", default=None)


def now() -> datetime:
    return _pretended.get() or timezone.now()


def today() -> date:
    return timezone.localdate(now())


@contextmanager
def pretending(moment: datetime) -> Iterator[None]:
    """For the demo's fictional past, and for tests. No setting, route or command reaches it."""
    token = _pretended.set(moment)
    try:
        yield
    finally:
        _pretended.reset(token)

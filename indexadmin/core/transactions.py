"""One change of state is one transaction, with some steps kept for the moment before it commits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from django.db import transaction

Finisher = Callable[[list[Any]], None]
_deferred: ContextVar[list[tuple[Finisher, Any]] | None] = ContextVar("deferred", default=None)


@contextmanager
def change() -> Iterator[None]:
    """Like `atomic`, and may be nested or used as a decorator."""
    outer = _deferred.get()
    own: list[tuple[Finisher, Any]] = []
    token = _deferred.set(own)
    try:
        with transaction.atomic():
            yield
            if outer is None:
                for finisher in dict.fromkeys(finisher for finisher, _ in own):
                    finisher([item for owner, item in own if owner is finisher])
            else:
                outer += own
    finally:
        _deferred.reset(token)


class _OverError(Exception):
    """Ends a rehearsal."""


@contextmanager
def rehearsal() -> Iterator[None]:
    """A change of which all that it stores, logs or queues is rolled back."""
    with suppress(_OverError), change():
        yield
        raise _OverError


def before_commit(finisher: Finisher, item: Any) -> None:
    """The finisher is called once, with all its items, as the outermost change ends."""
    pending = _deferred.get()
    if pending is None:
        with change():
            before_commit(finisher, item)
    else:
        pending.append((finisher, item))

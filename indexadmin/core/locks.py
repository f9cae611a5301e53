"""Named locks in PostgreSQL. They are taken in this order: job, index, proposal, batches, audit chain."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db import connection


def _call(function: str, name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        return cursor.fetchone()[0] is not False


def lock(name: str) -> None:
    """Until the transaction ends."""
    _call("pg_advisory_xact_lock", name)


def try_lock(name: str) -> bool:
    return _call("pg_try_advisory_xact_lock", name)


def try_each(names: Iterable[str]) -> set[str]:
    """Gives those that were got."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT name FROM unnest(%s::text[]) name WHERE pg_try_advisory_xact_lock(hashtextextended(name, 0))",
            [list(names)],
        )
        return {name for (name,) in cursor.fetchall()}


@contextmanager
def impatiently() -> Iterator[None]:
    """Within a transaction. A statement that would wait for a lock fails, long before a deadlock is looked for."""
    with connection.cursor() as cursor:
        cursor.execute("SHOW lock_timeout")
        usual = cursor.fetchone()
        cursor.execute("SET LOCAL lock_timeout = '50ms'")
        yield
        cursor.execute("SELECT set_config('lock_timeout', %s, true)", usual)


def held(names: Iterable[str]) -> set[str]:
    """Those that anyone holds just now. None is taken."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT name FROM unnest(%s::text[]) name WHERE hashtextextended(name, 0) IN ("
            "SELECT classid::bigint << 32 | objid::bigint FROM pg_locks WHERE locktype = 'advisory' "
            "AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))",
            [list(names)],
        )
        return {name for (name,) in cursor.fetchall()}


@contextmanager
def session_lock(name: str, *, wait: bool = True) -> Iterator[bool]:
    """Across transactions. Says whether it was got, which only one who doesn't wait needs to ask."""
    got = _call("pg_advisory_lock" if wait else "pg_try_advisory_lock", name)
    try:
        yield got
    finally:
        if got:
            _call("pg_advisory_unlock", name)

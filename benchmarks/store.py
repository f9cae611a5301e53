"""A throwaway installation, filled to a provider's size."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import psutil

from indexadmin.commands.database import migrate, start_django
from indexadmin.embedded.processes import end
from indexadmin.embedded.servers import Servers
from indexadmin.embedded.supervisor import process_command
from indexadmin.home import Home

_made: set[str] = set()


@contextmanager
def installation(database: str = "", broker: str = "") -> Iterator[Path]:
    """On the embedded servers, or on those at these addresses, where it makes databases of its own and drops them."""
    with tempfile.TemporaryDirectory(prefix="indexadmin-benchmark-") as folder:
        os.environ.update(INDEXADMIN_HOME=folder, INDEXADMIN_URL="http://127.0.0.1", INDEXADMIN_LOG_LEVEL="WARNING")
        for variable, address in {"DATABASE_URL": database, "CELERY_BROKER_URL": broker}.items():
            os.environ.pop(variable, None)
            os.environ.update({variable: address} if address else {})
        with Servers(Home.current()):
            start_django()
            try:
                use_copy("", "empty")
                migrate(Home.current())
                yield Path(folder)
            finally:
                _use("postgres")
                for name in _made:
                    sql(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


def sql(statement: str, *parameters: object) -> None:
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)


def _use(name: str) -> None:
    from django.db import connection

    connection.close()
    connection.settings_dict["NAME"] = name


def use_copy(of: str, named: str) -> None:
    """Work on a fresh copy of a database from here on, in this process and in those that it starts."""
    source, name = (f"benchmark_{os.getpid()}_{one}" for one in (of, named))
    _use("postgres")
    if of != named:
        _made.add(name)
        sql(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        sql(f"CREATE DATABASE {name} TEMPLATE {source if of else 'template0'} STRATEGY FILE_COPY")
    _use(name)
    address, mark, options = Home.current().database_url.partition("?")
    os.environ["DATABASE_URL"] = f"{address.rpartition('/')[0]}/{name}{mark}{options}"


@contextmanager
def running(role: str, processes: int, bind: str = "") -> Iterator[psutil.Process]:
    with (Home.current().logs / f"{role}.log").open("a") as log:
        child = psutil.Process(subprocess.Popen(process_command(role, bind, processes), stdout=log, stderr=log).pid)
    try:
        yield child
    finally:
        end([child])


def peak_memory(workers: Iterable[psutil.Process]) -> str:
    """A worker's children each serve a queue, and theirs do the work."""
    processes = [one for worker in workers for one in worker.children(recursive=True)]
    return f"{max(one.memory_info().rss for one in processes) / 1e6:,.0f} MB a process"


def pad_history(first: date, launched: date) -> None:
    """Give every index published days back to `first`, by copying its first. Only their number matters here."""
    sql(
        """
        SET session_replication_role = replica;
        WITH days AS (
            SELECT d::date AS day FROM generate_series(%s::date, %s::date - 1, '1 day') d
            WHERE extract(isodow FROM d) < 6
        ),
        copied AS (
            INSERT INTO indices_close (index_id, date, run_id, rulebook_id, status, backtested, text, has_state,
                                       findings, flag, published_at, reason)
            SELECT index_id, day, run_id, rulebook_id, status, true, '{}', false, '[]', '', published_at, ''
            FROM days, indices_close c
            WHERE c.date = %s AND day < (SELECT min(date) FROM indices_close WHERE index_id = 1)
            ORDER BY day, index_id
            RETURNING id, date
        )
        INSERT INTO indices_level (close_id, position, variant, level, unrounded, divisor, change)
        SELECT id, position - 1, variant, round((1000 + 100 * sin((date - '2000-01-01') / 50.0))::numeric, 2),
               1000, 1e6, 0.001
        FROM copied, unnest(ARRAY['PR', 'NTR', 'GTR']) WITH ORDINALITY AS variants(variant, position);
        RESET session_replication_role
        """,
        first,
        launched,
        launched,
    )


def pad_audit_log(events: int) -> None:
    """Mostly daily levels, as in a real log. Their hashes are not a chain, and nothing here verifies it."""
    sql(
        """
        INSERT INTO audit_event (sequence, at, actor, action, summary, index, security, details_text, request_id,
                                 previous_hash, hash)
        SELECT last + n, now() - (%s - n) * interval '1 minute',
               CASE WHEN n %% 20 = 0 THEN 'member' || n %% 3 + 1 ELSE '' END,
               CASE WHEN n %% 20 = 0 THEN 'vote.cast' ELSE 'level.published' END,
               CASE WHEN n %% 20 = 0 THEN 'Voted to approve: ' ELSE 'Published ' END
                   || 'Fictional index ' || n %% 997 || ' entry ' || n,
               'index-' || n %% 997, '', '{}', '', md5(n::text) || md5(n::text), md5(n::text) || md5(n::text)
        FROM generate_series(1, %s) n, (SELECT max(sequence) AS last FROM audit_event) head
        """,
        events,
        events,
    )


def size() -> int:
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        return int(cursor.fetchone()[0])

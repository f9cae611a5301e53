"""Running pg_dump and psql on the application's database, as safely connected as the application itself.

The embedded package's clients can talk to any server from PostgreSQL 15 on, but their libpq has no TLS. So they are
given psycopg's, and the very parameters with which psycopg connected.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil
import psycopg
from django.db import connection

from indexadmin.embedded.postgres import installation

_SERVICE = "indexadmin"
_LIBPQ_OF_THE_CLIENTS = 18_00_00


@contextmanager
def client(program: str, *arguments: str, **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    connection.ensure_connection()
    command = [str(installation() / "bin" / program), "--no-password", "--dbname", f"service={_SERVICE}", *arguments]
    with ExitStack() as stack:
        # In a private file, since anyone can read a command line and a key may have a password.
        service = stack.enter_context(tempfile.NamedTemporaryFile("w", encoding="utf-8"))
        service.write(f"[{_SERVICE}]\n" + "".join(f"{name}={value}\n" for name, value in _parameters().items()))
        service.flush()
        variables = {"PGSERVICEFILE": service.name, "PGPASSWORD": connection.connection.info.password}
        handles = []
        if library := _libpq():
            # By way of an open folder, since LD_PRELOAD can't name a path with a space.
            handles.append(folder := os.open(library.parent, os.O_RDONLY))
            stack.callback(os.close, folder)
            variables["LD_PRELOAD"] = f"/proc/self/fd/{folder}/{library.name}"
        yield stack.enter_context(subprocess.Popen(command, env=os.environ | variables, pass_fds=handles, **streams))


def _parameters() -> dict[str, str]:
    live: psycopg.Connection[Any] = connection.connection
    used = {one.keyword.decode(): one.val.decode() for one in live.pgconn.info if one.val}
    found = {name: value for name, value in used.items() if name not in ("service", "servicefile", "password")}
    if live.pgconn.ssl_in_use and found["sslmode"] in ("allow", "prefer"):
        found["sslmode"] = "require"  # a client that can't encrypt must fail, not go on in the clear
    return found


def _libpq() -> Path | None:
    """The one that this process has loaded, where the clients can use it."""
    if sys.platform != "linux" or psycopg.pq.version() < _LIBPQ_OF_THE_CLIENTS:
        return None
    loaded = (Path(one.path) for one in psutil.Process().memory_maps())
    return next((path for path in loaded if path.name.startswith(("libpq-", "libpq."))), None)

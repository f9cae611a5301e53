"""Sharing the embedded servers between commands: the first in starts them, and the last out stops them."""

import fcntl
import os
import shutil
import signal
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Self

from indexadmin.embedded.broker import Broker
from indexadmin.embedded.postgres import Postgres
from indexadmin.home import Home, SetupError


def try_lock(file: IO[str]) -> bool:
    """The system frees such a lock when its process dies, so a crash leaves none behind."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A second Ctrl-C mustn't cut the stopping short."""
    before = {
        number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Servers:
    """Those that the environment doesn't name."""

    def __init__(self, home: Home) -> None:
        self._home = home
        wanted = {"DATABASE_URL": Postgres(home), "CELERY_BROKER_URL": Broker(home)}
        self._servers: list[Postgres | Broker] = [one for name, one in wanted.items() if not home.external(name)]  # type: ignore[misc]

    def __enter__(self) -> Self:
        self._home.create()
        self._in_use = (self._home.logs / "servers-in-use.lock").open("w")
        try:
            with self._control():
                fcntl.flock(self._in_use, fcntl.LOCK_SH)
                self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with uninterrupted(), self._control(), self._in_use:
            if self._servers and try_lock(self._in_use):
                for server in self._servers:
                    server.stop()
                shutil.rmtree(self._home.sockets, ignore_errors=True)

    def revive(self) -> None:
        if not all(server.answers() for server in self._servers):
            with self._control():
                self._start()

    def _start(self) -> None:
        if not self._servers:
            return
        sockets = self._home.sockets
        mode = 0o711 if os.geteuid() == 0 else 0o700
        sockets.mkdir(mode=mode, exist_ok=True)
        found = sockets.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
            raise SetupError(f"{sockets} belongs to someone else; remove it and start again.")
        sockets.chmod(mode)
        for server in self._servers:
            server.start()

    @contextmanager
    def _control(self) -> Iterator[None]:
        with (self._home.logs / "servers-control.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

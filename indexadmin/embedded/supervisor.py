"""Running the web server, the worker and beat as children, and starting again any that dies."""

import logging
import os
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Self

import psycopg

from indexadmin.embedded.processes import end, last_lines, matching
from indexadmin.embedded.servers import Servers, uninterrupted
from indexadmin.home import Home, SetupError

log = logging.getLogger(__name__)
# Set for every child and so for theirs, which finds those that a killed supervisor left behind.
_MARK = "INDEXADMIN_SUPERVISOR"


def process_command(role: str, bind: str = "", processes: int | None = None) -> list[str]:
    """The command line of the web server, the worker or beat."""
    count = str(processes or min(max(os.cpu_count() or 1, 2), 4))
    python = [sys.executable, "-P", "-m"]  # nothing is imported from the working folder
    return {
        "web": [
            *(*python, "gunicorn", "indexadmin.wsgi", "--config", "python:indexadmin.embedded.gunicorn"),
            *("--bind", bind, "--workers", count),
        ],
        "worker": [*python, "indexadmin.embedded.worker", "worker", count],
        # Every periodic task finds its work in the database, so beat needn't remember when it last ran.
        "beat": [
            *python,
            "celery",
            "-A",
            "indexadmin.celery",
            "--quiet",
            "beat",
            "--scheduler",
            "celery.beat.Scheduler",
        ],
    }[role]


def end_children(home: Home) -> None:
    end(matching(lambda process: process.pid != os.getpid() and process.environ().get(_MARK) == str(home.path)))


def listen(host: str, port: int) -> socket.socket:
    """Taken before anything starts and handed to the web server, so that nobody can get in between."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        cause = "is already in use" if "in use" in str(error) else f"can't be used ({error})"
        raise SetupError(f"Port {port} on {host} {cause}. Choose another with --port.") from None


class Supervisor:
    def __init__(self, home: Home, servers: Servers, listener: socket.socket, quiet: bool) -> None:
        self._home = home
        self._servers = servers
        self._listener = listener
        self._quiet = quiet
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with uninterrupted():
            end_children(self._home)

    def start(self) -> None:
        for role in ("web", "worker", "beat"):
            self._spawn(role)
        deadline = time.monotonic() + 120
        while not self._serving():
            for role, child in self._children.items():
                if child.poll() is not None or time.monotonic() > deadline:
                    raise SetupError(f"The {role} process didn't start.\n{last_lines(self._log(role))}")
            time.sleep(0.1)

    def watch(self) -> None:
        """Until interrupted."""
        while True:
            time.sleep(1)
            try:
                self._servers.revive()
            except (SetupError, psycopg.OperationalError) as error:  # the next round tries again
                log.error("%s", error)
            for role, child in self._children.items():
                if child.poll() is not None:
                    log.warning("The %s process ended; starting it again.", role)
                    end(matching(lambda process: os.getpgid(process.pid) == child.pid), patience=1)  # noqa: B023
                    self._spawn(role)

    def _log(self, role: str) -> Path:
        return self._home.logs / f"{role}.log"

    def _spawn(self, role: str) -> None:
        handle = self._listener.fileno()
        # The children must find this very copy of the code, installed or not.
        path = os.pathsep.join(filter(None, (str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH"))))
        with self._log(role).open("a") as output:
            self._children[role] = subprocess.Popen(
                process_command(role, f"fd://{handle}"),
                env=os.environ
                | {_MARK: str(self._home.path), "INDEXADMIN_HOME": str(self._home.path), "PYTHONPATH": path},
                cwd=self._home.path,
                stdin=subprocess.DEVNULL,
                stdout=output if self._quiet else None,
                stderr=output if self._quiet else None,
                pass_fds=[handle] if role == "web" else [],
                start_new_session=True,
            )

    def _serving(self) -> bool:
        host, port = self._listener.getsockname()[:2]
        connection = HTTPConnection(host, port, timeout=2)
        try:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == 200
        except (OSError, HTTPException):
            return False
        finally:
            connection.close()

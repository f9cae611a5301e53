"""Real indexadmin processes for tests.

with serving(databases, at=datetime(2024, 1, 8, 12, tzinfo=UTC)) as site:
    page.goto(site.address)
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil
from django.conf import settings

from indexadmin.embedded.postgres import Postgres
from indexadmin.embedded.processes import is_alive, matching
from indexadmin.home import Home

ROOT = Path(__file__).parents[3]
MANAGE = (sys.executable, str(ROOT / "manage.py"))
PATIENCE = 420
CHILD_SETTINGS = {"DJANGO_SETTINGS_MODULE": "tests.app.processes.child_settings", "PYTHONPATH": str(ROOT)}


def eventually(condition, what="", seconds=PATIENCE):
    """Gives the condition's first true value. `what` is a text, or a function that gives one, for the failure."""
    deadline, pause = time.monotonic() + seconds, 0.05
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited in vain: {what() if callable(what) else what or condition}"
        time.sleep(pause := min(pause * 1.2, 0.5))
    return value


class Reply(NamedTuple):
    status: int
    headers: object
    text: str

    def json(self):
        return json.loads(self.text)


def fetch(address, path, token=None, body=None, headers=None):
    """A GET, or with a body a POST: of JSON, unless it is bytes. Redirects aren't followed."""
    headers = ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    connection = HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE)
    try:
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, content, headers)
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read().decode())
    finally:
        connection.close()


class Running:
    """A command in the background, in a process group of its own, as a shell would start it."""

    def __init__(self, command, log, **how):
        self._log = log
        with log.open("w") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            self.process = subprocess.Popen(list(map(str, command)), start_new_session=True, **streams, **how)

    @property
    def output(self):
        return self._log.read_text()

    def until_it_says(self, pattern):
        eventually(lambda: self.process.poll() is not None or re.search(pattern, self.output), lambda: self.output)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    def until_ready(self):
        return self.until_it_says(r"Ready at (\S+)/\n").group(1)

    def wait(self):
        return self.process.wait(PATIENCE)

    def ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)
        return self.wait()

    def terminate(self):
        self.process.terminate()
        return self.wait()


class Site:
    """A temporary INDEXADMIN_HOME and the commands run from it. On leaving, whatever still runs is killed."""

    def __init__(self, command=MANAGE, **variables):
        self.folder = Path(tempfile.mkdtemp(prefix="indexadmin-site-")).resolve()
        self.home = Home(self.folder / "the home")
        self.command, self.address, self.server = command, "", None
        foreign = ("INDEXADMIN_", "DJANGO_", "PYTEST_", "MAKE", "MFLAGS")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        own = {"INDEXADMIN_HOME": str(self.home.path), "INDEXADMIN_SWEEP_SECONDS": "1"}
        own["INDEXADMIN_DELIVERY_NETWORKS"] = ""  # nowhere, unless a test has a server of its own
        self.environment = inherited | own | {"TEST_SITE": str(self.folder)} | variables
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if kind:
            self.print_logs()
        self.kill_everything(but="postgres")
        Postgres(self.home).stop()  # killed, it would leave its shared memory behind
        for folder in (self.folder, self.home.sockets):
            shutil.rmtree(folder, ignore_errors=True)

    def print_logs(self):
        for log in sorted([*self.folder.glob("*.log"), *self.home.logs.glob("*.log")]):
            print(f"--- {log.name}\n{log.read_text(errors='replace')[-3000:]}")

    def run(self, *arguments, status=0, input=None, **variables):
        """A command to its end. It must exit with `status`, and without a traceback."""
        done = subprocess.run(
            [*self.command, *map(str, arguments)],
            env=self.environment | variables,
            cwd=self.folder,
            input=input or "",
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done

    def start(self, *arguments, command=None, **variables):
        log = self.folder / f"{len(self._started)}.log"
        line = [*(command or self.command), *arguments]
        self._started.append(Running(line, log, env=self.environment | variables, cwd=self.folder))
        return self._started[-1]

    def serve(self, command="serve"):
        self.server = self.start(command, "--port", "0")
        self.address = self.server.until_ready()
        return self.server

    def fetch(self, path, token=None, body=None, headers=None):
        return fetch(self.address, path, token, body, headers)

    def token(self, username):
        return self.run("token", username).stdout.strip()

    def at(self, moment):
        """Turns the clock of processes that have CHILD_SETTINGS. It keeps running from there."""
        self.home.create()
        (fresh := self.home.path / "clock-shift.new").write_text(str((moment - datetime.now(UTC)).total_seconds()))
        fresh.replace(fresh.with_suffix(""))

    def processes(self):
        """All that this site's commands have started. The servers get no environment, but work in its folder."""
        return matching(
            lambda process: (
                process.pid != os.getpid()
                and (
                    Path(process.cwd()).is_relative_to(self.folder)
                    or process.environ().get("TEST_SITE") == str(self.folder)
                )
            )
        )

    def running(self, *roles):
        return [process for process in self.processes() if role_of(process) in roles]

    def kill_everything(self, but=None):
        while found := [process for process in self.processes() if not but or role_of(process) != but]:
            kill(found)
        for started in self._started:
            started.wait()


def role_of(process):
    """web, worker, beat, broker, postgres or supervisor; "web child" and "worker child" for those that they fork."""
    with suppress(psutil.Error):
        name, line = process.name(), process.cmdline()
        if name.startswith(("postgres", "valkey", "redis")):
            return "postgres" if name.startswith("postgres") else "broker"
        words = {"gunicorn": "web", "worker": "worker", "beat": "beat", "serve": "supervisor", "demo": "supervisor"}
        role = next((role for word, role in words.items() if word in line), None)
        return f"{role} child" if (parent := process.parent()) and parent.cmdline() == line else role
    return None


def kill(processes):
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    eventually(lambda: not any(map(is_alive, processes)))


@contextmanager
def sharing(databases, at=None, **variables):
    """A site on the test's database, with its stored files, secret key and passwords, but a broker of its own."""
    shared = {"DATABASE_URL": databases.url, "INDEXADMIN_SECRET_KEY": settings.SECRET_KEY}
    with Site(**CHILD_SETTINGS | shared | variables) as site:
        site.home.path.mkdir()
        site.home.files.symlink_to(Home.current().files)
        if at:
            site.at(at)
        yield site


@contextmanager
def serving(databases, at=None, **variables):
    """`manage.py serve` on the test's database, at `site.address`. `at` sets its clock, and `site.at` turns it."""
    with sharing(databases, at, **variables) as site:
        server = site.serve()
        yield site
        server.terminate()

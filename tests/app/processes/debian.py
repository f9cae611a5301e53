"""Debian's PostgreSQL and Redis, started on loopback from a temporary folder, as a firm's own servers would be."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import redis

from tests.app.processes.harness import PATIENCE, eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    def __init__(self, command, ping, stop_signal, **how):
        self._command, self._ping, self._stop_signal, self._how = list(map(str, command)), ping, stop_signal, how
        self.process = None

    def start(self):
        self.process = subprocess.Popen(
            self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **self._how
        )
        eventually(self._answers, self._command)

    def _answers(self):
        assert self.process.poll() is None, f"{self._command} ended"
        with suppress(psycopg.OperationalError, redis.ConnectionError):
            self._ping()
            return True
        return False

    def stop(self):
        if self.process:
            self.process.send_signal(self._stop_signal)
            self.process.wait(PATIENCE)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Debian:
    def __init__(self, folder, programs):
        self._port, broker_port = free_port(), free_port()
        self._databases = 0
        self.superuser_url = f"postgres://postgres:secret@127.0.0.1:{self._port}"
        how = {"cwd": folder}
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            how["user"] = "nobody"
        (folder / "password").write_text("secret")
        initdb = [
            "-D",
            "data",
            "-U",
            "postgres",
            "--auth=scram-sha-256",
            "--pwfile=password",
            "--no-sync",
            "-E",
            "UTF8",
        ]
        subprocess.run([programs / "initdb", *initdb, "--locale=C"], check=True, capture_output=True, **how)
        place = ["-D", "data", "-h", "127.0.0.1", "-p", self._port, "-k", folder, "-F"]
        self.postgres = Server([programs / "postgres", *place], self._sql, signal.SIGINT, **how)
        self.broker_url = f"redis://:secret@127.0.0.1:{broker_port}/0"
        options = ["--bind", "127.0.0.1", "--port", broker_port, "--save", "", "--requirepass", "secret"]
        self.broker = Server(["redis-server", *options], redis.from_url(self.broker_url).ping, signal.SIGTERM, **how)

    def _sql(self, *statements):
        with psycopg.connect(self.superuser_url, autocommit=True) as server:
            for statement in statements:
                server.execute(statement)

    def variables(self):
        """With a new database, whose owner is no superuser, and queues that no other installation's worker reads."""
        self._databases += 1
        name = f"firm{self._databases}"
        self._sql(f"CREATE ROLE {name} LOGIN PASSWORD 'p@ss word'", f"CREATE DATABASE {name} OWNER {name}")
        database = f"postgres://{name}:p%40ss%20word@127.0.0.1:{self._port}/{name}"
        broker = f"{self.broker_url.removesuffix('/0')}/{self._databases % 15 + 1}"  # Redis has 16
        return {"DATABASE_URL": database, "CELERY_BROKER_URL": broker}


@contextmanager
def debians_servers():
    oldest = min(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not (oldest and shutil.which("redis-server")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Debian's postgresql and redis-server packages")
    with tempfile.TemporaryDirectory(prefix="indexadmin-external-") as folder:
        servers = Debian(Path(folder), oldest.parent)
        try:
            servers.postgres.start()
            servers.broker.start()
            yield servers
        finally:
            servers.broker.stop()
            servers.postgres.stop()

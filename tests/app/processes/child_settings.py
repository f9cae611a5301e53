"""Settings for the processes that tests start: the tests' cheap passwords, and a clock that a test can turn."""

import os
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

from celery import Celery

from indexadmin.core import clock
from indexadmin.home import Home
from indexadmin.settings import *  # noqa: F403

PASSWORD_HASHERS = [f"django.contrib.auth.hashers.{name}PasswordHasher" for name in ("MD5", "PBKDF2")]


class _Shifted:
    """Stands in for the clock's context variable. Time keeps running, some seconds off the real time."""

    def __init__(self, file):
        self._file, self._own = file, ContextVar("own", default=None)
        self.set, self.reset = self._own.set, self._own.reset

    def get(self):
        shift = float(self._file.read_text()) if self._file.exists() else 0
        return self._own.get() or datetime.now(UTC) + timedelta(seconds=shift)


clock._pretended = _Shifted(Home.current().path / "clock-shift")


def _twice(send):
    def send_twice(self, *arguments, **options):
        send(self, *arguments, **options)
        return send(self, *arguments, **options)

    return send_twice


if os.environ.get("TEST_DELIVER_TWICE"):
    Celery.send_task = _twice(Celery.send_task)

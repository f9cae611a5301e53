"""`datefudge 2031-01-15 make test` proves something only if every clock moves."""

import os
import shutil
import sys

import pytest

from tests.app.processes.harness import Site

YEARS = """
import subprocess, psycopg
from datetime import date
from indexadmin.embedded.servers import Servers
from indexadmin.home import Home

home = Home.current()
with Servers(home), psycopg.connect(host=str(home.sockets / "postgres"), user="indexadmin") as database:
    (server,) = database.execute("SELECT now()").fetchone()
print(date.today().year, server.year, subprocess.check_output(["date", "+%Y"], text=True))
"""


def test_a_moved_clock_reaches_postgresql_and_child_processes():
    if not shutil.which("datefudge"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No datefudge on PATH.")
    # It counts from the clock that it sees, which must be the real one even if this run's is moved.
    with Site(command=["datefudge", "2044-06-15", sys.executable], DATEFUDGE="0") as site:
        assert site.run("-c", YEARS).stdout.split() == ["2044"] * 3

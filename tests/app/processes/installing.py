"""Installing as a newcomer would, from the last commit. It downloads packages, so only `make test-install` runs it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.app.processes.harness import ROOT, Site, eventually, fetch

UV = Path(sys.executable).with_name("uv")
SYSTEM_PYTHON = "/usr/bin/python3"
CASE = ROOT / "tests" / "cases" / "wearables"


def run(*command, **how):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_serves_pages(address):
    page = fetch(address, "/accounts/login/")
    assert page.status == 200 and 'type="password"' in page.text
    assets = re.findall(r'(?:href|src)="(/static/[^"]+)"', page.text)
    assert {fetch(address, asset).status for asset in assets} == {200}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(source, tmp_path):
    run("git", "clone", ROOT, clone := tmp_path / "clone")
    run(UV, "venv", "--python", sys.executable, venv := tmp_path / "venv")
    if source == "wheel":
        run(UV, "build", "--out-dir", tmp_path / "dist", clone)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        package = f"indexadmin @ git+{clone.as_uri()}"
    run(UV, "pip", "install", "--python", venv, package)
    shutil.rmtree(clone)
    with Site(command=[venv / "bin" / "indexadmin"], PYTHONPATH="") as site:
        site.run(
            "backtest", "wearables", "--data", CASE / "data", "--out", "out", *(CASE / "arguments").read_text().split()
        )
        last = (CASE / "expected" / "levels.csv").read_text().splitlines()[-1]
        assert (site.folder / "out" / "levels.csv").read_text().splitlines()[-1].startswith(last)
        site.serve("demo")
        check_serves_pages(site.address)
        eventually(lambda: site.fetch("/health").status == 200)
        assert (site.server.ctrl_c(), site.processes()) == (0, [])


@pytest.fixture(scope="module")
def newcomer():
    """A fresh clone in a path with a space, and `make` there as a user who isn't root."""
    with Site() as site:
        run("git", "clone", "--no-hardlinks", ROOT, clone := site.folder / "my projects" / "index admin")
        make = ["make", "--no-print-directory", "--directory", clone, f"PYTHON={SYSTEM_PYTHON}"]
        if os.geteuid() == 0:
            run("chown", "-R", "nobody", site.folder)
            make = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", *make]
        del site.environment["INDEXADMIN_HOME"]
        site.environment |= {"HOME": str(site.folder), "USER": "nobody", "LOGNAME": "nobody", "PATH": os.defpath}
        site.command = make
        yield site


def test_make_demo_works_for_a_newcomer(newcomer):
    demo = newcomer.start("demo", "PORT=0")
    eventually(lambda: "Starting" in demo.output or demo.process.poll() is not None, "the installation", seconds=900)
    check_serves_pages(demo.until_ready())
    demo.ctrl_c()
    assert newcomer.processes() == []


def test_make_test_works_for_a_newcomer(newcomer):
    print(summary := run(*newcomer.command, "test", env=newcomer.environment).splitlines()[-1])
    assert " passed" in summary

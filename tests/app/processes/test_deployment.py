"""Separate web, worker and beat processes on external servers, with production's settings."""

import json
import re
import shutil
import subprocess
from contextlib import suppress

import pytest

from indexadmin.core.backups import back_up
from indexadmin.home import Home
from tests.app.processes.debian import free_port
from tests.app.processes.harness import ROOT, Site, eventually

ADDRESS = "https://indices.example.com"
PRODUCTION = {"INDEXADMIN_URL": ADDRESS, "INDEXADMIN_PROXIES": "1", "INDEXADMIN_METRICS_TOKEN": "scraper"}
PROXY = {"Host": "indices.example.com", "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1"}


def start_web(site):
    site.address = f"http://127.0.0.1:{free_port()}"
    web = site.start("web", "--bind", site.address.removeprefix("http://"), "--processes", 1)

    def answers():
        assert web.process.poll() is None, web.output
        with suppress(OSError):
            return site.fetch("/healthz").status == 200

    eventually(answers)
    return web


def until_down(site, *parts):
    def health():
        reply = site.fetch("/health", headers=PROXY)
        return reply.status, {part for part, state in reply.json().items() if state == "down"}

    eventually(lambda: health() == (503 if parts else 200, set(parts)), health)


@pytest.fixture(scope="module")
def firm(debian):
    with Site(**debian.variables(), **PRODUCTION) as site:
        site.parts = {"worker": site.start("worker", "--processes", 1), "beat": site.start("beat")}
        site.parts["web"] = start_web(site)
        until_down(site)
        yield site


@pytest.mark.slow
def test_all_three_start_at_once_on_an_empty_database_and_nothing_embedded_runs(firm):
    assert [len(firm.running(role)) for role in ("web", "worker", "beat", "postgres", "broker")] == [1, 1, 1, 0, 0]


@pytest.mark.slow
def test_djangos_deployment_check_is_clean(firm):
    assert "no issues" in firm.run("check", "--deploy", "--fail-level", "WARNING").stdout


@pytest.mark.slow
def test_the_key_is_random_and_private_and_plain_http_is_sent_to_https(firm):
    key = firm.home.path / "secret-key"
    assert (len(key.read_text()) > 50, key.stat().st_mode & 0o077) == (True, 0)
    reply = firm.fetch("/", headers={"Host": "indices.example.com"})
    assert (reply.status, reply.headers["Location"]) == (301, f"{ADDRESS}/")


@pytest.mark.slow
def test_the_first_administrator_gets_a_link_and_is_the_only_person(firm):
    link = firm.run("createadmin", "ada", "--email", "ada@example.com").stdout.split()[-1]
    assert link.startswith(ADDRESS)
    reply = firm.fetch(link.removeprefix(ADDRESS), headers=PROXY)
    cookies = reply.headers.get_all("Set-Cookie")
    assert reply.status == 302 and all("Secure" in cookie for cookie in cookies)
    session = PROXY | {"Cookie": "; ".join(cookie.partition(";")[0] for cookie in cookies)}
    assert 'type="password"' in firm.fetch(reply.headers["Location"], headers=session).text
    people = firm.fetch("/api/v1/people/", firm.token("ada"), headers=PROXY).json()["results"]
    assert [person["username"] for person in people] == ["ada"]


@pytest.mark.slow
def test_metrics_need_their_token(firm):
    assert [firm.fetch("/metrics", token, headers=PROXY).status for token in (None, "wrong")] == [401, 401]
    text = firm.fetch("/metrics", "scraper", headers=PROXY).text
    assert {f"indexadmin_{name} 0.0" for name in ("late_closes", "held_levels", "overdue_decisions")} <= set(
        text.splitlines()
    )


def test_metrics_count_what_is_late_overdue_and_held(live):
    def gauges():
        lines = live.browser("auditor").get("/metrics").text.splitlines()
        found = dict(line.split() for line in lines if not line.startswith("#"))
        return [float(found[f"indexadmin_{name}"]) for name in ("late_closes", "overdue_decisions", "held_levels")]

    assert gauges() == [0, 0, 0]
    live.at("2024-01-09")
    assert gauges() == [1, 0, 0]
    live.close("2024-01-18")
    assert gauges() == [0, 1, 1]  # the first close that goes without the undecided review is held
    live.clear()
    assert gauges() == [0, 1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("part", ["worker", "beat"])
def test_health_names_a_process_that_has_stopped(firm, part):
    assert firm.parts[part].terminate() == 0
    until_down(firm, part)
    firm.parts[part] = firm.start(part)
    until_down(firm)


@pytest.mark.slow
def test_health_names_a_broker_that_is_down_and_all_recover(firm, debian):
    with debian.broker.stopped():
        until_down(firm, "broker", "worker", "beat")
        assert firm.fetch("/healthz").status == 200
    until_down(firm)


@pytest.mark.slow
def test_health_names_a_database_that_is_down_and_all_recover(firm, debian):
    with debian.postgres.stopped():
        until_down(firm, "database", "beat")
        assert firm.fetch("/healthz").status == 503
        assert "Can't use the database" in firm.run("verify", status=2).stderr
    until_down(firm)


@pytest.mark.slow
def test_every_log_line_is_json_and_a_request_is_found_by_its_id(firm):
    request = firm.fetch("/api/v1/indices/", headers=PROXY).headers["X-Request-ID"]
    lines = [json.loads(line) for part in firm.parts.values() for line in part.output.splitlines()]
    found = [line for line in lines if line["request_id"] == request and line["logger"] == "indexadmin.requests"]
    assert [(line["message"], line["status"]) for line in found] == [("GET api/v1/indices/", 401)]


def test_one_process_needs_both_servers_named():
    with Site() as site:
        assert "needs DATABASE_URL and CELERY_BROKER_URL" in site.run("worker", status=2).stderr


@pytest.mark.slow
def test_a_backup_moves_to_an_external_database_where_serve_carries_on(live, debian, tmp_path):
    live.close("2024-01-08", A=110)
    back_up(tmp_path / "embedded.tar", Home.current())
    with Site(**debian.variables(), INDEXADMIN_METRICS_TOKEN="scraper") as site:
        site.run("restore", tmp_path / "embedded.tar")
        assert "trio: 10 levels replay" in site.run("verify").stdout
        site.serve()
        assert site.running("postgres", "broker") == []
        # No prices have come since, so the worker holds the next day.
        eventually(lambda: "indexadmin_held_levels 1.0" in site.fetch("/metrics", "scraper").text)
        site.run("backup", tmp_path / "external.tar")
        assert site.server.terminate() == 0
    with Site(**debian.variables()) as site:
        site.run("restore", tmp_path / "external.tar")
        assert "trio: 10 levels replay" in site.run("verify").stdout


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (ROOT / "deploy").glob("*.service"):
        (tmp_path / unit.name).write_text(re.sub(r"/opt/indexadmin/bin/\w+", shutil.which("true"), unit.read_text()))
    units = ["./indexadmin.service", *(f"./indexadmin@{role}.service" for role in ("web", "worker", "beat"))]
    done = subprocess.run(["systemd-analyze", "verify", *units], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "indexadmin" not in done.stderr, done.stderr

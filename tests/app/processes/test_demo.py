"""The demo's life, from a first start that is cut short to a start after a crash. It is seeded once, for all."""

import shutil
import signal
import socket
from collections import Counter

import pytest

from calculations.rulebook import shipped_names
from tests.app.processes.harness import ROOT, Site, eventually, kill

pytestmark = pytest.mark.slow

PEOPLE = ("member1", "member2", "member3", "calculator1", "calculator2", "auditor", "admin", "licensee", "party")
PARTS = {"supervisor": 1, "web": 1, "worker": 1, "beat": 1, "broker": 1}


@pytest.fixture(scope="module")
def seeded():
    with Site() as site:
        cut_short = site.start("demo", "--port", "0")
        cut_short.until_it_says("Making a fictional market")
        eventually(lambda: any(site.home.files.iterdir()))
        site.cut_short = (cut_short.ctrl_c(), cut_short.output, site.processes())
        site.first_output = site.serve("demo").output
        site.tokens = {name: site.token(name) for name in ("auditor", "member1")}
        yield site


@pytest.fixture
def demo(seeded):
    if seeded.server.process.poll() is not None:
        seeded.serve("demo")
    return seeded


def listed(site, route):
    route, rows = f"/api/v1/{route}", []
    while route:
        reply = site.fetch(route, site.tokens["auditor"])
        assert reply.status == 200, reply.text
        rows += reply.json()["results"]
        route = (reply.json()["next"] or "").removeprefix(site.address)
    return rows


def check_is_whole(site):
    assert len(listed(site, "proposals/?kind=launch")) == 6  # with a token from the first start
    eventually(lambda: site.fetch("/health").status == 200)
    assert {role: len(site.running(role)) for role in PARTS} == PARTS


def test_ctrl_c_during_seeding_stops_everything_and_the_next_start_seeds_again(seeded):
    status, output, left = seeded.cut_short
    assert (status, left) == (0, [])
    assert "Traceback" not in output and "Ready" not in output
    assert "Making a fictional market" in seeded.first_output


def test_it_prints_its_address_and_the_sign_ins(demo):
    assert "Ready at http://127.0.0.1:" in demo.first_output
    assert [line.split()[0] for line in demo.first_output.splitlines() if " demo " in line] == list(PEOPLE)
    assert demo.fetch("/healthz").status == 200


def test_it_listens_on_one_loopback_port_only(demo):
    sockets = [one for process in demo.running(*PARTS) for one in process.net_connections()]
    assert {f"http://{one.laddr.ip}:{one.laddr.port}" for one in sockets if one.status == "LISTEN"} == {demo.address}


def test_its_indices_have_their_rulebooks_names_and_levels(demo):
    slugs = {one["slug"] for one in listed(demo, "indices/") if not one["parent"]}
    assert slugs == {*shipped_names(), "dividend-leaders"}
    for slug in slugs:
        level = demo.fetch(f"/api/v1/indices/{slug}/levels/", demo.tokens["auditor"]).json()["results"][0]
        assert level["date"] and level["variant"] and isinstance(level["level"], str)


def test_each_index_has_an_approved_statement_with_some_esg_research(demo):
    for slug in (*shipped_names(), "dividend-leaders"):
        statement = demo.fetch(f"/api/v1/indices/{slug}/benchmark-statement/", demo.tokens["auditor"]).json()
        assert (statement["version"], "fictional" in statement["lines"][0]["text"]) == (1, True)
        assert any(0 < float(one["coverage"]) < 1 for one in statement["esg"][0]["factors"]), slug


def test_it_has_work_to_do_and_a_past(demo):
    kinds = {one["kind"] for one in listed(demo, "proposals/?state=open")}
    assert kinds >= {"rebalance", "classification", "extraordinary_event", "amendment"}
    assert listed(demo, "proposals/?state=rejected")
    judged = [one["id"] for one in listed(demo, "judgements/") if one["kind"] == "rebalance"]
    assert any("suspend its dividend" in str(listed(demo, f"proposals/{pk}/revisions/")) for pk in judged)
    assert Counter(one["action"] for one in listed(demo, "audit-events/"))["vote.recused"] == 1
    assert demo.fetch("/api/v1/corporate-actions/", demo.tokens["auditor"]).json()["results"]


def test_a_member_votes_through_the_api(demo):
    proposal = listed(demo, "proposals/?state=open&kind=rebalance&index=dividend-leaders")[0]
    route = f"/api/v1/proposals/{proposal['id']}/"
    assert demo.fetch(route, demo.tokens["member1"]).json()["proposer"] is None
    assert "openapi" in demo.fetch("/api/v1/schema/", demo.tokens["member1"]).text

    def vote(token, revision=proposal["revision"]):
        return demo.fetch(f"{route}votes/", token, {"revision": revision, "choice": "approve", "comment": "Yes"}).status

    member = demo.tokens["member1"]
    assert [vote(None), vote(demo.tokens["auditor"]), vote(member, "0" * 64), vote(member)] == [401, 403, 409, 201]


def run_two_commands_at_once(site, code):
    (folder := site.folder / code).mkdir()
    (folder / "securities.csv").write_text(f"security,currency,exchange,country\n{code},USD,XNYS,US\n")
    (folder / "prices.csv").write_text(f"date,security,close\n2024-01-02,{code},10\n")
    load, token = site.start("load", folder), site.start("token", "auditor")
    assert (load.wait(), token.wait()) == (0, 0), load.output + token.output
    assert load.output.count("stored as batch") == 2
    site.tokens["auditor"] = token.output.strip()


def test_commands_work_while_it_runs_and_leave_it_running(demo):
    run_two_commands_at_once(demo, "WHILE")
    assert demo.run("verify").stdout.startswith("Verified.")
    check_is_whole(demo)


def test_a_second_copy_and_production_commands_are_refused(demo):
    assert "already running" in demo.run("demo", "--port", "0", status=2).stderr
    for command in ("serve", "web", "worker", "beat"):
        assert "holds a demo" in demo.run(command, status=2).stderr
    check_is_whole(demo)


def test_ctrl_c_leaves_no_process_and_commands_then_start_the_servers_for_the_while(demo):
    assert demo.server.ctrl_c() == 0
    assert demo.processes() == []
    run_two_commands_at_once(demo, "AFTER")
    assert demo.processes() == [] and not demo.home.sockets.exists()


@pytest.mark.skipif(
    not (ROOT / ".venv" / "installed").exists() or not shutil.which("make"), reason="not installed by make"
)
@pytest.mark.parametrize("stop", ["ctrl_c", "terminate"])
def test_make_demo_keeps_the_data_and_passes_a_signal_on(seeded, stop):
    seeded.server.terminate()
    make = ["make", "--directory", ROOT, "--assume-old", ".venv/installed"]
    seeded.server = seeded.start("demo", "PORT=0", command=make)
    seeded.address = seeded.server.until_ready()
    assert "Making a fictional market" not in seeded.server.output
    assert len(listed(seeded, "proposals/?kind=launch")) == 6
    getattr(seeded.server, stop)()
    assert seeded.processes() == []


@pytest.mark.parametrize("victims", ["everything", "the supervisor"])
def test_a_start_after_a_crash_recovers_on_the_same_port(demo, victims):
    kill(demo.processes() if victims == "everything" else demo.running("supervisor"))
    demo.server = demo.start("demo", "--port", demo.address.rpartition(":")[2])
    assert demo.server.until_ready() == demo.address
    check_is_whole(demo)


def test_sigterm_leaves_no_process(demo):
    assert demo.server.terminate() == 0
    assert demo.processes() == []


def test_a_taken_port_is_named_before_anything_starts():
    with Site() as site, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = site.run("demo", "--port", port, status=2).stderr
        assert message == f"Error: Port {port} on 127.0.0.1 is already in use. Choose another with --port.\n"
        assert not (site.home.path / "postgres").exists()


def test_a_signal_at_any_stage_of_a_first_start_leaves_no_process():
    with Site() as site:
        stages = {
            "making the data folder": lambda: (site.home.path / "postgres" / "new" / "base" / "1").exists(),
            "starting PostgreSQL": lambda: (site.home.path / "postgres" / "data" / "postmaster.pid").exists(),
            "migrating": lambda: "Starting indexadmin" in server.output,
            "starting the children": lambda: site.running("web"),
        }
        for number, (stage, is_reached) in enumerate(stages.items()):
            server = site.start("serve", "--port", "0")
            eventually(lambda: is_reached() or "Ready" in server.output, stage)  # noqa: B023
            server.process.send_signal((signal.SIGTERM, signal.SIGINT, signal.SIGHUP)[number % 3])
            assert (server.wait(), site.processes()) == (0, []), stage
            assert not server.output.startswith("Traceback") and "KeyboardInterrupt" not in server.output


def test_the_demo_refuses_a_home_with_real_files():
    with Site() as site:
        site.home.create()
        (site.home.files / "minutes.pdf").write_text("real")
        assert "holds real data" in site.run("demo", "--port", "0", status=2).stderr
        assert not site.home.is_demo

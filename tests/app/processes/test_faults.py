"""After each fault no acknowledged write is lost, nothing is applied twice or by half, and work resumes by itself."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime

import psycopg
import pytest
import redis
from django.db import connection

from indexadmin.audit.models import Event
from indexadmin.core import locks
from indexadmin.core.models import Job, Mail
from indexadmin.core.transactions import change
from indexadmin.embedded.postgres import Postgres
from indexadmin.governance.models import Decision, Proposal, Vote
from indexadmin.home import Home
from indexadmin.indices.models import Close
from indexadmin.market.models import Batch, Price
from indexadmin.oversight.verifying import verify_everything
from tests.app.processes.harness import eventually, kill, serving
from tests.app.processes.office import Office

# A is half of the index, so each of its steps of 2 adds 10 points. E is no member.
LEVELS = {"2024-01-08": "1010.00", "2024-01-09": "1020.00", "2024-01-10": "1030.00"}
PRICES = "date,security,close\n" + "".join(
    f"{day},{code},{close}\n"
    for step, day in enumerate(LEVELS, start=1)
    for code, close in {"A": 100 + 2 * step, "B": 50, "C": 20, "D": 10, "E": 40}.items()
)
BEFORE_THE_CLOSES = datetime(2024, 1, 8, 12, tzinfo=UTC)
AFTER_THE_CLOSES = datetime(2024, 1, 10, 23, 30, tzinfo=UTC)


@pytest.fixture
def office(live, databases):
    with serving(databases, at=BEFORE_THE_CLOSES) as site:
        office = Office(site)
        # So that nothing left over from the launch is taken for the work that a test waits for.
        eventually(lambda: Event.objects.filter(action="files.delivered").exists())
        yield office


def waiting_for_locks():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        )
        return cursor.fetchone()[0]


@contextmanager
def commits_held():
    """A change logs itself last, so here each stops with all of its writing done and none of it committed."""
    place = connection.settings_dict
    holder = psycopg.connect(host=place["HOST"], user=place["USER"], dbname=place["NAME"])
    try:
        holder.execute(f"LOCK TABLE {Event._meta.db_table} IN EXCLUSIVE MODE")
        yield
    finally:
        holder.close()


def until_writing(model):
    def is_writing():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE relation = %s::regclass "
                "AND mode = 'RowExclusiveLock' AND wait_event_type = 'Lock' AND datname = current_database()",
                [model._meta.db_table],
            )
            return cursor.rowcount

    eventually(is_writing, f"a change that writes to {model.__name__}")


def new_prices():
    return Price.objects.filter(date__gte="2024-01-08")


def check_all_was_done_once(live, office):
    office.until_published("2024-01-10")
    assert {day: level for day, level in live.levels().items() if day in LEVELS} == LEVELS
    published = Close.objects.filter(date__gte="2024-01-08", published_at__isnull=False)
    assert published.count() == Event.objects.filter(action="level.published", at__gte=BEFORE_THE_CLOSES).count() == 3
    assert (new_prices().count(), Batch.objects.filter(source="prices.csv").count()) == (15, 1)
    eventually(Proposal.objects.filter(kind="rebalance").exists)
    assert Proposal.objects.filter(kind="rebalance").count() == 1
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_worker_killed_mid_import_and_then_mid_close_does_both_once(live, office):
    upload = office.upload("prices", PRICES)
    with commits_held():
        job = office.start_import(upload)
        until_writing(Price)
        kill(office.site.running("worker", "worker child"))
        assert not new_prices().exists()
    office.until_done(job)
    assert Job.objects.get(pk=job["id"]).attempts == 2

    with commits_held():
        office.site.at(AFTER_THE_CLOSES)
        until_writing(Close)
        kill(office.site.running("worker child"))
        assert live.level("2024-01-08") is None
    check_all_was_done_once(live, office)


@pytest.mark.slow
def test_work_resumes_after_postgresql_restarts_mid_import_and_mid_close(live, office):
    def restart():
        server = Postgres(Home.current())
        server.stop()
        assert office.site.fetch("/healthz").status == 503
        server.start()
        connection.close()

    upload = office.upload("prices", PRICES)
    with commits_held():
        job = office.start_import(upload)
        until_writing(Price)
        restart()
    office.until_done(job)
    with commits_held():
        office.site.at(AFTER_THE_CLOSES)
        until_writing(Close)
        restart()
    check_all_was_done_once(live, office)
    eventually(lambda: office.site.fetch("/health").status == 200)


@contextmanager
def frozen(processes):
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)


def queue_of(site):
    return redis.Redis(unix_socket_path=str(site.home.sockets / "broker" / "socket"))


@pytest.mark.slow
def test_work_resumes_after_the_queue_is_lost_and_after_the_broker_is_killed(live, office):
    site = office.site
    upload = office.upload("prices", PRICES)
    with frozen(site.running("worker", "worker child")), queue_of(site) as queue:
        # A frozen worker's last request for a message is still answered, so that one mustn't be ours.
        eventually(lambda: queue.llen("celery"))
        job = office.start_import(upload)
        assert any(b"run_job" in message for message in queue.lrange("celery", 0, -1))
        queue.flushall()
    office.until_done(job)

    with frozen(site.running("supervisor")):
        kill(site.running("broker"))
        site.at(AFTER_THE_CLOSES)
        assert site.fetch("/health").json()["broker"] == "down"
        # A write that queues a task is accepted with no broker.
        office.post("calculator1", "indices/trio/runs/", {})
    check_all_was_done_once(live, office)
    eventually(lambda: site.fetch("/health").status == 200)


@pytest.mark.slow
def test_two_beats_and_every_task_delivered_twice_change_nothing(live, databases):
    with serving(databases, at=BEFORE_THE_CLOSES, TEST_DELIVER_TWICE="1") as site:
        office = Office(site)
        site.start("beat", CELERY_BROKER_URL=f"redis+socket://{site.home.sockets}/broker/socket")
        eventually(
            lambda: len(site.running("beat")) == 2 and all("celery" in one.cmdline() for one in site.running("beat"))
        )
        office.deliver("prices", PRICES)
        site.at(AFTER_THE_CLOSES)
        check_all_was_done_once(live, office)

        sent_before = Mail.objects.filter(sent_at__lt=BEFORE_THE_CLOSES).count()
        eventually(lambda: not Mail.objects.filter(sent_at=None).exists())
        site.server.terminate()
        written = sum(file.read_text().count("\nMessage-ID: ") for file in (site.home.logs / "mail").iterdir())
        assert written == Mail.objects.exclude(sent_at=None).count() - sent_before > 0


@pytest.mark.slow
@pytest.mark.parametrize("first", ["import", "close"])
def test_an_import_racing_a_close_is_seen_whole_or_not_at_all(live, office, first):
    upload = office.upload("prices", PRICES)
    with commits_held():
        if first == "close":
            office.post("calculator1", "indices/trio/runs/", {})
            until_writing(Close)
        job = office.start_import(upload)
        until_writing(Price)
        office.site.at(AFTER_THE_CLOSES)
        until_writing(Close)
    office.until_done(job)
    check_all_was_done_once(live, office)


def test_locks_that_are_held_can_be_told_without_taking_any(empty):
    names = [f"index {number}" for number in range(20)]
    with change():
        for name in names[::2]:
            locks.lock(name)
        assert locks.held(names) == set(names[::2])
    assert locks.held(names) == set()


@pytest.mark.slow
@pytest.mark.parametrize("first", ["vote", "edit"])
def test_the_deciding_vote_racing_an_edit_never_approves_the_edit(live, databases, first):
    live.close("2024-01-10")
    review = live.proposal("rebalance")
    live.vote(review, "member1")
    seen = {"revision": review.revision.hash}
    edit = {"security": "D", "decision": "exclude", "reason": "In doubt."}
    requests = {
        "vote": ("member2", f"proposals/{review.pk}/votes/", seen | {"choice": "approve"}),
        "edit": ("calculator1", f"proposals/{review.pk}/overrides/", seen | edit),
    }
    with serving(databases, at=AFTER_THE_CLOSES) as site, ThreadPoolExecutor() as threads:
        office = Office(site)
        eventually(lambda: Event.objects.filter(action="files.delivered", at__gte=AFTER_THE_CLOSES).exists())
        with commits_held():
            winner = threads.submit(office.ask, *requests.pop(first))
            until_writing(Proposal)
            before = waiting_for_locks()
            loser = threads.submit(office.ask, *requests.popitem()[1])
            eventually(lambda: waiting_for_locks() > before)
        assert (winner.result().status, loser.result().status) == (201, 409)

    review.refresh_from_db()
    votes = Vote.objects.filter(revision=review.revision).count()
    found = (review.state, review.revision.number, votes, Decision.objects.filter(proposal=review).count())
    assert found == {"vote": ("approved", 1, 2, 1), "edit": ("open", 2, 0, 0)}[first]
    assert verify_everything().differences == []

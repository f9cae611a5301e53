"""Closes go on while all other work is stuck, and the website while the broker is frozen."""

import socket
import threading
from contextlib import contextmanager, suppress
from unittest.mock import patch

import psycopg
import pytest
import redis
from celery import Celery
from django.db import connection

from indexadmin.celery import GENERAL, QUEUES, app
from indexadmin.core import jobs, mail, queue
from indexadmin.core.models import Job, Mail, UnsentTask
from indexadmin.core.transactions import change
from indexadmin.embedded.processes import working_in
from indexadmin.home import Home
from indexadmin.oversight import verifying
from indexadmin.oversight.models import Verification
from tests.app.processes.harness import PATIENCE, eventually, kill, serving, sharing
from tests.app.processes.office import Office
from tests.app.processes.test_faults import (
    AFTER_THE_CLOSES,
    BEFORE_THE_CLOSES,
    LEVELS,
    PRICES,
    frozen,
    waiting_for_locks,
)


def test_every_route_names_a_task_and_a_queue_that_is_consumed():
    app.loader.import_default_modules()
    assert set(app.conf.task_routes) <= set(app.tasks)
    assert {app.amqp.router.route({}, name)["queue"].name for name in app.tasks} == set(QUEUES)


def test_a_change_with_many_tasks_waits_for_a_frozen_broker_once_and_the_sweep_sends_them(empty, monkeypatch):
    home = Home.current()
    monkeypatch.setattr(queue, "_resting_until", 0)
    with redis.Redis(unix_socket_path=str(home.sockets / "broker" / "socket")) as broker:
        queue.enqueue("core.send_mail")  # so that the connection is open when the broker freezes
        with (
            frozen(working_in(home.path / "broker", "valkey")),
            patch.object(app, "send_task", wraps=app.send_task) as sent,
        ):
            with change():
                for pk in [*range(50), 0]:
                    queue.enqueue("indices.run_index", pk)
            assert (sent.call_count, UnsentTask.objects.count()) == (1, 51)
        eventually(broker.flushall)
        monkeypatch.setattr(queue, "_resting_until", 0)
        queue.send_unsent()
        assert (broker.llen("closes"), UnsentTask.objects.count()) == (50, 0)
        broker.flushall()


def test_a_worker_that_is_confirming_a_task_as_the_broker_freezes_takes_the_next(databases):
    with app.connection_for_read() as link, link.SimpleQueue("probe") as probe:
        probe.consumer.qos(prefetch_count=1)
        probe.put("first")
        probe.put("second")
        first = probe.get(timeout=PATIENCE)
        (broker,) = working_in(Home.current().path / "broker", "valkey")
        broker.suspend()
        threading.Timer(app.conf.broker_transport_options["socket_timeout"] + 0.5, broker.resume).start()
        first.ack()
        assert probe.get(timeout=PATIENCE).payload == "second"


@pytest.mark.slow
@pytest.mark.parametrize("broker", ["embedded", "external"])
def test_the_website_answers_while_the_broker_is_frozen_and_the_work_is_done_afterwards(
    live, databases, debian, broker
):
    live.load("prices", *PRICES.splitlines())
    variables = {"CELERY_BROKER_URL": debian.broker_url} if broker == "external" else {}
    with serving(databases, at=BEFORE_THE_CLOSES, **variables) as site:
        office = Office(site)
        eventually(lambda: site.fetch("/health").status == 200)
        with frozen(site.running("broker") or [debian.broker.process]):
            # It is before the rulebook's time, so nothing but this request asks for the day's close.
            office.post("calculator1", "indices/trio/runs/", {})
            job = office.post("auditor", "verifications/", {"index": "trio"})
            health = site.fetch("/health").json()
            assert (health["database"], health["broker"], live.level("2024-01-08")) == ("ok", "down", None)
        office.until_published("2024-01-08")
        eventually(lambda: Job.objects.get(pk=job["id"]).state == "done")
        eventually(lambda: site.fetch("/health").status == 200)


@contextmanager
def endless_greeting():
    """A mail server that never gets to the end of its greeting, and so outlasts any timeout."""
    called, done = threading.Event(), threading.Event()

    def greet():
        with suppress(OSError), server.accept()[0] as caller:
            called.set()
            while not done.wait(1):
                caller.sendall(b"220-Wait\r\n")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=greet, daemon=True).start()
        try:
            yield f"smtp://127.0.0.1:{server.getsockname()[1]}", called
        finally:
            done.set()


@pytest.mark.slow
def test_one_plain_worker_closes_the_day_while_mail_and_every_other_queue_are_stuck(live, databases, debian):
    live.load("prices", *PRICES.splitlines())
    earlier, later = (jobs.start(verifying.verify, live.auditor, "Replaying", index=None, until=None) for _ in range(2))
    mail.notify([live.member1], "news", "News", "")
    redis.from_url(debian.broker_url).flushall()
    with (
        endless_greeting() as (mail_url, called),
        sharing(databases, at=AFTER_THE_CLOSES, EMAIL_URL=mail_url, CELERY_BROKER_URL=debian.broker_url) as site,
        psycopg.connect(**connection.get_connection_params()) as holder,
        Celery(broker=debian.broker_url, set_as_current=False) as first_release,
    ):
        holder.execute(f"LOCK TABLE {Verification._meta.db_table}")
        # It had one queue, Celery's default.
        first_release.send_task("indexadmin.core.tasks.run_job", [earlier.pk])
        assert first_release.conf.task_default_queue == GENERAL
        worker = site.start("worker", "--processes", 1)
        eventually(lambda: waiting_for_locks() == 1, lambda: worker.output)
        first_release.send_task("indexadmin.core.tasks.sweep", queue="closes")
        assert called.wait(PATIENCE)
        eventually(lambda: waiting_for_locks() == 2)

        site.start("beat")
        assert eventually(lambda: live.level("2024-01-10")) == LEVELS["2024-01-10"]
        assert (Job.objects.filter(state="waiting").count(), Mail.objects.exclude(attempts=0).count()) == (2, 0)
        holder.rollback()
        eventually(lambda: Job.objects.filter(pk__in=[earlier.pk, later.pk], state="done").count() == 2)

        kill(site.running("worker"))
        eventually(lambda: all(one in site.running("beat") for one in site.processes()), site.processes)

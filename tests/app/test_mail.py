"""The outbox against a real SMTP server that fails at each stage."""

import socket
from datetime import timedelta

import pytest
from django.test import override_settings

from indexadmin.audit.models import Event
from indexadmin.core import mail
from indexadmin.core.models import Mail
from tests.app.access.furnishing import Api
from tests.app.access.routes import body_of
from tests.app.access.test_sign_in import change
from tests.app.mail_server import HANG_UP, mail_server
from tests.app.processes.debian import free_port

FIRST, SECOND = "member1@test.invalid", "member2@test.invalid"
SECRET = "Hushword"
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")


@pytest.fixture
def server(world):
    world.at("2024-01-08", 12)
    with mail_server() as running:
        yield running


def send(world, key="news"):
    mail.notify([world.member1, world.member2], key, SECRET, SECRET, f"/{SECRET}/")
    world.work()


def sweep(world, hour=12, minute=0):
    world.at("2024-01-08", hour, minute)
    world.beat()


def shown(world):
    return {one["to"]: one["status"] for one in Api(world, "admin").rows("mail/")}


@pytest.mark.parametrize("stage", ["recipient", "data"])
@pytest.mark.parametrize("answer", ["451 4.7.1 Greylisted", "421 Closing", HANG_UP])
def test_a_message_that_must_wait_holds_up_no_other_and_is_sent_once_later(world, server, stage, answer):
    server.answers, server.only = {stage: answer}, FIRST
    send(world)
    assert (server.received, shown(world)) == ([SECOND], {FIRST: "delayed"})
    server.answers = {}
    sweep(world)
    assert server.received == [SECOND]
    sweep(world, minute=1)
    sweep(world, minute=59)
    assert (server.received, shown(world)) == ([SECOND, FIRST], {})


def test_the_wait_doubles_up_to_half_an_hour_and_after_four_days_it_is_set_aside(world, server):
    server.answers, server.only = {"recipient": "452 Mailbox full"}, FIRST
    send(world)
    waits = []
    for _ in range(7):
        waiting = Mail.objects.unsent().get()
        waits.append((waiting.retry_at - waiting.tried_at) / timedelta(minutes=1))
        sweep(world, waiting.retry_at.hour, waiting.retry_at.minute)
    assert waits == [1, 2, 4, 8, 16, 30, 30]
    Mail.objects.unsent().update(attempts=mail.MOST_ATTEMPTS - 1)
    sweep(world, 23)
    assert shown(world) == {FIRST: "set aside"}


@pytest.mark.parametrize("stage", ["recipient", "data"])
def test_a_refused_message_is_set_aside_until_an_administrator_sends_it_again(world, server, stage):
    server.answers, server.only = {stage: "550 5.1.1 No"}, FIRST
    send(world)
    server.answers = {}
    sweep(world, 23)
    assert (server.received, shown(world)) == ([SECOND], {FIRST: "set aside"})
    route = f"mail/{Mail.objects.unsent().get().pk}/resending/"
    Api(world, "admin").do(route)
    assert (server.received, shown(world)) == ([SECOND, FIRST], {})
    assert Api(world, "admin").post(route).status_code == 409
    assert Event.objects.get(action="mail.sent_again").actor == "admin"


@pytest.mark.parametrize(("answer", "status"), [("451 Later", "delayed"), ("553 Not yours", "set aside")])
def test_all_that_failed_for_its_sender_can_be_sent_again_at_once(world, server, answer, status):
    server.answers = {"sender": answer}
    send(world)
    assert shown(world) == {FIRST: status, SECOND: status}
    server.answers = {}
    Api(world, "admin").do("mail/resending/")
    assert server.received == [FIRST, SECOND]


@pytest.mark.parametrize(
    "answers", [{"hello": "554 Go away"}, {"hello": HANG_UP}, {"auth": "535 Wrong password"}, {"auth": "454 Later"}]
)
def test_a_server_that_lets_nobody_in_is_asked_once_for_all_and_nothing_is_set_aside(world, server, answers):
    server.answers = answers
    send(world)
    assert (server.greetings, shown(world)) == (1, {FIRST: "delayed", SECOND: "delayed"})
    server.answers = {}
    sweep(world, minute=1)
    assert server.received == [FIRST, SECOND]


@pytest.mark.parametrize("fault", ["Connection refused", "timed out"])
def test_mail_waits_for_a_server_that_is_down_or_silent(world, server, fault):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1] if fault == "timed out" else free_port()
        with override_settings(EMAIL_PORT=port, EMAIL_TIMEOUT=0.1):
            send(world)
    assert fault in world.browser("admin").get("/mail/").text
    sweep(world, minute=1)
    assert server.received == [FIRST, SECOND]


def test_a_failed_goodbye_sends_nothing_twice(world, server):
    server.answers = {"goodbye": HANG_UP}
    send(world)
    sweep(world, 23)
    assert (server.received, Mail.objects.exclude(body="").count()) == ([FIRST, SECOND], 0)


def test_an_address_that_cannot_be_written_holds_up_no_other(world, server):
    Mail.objects.create(key="odd", to="a\nb@test.invalid", subject="Odd", body="")
    send(world)
    assert (server.received, list(shown(world).values())) == ([FIRST, SECOND], ["set aside"])


def test_administrators_are_told_but_see_no_subject_text_or_link_even_where_the_server_quotes_them(
    world, server, caplog
):
    server.answers = {"data": f"554 5.7.1 Spam: {SECRET}"}
    send(world)
    admin, pk = world.browser("admin"), Mail.objects.unsent().first().pk
    admin.post(f"/mail/{pk}/discarding/")
    gauges = admin.get("/metrics").text.splitlines()
    assert {"indexadmin_set_aside_mail 1.0", "indexadmin_unsent_mail 0.0"} <= set(gauges)
    telling = (
        "/",
        "/mail/",
        "/mail/?export=set_aside.csv",
        "/api/v1/mail/",
        "/api/v1/audit-events/?action=mail.discarded",
    )
    others = (f"/mail/{pk + 1}/resending/", f"/mail/{pk + 1}/discarding/", "/history/")
    for address in (*telling, *others):
        text = body_of(admin.get(address)).decode()
        assert SECRET not in text and ("554 5.7.1" if address in telling else "Message to member") in text, address
    assert SECRET not in caplog.text


def test_nothing_is_sent_again_to_an_address_that_was_corrected_or_after_it_was_discarded(world, server):
    server.answers = {"recipient": "550 No"}
    send(world)
    server.answers, admin = {}, Api(world, "admin")
    first, second = Mail.objects.unsent().order_by("pk")
    change(world, world.member1, email="ann@test.invalid")
    server.received.clear()
    admin.do(f"mail/{second.pk}/discarding/")
    routes = (f"mail/{first.pk}/resending/", f"mail/{second.pk}/resending/", "mail/resending/")
    assert [admin.post(route).status_code for route in routes] == [409, 409, 409]
    send(world)
    assert (server.received, shown(world)) == ([], {FIRST: "set aside"})

from ipaddress import ip_network

import pytest
from django.core import mail
from django.db import connection
from django.test import override_settings

from indexadmin.celery import SENDERS
from indexadmin.publication.pushing import dispatching, network
from indexadmin.publication.pushing.models import Destination, Link
from tests.app.access.furnishing import Api
from tests.app.pushing.steps import add_sftp, add_webhook, announce, later, states, tried
from tests.app.receivers import PASSWORD, SECRET, TOKEN


def test_no_secret_shows_in_the_database_a_page_a_mail_or_the_log(live, admin, sftp, hook, caplog):
    hook.answer = lambda request: 500
    fields = sftp.fields | {"licensee": live.licensee.pk}
    assert admin.post("destinations/sftp/", fields, key="once").status_code == 201
    add_sftp(admin, sftp, password="")
    webhook = add_webhook(admin, hook)
    announce(live)
    later(live, 20)
    browser = live.browser("admin")
    pages = ["/", "/destinations/", "/deliveries/", "/history/", f"/destinations/{webhook.pk}/webhook/"]
    pages += [one.get_absolute_url() for one in (*Destination.objects.all(), *webhook.dispatches.all())]
    seen = [browser.get(one).text for one in (*pages, "/destinations/1/sftp/", "/api/v1/destinations/")]
    seen += [admin.client.options(f"/api/v1/destinations/{one}").text for one in ("1/sftp/", f"{webhook.pk}/webhook/")]
    seen += [browser.post("/destinations/sftp/new/", fields | {"host": ""}).text, caplog.text]
    seen += [one.body for one in mail.outbox]
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT string_agg(one::text, '') FROM {table} one")
            seen.append(cursor.fetchone()[0] or "")
    everything = "".join(seen)
    assert "The server answered 500." in everything
    assert [one for one in (PASSWORD, SECRET[6:], TOKEN, "PRIVATE KEY") if one in everything] == []


def test_only_administrators_set_destinations_and_the_licensee_is_told(live, admin, hook):
    for username in ("licensee", "calculator1", "auditor", "member1"):
        assert (
            Api(live, username).post("destinations/webhooks/", hook.fields, licensee=live.licensee.pk).status_code
            == 403
        )
    destination = add_webhook(admin, hook)
    assert (mail.outbox[-1].to, destination.address in mail.outbox[-1].body) == (["licensee@test.invalid"], True)
    admin.do(f"destinations/{destination.pk}/pause/")
    announce(live)
    admin.do(f"destinations/{destination.pk}/end/")
    announce(live, "B")
    assert (hook.received, states(), Destination.objects.get().secrets) == ([], {"cancelled"}, "")
    assert admin.post(f"destinations/{destination.pk}/resume/").status_code == 409


def test_bad_settings_are_refused_with_their_cause(live, admin, sftp, hook):
    cases = [
        (sftp, {"host_keys": sftp.host_key[:-9]}, "Host key 1 is neither"),
        (sftp, {"host_keys": f"{sftp.host_key}\n@revoked * {sftp.host_key}"}, "Host key 2 is neither"),
        (sftp, {"host_keys": "# nothing"}, "Give the server's host key"),
        (sftp, {"host": "sftp://127.0.0.1/in"}, "The host must be a name"),
        (sftp, {"folder": "in\nout"}, "one line"),
        (sftp, {"licensee": live.auditor.pk}, "valid choice"),
        (hook, {"url": "ftp://127.0.0.1/"}, "must begin with https"),
        (hook, {"url": "https://127.0.0.1/a\r\nb"}, "no spaces"),
        (hook, {"url": "https://me:word@127.0.0.1/"}, "can't hold a user name"),
        (hook, {"url": "https://127.0.0.1:99999/"}, "a port that can't be read"),
        (hook, {"secret": "short"}, "at least 24"),
        (hook, {"secret": "whsec_" + "!" * 40}, "must be base64"),
    ]
    for server, changes, cause in cases:
        route = "destinations/sftp/" if server is sftp else "destinations/webhooks/"
        reply = admin.post(route, server.fields | {"licensee": live.licensee.pk} | changes)
        assert (reply.status_code, cause in reply.text) == (400, True), changes
    assert not Destination.objects.exists()


def test_this_machine_is_no_destination_unless_its_network_is_listed(live, admin, hook):
    stored = add_webhook(admin, hook)
    with override_settings(DELIVERY_NETWORKS=[network.PUBLIC]):
        refused = admin.post("destinations/webhooks/", hook.fields, licensee=live.licensee.pk).text
        by_name = add_webhook(admin, hook, url=hook.fields["url"].replace("127.0.0.1", "localhost"))
        outcomes = [refused, tried(admin, stored), tried(admin, by_name)]
    assert all("must be in INDEXADMIN_DELIVERY_NETWORKS" in one for one in outcomes)
    assert hook.received == []


def test_which_addresses_count_as_public():
    """Only classified: nothing is connected to."""
    inner = "127.0.0.2 10.0.0.1 192.168.0.1 169.254.0.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 :: fe80::1 fd00::1"
    wrapped = "::ffff:10.0.0.1 64:ff9b::10.0.0.1 2002:a00:1:: ::10.0.0.1"
    with override_settings(DELIVERY_NETWORKS=[network.PUBLIC, ip_network("10.1.0.0/16")]):
        assert [one for one in f"{inner} {wrapped}".split() if network.is_allowed(one)] == []
        assert [network.obstacle(one) for one in ("11.0.0.1", "2a00::1", "10.1.0.1")] == [""] * 3
        assert network.obstacle("11.0.0.1", is_encrypted=False).startswith("Use https")
        assert network.obstacle("10.1.0.1", is_encrypted=False) == ""


@pytest.mark.slow
def test_failing_destinations_leave_half_of_the_senders_to_the_others(live, admin, hook):
    hook.answer = lambda request: 503
    for _ in range(SENDERS):
        add_webhook(admin, hook)
    announce(live)
    sound = add_webhook(admin, hook)
    admin.post(f"destinations/{sound.pk}/test/")
    Link.objects.update(retry_at=None)
    live.tasks.clear()
    for _ in range(2):
        dispatching.queue_ready()
    assert (len(live.tasks), live.tasks[0][1]) == (SENDERS // 2 + 1, (sound.pk,))

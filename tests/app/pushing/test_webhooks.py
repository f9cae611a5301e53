import ssl
import time
from contextlib import suppress
from datetime import UTC, datetime

import pytest
import trustme
from standardwebhooks import Webhook, WebhookVerificationError

from indexadmin.core import clock
from indexadmin.publication.models import Notice
from indexadmin.publication.pushing import dispatching, network
from indexadmin.publication.pushing.models import Dispatch
from tests.app.access.furnishing import Api
from tests.app.pushing.steps import add_webhook, announce, later, states, tried
from tests.app.receivers import HOST, SECRET, TOKEN, webhook_server


def test_a_notice_is_posted_as_the_api_gives_it_and_a_stock_library_verifies_it(live, admin, hook):
    admin.do("firm/", name="Larch Indices", disclaimer="No advice.")
    destination = add_webhook(admin, hook)
    announce(live)
    (got,), pk = hook.received, Notice.objects.latest("pk").pk
    assert (got.path, got.message["type"]) == (f"/hooks?key={TOKEN}", "notice.issued")
    assert got.message["data"] == Api(live, "licensee").read(f"notices/{pk}/") | {
        "page": f"http://testserver/notices/{pk}/"
    }
    assert (got.message["data"]["administrator"], got.message["data"]["disclaimer"]) == ("Larch Indices", "No advice.")
    assert got.headers["webhook-signature"] == Webhook(SECRET).sign(got.headers["webhook-id"], clock.now(), got.body)
    with clock.pretending(datetime.now(UTC)):  # the library refuses old messages
        tried(admin, destination)
    test = hook.received[-1]
    assert Webhook(SECRET).verify(test.body, test.headers)["type"] == "test"
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(test.body.replace(b"test", b"Test"), test.headers)


def test_after_an_outage_notices_come_in_order_and_a_retry_keeps_its_id(live, admin, hook):
    add_webhook(admin, hook)
    hook.answer = lambda request: 503
    announce(live, "A")
    announce(live, "B")
    hook.answer = lambda request: 200
    later(live, 1)
    failed, first, second = hook.received
    assert failed.headers["webhook-id"] == first.headers["webhook-id"] != second.headers["webhook-id"]
    assert int(first.headers["webhook-timestamp"]) - int(failed.headers["webhook-timestamp"]) == 60
    assert first.message["data"]["id"] < second.message["data"]["id"]
    admin.do(f"deliveries/{Dispatch.objects.first().pk}/again/")
    again = hook.received[-1]
    assert (again.body, again.headers["webhook-id"] == first.headers["webhook-id"]) == (first.body, False)


def test_a_refused_notice_holds_up_no_other_and_stays_late_until_someone_acts(live, admin, hook, monkeypatch):
    monkeypatch.setattr(dispatching, "MOST_REFUSALS", 2)
    add_webhook(admin, hook)
    hook.answer = lambda request: 400 if b"Alder" in hook.received[-1].body else 200
    announce(live, "A")
    announce(live, "B")
    for _ in range(3):
        later(live, 30)
    assert (len(hook.received), states()) == (3, {"failed", "delivered"})
    admin.do(f"deliveries/{Dispatch.objects.late().get().pk}/cancel/", reason="Sent by mail.")
    assert not Dispatch.objects.late().exists()


@pytest.mark.parametrize("status", [302, 307])
def test_no_redirect_is_followed(admin, hook, status):
    hook.answer = lambda request: status
    assert tried(admin, add_webhook(admin, hook)) == f"The server answered {status}. Redirects are not followed."
    assert len(hook.received) == 1


def test_a_server_that_drips_its_answer_is_cut_off(admin, hook, monkeypatch):
    def drip(request):
        with suppress(OSError):
            request.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
            for _ in range(500):
                request.wfile.write(b"z")
                time.sleep(0.02)

    monkeypatch.setattr(network, "LONGEST_SECONDS", 0.2)
    hook.answer = drip
    assert tried(admin, add_webhook(admin, hook)) == "The server hadn't finished after 0.2 seconds."


@pytest.mark.parametrize(("name", "is_trusted"), [(HOST, True), (HOST, False), ("other.test.invalid", True)])
def test_https_needs_a_trusted_certificate_for_that_host(admin, monkeypatch, tmp_path, name, is_trusted):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(tls)
    (authority if is_trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with webhook_server(tls) as hook:
        outcome = tried(admin, add_webhook(admin, hook))
    is_good = is_trusted and name == HOST
    assert ("can't be trusted" in outcome, len(hook.received)) == (not is_good, is_good)

import re
import time

import pytest
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from django.core import mail
from django.core.management import call_command
from django.test import Client, override_settings

from indexadmin.accounts.links import password_link
from indexadmin.audit.models import Event
from tests.app.access.furnishing import Api
from tests.app.world import PASSWORD

NEW_PASSWORD = "a staple and a battery"


def sign_in(username, password=PASSWORD, client=None, **request):
    client = client or Client()
    client.reply = client.post("/accounts/login/", {"login": username, "password": password}, **request)
    return client


def who(client):
    return client.get("/api/v1/me/").json().get("username")


def mailed_link(world):
    world.work()
    return re.search(r"http://testserver/\S+", mail.outbox[-1].body)[0]


def set_password(link, password=NEW_PASSWORD):
    """Gives the heading of the page that it ends on."""
    client = Client()
    page = client.get(link, follow=True)
    if page.redirect_chain:
        page = client.post(page.redirect_chain[-1][0], {"password1": password, "password2": password}, follow=True)
    return re.search("<h1>(.*)</h1>", page.text)[1].strip()


def change(world, person, **changes):
    fields = {"name": person.name, "email": person.email, "roles": person.roles}
    Api(world, "admin").do(f"people/{person.pk}/change/", fields | changes)


def test_a_sign_in_and_a_failed_one_are_logged_but_no_password_is(world):
    assert who(sign_in("member1", "a wrong guess")) is None
    assert who(sign_in(PASSWORD, "member1")) is None
    assert who(sign_in("member1")) == "member1"
    events = Event.objects.filter(action__startswith="person.sign").order_by("pk")
    assert [one.action for one in events] == ["person.sign_in_failed", "person.signed_in"]


def test_signing_in_never_leads_to_another_site(world):
    assert sign_in("member1", query_params={"next": "https://elsewhere.invalid/"}).reply["Location"] == "/"


def test_five_wrong_passwords_lock_a_name_from_every_address(world):
    for number in range(5):
        sign_in("member1", "a wrong guess", REMOTE_ADDR=f"192.0.2.{number}")
    locked = sign_in("MEMBER1", REMOTE_ADDR="192.0.2.99", headers={"Host": "localhost"})
    assert (who(locked), "Too many failed" in locked.reply.text) == (None, True)
    assert who(sign_in("member2")) == "member2"


def test_guesses_at_many_names_lock_the_address(world):
    for number in range(10):
        sign_in(f"name{number}", "a wrong guess", headers={"X-Forwarded-For": f"192.0.2.{number}"})
    assert who(sign_in("member1")) is None
    assert who(sign_in("member1", REMOTE_ADDR="192.0.2.1")) == "member1"


def test_setting_a_password_signs_in_but_not_past_a_second_factor(world):
    def after_setting(person):
        page = (client := Client()).get(password_link(person), follow=True).redirect_chain[-1][0]
        client.post(page, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD}, follow=True)
        return who(client)

    TOTP.activate(world.member2, generate_totp_secret())
    assert (after_setting(world.member1), after_setting(world.member2)) == ("member1", None)


def test_a_reset_link_works_once_and_ends_other_sessions(world):
    earlier = sign_in("member1")
    Client().post("/accounts/password/reset/", {"email": "Member1@test.invalid"}, headers={"Host": "localhost:9"})
    link = mailed_link(world)
    assert set_password(link, "short") == "Set your password"
    assert [set_password(link), set_password(link)] == ["Inbox", "This link no longer works"]
    assert (who(earlier), who(sign_in("member1")), who(sign_in("member1", NEW_PASSWORD))) == (None, None, "member1")


def test_a_reset_does_not_tell_who_has_an_account(world):
    change(world, world.member2, is_active=False)
    names = ("member1", "member2", "nobody")
    pages = {
        Client().post("/accounts/password/reset/", {"email": f"{one}@test.invalid"}, follow=True).text for one in names
    }
    world.work()
    assert (len(pages), [one.to for one in mail.outbox]) == (1, [["member1@test.invalid"]])


def test_resets_are_limited(world):
    replies = [Client().post("/accounts/password/reset/", {"email": "member1@test.invalid"}) for _ in range(6)]
    assert [one.status_code for one in replies] == [302] * 5 + [429]
    assert "Too many tries" in replies[-1].text


def test_an_invitation_works_once(world):
    Api(world, "admin").do("people/", username="nina", name="Nina", email="nina@test.invalid", roles=["calculator"])
    link = mailed_link(world)
    assert who(sign_in("nina", "")) is None
    assert [set_password(link), set_password(link)] == ["Inbox", "This link no longer works"]
    assert who(sign_in("nina", NEW_PASSWORD)) == "nina"


def test_the_first_administrators_link_works_once(empty, databases):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("indexadmin.core.mail.enqueue", lambda *_: None)
        link = call_command("createadmin", "root", email="root@test.invalid").split()[-1]
    assert [set_password(link), set_password(link)] == ["Inbox", "This link no longer works"]
    assert sign_in("root", NEW_PASSWORD).get("/people/").status_code == 200


def test_nobody_signs_up(world):
    fields = {"username": "walk-in", "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    assert "No signing up" in Client().post("/accounts/signup/", fields).text
    assert who(sign_in("walk-in", NEW_PASSWORD)) is None


def test_deactivating_ends_sessions_tokens_and_links_for_good(live):
    used, idle, token = sign_in("member1"), sign_in("member1"), Api(live, "member1")
    feed = f"/calendar.ics?token={token.do('tokens/', label='Calendar', scope='feeds')['secret']}"
    Client().post("/accounts/password/reset/", {"email": "member1@test.invalid"})
    link = mailed_link(live)
    change(live, live.member1, is_active=False)
    assert (who(used), who(token.client), who(sign_in("member1"))) == (None, None, None)
    assert Api(live, "admin").post(f"people/{live.member1.pk}/invitation/").status_code == 409
    change(live, live.member1, is_active=True)
    assert (who(idle), who(token.client), Client().get(feed).status_code) == (None, None, 403)
    assert set_password(link) == "This link no longer works"
    assert who(sign_in("member1")) == "member1"


def test_an_administrator_gives_no_role_to_themselves_and_no_second_one_to_an_auditor(world):
    admin = Api(world, "admin")
    for person, status in ((world.admin, 403), (world.auditor, 400)):
        fields = {"name": person.name, "email": person.email, "roles": [*person.roles, "member"]}
        assert admin.post(f"people/{person.pk}/change/", fields).status_code == status


@pytest.fixture
def code(monkeypatch):
    """Of a key, now. The authenticator's clock stands still, so that no code expires on its way."""
    step = int(time.time()) // 30
    monkeypatch.setattr("allauth.mfa.totp.internal.auth.yield_hotp_counters_from_time", lambda: [step, step + 1])
    return lambda key, later=0: format_hotp_value(hotp_value(key, step + later))


def set_up_totp(client, code):
    key = re.search('id="key">(\\w+)', client.get("/accounts/2fa/totp/activate/").text)[1]
    assert client.post("/accounts/2fa/totp/activate/", {"code": code(key)}).status_code == 302
    return key


def test_with_an_authenticator_a_password_is_not_enough(world, code):
    key = set_up_totp(sign_in("member1"), code)
    client = sign_in("member1")
    assert (client.reply["Location"], who(client)) == ("/accounts/2fa/authenticate/", None)
    client.post("/accounts/2fa/authenticate/", {"code": code(key, 100)})
    assert who(client) is None
    client.post("/accounts/2fa/authenticate/", {"code": code(key, 1)})
    assert who(client) == "member1"
    replayer = sign_in("member1")
    replayer.post("/accounts/2fa/authenticate/", {"code": code(key, 1)})
    assert who(replayer) is None


def test_an_older_session_gives_its_password_before_it_sets_up_an_authenticator(world, code, monkeypatch):
    monkeypatch.setattr("indexadmin.accounts.sign_in._FRESH_SECONDS", 0)
    client = sign_in("member1")
    assert client.get("/accounts/2fa/totp/activate/")["Location"].startswith("/accounts/reauthenticate/")
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    assert set_up_totp(client, code)


def test_an_administrator_removes_a_lost_authenticator(world, code):
    set_up_totp(sign_in("member1"), code)
    Api(world, "admin").do(f"people/{world.member1.pk}/second-factor-reset/")
    assert who(sign_in("member1")) == "member1"


@override_settings(REQUIRE_TOTP=True)
def test_where_totp_is_required_a_session_without_it_can_do_nothing(world, code):
    client, elsewhere = sign_in("member1"), sign_in("member1")
    token = {"label": "A way round", "scope": "api"}
    for reply in (client.get("/proposals/"), client.post("/tokens/new/", token)):
        assert reply["Location"] == "/accounts/2fa/totp/activate/"
    for reply in (client.get("/api/v1/me/"), client.post("/api/v1/tokens/", token)):
        assert (reply.status_code, reply.json()) == (403, {"detail": "Set up two-factor sign-in first."})
    assert world.member1.tokens.count() == 0
    key = set_up_totp(client, code)
    assert elsewhere.get("/accounts/2fa/recovery-codes/")["Location"].startswith("/accounts/login/")
    assert (who(client), who(elsewhere)) == ("member1", None)
    sign_in("member1", client=elsewhere).post("/accounts/2fa/authenticate/", {"code": code(key, 1)})
    assert who(elsewhere) == "member1"

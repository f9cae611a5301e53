"""Who is who at an OpenID Connect provider on loopback, with or without its word for an address."""

import os
import runpy
from importlib import import_module
from unittest.mock import patch

import flask
import pytest
import requests
from allauth.socialaccount.models import SocialAccount
from django.apps import apps
from django.core import mail
from django.test import Client, override_settings
from oidc_provider_mock import run_server_in_thread

from indexadmin import settings
from indexadmin.accounts.models import Identity
from indexadmin.audit.models import Event
from tests.app.access.furnishing import Api
from tests.app.access.test_sign_in import change, sign_in, who
from tests.app.access.test_single_sign_on import START, configured
from tests.app.world import PASSWORD

PAGE = "/account/sign-on/"
ADDRESS = "member1@test.invalid"
VOUCHED = {"email": ADDRESS, "email_verified": True}


class Provider:
    def __init__(self, server):
        self.server, self.url = server, f"http://127.0.0.1:{server.server_port}"

    def visit(self, subject, claims, client=None, start=START):
        requests.put(f"{self.url}/users/{subject}", json=claims).raise_for_status()
        client = client or Client()
        consent = requests.post(client.get(start)["Location"], {"sub": subject}, allow_redirects=False)
        client.reply = client.get(consent.headers["Location"])
        return client

    def offer(self, client, subject, claims):
        return self.visit(subject, claims, client, f"{START}?process=connect")

    def link(self, username, subject, claims):
        return self.offer(sign_in(username), subject, claims).post(PAGE, {"subject": subject}, follow=True)


@pytest.fixture
def provider(world, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with run_server_in_thread() as server, configured(server.server_port):
        yield Provider(server)


def test_an_issuer_may_end_in_a_slash(provider):
    class WithSlash(str):
        def rstrip(self, _):
            return str(self)

    def under_a_tenant(environ, reply, inner=provider.server.app):
        if environ["PATH_INFO"] == "/tenant/.well-known/openid-configuration":
            environ["PATH_INFO"] = "/.well-known/openid-configuration"
        return inner(environ, reply)

    provider.server.app, issuer = under_a_tenant, f"{provider.url}/tenant/"
    variables = {"URL": issuer, "CLIENT_ID": "id", "CLIENT_SECRET": "key"}
    with patch.dict(os.environ, {f"INDEXADMIN_OIDC_{name}": value for name, value in variables.items()}):
        providers = runpy.run_path(settings.__file__)["SOCIALACCOUNT_PROVIDERS"]
    with (
        override_settings(SOCIALACCOUNT_PROVIDERS=providers),
        patch.object(flask.Request, "host_url", WithSlash(issuer)),
    ):
        assert who(provider.visit("ann", VOUCHED)) == "member1"
    assert Identity.objects.get().issuer == issuer


@pytest.mark.parametrize("claims", [{"email": ADDRESS}, {"email": ADDRESS, "email_verified": False}, {"name": "Ann"}])
def test_with_no_verified_address_a_person_links_once_and_is_then_known_by_subject(world, provider, claims):
    refused = provider.visit("ann", claims)
    assert (refused.reply.status_code, who(refused), f"?next={PAGE}" in refused.reply.text) == (403, None, True)
    assert "Linked." in provider.link("member1", "ann", claims).text
    assert who(provider.visit("ann", claims)) == "member1"
    assert who(provider.visit("ann", {"email": "member2@test.invalid", "email_verified": True})) == "member1"
    assert who(provider.visit("mallory", claims)) is None
    world.work()
    assert (mail.outbox[-1].to, mail.outbox[-1].subject) == ([ADDRESS], "[indexadmin] Single sign-on was linked")
    assert Event.objects.filter(action="person.secured").get().details["after"]["subject"] == "ann"


def test_nothing_is_linked_until_it_is_confirmed_by_someone_who_has_just_proved_who_they_are(world, provider):
    assert who(provider.offer(Client(), "mallory", VOUCHED)) is None
    client = provider.offer(sign_in("member1"), "mallory", {"name": "Mallory"})
    assert "Is <b>Mallory</b>" in client.get(PAGE).text
    client.post(PAGE)
    client.post(PAGE, {"subject": "mallory"})
    assert not Identity.objects.exists()

    with patch("indexadmin.accounts.sign_in._FRESH_SECONDS", 0):
        asked = provider.offer(client, "ann", {"name": "Ann"}).post(PAGE, {"subject": "ann"})
        assert asked["Location"].startswith("/accounts/reauthenticate/") and not Identity.objects.exists()
        client.post(asked["Location"], {"password": PASSWORD})
    assert Identity.objects.get().subject == "ann"


def test_an_identity_belongs_to_one_person(provider):
    provider.link("member1", "ann", {})
    assert "is linked to someone else" in provider.link("member2", "ann", {}).text
    assert who(provider.visit("ann", {})) == "member1"


def test_an_address_that_the_provider_gives_to_another_opens_nothing_until_an_administrator_unlinks(world, provider):
    assert who(provider.visit("ann", VOUCHED)) == "member1"
    assert who(provider.visit("successor", VOUCHED)) is None
    Api(world, "admin").do(f"people/{world.member1.pk}/single-sign-on-reset/")
    assert who(provider.visit("successor", VOUCHED)) == "member1"
    assert who(provider.visit("ann", {})) is None


def test_the_same_subject_at_another_issuer_is_a_stranger(provider):
    provider.link("member1", "ann", {})
    with run_server_in_thread() as server, configured(server.server_port):
        assert who(Provider(server).visit("ann", {"email": ADDRESS})) is None


def test_a_deactivation_ends_the_link_for_good(world, provider):
    provider.link("member1", "ann", {})
    change(world, world.member1, is_active=False)
    change(world, world.member1, is_active=True)
    assert (who(sign_in("member1")), who(provider.visit("ann", {}))) == ("member1", None)


def test_the_first_releases_links_are_kept_unless_their_last_sign_in_was_refused(world, provider):
    for person, subject in ((world.member1, "ann"), (world.member2, "ben")):
        answers = {"userinfo": {"sub": subject, **VOUCHED}, "id_token": {"sub": subject, "iss": provider.url}}
        SocialAccount.objects.create(user=person, provider="oidc", uid=subject, extra_data=answers)
    import_module("indexadmin.accounts.migrations.0002_identities").keep_links(apps, None)
    assert [who(provider.visit(subject, {})) for subject in ("ann", "ben")] == ["member1", None]
    assert who(provider.visit("ben", VOUCHED | {"email": "member2@test.invalid"})) == "member2"

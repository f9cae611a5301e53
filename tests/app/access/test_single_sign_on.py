"""Against a real OpenID Connect provider on loopback."""

import os
import runpy
from contextlib import contextmanager
from unittest.mock import patch

import pytest
import requests
from django.test import Client, override_settings
from oidc_provider_mock import run_server_in_thread

from indexadmin import settings
from indexadmin.accounts.models import User
from indexadmin.accounts.services import add_person
from tests.app.access.test_sign_in import change, code, set_up_totp, sign_in, who  # noqa: F401 - a fixture

START = "/accounts/oidc/oidc/login/"


@contextmanager
def configured(port):
    """With the settings that the environment's variables give."""
    url = f"http://127.0.0.1:{port}"
    variables = {"URL": url, "NAME": "Acme", "CLIENT_ID": "id", "CLIENT_SECRET": "key"}
    with patch.dict(os.environ, {f"INDEXADMIN_OIDC_{name}": value for name, value in variables.items()}):
        providers = runpy.run_path(settings.__file__)["SOCIALACCOUNT_PROVIDERS"]
    with override_settings(SOCIALACCOUNT_PROVIDERS=providers):
        yield url


@pytest.fixture
def sign_on(world, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the provider has no certificate
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with run_server_in_thread() as server, configured(server.server_port) as url:

        def as_person(email, verified=True, subject="someone"):
            requests.put(f"{url}/users/{subject}", json={"email": email, "email_verified": verified}).raise_for_status()
            client = Client()
            consent = requests.post(client.get(START)["Location"], {"sub": subject}, allow_redirects=False)
            client.reply = client.get(consent.headers["Location"])
            return client

        yield as_person


def test_a_verified_known_address_signs_in(world, sign_on):
    assert "Continue with Acme" in Client().get("/accounts/login/").text
    assert [who(sign_on("Member1@test.invalid")) for _ in range(2)] == ["member1", "member1"]


@pytest.mark.parametrize(
    ("name", "verified"), [("nobody", True), ("member1", False), ("member1", "false"), ("member2", True)]
)
def test_an_unknown_unverified_or_deactivated_address_does_not(world, sign_on, name, verified):
    change(world, world.member2, is_active=False)
    people = User.objects.count()
    client = sign_on(f"{name}@test.invalid", verified)
    assert (client.reply.status_code, who(client), User.objects.count()) == (403, None, people)
    assert "No account" in client.reply.text


def test_an_earlier_sign_on_is_worth_nothing_once_the_address_has_changed(world, sign_on):
    assert who(sign_on("member1@test.invalid")) == "member1"
    assert who(sign_on("member1@test.invalid", verified=False)) is None
    change(world, world.member1, email="ann@test.invalid")
    assert who(sign_on("member1@test.invalid")) is None
    assert who(sign_on("ann@test.invalid", subject="ann")) == "member1"


def test_it_does_not_skip_the_second_factor(world, sign_on, code):  # noqa: F811
    set_up_totp(sign_in("member1"), code)
    client = sign_on("member1@test.invalid")
    assert (client.reply["Location"], who(client)) == ("/accounts/2fa/authenticate/", None)


@override_settings(REQUIRE_TOTP=True)
def test_someone_with_no_password_can_set_up_a_required_authenticator(world, sign_on, code, monkeypatch):  # noqa: F811
    monkeypatch.setattr("indexadmin.accounts.sign_in._FRESH_SECONDS", 0)
    add_person(None, "nina", "Nina", "nina@test.invalid", ["calculator"])
    client = sign_on("nina@test.invalid")
    assert who(client) is None
    set_up_totp(client, code)
    assert who(client) == "nina"


def test_a_provider_that_is_down_gives_a_page_that_says_so(world, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with run_server_in_thread() as server:
        port = server.server_port
    server.server_close()
    with configured(port):
        reply = Client().get(START)
    assert (reply.status_code, "Single sign-on failed" in reply.text) == (503, True)

import re

import pytest
from django.apps import apps
from django.db import connection
from django.test import Client

from indexadmin.core.access import OUTSIDERS, STRANGER
from indexadmin.core.middleware import POLICY
from tests.app.access.furnishing import ids_for
from tests.app.access.routes import API, EVERY, OWN, SIGN_IN, body_of
from tests.app.world import ROLES
from tests.marks import slow_but

FOR_STRANGERS = {
    *("published", "factsheet", "factsheet-pdf", "published-levels", "intraday", "files", "delivery"),
    *("notices", "notice", "notice-pdf", "notice-feed", "calendar-feed", "health", "metrics"),
    *("methodology", "guideline", "schedule", "consultations", "benchmark-statement", "benchmark-statement-pdf"),
}
SIGN_IN_OPEN = {
    *("account_login", "account_inactive", "account_signup", "account_reset_password", "account_reset_password_done"),
    *("account_reset_password_from_key", "account_reset_password_from_key_done"),
    *("openid_connect_login", "openid_connect_callback", "socialaccount_login_cancelled", "socialaccount_login_error"),
}
SIGN_IN_OWN_ACCOUNT = {
    *("account_logout", "account_reauthenticate", "account_change_password", "account_set_password"),
    *("mfa_index", "mfa_authenticate", "mfa_reauthenticate", "mfa_activate_totp", "mfa_deactivate_totp"),
    *("mfa_view_recovery_codes", "mfa_generate_recovery_codes", "mfa_download_recovery_codes"),
}
# These look for a token of their own, and refuse in their own way.
SELF_GUARDED = {"metrics": 401, "calendar-feed": 403}
INLINE = re.compile(r"<style|<script(?![^>]*\b(src=|type=\"application/json))|<[a-z][^<>]*\s(style|on[a-z]+)=[\"']")


def test_every_route_states_who_may_use_it():
    unstated = [
        route.path
        for route in EVERY
        if route not in SIGN_IN and not all(route.roles(method) for method in ("GET", "POST"))
    ]
    assert unstated == []
    assert {route.name for route in SIGN_IN} == SIGN_IN_OPEN | SIGN_IN_OWN_ACCOUNT
    assert {route.name for route in EVERY if STRANGER in route.roles("GET") | route.roles("POST")} == FOR_STRANGERS


@pytest.mark.parametrize(
    ("role", "operations"),
    [
        ("auditor", {"issue-token", "revoke-token", "verify", "make-pack"}),
        ("licensee", {"issue-token", "revoke-token", "receive-complaint"}),
        (
            "selection_party",
            {"issue-token", "revoke-token", "submit-research", "submit-pool", "submit-weights", "take-submission-back"},
        ),
    ],
)
def test_readers_have_only_these_operations(role, operations):
    assert {one.operation.url_name for one in OWN if one.operation and role in one.roles("POST")} == operations


def test_every_page_has_its_like_in_the_api():
    elsewhere = {
        "": "inbox/",
        "account/": "me/",
        "account/sign-on/": "me/",
        "history/": "audit-events/",
        "history/<int:pk>/": "audit-events/<int:pk>/",
        "registers/": "judgements/",
        "imports/": "batches/",
        "published/": "indices/",
        "calendar.ics": "calendar/",
        "notices/feed.xml": "notices/",
        "securities/suggestions/": "securities/",
        "rulebooks/check/": "indices/<slug:slug>/trials/",
        "indices/<slug:slug>/draft/sketch/": "indices/<slug:slug>/trials/",
        "indices/<slug:slug>/decisions/": "proposals/",
        "indices/<slug:slug>/holdings/": "closes/<int:pk>/",
        "indices/<slug:slug>/levels/<day:day>/": "closes/",
        "indices/<slug:slug>/published-levels/": "indices/<slug:slug>/levels/",
    }
    in_api = {route.path.removeprefix(API) for route in OWN if route.is_api}
    pages = [route.path for route in OWN if not route.is_api and route.name not in ("api-docs", "metrics")]
    assert [page for page in pages if elsewhere.get(page, page.removesuffix("new/")) not in in_api] == []


def walk(world, username):
    """GETs come first, since some POSTs need no field and so take effect."""
    ids, browser = ids_for(world, username), world.browser(username)
    token = world.api(username) if username else Client()
    for method in ("GET", "POST"):
        for route in OWN:
            client = token if route.is_api else browser
            client.raise_request_exception = False
            yield route, method, client.generic(method, route.address(ids))


def fault(route, method, role, reply):
    status, content = reply.status_code, body_of(reply)
    if reply["Content-Security-Policy"] != POLICY:
        return "another policy"
    if reply["Content-Type"].startswith("text/html") and (inline := INLINE.search(content.decode())):
        return f"what the policy blocks: {inline[0]}"
    if route.is_api and status >= 400 and route.name != "api-schema" and reply["Content-Type"] != "application/json":
        return "an error that is not JSON"
    if role not in route.roles(method):
        expected = {403} if role != STRANGER else {401} if route.is_api else {302}
        if status == 302 and not reply["Location"].startswith("/accounts/login/"):
            return f"a redirect to {reply['Location']}"
    elif not route.takes(method):
        expected = {405}
    elif status == SELF_GUARDED.get(route.name):
        expected = {status}
    elif route.operation and (method == "POST" or not route.is_api):
        # The objects are the first committee's, so its members and all other staff find them.
        expected = {200, 201, 302, 400, 403, 409} | ({404} if role in OUTSIDERS else set())
    elif role in ("auditor", "calculator", "member") and not route.path.endswith("/intraday/"):
        expected = {200, 302}
    else:
        expected = {200, 302, 404}
    return None if status in expected else f"{status}, not {sorted(expected)}"


@pytest.mark.parametrize(
    "username", slow_but("licensee", among=["member2", "calculator2", "auditor", "admin", "licensee", "party", None])
)
def test_every_route_answers_as_it_states(full, username):
    role = ROLES.get(username, STRANGER)
    faults = {
        f"{method} {route.path}": found
        for route, method, reply in walk(full, username)
        if (found := fault(route, method, role, reply))
    }
    assert faults == {}


def test_an_auditor_reads_whatever_anyone_can():
    reads = [route for route in OWN if route.takes("GET") and (route.is_api or not route.operation)]
    editors_aids = ["sketch", "check-rulebook"]
    assert [one.name or one.path for one in reads if "auditor" not in one.roles("GET")] == editors_aids


def contents():
    with connection.cursor() as cursor:
        for table in {model._meta.db_table for model in apps.get_models(include_auto_created=True)}:
            cursor.execute(f"SELECT md5(string_agg(one::text, '' ORDER BY one::text)) FROM {table} one")
            yield table, cursor.fetchone()[0]


def test_an_auditor_changes_nothing_but_their_own_account(full):
    ids, browser, token = ids_for(full, "auditor"), full.browser("auditor"), full.api("auditor")
    before = set(contents())
    for route in OWN:
        if route.operation:
            (token if route.is_api else browser).post(route.address(ids))
    full.work()
    changed = {table for table, _ in set(contents()) - before}
    # A replay leaves its result, and everything leaves its line in the log.
    assert changed == {"accounts_token", "core_job", "oversight_verification", "audit_event", "audit_seal"}


@pytest.mark.parametrize("method", ["PUT", "PATCH", "DELETE"])
def test_nothing_in_the_api_is_overwritten_or_deleted(method):
    assert [route.path for route in OWN if route.is_api and route.takes(method)] == []


@pytest.mark.parametrize("username", ["member1", None])
def test_the_sign_in_pages_keep_to_the_policy_and_to_their_owner(world, username):
    faults = {}
    for route in SIGN_IN:
        address = "/" + re.sub(r"\(\?P<\w+>[^)]*\)", "1", route.path).replace("^", "").replace("$", "")
        for method in ("GET", "POST"):
            reply = world.browser(username).generic(method, address)
            is_open = route.name in SIGN_IN_OPEN or username
            if reply.status_code not in ({200, 302, 401, 404, 405} if is_open else {302}):
                faults[method, route.name] = reply.status_code
            if reply["Content-Security-Policy"] != POLICY or INLINE.search(reply.text):
                faults[method, route.name] = "policy"
    assert faults == {}


def test_the_policy_allows_nothing_inline_and_no_other_host():
    sources = {source for rule in POLICY.split(";") for source in rule.split()[1:]}
    assert sources == {"'none'", "'self'", "data:"}


def test_a_form_from_another_site_changes_nothing(world):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(world.member1)
    page = browser.post("/tokens/new/", {"label": "Forged", "scope": "api"})
    api = browser.post("/api/v1/tokens/", {"label": "Forged", "scope": "api"})
    assert (page.status_code, api.status_code, world.member1.tokens.count()) == (403, 403, 0)
    assert "That form has expired" in page.text

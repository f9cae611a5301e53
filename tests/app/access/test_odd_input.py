"""Nothing that can be typed gives a server error."""

from contextlib import suppress
from functools import partial

import pytest
from django import forms
from django.db import transaction

from indexadmin.core.refusals import REFUSALS
from tests.app.access.furnishing import TODAY, coming_review, file, ids_for
from tests.app.access.routes import OWN, body_of
from tests.app.world import TRIO

pytestmark = pytest.mark.slow

DAYS = ("date", "known", "since", "until", "month")
OTHERS = ("q", "index", "security", "proposal", "revision", "version", "variant", "trial", "job", "reading", "type")
ODD_DAYS = [dict.fromkeys(DAYS, day) for day in ("1901-01-01", "2150-01-01", "0001-01-01", "9999-12-31", "2024-02-30")]
ODD_TEXTS = [dict.fromkeys(OTHERS, text) for text in ("9" * 30, "9" * 300, "²'\\%:*&|!(")]


def server_errors(requests):
    errors = {}
    for label, send in requests:
        try:
            body_of(send())
        except Exception as error:
            errors[label] = repr(error)[:200]
    return errors


@pytest.mark.parametrize("query", ODD_TEXTS + ODD_DAYS)
def test_odd_query_strings(full, query):
    ids, browser = ids_for(full, "calculator2"), full.browser("calculator2")

    def requests():
        for route in OWN:
            is_listing = route.is_api and hasattr(route.view.cls, "filter_backends") and not route.path.endswith(">/")
            is_page = not route.is_api and not route.path.endswith((".pdf", ".xlsx", "file/"))
            # A form takes its first values from the query, but reads no day there.
            is_read = query in ODD_TEXTS or route.is_api or not route.operation
            if is_read and (is_listing or is_page):
                yield f"{route.path} {str(query)[:40]}", partial(browser.get, route.address(ids), query)

    assert server_errors(requests()) == {}


def test_a_very_long_query_is_refused(live):
    page = live.browser("auditor").get(live.proposal().get_absolute_url(), {"revision": "9" * 5000})
    assert (page.status_code, page.text) == (400, "An address's query may have at most 4,000 characters.")


def test_a_bad_day_is_named(live):
    page = live.browser("auditor").get("/indices/trio/", {"known": "2024-02-30"})
    assert (page.status_code, "is not a date such as 2024-06-28" in page.text) == (400, True)
    reply = live.api("auditor").get("/api/v1/indices/trio/levels/", {"since": "soon"})
    assert (reply.status_code, reply.json()) == (400, {"since": ["Enter a valid date."]})


def sound_value(name, field):
    named = {"security": "A", "other": "", "text": TRIO, "revision": coming_review().revision.hash, "exchange": "XNYS"}
    named |= {"country": "US", "currency": "USD", "email": "new@test.invalid", "amount": "1", "close": "1"}
    named |= {"start": "2024-01-02", "since": "2024-01-02", "percent": "1", "type": "cash_dividend"}
    if name in named:
        return named[name]
    if not field.required:
        return ""
    if isinstance(field, forms.ChoiceField):
        return next((str(value) for value, _ in field.choices if value), "")
    if isinstance(field, forms.FileField):
        return file("list.csv", "security", "A")
    if isinstance(field, forms.DateField):
        return "2024-03-01" if name in ("effective_on", "last_day") else TODAY
    return "2" if isinstance(field, forms.IntegerField) else "sound"


def odd_values(field):
    if isinstance(field, forms.DateField):
        return ["1901-01-01", "2150-01-01"]
    if isinstance(field, forms.DateTimeField):
        return ["0001-01-01T00:00+23:00", "9999-12-31T23:59-23:00"]
    if isinstance(field, forms.IntegerField):
        return ["1e400", "1e-14", "9" * 14, "0"]
    if isinstance(field, forms.JSONField):
        return ['{"A": 1e400}', '{"A": [1]}', "[" * 5000]
    if isinstance(field, forms.FileField):
        return [file("odd.xlsx", "PK\x03\x04\0")]
    if isinstance(field, forms.ModelChoiceField):
        return [str(10**30)]
    if isinstance(field, forms.ChoiceField | forms.BooleanField):
        return []
    return ["\0", "😀" * min(field.max_length or 20_000, 20_000)]


@pytest.mark.parametrize("username", ["member2", "calculator2", "admin", "party"])
def test_odd_form_values(full, username):
    """One field at a time among sound ones, so that the value reaches the service."""
    ids, browser, person = ids_for(full, username), full.browser(username), getattr(full, username)
    # What both can do is left to the calculator.
    roles = [one for one in OWN if one.operation and not one.is_api and person.roles[0] in one.roles("POST")]
    routes = [one for one in roles if username == "calculator2" or "calculator" not in one.roles("POST")]
    statuses = set()

    def post(address, data):
        with transaction.atomic():
            reply = browser.post(address, data)
            transaction.set_rollback(True)
        statuses.add(reply.status_code)
        return reply

    def requests():
        for route in routes:
            address = route.address(ids)
            place = browser.get(address).resolver_match.kwargs
            with suppress(*REFUSALS):
                route.operation.check(person, subject := route.operation.find(person, **place))
                fields = route.operation.bound(person, subject).fields
                for name, field in fields.items():
                    for value in odd_values(field):
                        data = {key: sound_value(key, one) for key, one in fields.items()} | {name: value}
                        yield f"{address} {name}={str(value)[:24]!r}", partial(post, address, data)

    assert server_errors(requests()) == {}
    assert {302, 400} <= statuses

"""A calculator's everyday entries and files: mixed offers, share counts, long files, and catching up."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.test.utils import CaptureQueriesContext

from calculations.calendars import Calendar
from indexadmin.market import actions, known
from indexadmin.market.cautions import cautions, cautions_of
from indexadmin.market.models import ActionVersion, CorporateAction, Upload
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Delivery, Notice
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api, file
from tests.app.signatures.asking import answer, ask, send

DAY = "2024-01-08"
ACTIONS = "ex_date,security,type,amount"


def test_an_offer_of_cash_and_stock_is_entered_and_announced_as_it_was_made(live):
    terms = {"type": "acquisition", "security": "C", "ex_date": "2024-01-09", "other": "A", "new": 1, "held": 8}
    ask(live, "corporate-actions/", **terms, amount="7.50")
    live.sign()
    words = "1 of Alder Works for 8 held plus 7.50 in cash a share"
    assert CorporateAction.objects.get().in_names == words
    live.close(DAY, A=102)
    live.publish()
    assert words in Notice.objects.get(kind="actions").as_text
    live.close("2024-01-09", A=104, C=None)
    # C leaves at its price of 20, and its 200 go into A's 510 and B's 300.
    assert live.level("2024-01-09") == f"{1010 * 820 / 810:.2f}"


@pytest.mark.parametrize(
    ("terms", "words", "warning"),
    [
        ({"amount": 7.5, "ratio": "1/8", "other": "A"}, "1 of A for 8 held plus 7.5 in cash a share", ""),
        ({"amount": 7.5, "ratio": "8", "other": "A"}, "8 of A for 1 held plus 7.5 in cash a share", "worth USD 807.5"),
        ({"amount": 7.5, "other": "A"}, "by A for 7.5 in cash a share", "The offer is worth USD 7.5"),
        ({"amount": 20.1}, "20.1 in cash a share", ""),
        ({"amount": 7.5, "ratio": "2"}, "2 of the acquirer for 1 held plus 7.5 in cash a share", ""),
        ({"amount": 750, "ratio": "2"}, "2 of the acquirer for 1 held plus 750 in cash a share", "cash part alone"),
        ({"amount": 20, "currency": "EUR"}, "EUR 20 in cash a share", "The offer is worth USD 30 "),
    ],
)
def test_an_offer_is_held_against_the_targets_price(world, terms, words, warning):
    world.load("fx", "date,base,quote,rate", "2024-01-05,EUR,USD,1.5")
    terms = terms | {"amount": Decimal(str(terms["amount"]))}
    offer = ActionVersion(ex_date=date(2024, 1, 8), security="C", type="acquisition", **terms)
    found = [one for one in cautions(offer) if "last close of Cedar Labs is 20" in one]
    assert (offer.in_words, [warning in one for one in found]) == (words, [True] * bool(warning))


def test_a_share_count_is_stored_under_its_day_once_it_is_signed(live):
    def counts():
        stored = known.current("research", "security = 'A' AND field = 'shares_outstanding'", [])
        return {str(day): value for day, value in stored.select("date", "value").rows()}

    assert ask(live, "share-counts/", security="ZA", day=DAY, count=55)["awaits_second_person"]
    page = live.browser("calculator2").get(ChangeRequest.objects.get().get_absolute_url()).text
    assert "5,000,000, as of 2023-12-01" in page and "less than the 5,000,000 shares known so far" in page
    answer(live, "calculator2", "refusal", reason="In hundreds of thousands.")
    ask(live, "share-counts/", security="ZA", day=DAY, count=5_500_000)
    assert answer(live, "calculator1").status_code == 403 and DAY not in counts()
    live.sign()
    assert counts()[DAY] == "5500000"
    again = {"security": "A", "day": DAY, "reason": "Again."}
    api = Api(live, "calculator1")
    assert [api.post("share-counts/", again | {"count": one}).status_code for one in (5_500_000, 0)] == [409, 400]


@pytest.mark.slow
def test_every_action_of_a_long_file_gets_its_warnings(world):
    days = Calendar().between(date(2024, 2, 1), date(2025, 6, 1)).tolist()[:300]
    rows = [f"{day},D,cash_dividend,{4 + at / 1000}" for at, day in enumerate(days)]
    api = Api(world, "calculator1")
    upload = api.do("uploads/", file=file("actions.csv", ACTIONS, *rows), kind="actions")["upload"]
    warned = [one for one in Upload.objects.get(pk=upload).previewed.warnings if "of the last close" in one]
    assert [one.split(":")[0] for one in warned] == [f"Row {row}" for row in range(2, 302)]
    api.do(f"uploads/{upload}/import/")
    for address in (f"/uploads/{upload}/", f"/uploads/{upload}/confirmation/"):
        reply = world.browser("calculator2").get(f"{address}?export=warnings.csv")
        assert b"Row 301: The dividend" in b"".join(reply.streaming_content)


def test_more_actions_take_no_more_queries_to_warn_of(world):
    def queries(count):
        paid = {"security": "A", "type": "cash_dividend", "amount": 1}
        entries = [(ActionVersion(ex_date=date(2024, 2, 1) + timedelta(at), **paid), None) for at in range(count)]
        with CaptureQueriesContext(connection) as made:
            cautions_of(entries)
        return len(made)

    assert queries(2) >= queries(200)


def test_an_upload_says_what_became_of_what_awaited(live):
    def outcomes():
        upload = Upload.objects.latest("pk")
        outcome = live.api("auditor").get(f"/api/v1/uploads/{upload.pk}/").json()["outcome"]
        assert outcome in live.browser("auditor").get(upload.get_absolute_url()).text
        return outcome

    send(live, "actions", ACTIONS, "2024-02-01,A,cash_dividend,1", "2024-02-01,B,cash_dividend,1")
    assert outcomes().endswith("they await a second person")
    first, second = ActionVersion.objects.order_by("pk")
    actions.confirm(live.calculator2, [first])
    assert outcomes().endswith("1 awaiting confirmation, 1 confirmed")
    actions.decline(live.calculator2, second, "No.")
    assert outcomes().endswith("unchanged; 1 confirmed, 1 declined")
    send(live, "prices", "date,security,close", "2024-01-05,E,41")
    assert "went to" not in outcomes()
    live.sign()
    assert outcomes().endswith("which was signed")


def test_a_level_that_was_published_over_an_unconfirmed_action_does_not_say_that_it_still_awaits(live):
    live.action(DAY, "A", "cash_dividend", confirm=False, amount=1)
    live.close(DAY, A=101)
    close, auditor = live.index.head, live.browser("auditor")
    assert "awaits a second calculator" in auditor.get(close.get_absolute_url()).text
    live.clear()
    routes = (f"/api/v1/closes/{close.pk}/", "/registers/", close.get_absolute_url())
    for text in (auditor.get(route).text for route in routes):
        assert "awaits a second" not in text and "was at the time awaiting a second calculator" in text
    assert "Checked." in text


def openings(slug):
    found = {}
    for one in Delivery.objects.filter(index__slug=slug, kind="opening").order_by("pk"):
        with default_storage.open(one.path, "r") as text:
            rows = [{name: row[name] for name in row if not name.startswith("audit")} for row in csv.DictReader(text)]
        found[rows[0]["opening_date"]] = rows
    return found


@pytest.mark.slow
@pytest.mark.parametrize("last", ["2024-01-10", "2024-01-26"])
def test_days_that_are_caught_up_get_the_opening_files_that_they_would_have_had(live, last):
    live.action("2024-01-09", "B", "split", ratio="2")
    live.action("2024-01-10", "A", "cash_dividend", amount=2)
    days = Calendar().between(date(2024, 1, 8), date.fromisoformat(last)).tolist()
    for at, day in enumerate(days):
        closes = {"A": 101 + at, "B": (50 if at == 0 else 25) + at / 10, "C": 20 + at / 10, "D": 10, "E": 40}
        live.at(day, 23, 30)
        live.load("prices", "date,security,close", *(f"{day},{one},{close}" for one, close in closes.items()))
        live.tasks.clear()  # the worker is down
    live.beat()
    while live.index.head.date < days[-1] or live.index.head.is_pending:
        live.clear() if live.index.head.is_pending else live.approve(live.proposal("rebalance"))
    live.publish()
    found = openings("trio")
    assert sorted(found) == [str(day) for day in (*days, Calendar().shift(days[-1], 1))]
    prices = {
        (day, row["variant"], row["security"]): float(row["adjusted_price"]) for day in found for row in found[day]
    }
    assert [prices["2024-01-09", "PR", "B"], prices["2024-01-10", "PR", "A"], prices["2024-01-10", "GTR", "A"]] == [
        25,
        102,
        100,
    ]
    for before, day in pairwise(days):
        own = [row for row in found[str(day)] if row["variant"] == "GTR"]
        value = sum(float(row["shares"]) * float(row["adjusted_price"]) / float(row["divisor"]) for row in own)
        assert f"{value:.2f}" == live.level(str(before), "GTR")
    delivered = Delivery.objects.count()
    live.beat()
    live.publish()
    assert Delivery.objects.count() == delivered and verify_everything().differences == []

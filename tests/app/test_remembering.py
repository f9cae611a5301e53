"""What pages remember is never out of date, and is worked out before anyone asks."""

import re
from datetime import date, timedelta
from unittest.mock import patch

import numpy as np
import pytest
from django.urls import reverse

from indexadmin.core import clock, remembering
from indexadmin.core.addresses import address
from indexadmin.core.formats import shown
from indexadmin.core.models import Remembered
from indexadmin.indices import tasks
from indexadmin.indices.ledger import surveys
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.reading import holdings, preparing, stored_levels, workings
from indexadmin.indices.reading.series import Series, standing_levels
from indexadmin.market.models import Security
from tests.app import test_corrections, test_withdrawals

late, disrupted_late = test_corrections.late, test_withdrawals.late
CSRF_TOKEN = re.compile(r'csrfmiddlewaretoken" value="\w+')
TABS = ("", "holdings/", "pool/", "factsheet/")


@pytest.fixture(autouse=True)
def _even_a_short_series_is_kept(monkeypatch):
    monkeypatch.setattr(stored_levels, "_WORTH_KEEPING", 1)


def drawn(index, known_at=None):
    series = Series.of(index, known_at)
    found = {
        (day, variant): level
        for variant in series.levels
        for day, level in zip(*map(np.ndarray.tolist, series.of_variant(variant)), strict=True)
    }
    stored = standing_levels(index, known_at).values_list("close__date", "variant", "level")
    assert found == {(day, variant): float(level) for day, variant, level in stored}
    return found


def test_a_series_follows_a_restatement_and_still_gives_what_was_known(live, late):
    before, then = drawn(live.index), clock.now()
    live.at("2024-01-12")
    live.approve(live.proposal("restatement"))
    assert drawn(live.index) != before
    assert drawn(live.index, then) == before


def test_a_withdrawn_level_leaves_the_series(world, disrupted_late):
    before = drawn(world.index)
    world.approve(world.proposal("restatement"))
    assert drawn(world.index).keys() < before.keys()


def test_a_series_takes_in_later_and_earlier_closes_and_reads_only_those(live):
    before = drawn(live.index)
    live.close("2024-01-08", A=101)
    earlier = live.index.closes.earliest("date")
    earlier.pk, earlier.date = None, date(2023, 12, 1)
    earlier.save()
    earlier.levels.create(position=0, variant="PR", level=900, unrounded=900)
    with patch.object(stored_levels, "_extended", wraps=stored_levels._extended) as extended:
        after = drawn(live.index)
        assert drawn(live.index) == after
    assert {day for day, _ in after.keys() - before.keys()} == {date(2023, 12, 1), date(2024, 1, 8)}
    assert [len(call.args[1]) for call in extended.call_args_list] == [2]


def test_holdings_follow_a_new_close_a_restatement_and_a_new_name(live):
    def shown():
        return live.browser("auditor").get("/indices/trio/holdings/?export=holdings.csv").getvalue().decode()

    assert ",101" not in shown()
    live.close("2024-01-08", A=101)
    assert ",101" in shown()
    live.load("prices", "date,security,close", "2024-01-08,A,103")
    live.work()
    assert ",101" in shown()
    live.approve(live.proposal("restatement"))
    assert ",103" in shown()
    live.load("securities", "security,name,currency,exchange,country", "A,Aspen Works,USD,XNYS,US")
    assert "Aspen Works" in shown()


def test_the_latest_levels_explanation_follows_a_new_name_and_the_variant_asked_for(live):
    def shown(variant):
        page = live.browser("auditor").get(live.index.latest.get_absolute_url(), {"variant": variant})
        return CSRF_TOKEN.sub("", page.text.partition("<main")[2])

    live.action("2024-01-08", "B", "cash_dividend", amount=1)
    live.close("2024-01-08", B=49)
    assert live.level("2024-01-08") != live.level("2024-01-08", "NTR")
    first, other = shown("PR"), shown("NTR")
    with patch.object(workings, "remembered", lambda slot, inputs, work_out: work_out()):
        assert (shown("PR"), shown("NTR")) == (first, other)
    live.load("securities", "security,name,currency,exchange,country", "A,Aspen Works,USD,XNYS,US")
    assert "Aspen Works" in shown("PR")


def test_prepared_pages_work_nothing_out_and_are_as_they_would_have_been(live):
    browser = live.browser("auditor")

    def pages():
        paths = [*(f"/indices/trio/{tab}" for tab in TABS), live.index.latest.get_absolute_url()]
        return [CSRF_TOKEN.sub("", browser.get(path).text.partition("<main")[2]) for path in paths]

    live.close("2024-01-08", A=101)
    unprepared = pages()
    Remembered.objects.all().delete()
    tasks.prepare_pages()
    with (
        patch.object(surveys, "_surveyed", side_effect=AssertionError),
        patch.object(holdings, "explain", side_effect=AssertionError),
        patch.object(workings, "Step", side_effect=AssertionError),
        patch.object(stored_levels, "_extended", side_effect=AssertionError),
    ):
        assert pages() == unprepared


def test_pages_are_prepared_once_for_each_close_and_not_while_many_are_queued(live, monkeypatch):
    monkeypatch.setattr(tasks.together, "MOST", 0)
    with patch.object(preparing, "_prepare") as prepare:
        assert preparing.prepare_due(0) == 1
        tasks.prepare_pages()
        tasks.prepare_pages()
        assert prepare.call_count == 1
        live.close("2024-01-08")
        Index.objects.update(queued_at=clock.now())
        tasks.prepare_pages()
        assert prepare.call_count == 1
        Index.objects.update(queued_at=None)
        tasks.prepare_pages()
        assert prepare.call_count == 2


def test_an_index_whose_pages_fail_holds_up_no_other(live):
    with patch.object(preparing, "_prepare", side_effect=KeyError), pytest.raises(KeyError):
        tasks.prepare_pages()
    assert preparing.prepare_due(0) == 0


def test_the_pool_outlasts_news_of_later_days_only(live):
    browser = live.browser("auditor")
    with patch.object(surveys, "_surveyed", wraps=surveys._surveyed) as surveyed:
        browser.get("/indices/trio/pool/")
        live.action("2024-02-01", "A", "special_dividend", amount=1)
        browser.get("/indices/trio/pool/")
        assert surveyed.call_count == 1
        live.load("prices", "date,security,close", f"{live.index.latest.date},E,77")
        browser.get("/indices/trio/pool/")
        assert surveyed.call_count == 2


def test_what_was_kept_long_ago_or_by_another_release_is_forgotten(world, monkeypatch):
    remembering.keep("old", 1)
    Remembered.objects.update(kept_at=clock.now() - timedelta(61))
    remembering.keep("new", 2)
    remembering.forget_the_old()
    assert (remembering.recall("old"), remembering.recall("new")) == (None, 2)
    monkeypatch.setattr(remembering, "__version__", "99")
    assert remembering.recall("new") is None


def test_what_was_edited_or_moved_in_the_database_is_not_believed(world):
    for slot in ("edited", "moved", "marked"):
        remembering.keep(slot, f"the {slot} one")
    stored = {one.slot: bytes(one.value) for one in Remembered.objects.all()}
    Remembered.objects.filter(slot="edited").update(value=stored["edited"].replace(b"the", b"any"))
    Remembered.objects.filter(slot="moved").update(value=stored["marked"])
    Remembered.objects.filter(slot="marked").update(mark=remembering.mark_of("other inputs"))
    assert remembering.recall("edited") is remembering.recall("moved") is None
    assert remembering.recall("marked", "other inputs") is None
    assert remembering.remembered("edited", None, lambda: "afresh") == "afresh"


@pytest.mark.parametrize("route", [("inbox",), ("close", 987_654_001), ("membership", 7, "trio-2_b")])
def test_a_quick_address_is_the_reversed_one(route):
    assert address(*route) == reverse(route[0], args=route[1:])


def test_a_days_change_follows_the_restatement_of_the_day_before(live):
    def pages(**query):
        paths = ("/indices/trio/levels/", "/indices/trio/", "/indices/", live.index.latest.get_absolute_url())
        return [live.browser("auditor").get(path, query).text for path in paths[: 2 if query else None]]

    def change():
        levels = live.levels()
        return shown(float(levels["2024-01-09"]) / float(levels["2024-01-08"]) - 1, "change")

    live.close("2024-01-08", A=101)
    live.close("2024-01-09", A=110)
    first, latest = change(), live.index.latest
    live.at("2024-01-10")
    live.load("prices", "date,security,close", "2024-01-08,A,105")
    live.work()
    live.approve(live.proposal("restatement"))
    assert live.index.latest == latest and change() != first
    assert all(change() in page for page in pages())
    assert "has been restated since" in pages()[-1]
    assert all(first in page and change() not in page for page in pages(known="2024-01-09"))


def test_the_pool_and_a_securitys_page_follow_a_composition_that_took_effect_after_the_last_close(live):
    before = set(live.holdings())
    live.load("research", "date,security,shares_outstanding", "2024-01-08,D,90000000")
    live.close("2024-01-10")
    review = live.approve(live.proposal("rebalance"))
    live.close(review.effective_on)
    (left,) = before - set(live.holdings())
    survey = surveys.current(Family(live.index), live.index, ())
    assert {one.security for one in survey.candidates if one.member} == set(live.holdings())
    for code, status in {left: "Out", "D": "In"}.items():
        page = live.browser("auditor").get(Security.objects.get(code=code).get_absolute_url()).text
        assert re.findall(r'class="badge[^"]*">(In|Out)<', page) == [status]


def test_holdings_keep_the_country_of_their_day(live):
    def shown(day):
        return live.browser("auditor").get("/indices/trio/holdings/", {"date": day}).text

    live.load("countries", "country,market,withholding_tax", "CH,developed,0.35")
    live.close("2024-01-08")
    live.at("2024-01-09")
    live.load("securities", "security,currency,exchange,country", "A,USD,XNYS,CH")
    live.close("2024-01-09")
    assert ["Switzerland" in shown(day) for day in ("2024-01-08", "2024-01-09")] == [False, True]

"""FX and interest rates."""

from datetime import timedelta

import numpy as np
import pytest

from calculations.checks import Scope, check
from calculations.editions import Edition
from tests.calculations import tiny
from tests.checks.markets import DAYS, MIDDLE, RATES, Planted

FOREIGN = [(pair, next(one for one in pair if one != "USD")) for pair in RATES]


@pytest.mark.parametrize(("pair", "currency"), FOREIGN)
@pytest.mark.parametrize("days", [1, 15, len(DAYS)])
def test_an_inverted_rate_is_one_finding(pair, currency, days):
    market = Planted()
    market.fx[pair][MIDDLE : MIDDLE + days] **= -1
    assert [(one.date, one.subject, one.check) for one in market.suspects()] == [
        (DAYS[MIDDLE], currency, "inverted FX")
    ]


@pytest.mark.parametrize("again", [12, 70, 71])
def test_a_rate_that_is_inverted_again_is_found_again(again):
    market = Planted()
    market.fx["USD", "ZAR"][[10, again]] **= -1
    assert [one.date for one in market.suspects()] == [DAYS[10], DAYS[again]]


def test_a_candidate_without_a_rate_is_suspect():
    market = Planted()
    market.rules["weighting"] = {"scheme": "equal"}
    del market.fx["USD", "KRW"]
    assert market.screen("security != 'J'").found() == {("KRW", "missing FX")}


def test_a_whole_series_upside_down_is_found():
    market = Planted()
    market.fx["USD", "KRW"] **= -1
    assert market.found() == {("KRW", "inverted FX")}


@pytest.mark.parametrize(
    ("factor", "days", "check"),
    [(100, 1, "FX unit"), (0.1, 99, "FX unit"), (1.06, 1, "FX jump"), (1.3, 20, "FX jump"), (5, 99, "FX jump")],
)
def test_a_rate_that_jumps(factor, days, check):
    market = Planted()
    market.fx["USD", "ZAR"][MIDDLE : MIDDLE + days] *= factor
    assert market.found() == {("ZAR", check)}


@pytest.mark.parametrize("factor", [1.07, 0.85, 1.4, 2.2])
def test_a_devaluation_that_lasts_is_not_suspect(factor):
    market = Planted()
    market.fx["USD", "ZAR"][MIDDLE:] *= factor
    assert market.found() == set()


@pytest.mark.parametrize("rate", [np.nan, 1.1])
def test_rates_that_stop_or_stand_still_are_stale(rate):
    market = Planted()
    market.fx["CHF", "USD"] *= 1.1 / market.fx["CHF", "USD"][MIDDLE]
    market.fx["CHF", "USD"][MIDDLE:] = rate
    assert market.found() == {("CHF", "stale FX")}


def test_a_rate_that_no_holding_needs_is_checked_only_without_a_rulebook():
    market = Planted()
    market.fx["USD", "SEK"] = np.where(np.arange(len(DAYS)) == MIDDLE, 0.1, 10.0)
    assert market.found() == set()
    found = check(Scope(market.market(), DAYS[0], DAYS[-1]))
    assert [(one.subject, one.series) for one in found if one.suspect] == [("SEK", "USD/SEK")]


def test_a_leg_of_a_cross_is_checked():
    market = Planted()
    market.rules["currency"] = "CHF"
    market.fx["USD", "KRW"][MIDDLE] /= 100
    assert market.found() == {("KRW", "FX unit")}


@pytest.mark.parametrize(
    ("edition", "rates"), [(Edition.SECOND, [1.25, 1.1, 1.2, 1.6]), (Edition.FIRST, [1.25, 1.1, 1.2, 1.2])]
)
def test_the_newer_way_round_is_taken_but_not_in_a_replay_of_the_first_edition(edition, rates):
    given = [(DAYS[1], "EUR", "USD", 1.1), (DAYS[2], "EUR", "USD", 1.2)]
    inverted = [(DAYS[0], "USD", "EUR", 0.8), (DAYS[2], "USD", "EUR", 0.5), (DAYS[3], "USD", "EUR", 0.625)]
    market = Planted()
    market.more["fx"] = given + inverted
    fx = market.market(edition=edition).fx
    assert fx.on(np.array(DAYS[:4], "datetime64[D]"), "EUR", "USD").tolist() == tiny.near(rates)
    newest = {("USD", "EUR"): DAYS[3]} if edition == Edition.SECOND else {("EUR", "USD"): DAYS[2]}
    assert fx.route(DAYS[3], "EUR", "USD") == newest


def test_a_minor_unit_is_its_own_currency_only_where_rates_quote_it():
    days = np.array(DAYS[:1], "datetime64[D]")
    assert tiny.market(fx=[(DAYS[0], "KWD", "USD", 3.0)]).fx.on(days, "KWF", "USD").tolist() == [0.003]
    assert tiny.market(fx=[(DAYS[0], "KWF", "USD", 0.004)]).fx.on(days, "KWF", "USD").tolist() == [0.004]


@pytest.mark.parametrize(
    ("currency", "rate", "found"),
    [("CHF", 0.25, True), ("CHF", -0.75, True), ("KRW", 0.9, True), ("CHF", -0.0075, False), ("TRY", 0.45, False)],
)
def test_an_interest_rate_in_percent(currency, rate, found):
    market = Planted()
    market.more["rates"] = [(day, currency, rate) for day in DAYS]
    findings = check(Scope(market.market(), DAYS[0], DAYS[-1]))
    assert [(one.subject, one.check) for one in findings] == [(currency, "percentage for a fraction")] * found


@pytest.mark.parametrize(("age", "found"), [(1000, {("USD", "stale rate"), ("CHF", "stale rate")}), (300, set())])
def test_a_hedge_on_interest_rates_that_are_years_old(age, found):
    market = Planted()
    stocks = {key: market.rules.pop(key) for key in ("weighting", "reviews")}
    market.rules |= {"hedge": {"of": "stocks", "currencies": ["CHF"]}, "baskets": {"stocks": stocks}}
    market.more["rates"] = [(DAYS[0] - timedelta(age), currency, 0.01) for currency in ("USD", "CHF")]
    assert market.found() == found


@pytest.mark.parametrize("pair", [("GBP", "USD"), ("USD", "GBP")])
@pytest.mark.parametrize(("dollars", "found"), [(1.27, set()), (1.04, set()), (0.79, {("GBP", "inverted FX")})])
def test_the_pound_upside_down_from_the_first(pair, dollars, found):
    planted = Planted()
    planted.listings["A"] = {"currency": "GBX"}
    rates = planted.fx["CHF", "USD"] / 1.12 * dollars
    planted.fx[pair] = rates if pair[0] == "GBP" else 1 / rates
    assert planted.found() == found


@pytest.mark.parametrize(("before", "found"), [(1.01, {("ZAR", "stale FX")}), (1.0001, set())])
def test_a_rate_that_stands_still_from_its_second_day_is_stale_unless_it_only_flickered(before, found):
    planted = Planted()
    planted.fx["USD", "ZAR"][:] = 18.5
    planted.fx["USD", "ZAR"][0] *= before
    assert planted.found() == found

from datetime import date

import pytest

from calculations import CalculationError, Market, backtest
from calculations.pricing import Prices
from tests.calculations.tiny import (
    FORMULAS,
    FRI,
    MON,
    THU,
    TUE,
    WED,
    action,
    levels,
    market,
    near,
    rules,
    run,
    table,
    weekday,
)

IN_EUROS = {"A": {"currency": "EUR"}}


def test_the_level_follows_price_and_fx():
    data = market({"A": [100, 110, 110]}, securities=IN_EUROS, fx=[(MON, "EUR", "USD", 1.0), (WED, "EUR", "USD", 1.2)])
    assert levels(run(rules(), data)) == near([1000, 1050, 1160, 1160, 1160])


GIVEN, INVERTED = [(MON, "EUR", "USD", 1.25)], [(MON, "USD", "EUR", 0.5)]
CROSSED = [(MON, "CHF", "USD", 2.0), (MON, "EUR", "CHF", 2.0)]


@pytest.mark.parametrize(("fx", "rate"), [(GIVEN + INVERTED + CROSSED, 1.25), (INVERTED + CROSSED, 2), (CROSSED, 4)])
def test_a_pair_is_used_as_given_else_inverted_else_crossed(fx, rate):
    assert run(rules(), market(securities=IN_EUROS, fx=fx)).shares()["A"] == near(5 / rate)


@pytest.mark.parametrize(
    ("currency", "major", "shares"),
    [
        ("GBX", "GBP", 250),
        ("GBp", "GBP", 250),
        ("GBP", "GBP", 2.5),
        ("ZAC", "ZAR", 250),
        ("ZAc", "ZAR", 250),
        ("ILA", "ILS", 250),
    ],
)
def test_minor_units_are_hundredths(currency, major, shares):
    data = market(securities={"A": {"currency": currency}}, fx=[(MON, major, "USD", 2.0)])
    assert run(rules(), data).shares()["A"] == near(shares)


def test_a_dividend_in_pounds_is_paid_on_a_price_in_pence():
    dividend = action(WED, "A", "cash_dividend", amount=0.1, currency="GBP")
    data = market({"A": [100, 100, 90]}, dividend, securities={"A": {"currency": "GBX"}}, fx=[(MON, "GBP", "USD", 2.0)])
    assert levels(run(rules(variants=["GTR"]), data), "GTR") == near([1000] * 5)


def test_a_holding_with_no_rate_or_no_price_is_named_with_the_day():
    with pytest.raises(CalculationError, match=r"A is quoted in EUR.* on or before 2024-03-04"):
        run(rules(), market(securities=IN_EUROS, fx=[(TUE, "EUR", "USD", 1.0)]))
    with pytest.raises(CalculationError, match="A has no price on or before 2024-03-04"):
        run(rules(), market({"A": [None, 100]}))


def test_a_close_is_carried_and_its_age_is_known():
    data = market({"A": {weekday(-30): 100, TUE: 110, FRI: 120}})
    assert levels(run(rules(), data)) == near([1000, 1050, 1050, 1050, 1100])
    prices = Prices(rules(), data, MON, FRI)
    assert [prices.age(prices.row(day), 0) for day in (MON, TUE, WED, THU, FRI)] == [30, 0, 1, 2, 0]
    assert prices.quote_date(prices.row(THU), 0) == TUE


def test_a_close_from_a_day_that_the_index_skips_is_carried():
    assert levels(run(rules(closed=["03-06"]), market({"A": [100, 100, 120]}))) == near([1000, 1000, 1100, 1100])


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    "terms",
    [
        [action(WED, "A", "split", 2)],
        [action(WED, "A", "cash_dividend", amount=10)],
        [
            action(TUE, "A", "split", 2),
            action(THU, "A", "rights", 1, price=10),
            action(THU, "A", "special_dividend", amount=1),
        ],
    ],
)
def test_an_action_on_a_day_without_a_quote_does_not_move_the_level(formula, terms):
    assert levels(run(rules(formula, variants=["GTR"]), market({"A": [100]}, *terms)), "GTR") == near([1000] * 5)


def test_the_start_day_counts_even_where_the_calendar_is_closed():
    history = backtest(rules(closed=["03-04"]), market({"A": {weekday(-1): 100, TUE: 110}}), until=TUE)
    assert history.levels.select("date", "level").rows() == [(MON, 1000), (TUE, near(1050))]


@pytest.mark.parametrize(("age", "selected"), [(3, True), (4, False)])
def test_a_rulebook_may_limit_the_age_of_a_price(age, selected):
    rulebook = rules(selection={"max_price_age": 3}, weighting={})
    assert backtest(rulebook, market({"A": {weekday(-age): 100}})).selection["selected"][0] == selected


@pytest.mark.parametrize(
    ("age", "warnings"), [(9, ()), (10, ("Review of 2024-03-04: The price of A has been carried for 10 sessions.",))]
)
def test_a_review_warns_of_a_price_that_is_ten_sessions_old(age, warnings):
    assert backtest(rules(), market({"A": {weekday(-age): 100}})).warnings == warnings


@pytest.mark.parametrize(
    "data",
    [
        lambda: market({"A": [100, 1e305]}),
        lambda: market({"A": [1e-305, 1]}),
        lambda: market({"A": [100]}, *(action(day, "A", "split", "1e99") for day in (TUE, WED, THU, FRI))),
    ],
)
def test_figures_beyond_the_range_of_a_float_are_an_error(data):
    with pytest.raises(CalculationError, match="too large or too small"):
        backtest(rules(), data())


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ({"until": weekday(-1)}, "before the start day"),
        ({"until": date.max}, "calendar is known from"),
        ({"start": date.min}, "The start day must be from"),
        ({"start": date(2020, 1, 1)}, "no list dated on or before 2020-01-01"),
    ],
)
def test_days_that_cannot_be_calculated_are_refused(days, cause):
    with pytest.raises(CalculationError, match=cause):
        backtest(rules(), market(), **days)


def test_an_empty_market_is_refused():
    empty = Market.from_frames({"securities": table("securities", [])})
    with pytest.raises(CalculationError, match="no prices"):
        backtest(rules(), empty)
    with pytest.raises(CalculationError, match="no securities"):
        backtest(rules(), empty, until=FRI)


def test_writing_off_more_than_the_index_was_worth_is_an_error():
    data = market({}, action(WED, "A", "split", "1/4"), action(WED, "A", "delisting", price=0))
    with pytest.raises(CalculationError, match="The exits of 2024-03-06 write off more than the index was worth"):
        run(rules(weighting={"scheme": "price"}), data)


class TestACandidateWithNoFxRate:
    BY_PRICE = {"selection": {"steps": [{"block": "rank", "by": "price", "count": 2}]}, "weighting": {}}

    def test_it_fails_the_rule_that_needs_its_price_and_is_named(self):
        history = backtest(rules(**self.BY_PRICE), market(securities={"A": {"currency": "NOK"}}))
        assert history.compositions["security"].to_list() == ["B", "C"]
        assert "A can't be selected: there is no FX rate for NOK" in history.warnings[0]
        assert [(one.subject, one.check) for one in history.findings if one.suspect] == [("NOK", "missing FX")]

    def test_the_first_composition_stops_where_it_would_be_held(self):
        with pytest.raises(CalculationError, match="no FX rate from NOK to USD"):
            backtest(rules(selection={}, weighting={}), market(securities={"A": {"currency": "NOK"}}))

    def test_it_stops_too_where_the_whole_table_was_forgotten(self):
        with pytest.raises(CalculationError, match="no FX rate from NOK to USD"):
            backtest(rules(**self.BY_PRICE), market(securities={"A": {"currency": "NOK"}, "B": {"currency": "SEK"}}))

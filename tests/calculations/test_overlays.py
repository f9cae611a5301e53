"""Hedges and combinations, on baskets of one stock each."""

import json
from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest

from calculations import CalculationError, Market, backtest, load_rulebook, parse_rulebook
from calculations.overlays import BasketClose, Book, OverlayState, overlay_of
from calculations.schedule import Schedule
from tests.calculations.pools import alternative
from tests.calculations.tiny import FRI, MON, THU, TUE, levels, market, near, rulebook_text, table, weekday

RATES = [(MON, "USD", 0.036), (MON, "EUR", 0.072)]


def holding(*names):
    return {"selection": {"screens": [{"require": f"security in {list(names)}"}]}}


def hedged(currency, **tables):
    text = rulebook_text(hedge={"of": "stocks", "currencies": [currency]}, baskets={"stocks": holding("A", "B")})
    fx = [(MON, "EUR", "USD", 1.0), (TUE, "EUR", "USD", 1.1)]
    return backtest(
        parse_rulebook(text), market(securities={"A": {"currency": "EUR"}}, fx=fx, **tables), until=weekday(5)
    )


def test_a_hedge_removes_the_currencys_move_and_pays_the_difference_in_rates():
    history = hedged("EUR", rates=RATES)
    found = levels(history)
    assert levels(history.baskets["stocks"])[1] == near(1050)
    assert found[1] == near(1000 * (1.05 - 0.5 * (1.1 * 1.0002 - 1 - 0.0001)))
    assert found[5] / found[4] == near(1 - 55 / 105 * 0.0003)


def test_a_currency_that_is_not_listed_is_not_hedged():
    assert levels(hedged("GBP")) == near([1000] + [1050] * 5)


def test_a_missing_interest_rate_is_named():
    with pytest.raises(CalculationError, match="no 3-month EUR rate on or before 2024-03-04"):
        hedged("EUR", rates=RATES[:1])


def combined(closes):
    review = {
        "months": [3],
        "effective": "first thursday",
        "selection": "2 weekdays before effective",
        "fixing": "selection",
    }
    text = rulebook_text(
        combination={"legs": {"up": 1.3, "down": -0.3}},
        reviews=[review],
        baskets={"up": holding("A"), "down": holding("B")},
    )
    return backtest(parse_rulebook(text), market(closes, rates=[(MON, "USD", 0.036), (THU, "USD", 0.072)]))


def test_a_combination_rebalances_to_quantities_from_the_fixing_day():
    history = combined({"A": [100, 110, 110, 120, 130], "B": [50, 55, 55, 50, 50]})
    long, short, growth = 1.3, -0.3, 1.0002
    friday = 1260 * growth + long * (1300 - 1200 * growth) + short * (1000 - 1000 * growth)
    assert levels(history) == near([1000, 1100, 1100, 1260, friday])
    assert history.compositions.rows()[2:] == [(TUE, THU, "up", 1.3), (TUE, THU, "down", -0.3)]


def test_a_combination_that_has_lost_everything_stops():
    with pytest.raises(CalculationError, match="Nothing of value is left in the index on 2024-03-05"):
        combined({"B": [50, 500]})


def shipped_overlay(rulebook, start):
    """The shipped combination, with a long leg that gains a point a day."""
    rulebook = rulebook.starting(start)
    data = Market.from_frames({"rates": table("rates", [(start, "EUR", 0.036)])})
    reviews = Schedule(rulebook).selected_between(start, date(2024, 4, 30))

    book, days = Book(), rulebook.calculation_days().between(start, date(2024, 4, 5)).tolist()
    for name, day in product(rulebook.built_on, days):
        book.add(name, day, BasketClose(np.array([1000.0 + (day - start).days * (name == "long-hedged")])))
    return overlay_of(rulebook, data, book, reviews), days[1:]


@pytest.mark.parametrize(("alternative_taken", "days"), [(False, 1), (True, 3)])
def test_financing_counts_calculation_days_and_the_alternative_calendar_days(alternative_taken, days):
    rulebook = (alternative if alternative_taken else load_rulebook)("europe-us-quality")
    overlay, _ = shipped_overlay(rulebook, FRI)
    # Legs worth 120% of the index leave 20% borrowed.
    state = replace(overlay.start(), quantities=np.array([[1.5], [-0.3]]))
    assert overlay.step(state, weekday(5)).levels[0] == near(1000 + 4.5 - 200 * 0.0001 * days)


def test_a_combination_resumes_from_its_stored_state_bit_for_bit():
    overlay, days = shipped_overlay(load_rulebook("europe-us-quality"), MON)
    unbroken = resumed = overlay.start()
    for day in days:
        unbroken = overlay.step(unbroken, day)
        resumed = overlay.step(OverlayState.from_json(json.loads(json.dumps(resumed.to_json()))), day)
    assert resumed.rebalanced == date(2024, 3, 29)
    assert resumed.to_json() == unbroken.to_json()


def test_a_leg_too_large_to_calculate_with_is_an_error():
    text = rulebook_text(combination={"legs": {"up": 1e308}}, baskets={"up": holding("A")})
    with pytest.raises(CalculationError, match="too large or too small"):
        backtest(parse_rulebook(text), market())


def test_baskets_that_round_closes_differently_do_not_share_them():
    baskets = {"exact": holding("A"), "rounded": holding("A") | {"calculation": {"decimals": {"close": 0}}}}
    text = rulebook_text(combination={"legs": {"exact": 0.5, "rounded": 0.5}}, baskets=baskets)
    history = backtest(parse_rulebook(text), market({"A": [100, 100.4]}, rates=RATES), until=TUE)
    assert [levels(one)[1] for one in history.baskets.values()] == near([1004, 1000])

"""A review to equal weights is fixed on Tuesday and takes effect on Thursday. N, at 10, is its newcomer."""

import numpy as np
import pytest

from calculations import CalculationError, backtest
from calculations.levels import Instruction, Target
from tests.calculations.tiny import FORMULAS, FRI, MON, THU, TUE, WED, action, levels, market, near, rules, started

pytestmark = pytest.mark.parametrize("formula", FORMULAS)
REVIEW = {
    "months": [3],
    "effective": "first thursday",
    "selection": "2 weekdays before effective",
    "fixing": "selection",
}


def reviewed(formula, closes, *actions, review=None, **calculation):
    rulebook = rules(formula, calculation=calculation, selection={}, weighting={}, reviews=[REVIEW | (review or {})])
    return backtest(rulebook, market({"N": [None, 10]} | closes, *actions), until=FRI)


def values(history, prices):
    """Each holding's part of the index once the review is in effect."""
    state = history.took_effect[-1].state
    prices = {"A": 100, "B": 50, "C": 20} | prices
    parts = state.shares[0] * [prices[name] for name in state.securities] / state.divisors[0] / state.levels[0]
    return dict(zip(state.securities, parts.tolist(), strict=True))


def test_weights_drift_from_the_fixing_day_and_the_rebalance_leaves_the_level(formula):
    history = reviewed(formula, {"N": [None, 10, 10, 20, 30]})
    assert levels(history) == near([1000] * 4 + [1200])
    assert values(history, {"N": 20}) == near({"A": 0.2, "B": 0.2, "C": 0.2, "N": 0.4})
    assert history.levels["divisor"][-1] == near(1.25e6 if formula == "divisor" else 1e6)
    assert history.compositions.row(-1) == (TUE, THU, "N", 0.25)


@pytest.mark.parametrize("day", [WED, THU])
@pytest.mark.parametrize(
    ("kind", "terms", "price", "by_divisor", "by_shares"),
    [
        ("split", {"ratio": 2}, 5, 1, 1),
        ("stock_dividend", {"ratio": 1}, 5, 1, 1),
        ("capital_reduction", {"ratio": 2}, 20, 1, 1),
        ("rights", {"ratio": 1, "price": 6}, 8, 1.6, 1),
        ("buyback", {"ratio": "0.2", "price": 14}, 9, 0.72, 1),
        ("spin_off", {"ratio": "0.1", "price": 20, "other": "C"}, 8, 0.8, 1),
        ("cash_dividend", {"amount": 2}, 8, 0.8, 0.8),
        ("special_dividend", {"amount": 2}, 8, 0.8, 0.8),
    ],
)
def test_waiting_shares_go_through_actions_but_dividends(formula, day, kind, terms, price, by_divisor, by_shares):
    history = reviewed(formula, {}, action(day, "N", kind, **terms))
    size = by_divisor if formula == "divisor" else by_shares
    assert values(history, {"N": price})["N"] == near(size / (3 + size))


def test_a_child_of_waiting_shares_enters_with_them(formula):
    history = reviewed(formula, {"K": []}, action(WED, "N", "spin_off", 1, price=2, other="K"), spin_off="add")
    assert values(history, {"N": 8, "K": 2}) == near({"A": 0.25, "B": 0.25, "C": 0.25, "K": 0.05, "N": 0.2})
    assert history.took_effect[-1].state.uncomposed == {"K"}


def test_a_held_child_stays_only_until_the_next_composition(formula):
    history = reviewed(formula, {"K": []}, action(TUE, "A", "spin_off", 1, price=2, other="K"), spin_off="add")
    assert "K" in history.states[THU].securities
    assert "K" not in history.states[FRI].securities


@pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation", "insolvency"])
def test_an_exit_drops_waiting_shares_but_stays_in_the_fixed_weights(formula, kind):
    history = reviewed(formula, {}, action(THU, "N", kind, 1, other="A"), acquirer_grows=True, insolvent_stays=True)
    assert values(history, {}) == near(dict.fromkeys("ABC", 1 / 3))
    assert history.compositions.row(-1)[2:] == ("N", 0.25)


def test_a_security_that_exits_before_the_fixing_is_not_weighted(formula):
    history = reviewed(formula, {}, action(WED, "N", "delisting"), review={"fixing": "1 weekday before effective"})
    assert history.compositions["weight"].to_list()[3:] == near([1 / 3] * 3)


def test_a_review_that_is_selected_on_the_start_day_is_skipped(formula):
    history = reviewed(formula, {}, review={"selection": "3 weekdays before effective"})
    assert set(history.compositions["effective_date"]) == {MON}


def test_overlapping_reviews_each_take_effect_as_fixed(formula):
    later = REVIEW | {"name": "later", "effective": "second friday"}
    rulebook = rules(formula, selection={}, weighting={}, reviews=[REVIEW, later])
    history = backtest(rulebook, market({"N": [None, 10, 20, 20, 20]}))
    assert [(one.review.fixing, one.review.effective) for one in history.took_effect[1:]] == [(TUE, THU), (WED, FRI)]
    assert values(history, {"N": 20}) == near(dict.fromkeys("ABCN", 0.25))


def test_a_given_list_changes_after_its_dates_close(formula):
    members = [(MON, "A", 1.0), (WED, "B", 3.0), (WED, "C", 1.0)]
    history = backtest(rules(formula), market({"A": [100, 100, 110, 1, 1], "B": [50, 50, 50, 60, 60]}, members=members))
    assert levels(history) == near([1000, 1000, 1100, 1265, 1265])


def test_a_committees_choice_reaches_waiting_shares(formula):
    data = market({"N": [10, 10]}, action(WED, "N", "rights", 1, price=6))
    calculation, first = started(rules(formula), data, [Instruction(WED, "N", "decline_rights")])
    target = Target(("A", "N"), np.array([0.5, 0.5]))
    state = calculation.rebalance(calculation.advance(first, THU), target, first)
    assert calculation.weights(state).tolist() == near([5 / 9, 4 / 9])


def test_a_composition_whose_members_have_all_gone_is_an_error(formula):
    calculation, first = started(rules(formula), market({"N": [10]}, action(WED, "N", "delisting")))
    with pytest.raises(CalculationError, match="The composition of 2024-03-07 leaves nothing"):
        calculation.rebalance(calculation.advance(first, THU), Target(("N",), np.ones(1)), first)

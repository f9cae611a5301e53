"""A committee's choices about one event on Wednesday."""

import pytest

from calculations import CalculationError
from calculations.levels import Instruction
from tests.calculations.tiny import FORMULAS, FRI, THU, TUE, WED, action, levels, market, near, rules, run, started

pytestmark = pytest.mark.parametrize("formula", FORMULAS)
RISING = {"A": [100, 100, 100, 100, 110]}
SPIN_OFF = action(WED, "A", "spin_off", "1/2", price=40, other="K")
SPUN_OFF = {"A": [100, 100, 80, 80, 80], "K": [None, None, 40, 40, 44]}


def test_a_held_member_stays_at_its_last_price_whatever_follows(formula):
    data = market({"C": [20, 20, 30, 3, 3]}, action(WED, "C", "acquisition"), action(THU, "C", "split", 10))
    result = run(rules(formula), data, Instruction(WED, "C", "hold"))
    assert levels(result) == near([1000] * 5)
    assert result.state.frozen == {"C": 20}


def test_a_held_member_can_be_removed_later(formula):
    data = market(RISING | {"C": [20, 20, 30, 30]}, action(WED, "C", "delisting"))
    result = run(rules(formula), data, Instruction(WED, "C", "hold"), Instruction(THU, "C", "remove"))
    assert levels(result) == near([1000] * 4 + [1062.5])
    assert not result.state.frozen


@pytest.mark.parametrize("kind", ["delisting", "insolvency"])
def test_a_kept_member_follows_its_market_prices(formula, kind):
    data = market({"C": [20, 20, 10, 5, 8]}, action(WED, "C", kind))
    assert levels(run(rules(formula), data, Instruction(WED, "C", "keep"))) == near([1000, 1000, 900, 850, 880])


def test_keeping_a_member_does_not_spare_it_the_next_days_exit(formula):
    data = market({"C": [20, 20, 10]}, action(WED, "C", "insolvency"), action(THU, "C", "delisting"))
    assert run(rules(formula), data, Instruction(WED, "C", "keep")).state.securities == ("A", "B")


@pytest.mark.parametrize(("price", "level"), [(None, 1000), (10, 900), (0, 800)])
def test_a_member_is_removed_with_no_action(formula, price, level):
    result = run(rules(formula), market(RISING), Instruction(WED, "C", "remove", price=price))
    assert levels(result) == near([1000, 1000, level, level, level * 1.0625])
    assert result.adjustments["type"][0] == "committee_decision"


def test_the_committees_price_replaces_the_actions(formula):
    data = market({}, action(WED, "C", "delisting", price=0))
    assert levels(run(rules(formula), data, Instruction(WED, "C", "remove", price=10)))[2] == near(900)


def test_an_insolvent_member_that_would_stay_is_removed_earlier(formula):
    data = market({"C": [20, 10, 5, 1, 1]}, action(TUE, "C", "insolvency"))
    result = run(rules(formula, calculation={"insolvent_stays": True}), data, Instruction(THU, "C", "remove"))
    assert levels(result) == near([1000, 900, 850, 850, 850])


def test_a_successor_enters_with_exactly_the_value_that_left(formula):
    data = market({"S": [8, 8, 4, 4, 5]}, action(WED, "C", "acquisition"), action(WED, "S", "split", 2))
    result = run(rules(formula), data, Instruction(WED, "C", "remove", successor="S"))
    assert levels(result) == near([1000] * 4 + [1050])
    assert result.shares() == near({"A": 5, "B": 6, "S": 50})
    assert result.state.divisors[0] == 1e6


def test_a_successor_may_be_a_member_already(formula):
    result = run(rules(formula), market(), Instruction(WED, "C", "remove", successor="B"))
    assert result.shares() == near({"A": 5, "B": 10})


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"successor": "S"}, "S has no price"),
        ({"successor": "Z"}, "Z is not among the securities"),
        ({"successor": "X"}, "X can't succeed C: it has had an exit"),
        ({"successor": "C"}, "C can't succeed C"),
        ({"price": -1.0}, "can't leave at a price of -1"),
    ],
)
def test_a_removal_that_cannot_be_carried_out_says_why(formula, terms, cause):
    data = market({"S": {FRI: 8}, "X": [5]}, action(TUE, "X", "delisting"))
    with pytest.raises(CalculationError, match=cause):
        run(rules(formula), data, Instruction(WED, "C", "remove", **terms))


@pytest.mark.parametrize(("grows", "friday"), [(True, 1070), (False, 1062.5)])
def test_the_committee_decides_whether_an_acquirer_grows(formula, grows, friday):
    data = market(RISING, action(WED, "C", "acquisition", "1/5", other="A"))
    rulebook = rules(formula, calculation={"acquirer_grows": not grows})
    assert levels(run(rulebook, data, Instruction(WED, "C", "remove", acquirer_grows=grows)))[4] == near(friday)


def test_declined_rights_are_spread_over_the_index(formula):
    data = market({"A": [100, 100, 90, 90, 99]}, action(WED, "A", "rights", "1/4", price=50))
    declined = run(rules(formula), data, Instruction(WED, "A", "decline_rights"))
    assert levels(declined) == near([1000] * 4 + [995 / 0.95])
    assert levels(run(rules(formula), data, Instruction(WED, "A", "take_up_rights"))) == levels(
        run(rules(formula), data)
    )


@pytest.mark.parametrize(
    ("default", "chosen", "friday"), [("reinvest", "add_child", 1010), ("add", "reinvest_child", 1000)]
)
def test_the_committee_chooses_the_other_spin_off_treatment(formula, default, chosen, friday):
    result = run(
        rules(formula, calculation={"spin_off": default}), market(SPUN_OFF, SPIN_OFF), Instruction(WED, "A", chosen)
    )
    assert levels(result) == near([1000] * 4 + [friday])


def test_one_of_two_children_is_added(formula):
    data = market(
        SPUN_OFF | {"A": [100, 100, 70, 70, 70], "L": []},
        SPIN_OFF,
        action(WED, "A", "spin_off", 1, price=10, other="L"),
    )
    result = run(rules(formula), data, Instruction(WED, "A", "add_child", child="K"))
    assert result.state.securities == ("A", "B", "C", "K")
    assert levels(result)[:4] == near([1000] * 4)


def test_the_child_is_added_and_another_member_removed(formula):
    result = run(
        rules(formula), market(SPUN_OFF, SPIN_OFF), Instruction(WED, "A", "add_child"), Instruction(WED, "C", "remove")
    )
    assert result.state.securities == ("A", "B", "K")
    assert levels(result) == near([1000] * 4 + [1012.5])


def test_an_instruction_for_a_closed_day_is_carried_out_at_the_next_open(formula):
    result = run(rules(formula, closed=["03-06"]), market(), Instruction(WED, "C", "remove"))
    assert result.adjustments["date"][0] == THU


def test_a_preview_shows_the_next_open_and_logs_nothing(formula):
    calculation, state = started(rules(formula), market({"A": [100, 50, 50, 50, 50]}, action(TUE, "A", "split", 2)))
    opened, prices, adjustments = calculation.preview_open(state)
    assert (opened.shares.tolist(), prices.tolist()) == ([[1e7, 6e6, 1e7]], [50, 50, 20])
    assert [one.type for one in adjustments] == ["split"]
    assert calculation.log.adjustments().is_empty()
    with pytest.raises(CalculationError, match="The prices end on 2024-03-08"):
        calculation.preview_open(calculation.advance(state, FRI))

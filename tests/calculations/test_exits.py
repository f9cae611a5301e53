"""C, a fifth of the index, leaves on Wednesday. On Friday A rises 10%."""

import pytest

from calculations import CalculationError
from tests.calculations.tiny import FORMULAS, MON, THU, TUE, VARIANTS, WED, action, levels, market, near, rules, run

pytestmark = pytest.mark.parametrize("formula", FORMULAS)
GONE = {"A": [100, 100, 100, 100, 110], "C": [20, 20]}


@pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation"])
def test_an_exit_is_spread_over_the_others(formula, kind):
    result = run(rules(formula, variants=VARIANTS), market(GONE, action(WED, "C", kind)))
    for at, variant in enumerate(VARIANTS):
        assert levels(result, variant) == near([1000] * 4 + [1062.5])
        assert result.shares(at) == near({"A": 5, "B": 6} if formula == "divisor" else {"A": 6.25, "B": 7.5})
        assert result.state.divisors[at] == near(8e5 if formula == "divisor" else 1e6)


@pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation", "insolvency"])
@pytest.mark.parametrize(("price", "level"), [(0, 800), (10, 900), (25, 1050)])
def test_an_exit_price_reaches_the_level(formula, kind, price, level):
    result = run(rules(formula, variants=VARIANTS), market(GONE, action(WED, "C", kind, price=price)))
    for variant in VARIANTS:
        assert levels(result, variant) == near([1000, 1000, level, level, level * 1.0625])


def test_an_exit_price_may_be_in_another_currency(formula):
    data = market(GONE, action(WED, "C", "acquisition", price=5, currency="EUR"), fx=[(MON, "EUR", "USD", 2.0)])
    assert levels(run(rules(formula), data))[2] == near(900)


def test_an_exit_follows_the_days_other_actions(formula):
    data = market(GONE, action(WED, "C", "delisting", price=10), action(WED, "C", "split", 2))
    assert levels(run(rules(formula), data))[2] == near(1000)


@pytest.mark.parametrize(
    ("grows", "acquirer", "friday"), [(True, "A", 1070), (False, "A", 1062.5), (True, "Z", 1062.5)]
)
def test_an_acquirer_grows_where_the_rulebook_says_so_and_it_is_held(formula, grows, acquirer, friday):
    data = market(GONE, action(WED, "C", "acquisition", "1/5", other=acquirer))
    assert levels(run(rules(formula, calculation={"acquirer_grows": grows}), data)) == near([1000] * 4 + [friday])


def test_the_cash_part_of_a_takeover_is_spread(formula):
    data = market(GONE, action(WED, "C", "acquisition", "1/10", other="A"))
    assert levels(run(rules(formula, calculation={"acquirer_grows": True}), data))[4] == near(960 / 0.9)


@pytest.mark.parametrize(("closes", "level"), [([20, 20, 4, 1, 1], 840), ([20, 20], 800), ([20, 20, None, 3, 3], 800)])
def test_an_insolvent_member_is_held_through_one_more_close(formula, closes, level):
    result = run(rules(formula), market(GONE | {"C": closes}, action(WED, "C", "insolvency")))
    assert levels(result) == near([1000, 1000, level, level, level * 1.0625])
    assert result.adjustments.row(0)[:4] == (THU, "PR", "C", "insolvency")


@pytest.mark.parametrize("price", [None, 10])
def test_an_insolvent_member_that_stays_is_worth_nothing_on_each_session_without_a_close(formula, price):
    data = market({"C": [20, 20, 4, None, 2]}, action(WED, "C", "insolvency", price=price))
    assert levels(run(rules(formula, calculation={"insolvent_stays": True}), data)) == near([1000, 1000, 840, 800, 820])


def test_a_holiday_of_an_insolvent_members_exchange_is_not_a_close_of_zero(formula):
    data = market({"C": [20, 4, None, None, 2]}, action(TUE, "C", "insolvency"), sessions=[(WED, "OTCM", False)])
    assert levels(run(rules(formula, calculation={"insolvent_stays": True}), data)) == near([1000, 840, 840, 800, 820])


@pytest.mark.parametrize("kind", ["delisting", "insolvency"])
def test_an_index_with_nothing_left_stops_and_names_the_day(formula, kind):
    data = market({"A": [100, 100], "B": [50, 50], "C": [20, 20]}, *(action(WED, name, kind) for name in "ABC"))
    with pytest.raises(CalculationError, match=r"Nothing of value is left .* 2024-03-06"):
        run(rules(formula), data)

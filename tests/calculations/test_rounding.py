from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import CalculationError, backtest
from calculations.rounding import published, round_array, round_number
from tests.calculations.tiny import MON, TUE, WED, action, levels, market, near, rules, run


def rounding(formula="divisor", **decimals):
    return rules(formula, calculation={"decimals": decimals}, variants=["GTR"])


@pytest.mark.parametrize(
    ("value", "decimals", "rounded"),
    [(2.675, 2, 2.68), (-2.675, 2, -2.68), (1.005, 2, 1.01), (2.5, 0, 3), (2.6749999, 2, 2.67)],
)
def test_halves_round_away_from_zero_on_the_decimal_value(value, decimals, rounded):
    assert round_number(value, decimals) == round_array(np.array([value]), decimals)[0] == rounded


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(-(10**14), 10**14), st.integers(0, 8), st.booleans())
def test_rounding_agrees_with_decimal_arithmetic(digits, decimals, half):
    value = Decimal(digits // 10 * 10 + 5 if half else digits).scaleb(-decimals - 1)
    expected = float(value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP))
    assert round_number(float(value), decimals) == round_array(np.array([float(value)]), decimals)[0] == expected


def test_the_level_is_rounded_only_for_publication(tmp_path):
    history = backtest(rules(), market({"A": [100, 100.001]}), until=TUE)
    history.write(tmp_path)
    assert levels(history) == near([1000, 1000.005])
    assert [line.split(",")[2] for line in (tmp_path / "levels.csv").read_text().split()] == [
        "level",
        "1000.00",
        "1000.01",
    ]
    assert str(published(1000.5, 0)) == "1001"


def test_rounded_closes_are_the_ones_used():
    assert levels(run(rounding(close=1), market({"A": [100.04, 100.05]}), until=TUE), "GTR") == near([1000, 1000.5])


def test_a_rate_is_rounded_as_quoted_before_it_is_inverted():
    data = market(securities={"A": {"currency": "EUR"}}, fx=[(MON, "USD", "EUR", 0.804)])
    assert run(rounding(fx=2), data).shares()["A"] == near(4)


def test_shares_are_rounded_once_after_the_days_adjustments():
    # Rounding after the split would leave 1,666,667 and then 5,000,001.
    data = market({}, action(WED, "A", "split", "1/3"), action(WED, "A", "stock_dividend", 2))
    assert run(rounding("shares", shares=0), data).shares()["A"] == 5


def test_each_dividend_starts_from_the_rounded_shares_of_the_one_before():
    data = market({}, action(TUE, "A", "cash_dividend", amount=3), action(WED, "A", "cash_dividend", amount=3))
    assert run(rounding("shares", shares=0), data).adjustments["shares_after"].to_list() == [5_154_639, 5_314_061]


def test_shares_are_rounded_when_a_composition_takes_effect():
    assert run(rounding("shares", shares=0), market({"A": [300]})).shares()["A"] == 1.666667


def test_the_rounded_divisor_is_the_one_used():
    result = run(rounding(divisor=0), market({}, action(WED, "A", "cash_dividend", amount=1 / 3)))
    assert levels(result, "GTR")[2] == near(1e9 / 998_333)


def test_a_divisor_that_rounds_to_zero_is_an_error():
    keys = {"weighting": {"scheme": "price"}, "calculation": {"decimals": {"divisor": 0}}}
    with pytest.raises(CalculationError, match="The divisor rounds to zero on 2024-03-04"):
        run(rules(**keys), market())
    with pytest.raises(CalculationError, match="The divisor rounds to zero on 2024-03-06"):
        run(rules(base_level=170, **keys), market({}, action(WED, "A", "special_dividend", amount=99)))

"""Each action goes ex on Wednesday at its theoretical price. On Friday A rises 10%, which shows what is held of it."""

from fractions import Fraction

import pytest

from calculations import CalculationError
from calculations.actions import Action, theoretical_price
from tests.calculations.tiny import (
    FORMULAS,
    FRI,
    MON,
    THU,
    TUE,
    VARIANTS,
    WED,
    action,
    levels,
    market,
    near,
    rules,
    run,
    weekday,
)


def ex(price):
    return {"A": [100, 100, price, price, price * 1.1]}


@pytest.mark.parametrize(
    ("close", "new_for_held", "offer", "factor"),
    [
        (85.05, "1/16", 74.0, 0.99235744),
        (17.89, "4/11", 13.7, 0.93754425),
        (4.83, "11/13", 2.12, 0.74283989),
        (5.777, "1", 2.85, 0.74666782),
    ],
    ids=["Swiss Prime Site", "Nordex", "Fugro", "Delta Lloyd"],
)
def test_rights_factors_match_those_that_eurex_published(close, new_for_held, offer, factor):
    rights = Action(WED, "A", "rights", Fraction(new_for_held), price=offer)
    assert round(theoretical_price(rights, close) / close, 8) == factor


# Terms, theoretical price, then A's shares and the divisor (both in millions) under the divisor formula.
TERMS = [
    (action(WED, "A", "split", 4), 25, 20, 1),
    (action(WED, "A", "split", "1/10"), 1000, 0.5, 1),
    (action(WED, "A", "stock_dividend", "0.25"), 80, 6.25, 1),
    (action(WED, "A", "capital_reduction", 2), 200, 2.5, 1),
    (action(WED, "A", "rights", "1/4", price=50), 90, 6.25, 1.0625),
    (action(WED, "A", "rights", "1/4", price=40, amount=10), 90, 6.25, 1.0625),
    (action(WED, "A", "rights", 1, price=0, amount=2), 51, 10, 1.01),
    (action(WED, "A", "buyback", "0.2", price=120), 95, 4, 0.88),
    (action(WED, "A", "spin_off", "1/2", price=40, other="K"), 80, 5, 0.9),
]


@pytest.mark.parametrize(("terms", "price", "shares", "divisor"), TERMS)
def test_the_divisor_offsets_an_action(terms, price, shares, divisor):
    result = run(rules("divisor", variants=VARIANTS), market(ex(price) | {"K": []}, terms))
    for at, variant in enumerate(VARIANTS):
        assert levels(result, variant) == near([1000] * 4 + [1000 + shares * price * 0.1 / divisor])
        assert result.shares(at) == near({"A": shares, "B": 6, "C": 10})
        assert result.state.divisors[at] == near(divisor * 1e6)


@pytest.mark.parametrize(("terms", "price"), [row[:2] for row in TERMS])
def test_under_the_shares_formula_the_value_stays_in_the_security(terms, price):
    result = run(rules("shares", variants=VARIANTS), market(ex(price) | {"K": []}, terms))
    for at, variant in enumerate(VARIANTS):
        assert levels(result, variant) == near([1000] * 4 + [1050])
        assert result.shares(at) == near({"A": 500 / price, "B": 6, "C": 10})
    assert set(result.levels["divisor"]) == {1e6}


@pytest.mark.parametrize(("terms", "price"), [row[:2] for row in TERMS])
def test_price_weighting_holds_one_share_through_any_action(terms, price):
    rulebook = rules(weighting={"scheme": "price"}, calculation={"spin_off": "add"})
    result = run(rulebook, market(ex(price) | {"K": []}, terms))
    assert levels(result) == near([1000] * 4 + [1000 * (1.1 * price + 70) / (price + 70)])
    assert result.state.shares.tolist() == [[1, 1, 1]]
    assert result.levels["divisor"][0] == near(0.17)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    ("amounts", "taken"),
    [
        ({"cash_dividend": 10}, {"PR": 0, "NTR": 7, "GTR": 10}),
        ({"special_dividend": 10}, {"PR": 10, "NTR": 7, "GTR": 10}),
        ({"cash_dividend": 4, "special_dividend": 6}, {"PR": 6, "NTR": 7, "GTR": 10}),
    ],
)
def test_each_variant_takes_its_part_of_a_dividend(formula, amounts, taken):
    dividends = [action(WED, "A", kind, amount=amount) for kind, amount in amounts.items()]
    result = run(rules(formula, variants=VARIANTS), market(ex(90), *dividends))
    for variant, part in taken.items():
        expected = 950 / (1 - 0.005 * part) if formula == "divisor" else 500 + 90 * 500 / (100 - part)
        assert levels(result, variant)[2] == near(expected)
    assert result.adjustments["variant"].to_list() == [variant for variant, part in taken.items() if part]


def test_the_tax_is_that_of_the_country_of_incorporation_on_the_ex_date():
    data = market(
        ex(90),
        action(WED, "A", "cash_dividend", amount=10),
        securities={"A": {"country": "CH"}},
        countries=[("CH", "developed", 0.2, WED), ("CH", "developed", 0.5, THU)],
    )
    assert levels(run(rules(variants=["NTR"]), data), "NTR")[2] == near(950 / 0.96)


def test_a_net_dividend_from_a_country_with_no_rate_is_an_error():
    data = market(ex(90), action(WED, "A", "cash_dividend", amount=10), securities={"A": {"country": "KY"}})
    assert levels(run(rules(variants=["GTR"]), data), "GTR")[2] == near(1000)
    with pytest.raises(CalculationError, match="no withholding tax for KY"):
        run(rules(variants=["NTR"]), data)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(
    ("terms", "note"),
    [
        (action(WED, "A", "rights", 1, price=100), "not below the price of 100"),
        (action(WED, "A", "rights", 1, price=95, amount=5), "not below the price of 100"),
        (action(WED, "A", "buyback", "0.1", price=100), "not above the price of 100"),
    ],
)
def test_an_offer_that_nobody_would_take_changes_nothing_and_the_log_says_why(formula, terms, note):
    result = run(rules(formula), market({}, terms))
    assert result.shares() == {"A": 5, "B": 6, "C": 10}
    assert note in result.adjustments["note"].item()


@pytest.mark.parametrize("closes", [[100] * 5, [100, 100, None, None, None]])
@pytest.mark.parametrize(
    "terms", [action(WED, "A", "cash_dividend", amount=100), action(WED, "A", "spin_off", 2, price=50, other="B")]
)
def test_paying_out_the_whole_price_is_an_error(terms, closes):
    with pytest.raises(CalculationError, match=r"of A on 2024-03-06 .* the whole price"):
        run(rules(), market({"A": closes}, terms))


def test_a_faulty_action_of_a_security_that_is_not_held_stops_nothing():
    data = market({"Z": [1, 1, None, None, None]}, action(WED, "Z", "cash_dividend", amount=5))
    assert levels(run(rules(), data)) == near([1000] * 5)


@pytest.mark.parametrize("formula", FORMULAS)
def test_one_days_actions_apply_in_a_fixed_order_whatever_the_files(formula):
    # 100 less 10 is 90; one new share at 30 makes it 60; the split makes it 20.
    terms = [
        action(WED, "A", "split", 3),
        action(WED, "A", "rights", 1, price=30),
        action(WED, "A", "cash_dividend", amount=10),
    ]
    result = run(rules(formula, variants=["GTR"]), market(ex(20), *terms))
    assert levels(result, "GTR")[:4] == near([1000] * 4)
    assert result.adjustments.select("type", "price_after").rows() == [
        ("cash_dividend", 90),
        ("rights", 60),
        ("split", 20),
    ]


def test_actions_between_two_calculation_days_apply_at_the_next_open_by_date():
    terms = [action(WED, "A", "split", 2), action(THU, "A", "cash_dividend", amount=5)]
    result = run(rules(variants=["GTR"], closed=["03-06"]), market({"A": [100, 100, 50, 45, 45]}, *terms))
    assert levels(result, "GTR") == near([1000] * 4)
    assert result.adjustments.select("date", "price_after").rows() == [(THU, 50), (THU, 45)]


def test_an_action_on_or_before_the_start_day_is_not_applied():
    result = run(rules(), market({}, action(MON, "A", "split", 2), action(weekday(-1), "B", "split", 2)))
    assert result.shares() == {"A": 5, "B": 6, "C": 10}


@pytest.mark.parametrize(
    "terms",
    [
        action(WED, "A", "cash_dividend", amount=5, currency="EUR"),
        action(WED, "A", "rights", 1, price=40, currency="EUR"),
        action(WED, "A", "spin_off", 1, price=5, currency="EUR", other="B"),
    ],
)
def test_terms_in_another_currency_are_converted_at_the_previous_days_rate(terms):
    data = market(ex(90), terms, fx=[(TUE, "EUR", "USD", 2.0), (WED, "EUR", "USD", 3.0)])
    assert levels(run(rules(variants=["GTR"]), data), "GTR")[:4] == near([1000] * 4)


def test_terms_in_a_currency_with_no_rate_are_an_error():
    with pytest.raises(CalculationError, match="no FX rate from EUR to USD on or before 2024-03-05"):
        run(rules(), market(ex(90), action(WED, "A", "cash_dividend", amount=5, currency="EUR")))


@pytest.mark.parametrize("formula", FORMULAS)
class TestAddedChild:
    def spun_off(self, formula, child, closes, *more, **given):
        data = market(
            {"A": [100, 100, 80, 80, 80]} | closes,
            action(WED, "A", "spin_off", "1/2", price=40, other=child),
            *more,
            **given,
        )
        return run(rules(formula, calculation={"spin_off": "add"}), data)

    def test_stands_at_the_announced_price_until_its_first_close(self, formula):
        result = self.spun_off(formula, "K", {"K": [None, None, None, None, 44]})
        assert levels(result) == near([1000] * 4 + [1010])
        assert result.shares() == near({"A": 5, "B": 6, "C": 10, "K": 2.5})
        assert result.state.uncomposed == {"K"}

    def test_keeps_its_own_price_where_it_is_quoted_already(self, formula):
        assert levels(self.spun_off(formula, "K", {"K": [36, 36, None, 40, 40]})) == near([1000, 1000, 990, 1000, 1000])

    def test_adds_to_a_holding(self, formula):
        result = self.spun_off(formula, "B", {"B": [50, 40, 40, 40, 40]})
        assert levels(result) == near([1000] + [940] * 4)
        assert result.shares()["B"] == near(8.5)
        assert not result.state.uncomposed

    def test_is_priced_in_its_own_currency(self, formula):
        given = {"securities": {"K": {"currency": "EUR"}}, "fx": [(MON, "EUR", "USD", 2.0)]}
        assert levels(self.spun_off(formula, "K", {"K": {FRI: 22}}, **given)) == near([1000] * 4 + [1010])

    def test_leaves_at_once_where_it_has_an_exit_that_day(self, formula):
        result = self.spun_off(formula, "K", {"K": [40, 40]}, action(WED, "K", "delisting"))
        assert levels(result) == near([1000] * 5)
        assert result.state.securities == ("A", "B", "C")


def test_the_log_has_shares_price_and_divisor_before_and_after():
    result = run(rules(), market(ex(90), action(WED, "A", "rights", "1/4", price=50)))
    assert result.adjustments.rows() == [(WED, "PR", "A", "rights", 5e6, 6.25e6, 100, 90, 1e6, 1.0625e6, None)]

import math

import numpy as np
import pytest

from calculations.selection.fields import Fields
from tests.calculations.pools import DATES, DAY, Pool, crowd, passes
from tests.calculations.tiny import action, near

NAME = "europe-us-quality"
# Up and down by turns, so that every three-day return is 1% in size.
ZIGZAG = np.exp(0.01 * (np.arange(len(DATES)) % 2 == 0))
# Each of these earns its point.
ACCOUNTS = {
    "net_income": (10, 5),
    "total_assets": (100, 100),
    "long_term_debt": (20, 30),
    "current_assets": (50, 40),
    "current_liabilities": (20, 20),
    "shares_issued": (1, 2),
    "gross_profit": (40, 20),
    "revenue": (80, 60),
}
SOUND = {name + suffix: pair[at] for name, pair in ACCOUNTS.items() for at, suffix in enumerate(("", "_prior"))}
SOUND |= {"operating_cash_flow": 15, "piotroski": None}


def first_close(days_before):
    return {"path": np.where(np.arange(len(DATES)) >= len(DATES) - 1 - days_before, 1, np.nan)}


def field(name, stocks, basket="short", **options):
    pool = Pool(NAME, stocks, basket=basket, **options)
    calculation = pool.calculation
    return (
        Fields(calculation.rulebook, calculation.prices, DAY, np.zeros(len(stocks), dtype=bool)).numbers(name).tolist()
    )


@pytest.mark.parametrize(("basket", "exchange", "count"), [("us", "XNYS", 500), ("europe", "XSTU", 600)])
def test_a_reference_basket_takes_the_largest_by_free_float(basket, exchange, count):
    stocks = crowd(count + 1, exchange=exchange, free_float=lambda at: 1 - at / 1000, cap=lambda at: 5e9 + at)
    found = Pool(NAME, stocks, basket=basket).review().weights
    assert set(found) == set(crowd(count))
    assert found["F100"] / found["F000"] == pytest.approx(0.9)


def test_the_reference_baskets_admit_their_own_regulated_exchanges():
    european = [
        "XWBO",
        "XBRU",
        "XCSE",
        "XHEL",
        "XPAR",
        "XETR",
        "ASEX",
        "XDUB",
        "XMIL",
        "XLUX",
        "XAMS",
        "XOSL",
        "XLIS",
        "XMAD",
        "XSTO",
        "XSWX",
        "XLON",
    ]
    stocks = {mic: {"exchange": mic} for mic in [*european, "XWAR", "XNYS", "OTCM", "XTSE"]}
    assert Pool(NAME, stocks, basket="europe").choose().selected == set(european)
    assert Pool(NAME, stocks, basket="us").choose().selected == {"XNYS"}


# Of the weekdays in the window, 25 December and 1 January are not calculation days.
@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        ({"exchange": "XSTU"}, {"exchange": "XCAI"}),
        ({"traded": 5e6}, {"traded": 4.999e6}),
        ({"cap": 4e9, "free_float": 0.5}, {"cap": 3.999e9, "free_float": 0.5}),
        ({"piotroski": 7}, {"piotroski": 6}),
        ({}, {"industry": "financial"}),
        ({}, {"industry": None}),
        ({"dividend_yield": 0}, {"dividend_yield": None}),
        (first_close(124), first_close(123)),
    ],
)
def test_each_screen_of_the_long_basket_on_both_sides(passing, failing):
    assert Pool(NAME, {"IN": passing, "OUT": failing}, basket="long").choose().selected == {"IN"}


@pytest.mark.parametrize(("traded", "taken"), [(5e6, True), (4.999e6, False)])
def test_the_short_basket_admits_exactly_five_million_traded(traded, taken):
    assert passes(NAME, {"traded": traded}, basket="short") == taken


@pytest.mark.parametrize(
    ("change", "score"),
    [
        ({}, 9),
        ({"net_income": 0, "net_income_prior": -1}, 8),
        ({"operating_cash_flow": 0, "net_income": -1, "net_income_prior": -2}, 7),
        ({"net_income_prior": 10}, 8),
        ({"operating_cash_flow": 10}, 8),
        ({"long_term_debt": 30}, 8),
        ({"current_assets": 40}, 8),
        ({"shares_issued": 2}, 8),
        ({"shares_issued": 0, "shares_issued_prior": 0}, 9),
        ({"gross_profit_prior": 30}, 8),
        ({"revenue": 60}, 8),
        ({"piotroski": 3}, 3),
        ({"revenue_prior": None}, math.nan),
        ({"shares_issued": 0, "shares_issued_prior": None}, math.nan),
    ],
)
def test_each_piotroski_point_on_both_sides(change, score):
    assert field("piotroski_score", {"X": SOUND | change}) == pytest.approx([score], nan_ok=True)


def test_volatility_is_the_root_mean_square_of_annualised_three_day_returns():
    days = [day for day in DATES.tolist() if (day.month, day.day) not in ((12, 25), (1, 1))][-123:]
    prices = dict(zip(DATES.tolist(), ZIGZAG, strict=True))
    squares = [
        math.log(prices[day] / prices[then]) ** 2 * 365 / (day - then).days
        for then, day in zip(days, days[3:], strict=False)
    ]
    assert field("volatility", {"X": {"path": ZIGZAG}}) == near([math.sqrt(sum(squares) / 120)])


@pytest.mark.parametrize(
    ("kind", "terms", "adjusted"),
    [
        ("split", {"ratio": 2}, True),
        ("special_dividend", {"amount": 50}, True),
        ("cash_dividend", {"amount": 50}, False),
    ],
)
def test_returns_are_taken_through_actions_but_regular_dividends(kind, terms, adjusted):
    halved = {"path": np.where(DATES[-10] <= DATES, 1, 2)}
    (found,) = field("volatility", {"X": halved}, actions=[action(DATES[-10].item(), "X", kind, **terms)])
    assert (found == 0) == adjusted


def test_a_financial_stock_scores_by_its_volatility_up_to_nine():
    stocks = crowd(5, industry="financial", path=lambda at: ZIGZAG ** [0, 1, 2, 4, 8][at]) | {
        "OTHER": {"path": ZIGZAG**50}
    }
    assert field("quality", stocks) == pytest.approx([9, 9, 6, 3, 1.5, 8])


def test_the_short_basket_widens_until_fifteen_are_both_weak_and_large():
    # The weakest are the smallest, so the two lists of 40 first share 15 or more at 28 each, which is 68%.
    stocks = crowd(40, piotroski=lambda at: at / 5, cap=lambda at: 1e9 * (at + 1))
    outcome = Pool(NAME, stocks, basket="short").review()
    assert outcome.weights == near({f"F{at:03}": 1 / 16 for at in range(12, 28)})
    assert "needs 28 or better on each list (68%)" in outcome.reason("F011")


@pytest.mark.parametrize(("count", "taken"), [(14, 14), (15, 15), (16, 15)])
def test_equal_scores_go_to_the_larger_and_fewer_than_fifteen_is_a_question(count, taken):
    outcome = Pool(NAME, crowd(count, cap=lambda at: 1e9 * (at + 1)), basket="short").review()
    assert outcome.selected == set(sorted(crowd(count))[-taken:])
    assert bool(outcome.draft.questions) == (taken < 15)


def long_basket(stocks):
    return Pool(NAME, stocks, basket="long", reference=ZIGZAG).review()


def alike(share, count=26):
    """Stocks that move as one, with this share of the reference basket's volatility."""
    return crowd(count, path=ZIGZAG**share, dividend_yield=lambda at: 0.05 - at / 1000)


@pytest.mark.parametrize(("share", "bound"), [(0.64, 65), (0.66, 70), (0.94, 95), (0.99, 100)])
def test_the_volatility_bound_rises_in_steps_and_is_recorded(share, bound):
    outcome = long_basket(alike(share))
    assert outcome.weights == pytest.approx(dict.fromkeys(crowd(25), 0.04), abs=1e-8)
    assert f"the bound used is {bound}% of" in outcome.draft.weights.notes[0]


@pytest.mark.parametrize(
    ("stocks", "cause"), [(alike(1.01), "the least volatility"), (alike(0.5, 24), "room for only 96%")]
)
def test_past_the_last_step_or_with_too_few_stocks_the_committee_decides(stocks, cause):
    draft = long_basket(stocks).draft
    assert draft.plan is None
    assert cause in draft.questions[0]

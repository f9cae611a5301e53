"""Prices and repeats of actions, which move a level though the security's own closes look ordinary."""

import pytest

from tests.checks.markets import MIDDLE, Planted


@pytest.mark.parametrize(
    ("type", "multiple", "found"),
    [
        ("acquisition", 1.3, False),
        ("acquisition", 100, True),
        ("acquisition", 0.01, True),
        ("delisting", 0.2, False),
        ("delisting", 0.01, True),
        ("nationalisation", 0, False),
        ("insolvency", 0.01, False),
        ("insolvency", 10, True),
    ],
)
def test_an_exit_at_a_price_far_from_the_last_close(type, multiple, found):
    planted = Planted()
    planted.act("E", type, price=planted.close["E"][MIDDLE - 1] * multiple)
    assert planted.found() == ({("E", "action's price")} if found else set())


@pytest.mark.parametrize(
    ("cash", "stock", "acquirer", "found"),
    [
        (0.3, 0.7, "A", False),
        (30, 0.7, "A", True),
        (0.1, 0.1, "A", True),
        (1, None, None, False),
        (0.01, None, "A", True),
        (0.1, 0.9, None, False),
        (30, 0.7, None, True),
    ],
)
def test_cash_and_stock_together_are_held_against_the_targets_close(cash, stock, acquirer, found):
    planted = Planted()
    close = planted.close["B"][MIDDLE - 1]
    ratio = stock and f"{stock * close / planted.close['A'][MIDDLE - 1]:.4f}"
    planted.act("B", "acquisition", amount=cash * close, ratio=ratio, other=acquirer)
    assert planted.found() == ({("B", "action's price")} if found else set())


@pytest.mark.parametrize(("currency", "found"), [("ZAR", set()), ("ZAC", {("E", "action's price")})])
def test_a_price_is_taken_in_the_currency_that_it_names(currency, found):
    planted = Planted()
    price = planted.close["E"][MIDDLE - 1] / 100
    assert planted.act("E", "acquisition", price=price, currency=currency).found() == found


@pytest.mark.parametrize(("type", "multiple"), [("rights", 80), ("buyback", 0.012)])
def test_an_offer_that_its_unit_would_leave_without_effect(type, multiple):
    planted = Planted()
    planted.act("E", type, "1/10", price=planted.close["E"][MIDDLE - 1] * multiple)
    assert planted.found() == {("E", "action's price")}


@pytest.mark.parametrize("late", [0, 3])
@pytest.mark.parametrize(("multiple", "found"), [(0.7, False), (100, True), (0.01, True)])
def test_a_child_that_starts_far_from_its_estimate(multiple, found, late):
    planted = Planted()
    planted.rules["calculation"] = {"spin_off": "add"}
    price = planted.close["E"][MIDDLE - 1] / 5
    planted.move("E", 0.8).list("K", "E", price * multiple, MIDDLE + late)
    planted.act("E", "spin_off", 1, price=price, other="K")
    assert planted.found() == ({("K", "action's price")} if found else set())


def test_a_stock_dividend_too_small_to_show_is_recorded_twice():
    planted = Planted().split("A", 1.02).act("A", "stock_dividend", "1/50")
    assert planted.found() == set()
    assert planted.act("A", "stock_dividend", "1/50", at=MIDDLE + 2).found() == {("A", "doubled action")}

"""How far each candidate is from each threshold. x is 40, 10, 40, missing, 10 and missing."""

import numpy as np
import pytest

from calculations.rulebook.selection import Rank
from calculations.selection import screening
from calculations.selection.places import Places
from calculations.selection.select import screened, take_steps
from tests.calculations.test_functions import fields_of, market_of


def figures(code, fields=(), **selection):
    """Of the last rule."""
    rows = fields_of(market_of(), selection=selection, fields=dict(fields))
    verdicts = take_steps(rows, screened(rows, {}))
    *_, (_, found) = (*screening.every_screen(rows, verdicts), *screening.every_step(rows, verdicts))
    one = found["ABCDEF".index(code)]
    return one.passes, one.near, one.value, one.threshold, one.distance


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("x >= 50", (False, False, 40, 50, 0.2)),
        ("50 <= x", (False, False, 40, 50, 0.2)),
        ("x >= 40", (True, True, 40, 40, 0)),
        ("x >= 20 and price <= 10.5", (True, True, 10, 10.5, 1 / 21)),  # either would fail it
        ("x >= 80 and price >= 10.5", (False, False, 40, 80, 0.5)),  # both must come right
        ("x >= 80 or price >= 10.5", (False, True, 10, 10.5, 1 / 21)),
        ("x >= 20 or price <= 10.5", (True, False, 40, 20, 1)),
        ("x >= 41 and sector == 'air'", (False, False, None, None, None)),  # no figure would mend its sector
        ("x >= 41 and sector == 'tools'", (False, True, 40, 41, 1 / 41)),
        ("not large", (True, False, 40, 50, 0.2)),
        ("x > 0", (True, False, 40, 0, None)),
    ],
)
def test_a_screen_is_measured_by_the_comparison_that_would_turn_it(condition, expected):
    assert figures("A", {"large": "x >= 50"}, screens=[{"require": condition}]) == pytest.approx(expected)


def test_a_missing_figure_or_a_screen_that_does_not_apply_has_no_distance():
    assert figures("D", screens=[{"require": "x >= 41"}]) == (False, False, None, None, None)
    assert figures("E", screens=[{"require": "x >= 11", "when": "sector == 'air'"}])[1:] == (False, None, None, None)


def test_steps_are_measured_too():
    rank = [{"block": "rank", "by": "x", "count": 2}]
    assert [figures(code, steps=rank) for code in "BE"] == [(False, True, 3, 2, 0.5), (False, False, 4, 2, 1)]
    criteria = [{"block": "any_of", "criteria": [{"require": "x >= 80"}, {"require": "x >= 50"}]}]
    assert figures("A", steps=criteria) == pytest.approx((False, False, 40, 50, 0.2))
    overlap = [{"block": "overlap", "lists": ["x", "-x"], "minimum": 1}]
    assert figures("C", steps=overlap) == pytest.approx((False, True, 4, 3, 1 / 3))


def test_a_rank_needs_the_place_that_its_buffer_leaves():
    rule = Rank(block="rank", by="x", count=3, members_within=5)
    places = Places(rule, np.array([False, False, False, True, False, True]))
    assert places.taken.tolist() == [True, True, False, True, False, False]
    assert [places.needed(at) for at in range(6)] == [3, 3, 2, 5, 3, 5]

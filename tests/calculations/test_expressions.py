import re
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations import CalculationError, InputError, backtest
from calculations.expressions import ExpressionError, parse
from calculations.expressions.parse import FUNCTIONS
from calculations.figures import figure
from calculations.rulebook.vocabulary import STANDARD_FIELDS
from tests.calculations.scenarios import seeded
from tests.calculations.tiny import MON, TUE, market, rules, weekday

KNOWN = {"size": 2.5e6, "share": 0.1, "sector": "toys", "good": True, "count": 3, "since": "2024-01-31"}
DATA = market(
    securities={"A": {"listed": date(2020, 1, 1)}},
    research=[
        {"date": weekday(-9), "security": "A", "unknown": None} | KNOWN,
        {"date": weekday(-1), "security": "A", "size": None},
        {"date": TUE, "security": "A", "size": 1},
        {"date": MON, "security": "B", "size": 0.5e6},
    ],
)


def verdict(condition, **keys):
    """Whether A passes, and why. B is always let through, so that there is an index."""
    screen = {"name": "Rule", "when": "security != 'B'", "require": condition}
    _, _, selected, reason = backtest(
        rules(selection={"screens": [screen]}, weighting={}, **keys), DATA, until=MON
    ).selection.row(0)
    return selected, reason.removeprefix("Rule: ").removesuffix(", since security is A")


@pytest.mark.parametrize(
    "condition",
    [
        "size == 2.5m and size == 2_500k and size == 0.0025bn and size == 2.5e6",
        "share == 10% and share * 3 == .3",
        "1 + 2 * 3 == 7 and (1 + 2) * 3 == 9 and 8 / 4 / 2 == 1 and 1 - -1 == 2",
        "true or false and false",
        "not size < 1",
        "sector in ['toys', \"games\",] and sector not in ['mining']",
        "unknown > 1 or good",
        "not (unknown > 1 and not good)",
        "has(size, sector) and not has(size, unknown) and not has(1 / 0)",
        "default(unknown, size, 1) == size",
        "if(good, 1, unknown) == 1",
        "min(1, 2, 3) + max(1, 2) + abs(-4) == 7",
        "count(good, size > 1, false) == 2 and count == 3",
        "mean(size) == 2.5m - 1m and mean(size, good) == size",
        "since > months_before(2) and since < months_before(1)",
        "market_of('BR') == 'emerging' and market_of('KY') == 'unclassified' and market == 'developed'",
        "sector != 'if' and sector != 'default'",
    ],
)
def test_conditions_that_hold(condition):
    assert verdict(condition)[0]


@pytest.mark.parametrize(
    ("condition", "reason"),
    [
        ("unknown > 1", "unknown is missing"),
        ("not unknown > 1", "unknown is missing"),
        ("unknown != 'toys'", "unknown is missing"),
        ("max(unknown, size) > 1", "unknown is missing"),
        ("market_cap > 1", "shares outstanding is missing"),
        ("value_traded > 1", "value traded is missing"),
        ("size / 0 > 1", "size / 0 is missing"),
        ("size > 2.5m", "size 2.5m, needs more than 2.5m"),
        ("size >= 2.5001m", "size 2.5m, needs 2.5001m"),
        ("not size > 1m", "size 2.5m, needs at most 1m"),
        ("sector in ['a', 'b', 'c']", "sector is toys, needs a, b or c"),
        ("good and share < 0.05", "share 0.1, needs less than 0.05"),
        ("listed > months_before(1)", "listed on 2020-01-01, needs later than 2024-02-04"),
    ],
)
def test_a_condition_that_fails_gives_the_value_and_the_threshold(condition, reason):
    assert verdict(condition) == (False, reason)


def test_a_rulebooks_fields_have_formulas_defaults_labels_and_units():
    fields = {"half": {"formula": "share / 2", "label": "half the share", "unit": "percent"}, "absent": {"default": 4}}
    assert verdict("half > absent", fields=fields) == (False, "half the share 5%, needs more than 400%")


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("sise > 1", "reads 'sise'.*did you mean 'size'"),
        ("sector > 1", "gives sector of A on 2024-02-20 as 'toys'.*needs a number"),
    ],
)
def test_research_that_does_not_fit_the_rule_is_an_error(condition, cause):
    with pytest.raises(CalculationError, match=cause):
        verdict(condition)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("size = 1", "write == to compare"),
        ("size >", "found the end"),
        ("1 < size < 2", "expected an operator"),
        ("maxx(1, 2)", "did you mean 'max'"),
        ("abs(1, 2)", "can't take 2 arguments"),
        ("value_traded(0.5)", "whole number of months"),
        ("size.real", "can't read"),
        ("9" * 400, "at most 1e"),
        ("(" * 50 + "1" + ")" * 50, "nest at most 40"),
        ("1+" * 3000, "at most 4,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_text_that_is_no_expression_is_refused(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.00001234, "0.0000123"),
        (79.34, "79.3"),
        (820_981.4, "820,981"),
        (-1.62e6, "-1.62m"),
        (1.5e12, "1.5tn"),
        (1e99, "1e+99"),
    ],
)
def test_figures_read_as_an_analyst_writes_them(value, text):
    assert figure(value) == text


def assert_result_or_clear_error(text):
    try:
        selected, reason = verdict(text)
    except InputError as error:
        assert error.problems[0].cause.startswith("selection.screens[1].require: ")
    except CalculationError as error:
        assert str(error).startswith(("The rulebook reads", "The research table gives"))
    else:
        assert selected in (True, False)
        assert reason
        assert "nan" not in reason.split()


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(st.text(max_size=20) | st.text("size 1.%m()[]'<=+-/,", max_size=12))
def test_any_text_gives_a_result_or_a_clear_error(text):
    assert_result_or_clear_error(text)


_LEAVES = {
    "number": [
        "size",
        "share",
        "count",
        "unknown",
        "price",
        "0",
        "1e99",
        "market_cap",
        "traded_share(1)",
        "stdev(2)",
        "price_return(1)",
        "piotroski_score",
    ],
    "text": ["sector", "unknown", "country", "''", "'has'", "'{}'", "market"],
    "flag": ["good", "unknown", "true", "false", "member", "regulated"],
    "date": ["listed", "since", "unknown", "months_before(3)"],
}
_FORMS = {
    "number": [
        "(number * number)",
        "(number / number)",
        "(number - number)",
        "-number",
        "mean(number, flag)",
        "max(number, number)",
        "count(flag, flag)",
        "power(number, number)",
        "log(number)",
        "sum(number, per=text)",
        "zscore(number)",
        "coverage(number, per=text)",
        "winsorise(number, 0.1)",
        "average(number, 3)",
    ],
    "text": ["market_of(text)"],
    "flag": [
        "(flag and flag)",
        "(flag or flag)",
        "(not flag)",
        "(number >= number)",
        "(date < date)",
        "(text != text)",
        "(flag == flag)",
        "(text in [text, text])",
        "(number not in [number, number])",
        "has(number, text, date)",
    ],
    "date": [],
}


def expression(random, kind, depth):
    if random.random() < 0.02:
        return random.choice([*FUNCTIONS, *STANDARD_FIELDS])
    if depth == 0:
        return random.choice(_LEAVES[kind])
    form = random.choice([*_FORMS[kind], f"default({kind}, {kind})", f"if(flag, {kind}, {kind})"])
    return re.sub("number|text|flag|date", lambda part: expression(random, part[0], random.randrange(depth)), form)


@seeded(250)
def test_any_well_formed_condition_gives_a_result_or_a_clear_error(random):
    assert_result_or_clear_error(expression(random, "flag", 4))


@seeded(40)
def test_a_reason_is_the_same_whoever_is_worded_with_it(random):
    values = {"size": [None, 1, 5, 4.9999], "share": [None, 0, -0.0, 5], "sector": [None, "toys", "has"]}
    values |= {"good": [None, True, False]}
    research = [
        {"date": MON, "security": name}
        | KNOWN
        | {"unknown": None}
        | {key: random.choice(values[key]) for key in values}
        for name in "ABCDEFGH"
    ]
    tests = ["size >= 5", "share * 2 < size", "sector in ['toys', 'x']", "good", "not good", "has(size, sector)"]
    criteria = [{"require": "({} and {}) or ({} and {})".format(*random.choices(tests, k=4))} for _ in range(2)]
    steps = [{"block": "any_of", "criteria": [*criteria, {"require": "security == 'A'"}]}]
    data = market({name: [10] for name in "ABCDEFGH"}, research=research)
    history = backtest(rules(selection={"steps": steps}, weighting={}), data, until=MON)
    singly = [history.drafts[0].verdicts.reasons_of(np.array([column]))[0] for column in range(8)]
    assert history.selection["reason"].to_list() == singly

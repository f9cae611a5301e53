import numpy as np
import pytest

from calculations import CalculationError, backtest
from calculations.editions import Edition
from calculations.rulebook.weighting import VolatilityBound
from calculations.weighting.bounds import Bound, UnmetLimitsError
from calculations.weighting.jointly import highest_within_volatility
from calculations.weighting.program import triangular
from tests.calculations.scenarios import seeded
from tests.calculations.tiny import FRI, MON, THU, action, market, near, rules, weekday

SIZES = {"A": 60, "B": 30, "C": 10}


def weighed(sizes=SIZES, sectors="xyz", **weighting):
    research = [
        {"date": MON, "security": name, "size": size, "sector": sectors[at % len(sectors)]}
        for at, (name, size) in enumerate(sizes.items())
    ]
    rulebook = rules(selection={}, weighting={"scheme": "field", "by": "size"} | weighting)
    return backtest(rulebook, market({name: [10] for name in sizes}, research=research), until=MON)


def weights(history):
    return history.compositions["weight"].to_list()


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("equal", [1, 1, 1]),
        ("price", [100, 50, 20]),
        ("market_cap", [200, 100, 200]),
        ("float_market_cap", [100, 100, 50]),
    ],
)
def test_each_scheme_weighs_in_proportion(scheme, expected):
    # A's one share has split in two since it was counted; B's split was already in its count.
    dated = {"A": (weekday(-2), 1, 0.5), "B": (weekday(-1), 2, 1), "C": (MON, 10, 0.25)}
    research = [
        {"date": day, "security": name, "shares_outstanding": count, "free_float": part}
        for name, (day, count, part) in dated.items()
    ]
    data = market({}, action(weekday(-1), "A", "split", 2), action(weekday(-1), "B", "split", 2), research=research)
    assert weights(backtest(rules(selection={}, weighting={"scheme": scheme}), data)) == near(
        [size / sum(expected) for size in expected]
    )


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"block": "cap", "max": 0.5}, [0.5, 0.375, 0.125]),
        ({"block": "cap", "max": 0.5, "spread": "equal"}, [0.5, 0.35, 0.15]),
        ({"block": "cap", "max": 0.4}, [0.4, 0.4, 0.2]),
        ({"block": "cap", "max": 0.16, "except_largest": 1}, [0.72, 0.16, 0.12]),
        ({"block": "floor", "min": 0.19}, [0.54, 0.27, 0.19]),
        ({"block": "floor", "min": 0.2, "spread": "equal"}, [0.55, 0.25, 0.2]),
        ({"block": "floor", "min": 0.2, "below": "drop"}, [2 / 3, 1 / 3]),
        ({"block": "group_cap", "max": 0.6, "where": "size > 20"}, [0.4, 0.2, 0.4]),
        ({"block": "group_cap", "max": 0.4, "per": "sector"}, [0.4, 0.4, 0.2]),
    ],
)
def test_each_limit_moves_weights_as_it_says(limit, expected):
    assert weights(weighed(limits=[limit])) == near(expected)


def test_each_weight_is_explained_from_its_start_through_each_limit():
    history = weighed(limits=[{"block": "cap", "name": "Cap", "clause": "3 (a)", "max": 0.5}])
    assert history.weights.select("security", "weight", "step").rows()[:4] == [
        ("A", 0.6, "Field weighting"),
        ("A", 0.5, "Cap, clause 3 (a): cut to meet the limit"),
        ("B", 0.3, "Field weighting"),
        ("B", near(0.375), "Cap, clause 3 (a): receives what was freed"),
    ]


@pytest.mark.parametrize("method", ["in_order", "least_distance"])
def test_caps_that_add_up_to_exactly_one_are_met(method):
    sizes = SIZES | {f"S{at}": at + 1 for at in range(17)}
    assert weights(weighed(sizes, method=method, limits=[{"block": "cap", "max": 0.05}])) == near([0.05] * 20)


def test_a_missing_value_leaves_a_stock_out_and_a_negative_one_is_an_error():
    assert weighed(SIZES | {"C": None}).selection["reason"][2] == "Weighting: size is missing"
    with pytest.raises(CalculationError, match="C can't be weighted on 2024-03-04: it has a size of -1"):
        weighed(SIZES | {"C": -1})


@pytest.mark.parametrize("fixing", ["selection", "effective"])
@pytest.mark.parametrize(("left", "cause"), [("A", "room for only 50%"), ("", "No security is selected")])
def test_a_backtest_keeps_its_composition_and_warns_where_a_review_has_no_result(fixing, left, cause):
    review = {"months": [3], "effective": "second friday", "selection": "1 day before effective", "fixing": fixing}
    research = [
        {"date": day, "security": name, "good": day == MON or name in left} for day in (MON, THU) for name in "ABC"
    ]
    rulebook = rules(
        selection={"screens": [{"require": "good"}]},
        weighting={"limits": [{"block": "cap", "max": 0.5}]},
        reviews=[review],
    )
    history = backtest(rulebook, market(research=research))
    assert len(history.took_effect) == 1
    assert cause in history.warnings[0]
    assert history.warnings[0].endswith("The composition is kept.")
    with pytest.raises(CalculationError, match=f"There is no first composition on 2024-03-08.*{cause}"):
        backtest(rulebook, market(research=research), start=FRI)


def random_limit(random, joint):
    pick = random.choice
    where = {"where": pick(["true", "true", "sector == 'x'", "size > 20"]), "spread": pick(["pro_rata", "equal"])}
    options = [
        {"block": "cap", "max": pick([0.1, 0.125, 0.2, 0.5])} | where,
        {"block": "floor", "min": pick([0.01, 0.05, 0.125]), "below": "raise" if joint else pick(["raise", "drop"])}
        | where,
        {"block": "group_cap", "max": pick([0.25, 0.4, 0.7])} | pick([{"per": "sector"}, {"where": "size > 20"}]),
        {"block": "largest_cap", "count": pick([1, 3]), "max": pick([0.3, 0.5])},
    ]
    return pick(options if joint else options[:3])


@pytest.mark.parametrize("method", ["in_order", "least_distance"])
@seeded(120)
def test_every_weighting_holds_its_limits_or_says_which_cannot_be_met(method, random):
    names = ["A", "B", "C", *(f"S{at:02}" for at in range(random.choice([0, 5, 7, 17])))]
    sizes = {name: random.choice([0, 0.001, 1, 5, 10, 30, 30, 80, 5000]) for name in names} | {"A": 25}
    limits = [random_limit(random, method == "least_distance") for _ in range(random.randint(1, 4))]
    try:
        found = dict(weighed(sizes, method=method, limits=limits).compositions.select("security", "weight").rows())
    except CalculationError as refusal:
        assert "These limits can't be met, as " in str(refusal)
        assert "room for only 100%" not in str(refusal)
        return
    assert sum(found.values()) == pytest.approx(1, abs=1e-9)
    sector = {name: "xyz"[at % 3] for at, name in enumerate(names)}
    covers = {
        "true": lambda name: True,
        "sector == 'x'": lambda name: sector[name] == "x",
        "size > 20": lambda name: sizes[name] > 20,
    }
    for limit in limits:
        covered = {name: weight for name, weight in found.items() if covers[limit.get("where", "true")](name)}
        if limit["block"] == "cap":
            assert all(weight <= limit["max"] for weight in covered.values())
        elif limit["block"] == "floor":
            assert all(weight >= limit["min"] - 1e-12 for weight in covered.values())
        elif limit["block"] == "largest_cap":
            assert sum(sorted(covered.values())[-limit["count"] :]) <= limit["max"] + 1e-9
        else:
            for group in "xyz" if "per" in limit else [None]:
                assert (
                    sum(weight for name, weight in covered.items() if group in (None, sector[name]))
                    <= limit["max"] + 1e-9
                )


@seeded(40)
def test_optimised_weights_meet_the_conditions_of_an_optimum_or_are_refused(random):
    numbers, count = np.random.default_rng(random.getrandbits(32)), random.choice([12, 30, 60])
    returns = numbers.normal(0, 0.3, (count, 40)) + numbers.normal(0, 0.1, 40)
    yields, reference, cap = numbers.uniform(0, 0.08, count), random.uniform(0.05, 0.2), 0.1
    rule, bounds = (
        VolatilityBound(of="all", share=0.65, up_to=1.0),
        [Bound("cap", "Cap", cap, np.ones(count, dtype=bool))],
    )
    try:
        found, risk, share = highest_within_volatility(yields, returns, reference, rule, bounds, 0)
    except UnmetLimitsError as refusal:
        assert "the least volatility within the limits is" in str(refusal)
        return
    covariance = np.cov(returns, bias=True)
    assert found.sum() == near(1)
    assert 0 <= found.min() <= found.max() <= cap
    assert np.sqrt(found @ covariance @ found) == near(risk)
    assert risk <= share * reference + 1e-10
    if risk < share * reference - 1e-7:
        assert found @ yields == pytest.approx(np.sort(yields)[-10:].mean(), abs=1e-10)
        return
    # Among the weights that are free to move, yield is in line with marginal risk; the others are pressed outwards.
    free, marginal = (found > 0) & (found < cap), covariance @ found
    gains = yields - np.polyval(np.polyfit(marginal[free], yields[free], 1), marginal)
    assert np.abs(gains[free]).max() < 1e-10
    assert (gains[found == 0] < 1e-10).all()
    assert (gains[found == cap] > -1e-10).all()


def test_an_empty_first_selection_names_the_rule_that_turned_most_down():
    rulebook = rules(selection={"screens": [{"name": "Size", "require": "market_cap > 1"}]}, weighting={})
    with pytest.raises(CalculationError, match=r"turns down 2 of 3, such as B\. Size: shares outstanding is missing"):
        backtest(rulebook, market({"A": []}))


@seeded(12)
def test_a_shortlist_changes_no_digit_of_optimised_weights(random):
    numbers, count = np.random.default_rng(random.getrandbits(32)), random.choice([70, 120])
    returns = numbers.normal(0, 0.2, (count, 40)) + numbers.normal(0, 0.1, 40) * numbers.uniform(0.2, 2, (count, 1))
    rule, cap = VolatilityBound(of="all", share=0.65, up_to=1.0), Bound("cap", "Cap", 0.1, np.ones(count, dtype=bool))
    problem = numbers.uniform(0, 0.08, count), returns, random.uniform(0.1, 0.2), rule, [cap], 1e-6
    listed, whole = (highest_within_volatility(*problem, edition)[0] for edition in (Edition.SECOND, Edition.FIRST))
    assert listed.tolist() == whole.tolist()


@pytest.mark.parametrize("stocks", [6, 30])
def test_triangular_exposures_give_the_same_volatility_even_with_twins_or_a_flat_price(stocks):
    numbers = np.random.default_rng(1)
    exposures, held = numbers.normal(size=(20, stocks)), numbers.uniform(size=stocks)
    exposures[:, 1], exposures[:, 3] = exposures[:, 0], 0
    assert np.linalg.norm(triangular(exposures) @ held) == near(np.linalg.norm(exposures @ held))

from contextlib import nullcontext

import pytest

from calculations import CalculationError, InputError, parse_rulebook
from calculations.reviews import Override, Plan
from calculations.reviews.between import Change
from calculations.rulebook.reading import shipped_text
from calculations.schedule import Review
from tests.calculations.pools import DAY, LONG_AGO, Outcome, Pool, alternative, crowd, passes
from tests.calculations.tiny import near

NAME = "wearables"


@pytest.mark.parametrize(
    ("passing", "failing", "reason"),
    [
        ({"pool": "non_core"}, {"pool": "none"}, "Pool, clause 4: pool is none, needs core or non_core"),
        ({"pool": "core"}, {"pool": None}, "Pool, clause 4: pool is missing"),
        ({"exchange": "XNAS"}, {"exchange": "OTCM"}, "Exchange, clause 4: regulated exchange: no"),
        (
            {"foreign_restricted": False},
            {"foreign_restricted": True},
            "Exchange, clause 4: restricted for foreigners: yes",
        ),
        ({"inaccessible": False}, {"inaccessible": True}, "Exchange, clause 4: inaccessible: yes"),
        ({"cap": 300e6}, {"cap": 299.99e6}, "Size, clause 4 (d): market cap USD 299.99m, needs 300m"),
        ({"price": 5}, {"price": 4.9999}, "Price, clause 4: price USD 4.9999, needs 5"),
        ({"traded": 2e6}, {"traded": 1.999e6}, "Liquidity, clause 4 (f): traded USD 1.999m a day, needs 2m"),
        (
            {"country": "TW", "type": "adr"},
            {"country": "TW"},
            "Receipts, clause 4: type is common, needs adr, since home market is emerging",
        ),
        (
            {"small_exchange": True, "type": "adr"},
            {"small_exchange": True},
            "Receipts, clause 4: type is common, needs adr, since small exchange: yes",
        ),
    ],
)
def test_each_screen_on_both_sides(passing, failing, reason):
    outcome = Pool(NAME, {"IN": passing, "OUT": failing}).choose()
    assert outcome.selected == {"IN"}
    assert outcome.reason("OUT") == reason


@pytest.mark.parametrize(("rate", "expected"), [(1.25, True), (1.24, False)])
def test_thresholds_are_in_dollars(rate, expected):
    assert passes(NAME, {"currency": "EUR", "price": 4}, fx=[(LONG_AGO, "EUR", "USD", rate)]) == expected


def test_a_selected_stock_has_every_rule_that_it_passed():
    reason = Pool(NAME, {"X": {"pool": "non_core"}}).choose().reason("X")
    assert reason.startswith("Liquidity, clause 4 (f): traded USD 10m a day, needs 2m. Price, clause 4: ")
    assert reason.endswith("Pool, clause 4: pool is non_core")


@pytest.mark.parametrize(
    ("other", "taken"),
    [
        ({"type": "adr", "traded": 3e6}, "OTHER"),
        ({"type": "adr", "traded": 1e6}, "HOME"),
        ({"type": "adr", "traded": 3e6, "exchange": "XSTU"}, "HOME"),
        ({"traded": 1.1e7}, "OTHER"),
        ({"traded": 1e7}, "HOME"),
    ],
)
def test_a_passing_us_adr_is_preferred_else_the_most_traded_listing(other, taken):
    assert Pool(NAME, {"HOME": {"company": "C"}, "OTHER": {"company": "C"} | other}).choose().selected == {taken}


POOLS = {"A": {}, "B": {}, "C": {"pool": "non_core"}, "D": {"pool": "non_core"}}


def test_a_core_member_weighs_one_and_a_half_times_another():
    assert Pool(NAME, POOLS).review().weights == near({"A": 0.3, "B": 0.3, "C": 0.2, "D": 0.2})


def test_the_alternative_gives_each_core_member_one_and_a_half_equal_weights():
    weights = Pool(NAME, POOLS, rulebook=alternative(NAME)).review().weights
    assert weights == near({"A": 0.375, "B": 0.375, "C": 0.125, "D": 0.125})


def test_the_alternative_is_refused_where_the_core_would_take_everything():
    draft = Pool(NAME, crowd(2) | {"C": {"pool": "non_core"}}, rulebook=alternative(NAME)).review().draft
    assert draft.plan is None
    assert "leaves nothing for non_core" in draft.questions[0]


def test_the_committee_may_leave_out_a_stock_that_passes_but_not_hold_one_that_fails():
    assert "A" not in Pool(NAME, POOLS).review("full", Override("A", "exclude", "Doubts")).weights
    failing = Pool(NAME, POOLS | {"B": {"cap": 1e6}}, ["B"])
    for kind in ("include", "postpone"):
        with pytest.raises(CalculationError, match=f"exclude a stock, but not {kind} one"):
            failing.review("full", Override("B", kind, "Promising"))


def test_a_fast_track_adds_one_stock_and_weights_the_whole_index_anew():
    pool = Pool(NAME, POOLS | {"B": {"cap": 1e6}}, {"B": 0.9, "C": 0.1})
    outcome = Outcome(pool.reviewer.change(Review.on("change", DAY), pool.state, Change(joins="A")), pool.ids)
    assert outcome.weights == near({"A": 0.375, "B": 0.375, "C": 0.25})
    assert outcome.reason("A").startswith("Committee: added, as it passes every screen")


@pytest.mark.parametrize(
    ("name", "security", "cause"),
    [
        (NAME, "A", "member already"),
        (NAME, "B", "doesn't pass every screen. Size"),
        ("sharing-economy", "B", "adds no security between reviews"),
    ],
)
def test_a_fast_track_is_refused_with_the_cause(name, security, cause):
    pool = Pool(name, {"A": {}, "B": {"cap": 1e6}}, ["A"])
    with pytest.raises(CalculationError, match=cause):
        pool.reviewer.change(Review.on("change", DAY), pool.state, Change(joins=security))


@pytest.mark.parametrize(
    ("change", "weights"),
    [(Change("B"), {"C": 0.25, "D": 0.75}), (Change("B", "A"), {"A": 0.6, "C": 0.1, "D": 0.3})],
)
def test_a_member_that_is_removed_hands_its_weight_on(change, weights):
    pool = Pool(NAME, {code: {} for code in "ABCD"}, {"B": 0.6, "C": 0.1, "D": 0.3})
    plan = pool.reviewer.change(Review.on("change", DAY), pool.state, change).plan
    target, _ = pool.reviewer.fix(Plan.from_json(plan.to_json()), pool.state)
    assert dict(zip(target.securities, target.weights, strict=True)) == near(weights)


@pytest.mark.parametrize(("must_pass", "held"), [("true", False), ("false", True)])
def test_a_rulebook_that_grants_inclusions_may_still_insist_on_the_screens(must_pass, held):
    text = shipped_text(NAME).replace('["exclude"]', "true").replace("must_pass = true", f"must_pass = {must_pass}")
    pool = Pool(NAME, {"A": {}, "B": {"cap": 1e6}}, ["A"], rulebook=parse_rulebook(text))
    routes = (
        lambda: pool.review("full", Override("B", "include", "Promising")).draft,
        lambda: pool.reviewer.change(Review.on("change", DAY), pool.state, Change(joins="B")),
    )
    for route in routes:
        with nullcontext() if held else pytest.raises(CalculationError, match="doesn't pass every screen"):
            assert "B" in route().plan.securities


@pytest.mark.parametrize(("given", "cause"), [('["leave_out"]', "no kind of override"), ('"exclude"', "overrides")])
def test_an_unknown_kind_of_override_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        parse_rulebook(shipped_text(NAME).replace('["exclude"]', given))

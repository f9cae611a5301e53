from datetime import date

import pytest

from calculations import CalculationError
from calculations.reviews import Override
from tests.calculations.pools import Pool, alternative, crowd, passes
from tests.calculations.tiny import action

NAME = "internet-of-things"
SEGMENTS = ["semiconductors_sensors", "networking_software", "equipment_infrastructure", "consumer"]
NEW = {"listed": date(2024, 1, 2)}


def exact(expected):
    return pytest.approx(expected, abs=1e-8)


def spread(count, prefix="F", **each):
    return crowd(count, prefix, **{"segment": lambda at: SEGMENTS[at % 4]} | each)


def by_size(count, **each):
    return spread(count, cap=lambda at: 9e9 - at * 1e7, **each)


# New York has 125 sessions in the six months to the selection day, and 64 in the three. Its last 13 weekdays hold 12.
@pytest.mark.parametrize(
    ("member", "passing", "failing"),
    [
        (False, {"exchange": "XSTU"}, {"exchange": "XCAI"}),
        (False, {"country": "TW", "type": "adr"}, {"exchange": "OTCM"}),
        (False, {"type": "gdr"}, {"type": "preferred"}),
        (False, {"free_float": 0.1}, {"free_float": 0.0999}),
        (False, {"cap": 100e6}, {"cap": 99.99e6}),
        (True, {"cap": 80e6}, {"cap": 79.99e6}),
        (False, {"traded": 2e6}, {"traded": 1.999e6}),
        (True, {"traded": 1.4e6}, {"traded": 1.399e6}),
        (False, {"price": 9999.99}, {"price": 10_000}),
        (True, {"price": 50_000}, {"free_float": 0.05}),
        (False, {"idle": 13}, {"idle": 14}),
        (False, NEW | {"idle": 7}, NEW | {"idle": 8}),
        (False, {"listed": date(2024, 2, 29)}, {"listed": date(2024, 3, 1)}),
        (False, {"listed": date(2023, 11, 30), "idle": 8}, {"listed": date(2023, 12, 1), "idle": 8}),
        (False, {"exposure": "diversified"}, {"exposure": None}),
        (False, {"segment": "consumer"}, {"segment": None}),
    ],
)
def test_each_screen_on_both_sides(member, passing, failing):
    assert (passes(NAME, passing, member), passes(NAME, failing, member)) == (True, False)


def test_an_adr_is_preferred_however_little_it_trades():
    stocks = {"HOME": {"company": "C"}, "ADR": {"company": "C", "type": "adr", "traded": 2e6}}
    assert Pool(NAME, stocks).choose().selected == {"ADR"}


def test_the_hundred_largest_are_taken():
    outcome = Pool(NAME, by_size(101)).choose()
    assert outcome.selected == set(crowd(100))
    assert (
        outcome.reason("F100")
        == "Size rank, clause “Selection”: ranked 101 of 101 with market cap USD 8bn, needs 100 or better"
    )


def test_a_member_stays_down_to_rank_120_and_takes_a_newcomers_place():
    outcome = Pool(NAME, by_size(125), ["F119", "F120"]).choose()
    assert outcome.selected == {*crowd(99), "F119"}
    assert outcome.reason("F120").endswith("a member needs 120 or better")
    assert outcome.reason("F099").endswith(
        "but buffered members ranked below 100 hold 1 place, so a newcomer needs 99 or better"
    )


def test_the_alternative_ranks_every_pure_play_first():
    stocks = by_size(100) | {"BIG": {"cap": 1e12, "exposure": "diversified"}}
    assert "BIG" in Pool(NAME, stocks).choose().selected
    assert Pool(NAME, stocks, rulebook=alternative(NAME)).choose().selected == set(crowd(100))


@pytest.mark.parametrize(("others", "taken"), [(20, set()), (19, {"BIG"}), (0, {"BIG", "SMALL"})])
def test_the_largest_marginal_companies_fill_up_to_twenty(others, taken):
    marginal = {"BIG": {"exposure": "marginal", "cap": 2e9}, "SMALL": {"exposure": "marginal", "cap": 1e9}}
    outcome = Pool(NAME, spread(others) | marginal).choose()
    assert outcome.selected & marginal.keys() == taken
    assert bool(outcome.draft.questions) == (others == 0)


def test_only_marginal_companies_count_as_pure_plays_in_the_limits():
    found = Pool(NAME, by_size(25, exposure="marginal")).review().weights
    assert len(found) == 20
    assert max(found.values()) > 0.0475


def weights(stocks):
    return Pool(NAME, stocks).review().weights


def sized(count, percent, **each):
    """Stocks that share so many percent of a market of 100bn."""
    return spread(count, cap=percent * 1e9 / count, **each)


@pytest.mark.parametrize(
    ("terms", "size", "weight"),
    [
        ({}, 0.31, 0.0031),
        ({}, 0.29, 0.003),
        ({}, 5.9, 0.059),
        ({}, 6.1, 0.06),
        ({"exposure": "diversified"}, 1.9, 0.019),
        ({"exposure": "diversified"}, 2.1, 0.02),
    ],
)
def test_single_limits_bind_and_the_rest_is_shared_pro_rata(terms, size, weight):
    others = sized(20, (100 - size) / 3) | sized(20, (100 - size) * 2 / 3, prefix="G")
    found = weights(others | {"X": terms | {"cap": size * 1e9}})
    assert (found["X"], found["F000"], found["G000"]) == exact((weight, (1 - weight) / 60, (1 - weight) / 30))


@pytest.mark.parametrize(("size", "weight"), [(4.7, 0.047), (4.8, 0.0475)])
def test_the_ninth_pure_play_has_the_lower_cap(size, weight):
    assert weights(sized(8, 40, prefix="G") | sized(40, 60 - size) | {"X": {"cap": size * 1e9}})["X"] == exact(weight)


@pytest.mark.parametrize(
    ("count", "terms", "size", "total"),
    [
        (20, {"exposure": "diversified"}, 29, 0.29),
        (20, {"exposure": "diversified"}, 31, 0.3),
        (20, {"segment": "consumer"}, 49, 0.49),
        (20, {"segment": "consumer"}, 51, 0.5),
        (8, {}, 44, 0.44),
        (8, {}, 46, 0.45),
    ],
)
def test_joint_limits_bind(count, terms, size, total):
    found = weights(
        sized(count, size, prefix="G", **terms) | sized(42, 100 - size, segment=lambda at: SEGMENTS[at % 3])
    )
    assert (found["G000"], found["F000"]) == exact((total / count, (1 - total) / 42))


def test_limits_that_conflict_are_named_with_their_numbers():
    draft = Pool(NAME, crowd(30)).review().draft
    assert draft.plan is None
    assert draft.questions == (
        "These limits can't be met, as they leave room for only 50% of the index: "
        "Segment, clause “Weights” [consumer] (30 members, at most 50% together).",
    )


@pytest.mark.parametrize(("listed", "added"), [(date(2023, 6, 1), True), (date(2023, 5, 31), False), (None, False)])
def test_an_ipo_review_adds_what_was_listed_within_twelve_months(listed, added):
    outcome = Pool(NAME, spread(39) | {"X": {"listed": listed}}, list(crowd(39))).review("IPO review")
    assert (outcome.draft.plan is not None) == ("X" in outcome.selected) == added


def test_an_ipo_review_removes_nobody_and_scales_the_holdings_to_make_room():
    held = dict.fromkeys(crowd(39), 0.02) | {"TINY": 0.22}
    found = Pool(NAME, spread(39) | {"X": NEW, "TINY": {"cap": 1e6}}, held).review("IPO review").weights
    assert (found["X"], found["TINY"], found["F000"]) == exact((0.025, 0.22 * 0.975, 0.02 * 0.975))


@pytest.mark.parametrize(("holdings", "added"), [(98, {"X", "Y"}), (99, {"Y"}), (100, set())])
def test_additions_fit_within_a_hundred_holdings_largest_first(holdings, added):
    stocks = spread(holdings, cap=lambda at: 1e6 if at < 5 else 5e9) | {"X": NEW, "Y": NEW | {"cap": 6e9}}
    assert Pool(NAME, stocks, list(crowd(holdings))).review("IPO review").selected & {"X", "Y"} == added


@pytest.mark.parametrize(
    ("security", "choice", "held"),
    [("SMALL", "include", True), ("NEW", "exclude", False), ("NEW", "postpone", False), ("SHRUNK", "postpone", True)],
)
def test_the_committee_includes_excludes_or_postpones_and_the_reason_keeps_both_views(security, choice, held):
    pool = Pool(NAME, spread(39) | {"SMALL": {"cap": 5e7}, "SHRUNK": {"cap": 5e7}, "NEW": {}}, ["SHRUNK"])
    outcome = pool.review("annual", Override(security, choice, "Awaiting accounts"))
    assert (security in outcome.weights) == held != (security in pool.review("annual").weights)
    assert sum(outcome.weights.values()) == exact(1)
    assert "(Awaiting accounts). By the rules: Size" in outcome.reason(security)


@pytest.mark.parametrize(
    ("security", "cause"), [("GONE", "has had an exit"), ("VAGUE", "exposure is missing"), ("Z", "not among")]
)
def test_what_cannot_be_held_cannot_be_included(security, cause):
    pool = Pool(
        NAME,
        spread(39) | {"GONE": {}, "VAGUE": {"exposure": None}},
        actions=[action(date(2024, 5, 1), "GONE", "delisting")],
    )
    with pytest.raises(CalculationError, match=cause):
        pool.review("annual", Override(security, "include", "Wanted"))


def test_postponing_an_ipo_reviews_only_addition_leaves_nothing_to_do():
    draft = (
        Pool(NAME, spread(39) | {"X": NEW}, list(crowd(39)))
        .review("IPO review", Override("X", "postpone", "Too soon"))
        .draft
    )
    assert (draft.plan, draft.questions) == (None, ())

from datetime import date

import pytest

from calculations.calendars import Calendar
from calculations.schedule import Review
from tests.calculations.pools import DAY, EXCLUSION_FIELDS, Pool, crowd
from tests.calculations.tiny import near

NAME = "online-retail-growth"


def growing(percent):
    return {"quarter_revenue": 100 + percent}


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        ({"exchange": "XNAS"}, {"exchange": "XNCM"}),
        ({"exchange": "XNGS"}, {"exchange": "OTCM"}),
        ({"foreign_restricted": False}, {"foreign_restricted": True}),
        ({"cap": 250e6}, {"cap": 249.99e6}),
        ({"traded": 1e6}, {"traded": 0.9999e6}),
        ({"country": "CN", "type": "adr"}, {"country": "CN"}),
        ({"online_revenue": 0.6}, {"online_revenue": 0.5999}),
        ({"segment": "online_marketplace"}, {"segment": "online_travel"}),
        ({}, {"quarter_revenue_prior": 0}),
        ({}, {"ungc_violation": True}),
        ({}, {"controversial_weapons": True}),
        ({}, {"defense_tailored": True}),
        ({"weapons_stake": 0.1999}, {"weapons_stake": 0.2}),
        ({"weapons_owned": 0.4999}, {"weapons_owned": 0.5}),
        ({"arms_revenue": 0.1}, {"arms_revenue": 0.1001}),
        ({"tobacco_making_revenue": 0.05}, {"tobacco_making_revenue": 0.0501}),
        ({"tobacco_selling_revenue": 0.05}, {"tobacco_selling_revenue": 0.0501}),
        ({"coal_revenue": 0.1}, {"coal_revenue": 0.1001}),
        ({"coal_operations": 0.2999}, {"coal_operations": 0.3}),
        ({"coal_tonnes": 20e6, "coal_expanding": True}, {"coal_tonnes": 20e6 + 1, "coal_expanding": True}),
        ({"coal_tonnes": 30e6}, {"coal_tonnes": 30e6, "coal_expanding": True}),
    ],
)
def test_each_screen_on_both_sides(passing, failing):
    assert Pool(NAME, {"IN": passing, "OUT": failing}).choose().selected == {"IN"}


@pytest.mark.parametrize("field", EXCLUSION_FIELDS)
def test_a_missing_exclusion_field_excludes(field):
    outcome = Pool(NAME, {"X": {field: None}}).choose()
    assert not outcome.selected
    assert outcome.reason("X").endswith("is missing")


def test_the_admitted_exchanges_are_those_of_the_guideline():
    admitted = [
        "XAMS",
        "XPAR",
        "XHEL",
        "XHKG",
        "XKRX",
        "XKOS",
        "XLON",
        "XNYS",
        "XNGS",
        "XNMS",
        "XNAS",
        "XOSL",
        "XSWX",
        "XSTO",
        "FNSE",
        "XTAI",
        "XTKS",
        "XTSE",
        "XETR",
        "XASX",
        "XWBO",
        "XNZE",
        "XDUB",
        "XCSE",
        "XMAD",
        "XMIL",
        "XLIS",
        "XSES",
        "XBRU",
    ]
    outcome = Pool(NAME, {mic: {"exchange": mic, "cap": 1} for mic in [*admitted, "XWAR", "XFRA", "XASE"]}).choose()
    assert {mic for mic in outcome.ids if not outcome.reason(mic).startswith("Exchange")} == set(admitted)


@pytest.mark.parametrize(("traded", "taken"), [(7.5e6, "ADR"), (7.499e6, "HOME")])
def test_an_adr_needs_three_quarters_of_the_other_listings_trading(traded, taken):
    stocks = {"HOME": {"company": "C"}, "ADR": {"company": "C", "type": "adr", "traded": traded}}
    assert Pool(NAME, stocks).choose().selected == {taken}


@pytest.mark.parametrize(
    ("others", "taken"), [(30, {"UP"}), (29, {"UP"}), (28, {"UP", "FLAT"}), (27, {"UP", "FLAT", "DOWN"})]
)
def test_growth_must_be_above_zero_unless_fewer_than_thirty_grow(others, taken):
    stocks = {"UP": growing(0.001), "FLAT": growing(0), "DOWN": growing(-1), "WORST": growing(-2)}
    assert Pool(NAME, crowd(others) | stocks).choose().selected & stocks.keys() == taken


def test_an_exclusion_is_not_refilled():
    assert len(Pool(NAME, crowd(29) | {"BAD": {"ungc_violation": True}, "FLAT": growing(0)}).choose().selected) == 29


def weights(stocks):
    return Pool(NAME, stocks).review().weights


@pytest.mark.parametrize(("growth", "weight"), [(59, 0.059), (60, 0.06), (80, 0.06)])
def test_a_weight_above_six_percent_is_cut_and_spread_equally(growth, weight):
    # Growth adds up to 1000, so ten points are one percent.
    stocks = crowd(10, quarter_revenue=150) | crowd(10, "G", **growing((500 - growth) / 10))
    found = weights(stocks | {"X": growing(growth)})
    excess = max(growth / 1000 - 0.06, 0) / 20
    assert (found["X"], found["F000"], found["G000"]) == near((weight, 0.05 + excess, (500 - growth) / 1e4 + excess))


@pytest.mark.parametrize(("growth", "stays"), [(2, True), (1.99, False), (-5, False)])
def test_a_weight_below_a_fifth_of_a_percent_is_dropped(growth, stays):
    found = weights(crowd(20, **growing(49.9)) | {"X": growing(growth)})
    assert ("X" in found) == stays
    assert found["F000"] == near(0.0499 if stays else 0.05)


@pytest.mark.parametrize(("count", "each", "other"), [(4, 0.04, 0.04), (5, 0.04, 0.04), (6, 0.2 / 6, 0.8 / 19)])
@pytest.mark.parametrize("emerging", [{"country": "BR", "type": "adr"}, {"country_of_risk": "BR"}])
def test_emerging_markets_hold_at_most_a_fifth(emerging, count, each, other):
    found = weights(crowd(25 - count) | crowd(count, "E", **emerging))
    assert (found["E000"], found["F000"]) == near((each, other))


def test_a_country_of_risk_replaces_the_country_of_incorporation():
    assert weights(crowd(15) | crowd(10, "E", country="BR", type="adr", country_of_risk="US"))["E000"] == near(0.04)


def test_an_emerging_weight_that_scaling_takes_below_the_floor_is_dropped_and_its_weight_leaves_the_group():
    emerging = crowd(10, "E", country_of_risk="BR", **growing(39.7)) | {"X": {"country_of_risk": "BR"} | growing(3)}
    found = weights(crowd(20, **growing(30)) | emerging)
    assert "X" not in found
    assert (found["E000"], found["F000"]) == near((0.01985, 0.8015 / 20))


@pytest.mark.parametrize(
    ("stocks", "cause"),
    [
        (crowd(16), "they leave room for only 96% of the index"),
        (crowd(30, **growing(-5)), "every starting weight is zero"),
        (crowd(30, online_revenue=0), "No security is selected"),
        (crowd(13) | crowd(10, "E", country_of_risk="BR"), "they leave room for only 98% of the index"),
    ],
)
def test_weights_that_cannot_be_set_go_to_the_committee(stocks, cause):
    draft = Pool(NAME, stocks).review().draft
    assert draft.plan is None
    assert cause in draft.questions[0]


def monthly_check(largest):
    held = {"X": largest, "Y": 0.07} | dict.fromkeys(crowd(20), (0.93 - largest) / 20)
    return Pool(NAME, {security: {} for security in held}, held).review("monthly check")


def test_the_monthly_check_does_nothing_at_fifteen_percent():
    assert monthly_check(0.15).draft.plan is None


def test_above_fifteen_percent_the_monthly_check_cuts_every_holding_to_six():
    found = monthly_check(0.1501).weights
    assert (found["X"], found["Y"], found["F000"]) == near((0.06, 0.06, 0.044))


def test_a_review_whose_effective_day_is_beyond_a_members_calendar_takes_its_usual_week_and_warns():
    pool = Pool(NAME, crowd(19) | {"SG": {"exchange": "XSES"}})
    scheduled = date(Calendar("XSES").known_range()[1].year + 1, 2, 25)
    draft = pool.reviewer.draft(Review("quarterly", scheduled, DAY, DAY, scheduled), None)
    assert draft.plan.review.effective == Calendar().on_or_after(scheduled)
    assert f"The calendar of XSES has no holidays for {scheduled.year}, so its usual week" in draft.warnings[0]


@pytest.mark.parametrize(
    ("exchange", "is_in"),
    [("MTAA", True), ("XJPX", True), ("XMSM", True), ("BMEX", True), ("XNAS", True), ("XNCM", False), ("AIMX", False)],
)
def test_other_codes_of_the_listed_markets_count_too(exchange, is_in):
    pool = Pool(NAME, crowd(19) | {"X": {"exchange": exchange}})
    assert ("X" in pool.reviewer.draft(Review.on("quarterly", DAY), None).plan.securities) == is_in

from datetime import date

import pytest

from tests.calculations.pools import DAY, Pool, alternative, crowd, passes
from tests.calculations.tiny import action, near

NAME = "sharing-economy"
OUTSIDER = {"industry": "software"}
PRIVATE = [(DAY, "Startup", "coworking", 1e9)]
PUBLIC = [(DAY, "Startup", "coworking", 1e9, "IPO")]
LAPSING, LAPSED = date(2022, 5, 31), date(2022, 5, 30)


def deal(investor="X", **terms):
    return {"date": DAY, "investee": "Startup", "investor": investor, "kind": "round"} | (terms or {"amount": 6e8})


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        ({"exchange": "XSTU"}, {"exchange": "XCAI"}),
        ({"type": "adr"}, {"exchange": "OTCM"}),
        ({"type": "gdr"}, {"type": "preferred"}),
        ({"cap": 1.0001e9, "free_float": 0.5}, {"cap": 1e9, "free_float": 0.5}),
        ({"traded": 2.0001e6}, {"traded": 2e6}),
        ({"company": "C", "traded": 1.1e7}, {"company": "C", "type": "adr"}),
        ({"industry": "media_streaming"}, OUTSIDER),
        ({"industry": "document_sharing"}, {"industry": None}),
        ({"dated": LAPSING}, {"dated": LAPSED}),
    ],
)
def test_each_screen_on_both_sides(passing, failing):
    assert Pool(NAME, {"IN": passing, "OUT": failing}).choose().selected == {"IN"}


HOTELS, CARS, SOFTWARE = (
    ("hotel_chains", "travel_agencies"),
    ("car_builders", "car_leasing"),
    ("os_developers", "database_developers"),
)


@pytest.mark.parametrize(
    ("industries", "field", "most_that_fails", "also"),
    [
        (HOTELS, "private_listings", 10_000, {}),
        (HOTELS, "luxury_listings", 500, {}),
        (HOTELS, "luxury_brands", 1, {}),
        (CARS, "rides_per_year", 50_000, {}),
        (CARS, "shared_fleet", 500, {}),
        (CARS, "autonomous_fleet", 100, {}),
        (CARS, "shared_cities", 10, {"shared_customers": 2e6}),
        (CARS, "shared_customers", 1e6, {"shared_cities": 11}),
        (SOFTWARE, "open_os", 0, {}),
        (SOFTWARE, "open_dev_tools", 0, {}),
        (SOFTWARE, "open_databases", 0, {}),
    ],
)
def test_each_activity_on_both_sides_and_only_in_its_industries(industries, field, most_that_fails, also):
    stocks = {
        f"{name} {more}": also | {"industry": name, field: most_that_fails + more}
        for name in (*industries, "mining")
        for more in (0, 1)
    }
    assert Pool(NAME, stocks).choose().selected == {f"{name} 1" for name in industries}


@pytest.mark.parametrize(
    ("terms", "closest"),
    [
        (
            {"industry": "hotel_chains", "private_listings": 10_000, "luxury_brands": 1},
            "Activity, clause 2.1.1 (2): private listings 10,000, needs more than 10,000; "
            "luxury listings is missing; luxury brands 1, needs more than 1",
        ),
        (OUTSIDER, "Activity, clause 2.1.1 (2): industry is software, needs car_builders or car_leasing"),
        ({"industry": None}, "Industry, clause 2.1.1 (3): industry is missing"),
    ],
)
def test_a_company_that_meets_no_criterion_is_told_the_closest(terms, closest):
    reason = Pool(NAME, {"X": terms}).choose().reason("X")
    assert reason == f"Sharing economy, clause 2.1.1: meets no criterion; the closest is {closest}"


LEAD = {"lead": True, "valuation": 2e9}


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        ({"amount": 500e6 + 1}, {"amount": 500e6}),
        (LEAD | {"round_total": 1e9 + 1}, LEAD | {"round_total": 1e9}),
        (LEAD | {"stake": 0.1001}, LEAD | {"stake": 0.1}),
        (LEAD | {"stake": 0.2, "valuation": 1e9 + 1}, LEAD | {"stake": 0.2, "valuation": 1e9}),
        (LEAD | {"stake": 0.2}, LEAD | {"stake": 0.2, "lead": False}),
        ({"kind": "acquisition", "valuation": 1e9 + 1}, {"kind": "acquisition", "valuation": 1e9, "amount": 6e8}),
        ({"amount": 6e8, "date": LAPSING}, {"amount": 6e8, "date": LAPSED}),
        ({"amount": 6e8}, {"amount": 6e8, "date": date(2024, 6, 1)}),
    ],
)
def test_each_kind_of_deal_on_both_sides(passing, failing):
    rounds = [deal("IN", **passing), deal("OUT", **failing)]
    assert Pool(NAME, {"IN": OUTSIDER, "OUT": OUTSIDER}, investees=PRIVATE, rounds=rounds).choose().selected == {"IN"}


@pytest.mark.parametrize(
    ("category", "top"),
    [
        ("coworking", 10),
        ("hospitality", 5),
        ("open_source", 5),
        ("ride_sharing", 15),
        ("peer_to_peer", 10),
        ("automotive_analytics", 5),
    ],
)
def test_only_a_categorys_best_funded_investees_count(category, top):
    def counts_behind(richer):
        investees = [(DAY, f"Rival {at}", category, 2e9) for at in range(richer)] + [(DAY, "Startup", category, 1e9)]
        return passes(NAME, OUTSIDER, investees=investees, rounds=[deal()])

    assert (counts_behind(top - 1), counts_behind(top)) == (True, False)


@pytest.mark.parametrize(("dated", "counts"), [(LAPSING, True), (LAPSED, False)])
def test_an_investee_lapses_after_two_years(dated, counts):
    assert passes(NAME, OUTSIDER, investees=[(dated, "Startup", "coworking", 1e9)], rounds=[deal()]) == counts


def test_the_alternative_frees_a_public_investees_place():
    rivals = [(DAY, f"Rival {at}", "hospitality", 2e9, None if at else "IPO") for at in range(5)]
    given = {"investees": [*rivals, (DAY, "Startup", "hospitality", 1e9)], "rounds": [deal()]}
    stocks = {"X": OUTSIDER, "IPO": OUTSIDER}
    assert Pool(NAME, stocks, **given).choose().selected == {"IPO"}
    assert Pool(NAME, stocks, rulebook=alternative(NAME, "investees"), **given).choose().selected == {"IPO", "X"}


def test_the_alternative_lets_nothing_lapse_until_newer_research_arrives():
    stocks, kept = {"X": {"dated": date(2021, 3, 1)}}, alternative(NAME, "lapse")
    assert Pool(NAME, stocks).choose().selected == set()
    assert Pool(NAME, stocks, rulebook=kept).choose().selected == {"X"}
    assert Pool(NAME, stocks | {"Y": {}}, rulebook=kept).choose().selected == {"Y"}


def test_the_alternative_sums_the_value_traded_over_a_companys_listings():
    stocks = {"X": {"traded": 1.5e6, "company": "X"}, "Y": {"traded": 1e6, "company": "X", "type": "preferred"}}
    stocks |= {"Z": {"traded": 1.9e6}}
    assert Pool(NAME, stocks).choose().selected == set()
    assert Pool(NAME, stocks, rulebook=alternative(NAME, "screens")).choose().selected == {"X"}


@pytest.mark.parametrize("review", ["semi-annual", "IPO review"])
@pytest.mark.parametrize(
    ("others", "kept"), [(24, set()), (23, {"BIG"}), (22, {"BIG", "SMALL"}), (21, {"BIG", "SMALL"})]
)
def test_released_investors_leave_but_for_those_needed_to_keep_25(review, others, kept):
    stocks = crowd(others) | {"IPO": OUTSIDER, "BIG": OUTSIDER | {"cap": 6e9}, "SMALL": OUTSIDER, "STRANGER": OUTSIDER}
    rounds = [deal("BIG"), deal("SMALL"), deal("STRANGER")]
    outcome = Pool(NAME, stocks, [*crowd(others), "BIG", "SMALL"], investees=PUBLIC, rounds=rounds).review(review)
    members = {*crowd(others), "IPO", *kept}
    assert outcome.weights == near(dict.fromkeys(members, 1 / len(members)))
    assert bool(outcome.draft.questions) == (others == 21)


def test_an_ipo_review_with_no_addition_or_removal_does_nothing():
    assert (
        Pool(NAME, crowd(30) | {"SHRUNK": {"cap": 1}}, [*crowd(25), "SHRUNK"]).review("IPO review").draft.plan is None
    )


def test_an_ipo_review_starts_from_the_last_composition_less_the_insolvent_and_leaves_the_rest_alone():
    stocks = {"IPO": OUTSIDER, "SHRUNK": {"cap": 1}, "CHILD": {}, "BUST": {}, "NEW": {}}
    given = {"investees": PUBLIC, "uncomposed": ["CHILD"], "actions": [action(DAY, "BUST", "insolvency")]}
    assert Pool(NAME, stocks, ["SHRUNK", "CHILD", "BUST"], **given).review("IPO review").weights == {
        "IPO": 0.5,
        "SHRUNK": 0.5,
    }


@pytest.mark.parametrize(("dated", "stale"), [(date(2024, 4, 10), True), (date(2024, 4, 11), False)])
def test_a_review_says_when_no_research_has_arrived_since_the_last(dated, stale):
    warnings = Pool(NAME, {"X": {"dated": dated}}).choose().draft.warnings
    assert warnings == ("No research has arrived since the review of 2024-04-10; what has not lapsed is used.",) * stale

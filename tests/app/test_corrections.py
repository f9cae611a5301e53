from datetime import date
from decimal import Decimal

import pytest

from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction import drafting as corrections
from indexadmin.indices.models import Close
from indexadmin.market import actions
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import HEAD


@pytest.fixture
def late(live):
    """A paid 2 on the 8th, which was published without it."""
    live.close("2024-01-08", A=98)
    live.close("2024-01-09", B=55)
    live.action("2024-01-08", "A", "cash_dividend", amount=2)
    return live.proposal("restatement")


def test_a_late_dividend_shows_which_levels_would_change_and_changes_none_yet(live, late):
    assert [(one["date"], one["variant"], one["published"], one["corrected"]) for one in late.content["changes"]] == [
        ("2024-01-08", "GTR", "990.00", "1000.00"),
        ("2024-01-09", "GTR", "1020.00", "1030.30"),
    ]
    assert live.level("2024-01-08", "GTR") == "990.00"


@pytest.mark.slow
def test_a_restatement_supersedes_and_both_figures_stay_readable_and_replay(live, late):
    live.close("2024-01-10", B=50)
    live.approve(late)
    assert list(live.levels("GTR").values())[-3:] == ["1000.00", "1030.30", "1000.00"]
    first = Close.objects.get(date="2024-01-08", restates=None, status="published")
    assert first.levels.get(variant="GTR").level == Decimal("990.00")
    as_known = live.api("auditor").get("/api/v1/indices/trio/levels/?variant=GTR&date=2024-01-08&known=2024-01-09")
    assert [one["level"] for one in as_known.json()["results"]] == ["990.00"]
    result = verify_everything()
    assert result.differences == [] and "20 levels replay" in result.summary  # 7 days and 3 restated, in 2 variants


@pytest.mark.slow
def test_correcting_from_today_on_leaves_published_levels(live, late):
    live.approve(corrections.choose(live.calculator1, late, "from_today", "Too small to restate."))
    live.close("2024-01-10", B=50)
    assert list(live.levels("GTR").values())[-3:] == ["990.00", "1020.00", "1000.00"]
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_rejected_correction_is_not_put_again_by_unrelated_data(live, late):
    for member in ("member1", "member2"):
        live.vote(late, member, "reject")
    live.load("prices", "date,security,close", "2024-01-03,E,41")
    live.close("2024-01-10", B=50)
    assert (Proposal.objects.filter(kind="restatement").count(), live.level("2024-01-10", "GTR")) == (1, "990.00")


@pytest.mark.slow
def test_new_days_keep_the_votes_and_a_further_correction_voids_them(live, late):
    live.vote(late, "member1")
    live.close("2024-01-10", B=50)
    late.refresh_from_db()
    assert late.revision.number == 1
    live.load("prices", "date,security,close", "2024-01-09,B,54")
    live.beat()
    late.refresh_from_db()
    assert (late.revision.number, late.revision.votes.count()) == (2, 0)


def test_taking_the_cause_back_withdraws_the_correction(live, late):
    action = actions.CorporateAction.objects.get()
    actions.confirm(
        live.calculator2, [actions.enter(live.calculator1, action.terms | {"cancelled": True}, "Wrong stock.", action)]
    )
    live.beat()
    late.refresh_from_db()
    assert late.state == "withdrawn"


def test_a_change_to_what_is_not_held_asks_nothing(live):
    live.load("prices", "date,security,close", "2024-01-04,E,41")
    live.beat()
    assert live.proposal().kind == "launch"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "levels"),
    [
        ("2024-01-04", ["1000.00", "1000.00", "1125.00", "1000.00"]),
        ("2024-01-02", ["1000.00", "900.00", "900.00", "900.00"]),
    ],
)
def test_back_tested_days_and_the_start_day_can_be_corrected(live, day, levels):
    live.load("prices", "date,security,close", f"{day},A,125")
    live.beat()
    live.approve(live.proposal("restatement"))
    assert list(live.levels().values()) == levels
    live.close("2024-01-08", B=55)
    assert Decimal(live.level("2024-01-08")) == Decimal(levels[-1]) + 30
    assert verify_everything().differences == []
    for close in Close.objects.all():
        assert "Calculated again" not in live.browser("auditor").get(close.get_absolute_url()).text


@pytest.mark.slow
def test_a_correction_takes_the_approved_composition_through_the_corrected_prices(live):
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    live.close("2024-01-10")
    live.approve(live.proposal("rebalance"))
    live.close("2024-01-18", D=12.1)
    assert live.level("2024-01-18") == "1050.00"
    live.load("prices", "date,security,close", "2024-01-17,C,22")
    live.beat()
    live.approve(live.proposal("restatement"))
    assert (live.level("2024-01-17"), live.level("2024-01-18"), live.holdings()) == (
        "1020.00",
        "1071.00",
        ["A", "B", "D"],
    )
    assert verify_everything().differences == []


def test_a_held_close_follows_a_restatement(live, late):
    live.close("2024-01-10", B=50, C=27)
    live.approve(late)
    assert (live.index.head.status, live.index.head.levels.get(variant="GTR").level) == ("held", Decimal("1070.71"))


@pytest.mark.slow
def test_indices_built_on_a_corrected_basket_follow(world):
    world.load("rates", "date,currency,rate", "2023-12-01,USD,0")
    world.launch(HEAD + "[combination]\nlegs = { stocks = 2 }\n[baskets.stocks]\n")
    world.close("2024-01-08", A=110)
    assert world.level("2024-01-08") == "1040.00"
    world.load("prices", "date,security,close", "2024-01-08,A,105")
    world.beat()
    correction = world.approve(world.proposal("restatement"))
    assert {one["index"] for one in correction.content["changes"]} == {"trio", "trio--stocks"}
    assert (world.level("2024-01-08"), world.levels(index=world.index.baskets.get())["2024-01-08"]) == (
        "1020.00",
        "1010.00",
    )
    assert world.index.head.date == date(2024, 1, 8) and verify_everything().differences == []

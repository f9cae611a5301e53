"""One decision that replaces B with C over the closes of 2024-01-10, 11 and 12."""

import pytest

from indexadmin.governance.models import Proposal
from indexadmin.indices import setup
from indexadmin.indices.reading.views.membership import turns
from indexadmin.oversight.verifying import verify_everything
from tests.app.test_composition_changes import ask, propose, state_of
from tests.app.test_lists_and_reviews import REVIEW, give, launch
from tests.app.test_publication import file_of, level_of, notices

pytestmark = pytest.mark.slow

PHASED = REVIEW.replace("thursday", "wednesday") + "phase_days = 3\n"


@pytest.fixture
def phasing(world):
    launch(world, PHASED + '[committee]\nchanges = ["remove", "add", "replace"]\noverrides = true\n')
    setup.grant_licence(world.admin, world.index, world.licensee)
    give(world, "10", "AC")
    world.close("2024-01-08")
    world.approve(world.proposal("rebalance"))
    return world


def weights(world, kind, day):
    rows = file_of(world, kind, day)
    return rows and {row["security"]: round(float(row["weight"]), 4) for row in rows if row["variant"] == "PR"}


def test_licensees_get_where_it_is_heading_and_each_step(phasing):
    whole = {"A": 0.5, "C": 0.5}
    assert weights(phasing, "pro-forma", "2024-01-08") == whole
    assert "The change is spread over 3 closes, from that of 2024-01-10." in notices(phasing, "review")[0].body
    for day, opening, heading in [
        ("2024-01-10", {"A": 0.5, "B": 0.3333, "C": 0.1667}, whole),
        ("2024-01-11", {"A": 0.5, "B": 0.1667, "C": 0.3333}, whole),
        ("2024-01-12", whole, None),
    ]:
        phasing.close(day)
        assert (weights(phasing, "opening", day), weights(phasing, "pro-forma", day)) == (opening, heading)
        assert level_of(file_of(phasing, "opening", day), "PR", "adjusted_price") == pytest.approx(1000)
    assert {row["effective_date"] for row in file_of(phasing, "pro-forma", "2024-01-11")} == {"2024-01-12"}
    calendar = phasing.browser("member1").get("/calendar/").text
    assert "Phased change" in calendar
    phasing.close("2024-01-16")
    assert Proposal.objects.filter(kind="rebalance").count() == 1
    assert phasing.index.compositions.count() == 2
    story = [(str(turn.day), turn.change, turn.why[:32]) for turn in turns(phasing.index, "B")][1:]
    assert story == [
        ("2024-01-10", "stays", "It is being sold over 3 closes. "),
        ("2024-01-12", "removed", "Phased change. Leaves: the last "),
    ]


def test_it_goes_through_an_action_and_a_correction_and_replays(phasing):
    phasing.action("2024-01-11", "C", "split", ratio="2")
    phasing.close("2024-01-11", C=10)
    phasing.close("2024-01-12", B=56)  # B weighs a sixth
    phasing.close("2024-01-16", B=60, C=11)
    assert [phasing.level(day) for day in ("2024-01-12", "2024-01-16")] == ["1020.00", "1071.00"]
    phasing.load("prices", "date,security,close", "2024-01-12,B,53")
    phasing.beat()
    phasing.approve(phasing.proposal("restatement"))
    assert [phasing.level(day) for day in ("2024-01-12", "2024-01-16")] == ["1010.00", "1060.50"]
    assert verify_everything().differences == []


@pytest.mark.parametrize("asked_after", ["2024-01-08", "2024-01-10", "2024-01-11", "2024-01-12"])
def test_a_member_can_propose_a_change_meanwhile_for_a_day_after_its_last_close(phasing, asked_after):
    phasing.close(asked_after)
    refused = ask(phasing, "2024-01-12", remove="C", add="D")
    assert refused.status_code == 400 and "It can take effect on 2024-01-15 or later." in refused.text
    assert "B is not a member" in ask(phasing, "2024-01-15", remove="B").text
    change = phasing.approve(propose(phasing, "2024-01-15", remove="C", add="D"))
    phasing.close("2024-01-16", D=11)
    assert (state_of(change), phasing.holdings(), phasing.level("2024-01-16")) == ("applied", ["A", "D"], "1050.00")
    assert verify_everything().differences == []

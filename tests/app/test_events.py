"""Each treatment of an extraordinary event. The index holds 500 points of A, 300 of B and 200 of C."""

from datetime import date

import pytest

from calculations.reconciliation.ours import Ours
from indexadmin.core.refusals import RefusalError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.treatment import drafting as events
from indexadmin.indices.deciding.treatment.options import Choice
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.parallel import sides
from indexadmin.market import actions
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import TRIO, World

EVENTS = """
events = [
    "acquisition", "takeover_bid", "delisting", "nationalisation", "insolvency", "spin_off", "rights", "suspension",
    "exchange_change",
]
successors = true
"""
RULEBOOK = TRIO.replace("overrides = true", EVENTS).split("[[reviews]]")[0] + "[operations]\nlarge_move = 1.0"
EX_DATE, NEXT_DAY = "2024-01-09", "2024-01-10"


@pytest.fixture
def trio(databases):
    with World.from_template(databases, "events", lambda world: (world.open_market(), world.launch(RULEBOOK))) as built:
        yield built


def decide(world, kind, terms, choice):
    world.action(EX_DATE, "C", kind, **terms)
    proposal = world.proposal("extraordinary_event")
    if choice:
        events.choose(world.calculator1, proposal, choice, "For the test.")
    return world.approve(proposal)


CASES = {
    # 1000 × (1 + 10% × 500/800)
    "spread pro rata": ("delisting", {}, None, {"C": None, "A": 110}, "1062.50", "AB"),
    # The 200 points go into D.
    "a successor": ("delisting", {}, Choice("successor", "D"), {"C": None, "D": 11}, "1020.00", "ABD"),
    "hold at the last price": ("nationalisation", {}, Choice("hold"), {"C": 5, "A": 110}, "1050.00", "ABC"),
    # The level falls by 150, and the 50 that are left are spread: 850 × (1 + 10% × 500/800)
    "write down": ("delisting", {}, Choice("write_down", price=5), {"C": None, "A": 110}, "903.13", "AB"),
    "write down to nothing": ("insolvency", {}, Choice("write_down"), {"C": None}, "800.00", "AB"),
    "an exit at its own price": ("nationalisation", {"price": 25}, None, {"C": None}, "1050.00", "AB"),
    # 10 shares of C become 2 of A, worth the same 200.
    "the acquirer grows": (
        "acquisition",
        {"ratio": "1/5", "other": "A"},
        Choice("acquirer_grows"),
        {"C": None, "A": 110},
        "1070.00",
        "AB",
    ),
    "the survivor joins": (
        "acquisition",
        {"ratio": "1/2", "other": "E"},
        Choice("successor", "E"),
        {"C": None, "E": 44},
        "1020.00",
        "ABE",
    ),
    # 10 shares of C at 15, and 5 of D at 12.
    "add the child": (
        "spin_off",
        {"ratio": "1/2", "price": 10, "other": "D"},
        Choice("add_child"),
        {"C": 15, "D": 12},
        "1010.00",
        "ABCD",
    ),
    # 50 points go back into all: 1000 × (1 + 19% × 500/950)
    "drop the child": (
        "spin_off",
        {"ratio": "1/2", "price": 10, "other": "D"},
        None,
        {"C": 15, "D": 12, "A": 119},
        "1100.00",
        "ABC",
    ),
    # B's 300 leave: 1000 × (1 + 14% × 500/700)
    "add the child and remove another": (
        "spin_off",
        {"ratio": "1/2", "price": 10, "other": "D"},
        Choice("add_child_remove_other", "B"),
        {"C": 15, "A": 114},
        "1100.00",
        "ACD",
    ),
    # 20 shares at 15 make 1,100; a rise of 11% in their 300 is 3%.
    "take up rights": ("rights", {"ratio": "1", "price": 10}, None, {"C": 16.65}, "1030.00", "ABC"),
    # 10 shares at 15 make 950; a rise of 6.33% in their 150 is 1%.
    "decline rights": ("rights", {"ratio": "1", "price": 10}, Choice("decline_rights"), {"C": 15.95}, "1010.00", "ABC"),
    "keep after a bid": ("takeover_bid", {"price": 24}, None, {"C": 23}, "1030.00", "ABC"),
    "remove after a bid": ("takeover_bid", {"price": 24}, Choice("spread"), {"C": 23, "A": 108}, "1050.00", "AB"),
    "remove after a long suspension": ("suspension", {}, Choice("spread"), {"C": None, "A": 108}, "1050.00", "AB"),
    "follow a change of exchange": ("exchange_change", {"other": "E"}, None, {"C": None, "E": 42}, "1010.00", "ABE"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_treatment_gives_the_level_on_paper(trio, case):
    kind, terms, choice, moves, level, held = CASES[case]
    proposal = decide(trio, kind, terms, choice)
    trio.close(EX_DATE, **moves)
    assert (trio.level(EX_DATE), "".join(trio.holdings())) == (level, held), trio.index.head.findings
    proposal.refresh_from_db()
    assert proposal.state == "applied"
    assert verify_everything().differences == []


@pytest.mark.slow
@pytest.mark.parametrize(("choice", "level", "held"), [(None, "900.00", "AB"), (Choice("keep"), "880.00", "ABC")])
def test_an_insolvent_member_is_borne_through_one_close_or_kept(trio, choice, level, held):
    decide(trio, "insolvency", {}, choice)
    trio.close(EX_DATE, C=10)
    trio.close(NEXT_DAY, C=8)
    assert (trio.level(EX_DATE), trio.level(NEXT_DAY), "".join(trio.holdings())) == ("900.00", level, held)
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_parallel_run_seeks_causes_among_what_the_committee_decided_to_hold(trio):
    decide(trio, "delisting", {}, Choice("successor", "D"))
    trio.close(EX_DATE, C=None, D=11)
    day = date.fromisoformat(EX_DATE)
    ours = Ours(sides.as_published(Family(trio.index), date(2024, 1, 5), day))
    assert ours.market.securities.names(ours.day(day).held) == ("A", "B", "D")


def test_the_treatments_stand_side_by_side_with_ranked_successors(trio):
    trio.action(EX_DATE, "C", "delisting")
    content = trio.proposal().content
    effects = {one["treatment"]: (one["members"], round(one["level_change"], 6)) for one in content["options"]}
    assert effects == {"spread": (2, 0), "successor": (3, 0), "hold": (3, 0), "write_down": (2, -0.2)}
    assert [one["security"] for one in content["successors"]] == ["D", "E"]
    with pytest.raises(RefusalError, match="name one of D, E"):
        events.choose(trio.calculator1, trio.proposal(), Choice("successor", "A"), "No.")


def test_no_proposal_opens_where_the_rulebook_leaves_no_choice_or_the_security_is_not_held(live):
    live.action(EX_DATE, "C", "delisting")
    live.close(EX_DATE, C=None, A=108)
    assert (live.level(EX_DATE), Proposal.objects.filter(kind="extraordinary_event").count()) == ("1050.00", 0)


@pytest.mark.slow
def test_an_event_can_be_decided_and_applied_on_its_day(trio):
    trio.close("2024-01-08")
    trio.at(EX_DATE, 15)
    trio.action(EX_DATE, "C", "delisting")
    trio.close(EX_DATE, C=None, D=11, A=102)
    assert [finding["check"] for finding in trio.index.head.findings] == ["overdue decision"]
    events.choose(trio.calculator1, trio.proposal(), Choice("successor", "D"), "Keeps three members.")
    trio.approve(trio.proposal())
    assert (trio.level(EX_DATE), trio.proposal().state) == ("1030.00", "applied")
    assert verify_everything().differences == []


def test_an_undecided_event_takes_the_default_and_its_proposal_ends(trio):
    trio.action(EX_DATE, "C", "delisting")
    trio.close(EX_DATE, C=None, A=108)
    trio.clear()
    assert (trio.level(EX_DATE), trio.proposal().state) == ("1050.00", "withdrawn")


@pytest.mark.slow
def test_where_the_rulebook_says_so_a_member_is_held_until_the_committee_decides(world):
    world.launch(RULEBOOK.replace("successors = true", 'successors = true\nwhile_undecided = "hold"'))
    world.action(EX_DATE, "C", "delisting")
    world.close(EX_DATE, C=None, A=108)
    world.clear()
    assert (world.level(EX_DATE), world.holdings()) == ("1040.00", ["A", "B", "C"])
    proposal = world.proposal()
    proposals.revise(world.calculator1, proposal, events.rewording(proposal, date(2024, 1, 11)), "Later.")
    world.approve(proposal)
    world.close("2024-01-11", B=57)
    assert (world.level("2024-01-11"), world.holdings()) == ("1092.00", ["A", "B"])  # 1040 × 882/840
    assert verify_everything().differences == []


def test_cancelling_the_action_withdraws_even_an_approved_treatment(trio):
    proposal = decide(trio, "delisting", {}, Choice("successor", "D"))
    action = actions.CorporateAction.objects.get()
    actions.confirm(
        trio.calculator2, [actions.enter(trio.calculator1, action.terms | {"cancelled": True}, "A rumour.", action)]
    )
    trio.close(EX_DATE, A=102)
    proposal.refresh_from_db()
    assert (proposal.state, trio.holdings()) == ("withdrawn", ["A", "B", "C"])


@pytest.mark.slow
def test_a_kept_member_can_be_taken_up_again(trio):
    decide(trio, "suspension", {}, None)
    trio.close(EX_DATE, A=108)
    draft = events.propose_again(trio.calculator1, trio.index, actions.CorporateAction.objects.get(), date(2024, 1, 11))
    events.choose(trio.calculator1, draft, Choice("write_down"), "It won't trade again.")
    trio.approve(proposals.open_for_votes(trio.calculator1, draft))
    trio.close("2024-01-11")
    assert (trio.level("2024-01-11"), trio.holdings()) == ("840.00", ["A", "B"])

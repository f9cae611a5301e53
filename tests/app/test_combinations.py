"""Reviews, events, amendments, closures and corrections that fall across each other."""

import json
from datetime import date
from decimal import Decimal

import pytest

from calculations.reviews.between import Change
from indexadmin.core.refusals import ConflictError
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.composition_change import drafting as changes
from indexadmin.indices.deciding.rebalance import drafting as rebalances
from indexadmin.indices.deciding.termination import drafting as terminations
from indexadmin.indices.deciding.treatment import drafting as events
from indexadmin.indices.deciding.treatment.options import Choice
from indexadmin.market import actions
from indexadmin.market.models import CorporateAction
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Delivery, Notice
from tests.app.test_amendments import amend
from tests.app.world import TRIO, World

EVENTS = 'events = ["delisting", "rights", "suspension"]\nsuccessors = true\n'
RULEBOOK = (
    TRIO.replace('"weekdays"\n', '"XNYS"\n').replace("overrides = true", f"{EVENTS}fast_track = true")
    + "[operations]\nlarge_move = 1.0"
)

# `make test` has one seed of test_eventful_weeks.py, which crosses the same things at random.
pytestmark = pytest.mark.slow


def launched(world):
    world.open_market()
    world.launch(RULEBOOK)


@pytest.fixture
def trio(databases):
    with World.from_template(databases, "combinations", launched) as built:
        yield built


@pytest.fixture
def waiting(databases):
    """On the 10th, with A, B and D approved to take effect after the 17th: 500, 300 and 250 of 1,050."""

    def build(world):
        launched(world)
        world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
        world.close("2024-01-10")
        world.approve(world.proposal("rebalance"))

    with World.from_template(databases, "waiting", build) as built:
        built._priced_until = date(2024, 1, 10)
        built.at("2024-01-10", 23, 45)
        yield built


def treat(world, ex_date, security, kind, choice, **terms):
    world.action(ex_date, security, kind, **terms)
    return world.approve(events.choose(world.calculator1, world.proposal("extraordinary_event"), choice, "Best."))


def close_exchange(world, day):
    world.close_exchange("XNYS", date.fromisoformat(day))


def state_of(proposal):
    return Proposal.objects.get(pk=proposal.pk).state


def test_an_event_that_is_confirmed_while_its_close_is_held_still_goes_to_the_committee(trio):
    version = trio.action("2024-01-08", "C", "delisting", confirm=False)
    trio.close("2024-01-08", C=None, A=102, D=11)
    actions.confirm(trio.calculator2, [version])
    trio.beat()
    assert [finding["check"] for finding in trio.index.head.findings] == ["overdue decision"]
    trio.approve(events.choose(trio.calculator1, trio.proposal(), Choice("successor", "D"), "Keeps three."))
    assert (trio.level("2024-01-08"), trio.holdings()) == ("1030.00", ["A", "B", "D"])
    assert verify_everything().differences == []


def test_a_successor_that_has_an_exit_first_sends_the_event_back_to_the_committee(trio):
    first = treat(trio, "2024-01-09", "C", "delisting", Choice("successor", "D"))
    trio.action("2024-01-08", "D", "delisting")
    trio.close("2024-01-08", D=None, A=102)
    assert state_of(first) == "withdrawn"
    again = trio.proposal("extraordinary_event")
    assert [one["security"] for one in again.content["successors"]] == ["E"]
    trio.approve(again)
    trio.close("2024-01-09", C=None, A=104)
    assert (trio.index.obstacle, trio.holdings()) == ("", ["A", "B"])


def test_an_approved_treatment_outlasts_an_amendment_that_ends_the_discretion(trio):
    treat(trio, "2024-01-09", "C", "delisting", Choice("successor", "D"))
    trio.approve(amend(trio, RULEBOOK.replace(EVENTS, ""), date(2024, 1, 8)))
    trio.close("2024-01-09", C=None, D=11, A=102)
    assert (trio.level("2024-01-09"), trio.holdings()) == ("1030.00", ["A", "B", "D"])


def test_a_correction_keeps_the_treatments_that_waiting_shares_went_through(waiting):
    treat(waiting, "2024-01-11", "B", "rights", Choice("decline_rights"), ratio="1", price=30)
    waiting.close("2024-01-11", B=40, A=102)
    waiting.close("2024-01-18", B=44)
    published = waiting.level("2024-01-18")
    waiting.load("prices", "date,security,close", "2024-01-16,C,21")
    waiting.beat()
    correction = waiting.approve(waiting.proposal("restatement"))
    assert {one["date"] for one in correction.content["changes"]} == {"2024-01-16"}
    assert (waiting.level("2024-01-18"), verify_everything().differences) == (published, [])


def test_a_waiting_rebalance_does_not_buy_back_what_the_committee_has_removed_since(waiting):
    review = waiting.proposal("rebalance")
    treat(waiting, "2024-01-11", "B", "suspension", Choice("write_down"))
    waiting.close("2024-01-17")
    assert (waiting.holdings(), state_of(review)) == (["A", "C"], "withdrawn")
    assert waiting.proposal("rebalance").state == "open"


def test_a_rebalance_whose_effective_day_is_closed_takes_effect_after_the_next_close(waiting):
    close_exchange(waiting, "2024-01-17")
    waiting.close("2024-01-18", C=22)
    assert (waiting.holdings(), waiting.proposal("rebalance").state) == (["A", "B", "D"], "applied")
    waiting.close("2024-01-19", D=12.1)
    assert (waiting.level("2024-01-19"), verify_everything().differences) == ("1071.00", [])


def test_a_composition_whose_fixing_day_is_closed_is_withdrawn_and_the_index_goes_on(trio):
    entry = trio.approve(changes.propose(trio.member3, trio.index, Change(joins="E"), date(2024, 1, 8), "Large."))
    close_exchange(trio, "2024-01-08")
    trio.close("2024-01-09", A=102)
    assert (state_of(entry), trio.level("2024-01-09"), trio.holdings()) == ("withdrawn", "1010.00", ["A", "B", "C"])


def test_an_index_whose_last_day_is_closed_ends_with_the_day_before(trio):
    ending = trio.approve(terminations.propose(trio.member3, trio.index, date(2024, 1, 9), "Unused.", None))
    close_exchange(trio, "2024-01-09")
    trio.close("2024-01-09")
    assert (state_of(ending), trio.index.status, trio.index.ends_on) == ("applied", "terminated", date(2024, 1, 8))


def test_a_closure_cannot_take_a_published_day_from_an_index(trio):
    trio.close("2024-01-08", A=102)
    with pytest.raises(ConflictError, match="Declare a disruption"):
        close_exchange(trio, "2024-01-08")
    trio.close_exchange("XLON", date(2024, 1, 8))
    trio.close("2024-01-09", A=104)
    assert (trio.index.obstacle, trio.level("2024-01-08"), trio.level("2024-01-09")) == ("", "1010.00", "1020.00")
    assert verify_everything().differences == []


def test_a_fast_track_entry_behind_a_waiting_rebalance_starts_from_its_members(waiting):
    waiting.approve(changes.propose(waiting.member3, waiting.index, Change(joins="E"), date(2024, 1, 18), "Large."))
    waiting.close("2024-01-18")
    assert waiting.holdings() == ["A", "B", "D", "E"]


def test_a_fast_track_entry_does_not_undo_a_rebalance_that_overtook_it(trio):
    trio.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    entry = trio.approve(changes.propose(trio.member3, trio.index, Change(joins="E"), date(2024, 1, 18), "Large."))
    trio.close("2024-01-10")
    trio.approve(trio.proposal("rebalance"))
    trio.close("2024-01-18")
    assert (trio.holdings(), state_of(entry)) == (["A", "B", "D"], "withdrawn")


def test_a_fast_track_entry_that_no_longer_qualifies_is_withdrawn_and_blocks_nothing(world):
    world.launch(RULEBOOK.replace("tier == 'in'", "market_cap > 30e6"))
    entry = changes.propose(world.member3, world.index, Change(joins="E"), date(2024, 1, 9), "Large.")
    world.load("research", "date,security,shares_outstanding", "2024-01-04,E,1000")
    world.close("2024-01-08", A=102)
    assert (world.index.obstacle, world.level("2024-01-08"), state_of(entry)) == ("", "1010.00", "withdrawn")


def test_a_restatement_across_an_amendment_and_a_treatment_keeps_both(trio):
    treat(trio, "2024-01-09", "C", "delisting", Choice("successor", "D"))
    trio.approve(amend(trio, RULEBOOK + "\n[calculation]\ndecimals = { level = 4 }", date(2024, 1, 9)))
    trio.close("2024-01-09", C=None, D=11)
    trio.load("prices", "date,security,close", "2024-01-08,C,22")
    trio.beat()
    trio.approve(trio.proposal("restatement"))
    # 220 points go into D, which then gains a tenth.
    assert (trio.level("2024-01-08"), trio.level("2024-01-09")) == ("1020.00", "1042.0000")
    assert verify_everything().differences == []


def test_a_review_whose_selection_day_a_closure_has_moved_into_the_past_is_still_held(world):
    world.launch(RULEBOOK.replace("5 weekdays before", "4 sessions before"))
    world.close("2024-01-09")
    assert not Proposal.objects.filter(kind="rebalance").exists()
    for day in (11, 12):
        world.close_exchange("XNYS", date(2024, 1, day))
    world.close("2024-01-10")
    review = world.approve(Proposal.objects.get(kind="rebalance"))
    world.close("2024-01-18")
    review.refresh_from_db()
    assert (review.content["review"]["selection"], review.state) == ("2024-01-08", "applied")
    assert verify_everything().differences == []


def amend_action(world, **changes):
    action = CorporateAction.objects.get()
    actions.confirm(world.calculator2, [actions.enter(world.calculator1, action.terms | changes, "Misread.", action)])
    world.beat()


@pytest.mark.parametrize("changes", [{"cancelled": True}, {"ex_date": date(2024, 1, 22)}], ids=["cancelled", "put off"])
def test_a_correction_undoes_the_treatment_of_an_exit_that_did_not_happen(trio, changes):
    treatment = treat(trio, "2024-01-08", "C", "delisting", Choice("successor", "D"))
    trio.close("2024-01-08", C=21, D=11)
    amend_action(trio, **changes)
    assert (trio.level("2024-01-08"), trio.holdings()) == ("1020.00", ["A", "B", "D"])
    correction = trio.approve(trio.proposal("restatement"))
    assert f"proposal no. {treatment.pk}" in " ".join(correction.decision.record["summary"])
    trio.close("2024-01-09", C=22)
    assert (trio.level("2024-01-08"), trio.level("2024-01-09")) == ("1010.00", "1020.00")
    assert (trio.holdings(), verify_everything().differences) == (["A", "B", "C"], [])


@pytest.mark.parametrize("ex_date", [date(2024, 1, 8), date(2024, 1, 10)], ids=["earlier", "later"])
def test_a_correction_moves_a_treatment_with_its_ex_date(trio, ex_date):
    treatment = treat(trio, "2024-01-09", "C", "delisting", Choice("successor", "D"))
    trio.close("2024-01-08", D=8)
    trio.close("2024-01-09", D=10)
    trio.clear()  # D's close of 8 looks like a misprint
    trio.close("2024-01-10", D=12)
    assert trio.level("2024-01-10") == "1100.00"  # 200 points went into D at 8
    amend_action(trio, ex_date=ex_date)
    correction = trio.approve(trio.proposal("restatement"))
    moved = f"The treatment decided in proposal no. {treatment.pk} follows its amended action, on {ex_date}."
    assert moved in correction.decision.record["summary"]
    assert (trio.level("2024-01-10"), trio.holdings()) == ("1040.00", ["A", "B", "D"])  # on either day, at 10
    amend_action(trio, ex_date=date(2024, 1, 9))
    trio.approve(trio.proposal("restatement"))
    assert (trio.level("2024-01-10"), verify_everything().differences) == ("1100.00", [])


def test_a_correction_gives_the_treatment_to_the_right_child(world):
    world.launch(RULEBOOK.replace('"rights"', '"spin_off"'))
    treat(world, "2024-01-08", "C", "spin_off", Choice("add_child"), ratio="1/8", price=40, other="E")
    world.close("2024-01-08", C=15, A=102)
    amend_action(world, other="D", ratio="1/2", price=Decimal(10))
    world.approve(world.proposal("restatement"))
    assert (world.holdings(), verify_everything().differences) == (["A", "B", "C", "D"], [])


def test_a_correction_keeps_the_treatment_of_an_exit_whose_price_was_wrong(trio):
    treat(trio, "2024-01-08", "C", "delisting", Choice("successor", "D"))
    trio.close("2024-01-08", C=None, D=11)
    amend_action(trio, price=Decimal(25))
    trio.approve(trio.proposal("restatement"))
    # 250 points go into D, which gains a tenth.
    assert (trio.level("2024-01-08"), trio.holdings()) == ("1075.00", ["A", "B", "D"])


def test_a_corrected_composition_keeps_the_rulebook_that_selected_it(waiting):
    whole_shares = RULEBOOK + "\n[calculation]\ndecimals = { shares = 0, level = 8 }"
    waiting.approve(amend(waiting, whole_shares, date(2024, 1, 12)))
    waiting.close("2024-01-17", A=103)
    waiting.close("2024-01-18", D=11)
    waiting.load("prices", "date,security,close", "2024-01-17,C,21")
    waiting.beat()
    waiting.approve(waiting.proposal("restatement"))
    assert list(waiting.index.compositions.values_list("rulebook__number", flat=True)) == [1, 1, 1]
    assert verify_everything().differences == []


def test_no_pro_forma_file_offers_what_the_committee_has_removed(waiting):
    treat(waiting, "2024-01-15", "B", "suspension", Choice("write_down"))
    waiting.close("2024-01-12", A=101)
    waiting.publish()
    waiting.close("2024-01-16", A=102)
    waiting.publish()
    assert list(Delivery.objects.filter(kind="pro-forma").values_list("date", flat=True)) == [date(2024, 1, 12)]


def test_the_opening_of_an_amendments_first_day_follows_the_new_rules(trio):
    trio.action("2024-01-09", "C", "spin_off", ratio="1/8", price=40, other="E")
    trio.approve(amend(trio, RULEBOOK + '\n[calculation]\nspin_off = "add"', date(2024, 1, 9)))
    trio.close("2024-01-08", A=102)
    opening = json.loads(trio.index.opening.text)
    trio.close("2024-01-09", C=15)
    assert opening["securities"] == trio.holdings() == ["A", "B", "C", "E"]
    assert opening["shares"] == trio.index.head.state.shares.tolist()


@pytest.fixture
def overlapping(world):
    """On the 17th: January's review swaps C for D after the 24th, and February's, selected today, swaps them back."""
    days = 'effective = "fourth wednesday"\nselection = "{} weekdays before effective"\nfixing = "selection"\n'
    reviews = f'[[reviews]]\nname = "first"\nmonths = [1]\n{days.format(10)}'
    reviews += f'[[reviews]]\nname = "second"\nmonths = [2]\n{days.format(30)}'
    world.launch(f"{TRIO.split('[[reviews]]')[0]}{reviews}[operations]\nannounce_days = 40")
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000", "2024-01-15,D,5000000")
    world.close("2024-01-17")
    return Proposal.objects.filter(kind="rebalance").order_by("pk")


def test_a_review_is_measured_against_the_composition_that_takes_effect_before_it(world, overlapping):
    first, second = overlapping
    world.approve(first)
    assert world.approve(second).decision.record["summary"][1:] == ["Added: Cedar Labs.", "Removed: Dogwood Air."]
    world.publish()
    rows = Notice.objects.get(proposal=second).table[1:3]
    assert [row[1:3] for row in rows] == [["C", "Added"], ["D", "Removed"]]


def test_a_notice_does_not_give_away_an_undecided_review_before_it(world, overlapping):
    world.approve(overlapping[1])
    world.publish()
    assert "Dogwood" not in Notice.objects.get(kind="review").as_text


@pytest.mark.parametrize("fate", ["rejected", "overridden", "lapsed"])
def test_a_review_follows_the_fate_of_the_one_before_it(world, overlapping, fate):
    first, second = overlapping
    if fate == "rejected":
        for member in ("member1", "member2"):
            world.vote(first, member, "reject")
    elif fate == "overridden":
        rebalances.override(world.calculator1, first, "C", "include", "It stays.")
    else:
        world.close("2024-01-25")
        world.clear()
    world.work()
    second.refresh_from_db()
    assert (second.revision.number, "C" in second.content["current"]) == (2, True)
    assert world.approve(second).state == "approved"

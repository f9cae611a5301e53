"""Holds and remedies that name their members. The index holds 500 points of A, 300 of B and 200 of C."""

from datetime import date

import pytest

from calculations.evidence.packs import verify_pack
from indexadmin.indices.deciding.treatment import drafting as events
from indexadmin.indices.deciding.treatment.options import Choice
from indexadmin.indices.ledger.states import stock_state
from indexadmin.market.models import CorporateAction
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Notice
from tests.app.access.furnishing import Api
from tests.app.deciding import reject, rescind
from tests.app.world import TRIO, World

pytestmark = pytest.mark.slow

POWERS = """
events = ["takeover_bid", "delisting"]
takeover_bid_above = 0.1
successors = true
changes = ["remove"]
while_undecided = "hold"
hold_price = "event_day"
"""
FREEZING = TRIO.replace("overrides = true", POWERS).split("[[reviews]]")[0]
FREEZING += '[operations]\nlarge_move = 1.0\ndisruption = "no_level"\ndisruption_days = 2\n'
MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (f"2024-01-{day:02}" for day in range(8, 12))


@pytest.fixture
def trio(databases):
    with World.from_template(databases, "freezing", lambda one: (one.open_market(), one.launch(FREEZING))) as world:
        yield world


def frozen(world):
    return dict(stock_state(world.index.head).frozen)


def test_those_named_are_held_at_the_close_of_the_events_day_though_they_trade_on(trio):
    trio.action(MONDAY, "C", "takeover_bid")
    page = trio.browser("member1").get(trio.proposal().get_absolute_url()).text
    assert "for more than 10" in page and page.count(f"held at its close of {MONDAY}") == 2  # undecided, or rejected
    events.choose(trio.calculator1, trio.proposal(), Choice("hold", also=("B",)), "B is the bidder.")
    trio.approve(trio.proposal())
    trio.close(MONDAY, C=24, B=49)
    trio.close(TUESDAY, A=102, B=45, C=26)
    assert (trio.level(MONDAY), trio.level(TUESDAY), frozen(trio)) == ("1034.00", "1044.00", {"B": 49, "C": 24})
    trio.load("prices", "date,security,close", f"{MONDAY},C,25")
    trio.beat()
    trio.approve(trio.proposal("restatement"))
    assert (trio.level(MONDAY), trio.level(TUESDAY)) == ("1044.00", "1054.00")
    assert verify_everything().differences == verify_pack(trio.pack()).differences == []


@pytest.mark.parametrize(("quote", "held_at"), [(24, 24), (None, 20)])
def test_an_undecided_exit_is_held_so_and_a_persons_draft_does_not_change_that(trio, quote, held_at):
    trio.action(MONDAY, "C", "delisting")
    reject(trio, trio.proposal())
    events.propose_again(trio.member1, trio.index, CorporateAction.objects.get(), date(2024, 1, 8))
    trio.close(MONDAY, C=quote, A=102)
    trio.close(TUESDAY, C=quote and 26, A=104)
    assert (trio.level(TUESDAY), frozen(trio)) == (f"{820 + 10 * held_at}.00", {"C": held_at})
    assert verify_everything().differences == verify_pack(trio.pack()).differences == []


@pytest.mark.parametrize("decided", [True, False])
def test_late_news_of_a_bid_takes_the_price_back_to_its_day_and_through_a_split(trio, decided):
    trio.close(MONDAY, C=24)
    trio.action(TUESDAY, "C", "split", ratio="2")
    trio.close(TUESDAY, C=13)
    trio.action(MONDAY, "C", "takeover_bid")
    if decided:
        events.choose(trio.calculator1, trio.proposal(), Choice("hold"), "As the guideline says.")
        assert "Cedar Labs is held at 12." in trio.approve(trio.proposal()).decision.resolution.summary
    trio.close(WEDNESDAY, C=14)
    if not decided:
        trio.clear()
        later = events.rewording(trio.proposal(), date(2024, 1, 11)).content
        assert (later.held_price, "fixed price already" in later.options[0].problem) == (12, True)
    assert (trio.level(TUESDAY), trio.level(WEDNESDAY), frozen(trio)) == ("1060.00", "1040.00", {"C": 12})
    assert verify_everything().differences == verify_pack(trio.pack()).differences == []


def test_an_approved_hold_falls_away_when_the_price_of_its_day_is_corrected(trio):
    trio.close(MONDAY, C=24)
    trio.action(MONDAY, "C", "takeover_bid")
    events.choose(trio.calculator1, trio.proposal(), Choice("hold"), "As the guideline says.")
    hold = trio.approve(trio.proposal())
    trio.load("prices", "date,security,close", f"{MONDAY},C,25")
    trio.beat()
    hold.refresh_from_db()
    assert (hold.state, "was 24, is now 25" in hold.outcome_note) == ("withdrawn", True)


@pytest.mark.parametrize("decided", [True, False])
def test_a_correction_says_that_a_hold_in_force_keeps_its_price(trio, decided):
    def page_of_a_correction(row):
        trio.load("prices", "date,security,close", row)
        trio.beat()
        return trio.browser("member1").get(trio.proposal("restatement").get_absolute_url()).text

    trio.close(MONDAY, C=24)
    trio.action(MONDAY, "C", "takeover_bid")
    if decided:
        events.choose(trio.calculator1, trio.proposal(), Choice("hold"), "As the guideline says.")
        trio.approve(trio.proposal())
    trio.close(TUESDAY, A=102, C=26)
    assert "holds Cedar Labs" not in page_of_a_correction(f"{MONDAY},A,101")
    page = page_of_a_correction(f"{MONDAY},C,25")
    assert f"holds Cedar Labs (C) at 24 from {TUESDAY}" in page and "That price is now 25" in page


def propose_remedy(world, **fields):
    terms = {"members": ["C"], "measure": "hold", "effective_on": WEDNESDAY, "reason": "Its last trade."} | fields
    return Api(world, "member3").post("indices/trio/remedies/", terms)


@pytest.fixture
def halted(trio):
    """B and C, for the rulebook's two days."""
    trio.halts = {code: trio.disrupt("security", code, MONDAY) for code in "BC"}
    trio.close(MONDAY, A=102)
    assert "day 1 of the disruption" in propose_remedy(trio).text
    trio.close(TUESDAY)
    return trio


@pytest.mark.parametrize(
    ("terms", "levels", "told"),
    [
        ({}, ("1020.00", "1050.00"), "Cedar Labs is held at its last price"),
        ({"prices": "ZC 15"}, ("970.00", "1000.00"), "Cedar Labs is held at USD 15"),
        # 810 points are left at the open, and stand for 891: 820 × 1.1, and then 850 × 1.1.
        ({"measure": "remove", "prices": "C 8.1"}, ("902.00", "935.00"), "Cedar Labs leaves at USD 8.1"),
    ],
)
def test_a_remedy_changes_only_those_named_and_brings_the_level_back(halted, terms, levels, told):
    measure = halted.proposal("disruption")
    assert propose_remedy(halted, **terms).status_code == 201
    remedy = halted.approve(halted.proposal("remedy"))
    halted.close(WEDNESDAY, A=104)
    for halt in halted.halts.values():
        halted.end_disruption(halt, WEDNESDAY)
    halted.close(THURSDAY, B=55, C=22)
    halted.publish()
    assert (halted.level(TUESDAY), halted.level(WEDNESDAY), halted.level(THURSDAY)) == (None, *levels)
    assert told in Notice.objects.get(proposal=remedy).body
    for one in (measure, remedy):
        one.refresh_from_db()
    assert (measure.state, remedy.state) == ("withdrawn", "applied")
    halted.load("prices", "date,security,close", f"{WEDNESDAY},A,102")
    halted.beat()
    halted.approve(halted.proposal("restatement"))
    assert halted.level(THURSDAY) == levels[1]
    assert verify_everything().differences == verify_pack(halted.pack()).differences == []


def test_a_remedy_is_refused_where_it_makes_no_sense_and_ends_with_its_cause(halted):
    for terms, fault in [
        ({"members": ["A"]}, "A is not one of the available choices"),
        ({"prices": "B 40"}, "not among the members that you named"),
        ({"prices": "C 1\nC 2"}, "two prices"),
        ({"prices": "C 18,5"}, "not a member followed by a price"),
        ({"prices": "C 0"}, "held at a price of 0"),
        ({"effective_on": TUESDAY}, "must be a calculation day"),
    ]:
        assert fault in propose_remedy(halted, **terms).text
    propose_remedy(halted)
    halted.approve(rescind(halted, halted.approve(halted.proposal("remedy"))))
    halted.close(WEDNESDAY)
    assert (halted.level(WEDNESDAY), frozen(halted)) == (None, {})
    propose_remedy(halted, effective_on=THURSDAY)
    halted.approve(halted.proposal("remedy"))
    halted.end_disruption(halted.halts["C"], WEDNESDAY)
    halted.close(THURSDAY)
    assert (halted.proposal("remedy").state, halted.level(THURSDAY), frozen(halted)) == ("withdrawn", None, {})


@pytest.mark.parametrize("kind", ["remedy", "disruption"])
def test_what_was_decided_for_one_disruption_does_not_cover_a_later_one(halted, kind):
    if kind == "remedy":
        propose_remedy(halted)
    halted.approve(halted.proposal(kind))
    halted.close(WEDNESDAY, A=104)
    halted.disrupt("exchange", "XNYS", THURSDAY)
    halted.close(THURSDAY)
    assert (halted.level(WEDNESDAY), halted.level(THURSDAY)) == ("1020.00", None)
    halted.close("2024-01-12")
    assert halted.proposal("disruption").state == "open"


def test_a_hold_at_the_close_of_a_compositions_day_starts_after_it_and_survives_a_later_correction(trio):
    trio.action(MONDAY, "C", "takeover_bid")
    reject(trio, trio.proposal())
    Api(trio, "member3").do("indices/trio/composition-changes/", remove="B", effective_on=MONDAY, rationale="Why.")
    trio.approve(trio.proposal())
    trio.close(MONDAY, C=25)
    trio.close(TUESDAY, A=103, C=26)
    assert (trio.level(MONDAY), trio.level(TUESDAY), frozen(trio)) == ("1050.00", "1071.00", {"C": 25})
    trio.load("prices", "date,security,close", f"{TUESDAY},A,106")
    trio.beat()
    trio.approve(trio.proposal("restatement"))
    assert (trio.level(TUESDAY), frozen(trio)) == ("1092.00", {"C": 25})
    assert verify_everything().differences == verify_pack(trio.pack()).differences == []

"""A selection party's submissions, and a committee's powers over events, from the form to the level and the notice."""

import pytest

from indexadmin.accounts.services import add_person
from indexadmin.indices import setup
from indexadmin.indices.deciding.remedy.content import MEASURES
from indexadmin.oversight.verifying import verify_everything
from tests.app.test_named_members import FREEZING
from tests.app.world import TRIO, WITH_A_PARTY

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_screen")]


def notices(world, visit):
    """As the licensee finds them, once all has replayed."""
    setup.grant_licence(world.admin, world.index, world.licensee)
    world.publish()
    assert verify_everything().differences == []
    return visit(world, "licensee", "/notices/")


def test_a_new_company_and_a_partys_research_and_weights_reach_the_level(world, visit, approve):
    world.launch(WITH_A_PARTY + "[operations]\nannounce_days = 1\nannounce_on_selection_day = true")
    add_person(None, "party", "Oakum Research", "party@test.invalid", ["selection_party"])
    admin = visit(world, "admin").menu("Selection parties").follow("Appoint a selection party")
    admin.fill({"Party": "Oakum Research", "Index": "Trio"}).press("Appoint a selection party").row("Oakum", "Trio")

    member = visit(world, "member3", "/indices/trio/pool/").follow("Put forward a new company")
    member.fill({"Name": "Fir Cloud", "Exchange": "XNYS", "Currency": "USD", "Country": "US", "Permanent id": "F"})
    member.fill({"Rationale": "A large IPO.", "Effective from": "2024-01-08"}).press("Draft the proposal")
    member.sees("Fir Cloud is added to the securities as F")
    member.press("Open for votes")
    approve(world)
    world.prices["F"] = 25

    party = visit(world, "party").sees("No review is before the committee").follow("Submit research")
    party.fill({"File": ("ours.csv", "security,shares_outstanding\nF,10000000"), "Counts from": "2024-01-08"})
    party.fill({"Note to the committee": "From its <b>prospectus</b>."}).press("Submit it").row("Fir Cloud", "10000000")
    approve(world).sees("From its <b>prospectus</b>.")

    party.menu("Submissions").follow("Submit a pool")
    party.fill({"File": ("pool.csv", "security\nA\nB\nC\nD\nF"), "Counts from": "2024-01-08"})
    party.fill({"Note to the committee": "Elm makes cars."}).press("Submit it").sees(
        "0 candidates added, and 1 removed"
    )
    approve(world).row("Elm Motors", "not a candidate")

    world.close("2024-01-10")
    readers = notices(world, visit).follow("result to follow").sees("before the committee").misses("Fir Cloud")
    party.menu("Submissions").follow("Submit final weights")
    party.fill({"File": ("final.csv", "security,weight\nA,0.4\nB,0.2\nF,0.4"), "Note to the committee": "Capped."})
    party.press("Submit it").row("Fir Cloud", "23.81%", "40.00%")
    approve(world).row("Fir Cloud", "23.81%", "+16.19%")
    world.publish()
    readers.menu("Notices").follow("Monthly review, January").row("Fir Cloud", "Added", "40.0000%")
    world.close("2024-01-17")
    world.close("2024-01-18", F=27.5)
    party.menu("Submissions").row("Weights", "Applied")
    party.follow("Trio").sees("1,040.00")
    assert verify_everything().differences == []


def test_a_freeze_and_a_remedy_name_their_members(world, visit, approve):
    world.launch(FREEZING)
    world.action("2024-01-08", "C", "takeover_bid")
    calculator = visit(world, "calculator1", world.proposal().get_absolute_url())
    calculator.follow("Propose this instead: Hold it at its price of 2024-01-08")
    calculator.fill({"Also hold": "Birch Foods", "Reason": "It is the bidder."}).press("Propose it")
    approve(world).sees("With Birch Foods")
    world.close("2024-01-08", C=24, B=49)
    world.disrupt("security", "A", "2024-01-09")
    world.close("2024-01-10", C=26, B=45)

    member = visit(world, "member3", world.proposal().get_absolute_url()).follow("propose a remedy for named members")
    member.fill({"Alder Works (A)": True, MEASURES["hold"]: True, "Prices": "ZA 90", "At the open of": "2024-01-11"})
    member.fill({"Reason": "Its grey-market price."}).press("Propose it").row("Alder Works", "100", "90")
    approve(world)
    world.close("2024-01-11")
    readers = notices(world, visit).follow("Takeover bid").sees("affects Birch Foods too")
    readers.menu("Notices").follow("Remedy").sees("Alder Works is held at USD 90").misses("grey-market")
    readers.go("/indices/trio/factsheet/").sees("984.00")


def test_a_committee_issues_a_notice_and_ends_an_index_in_favour_of_another(world, visit, approve):
    setup.grant_licence(world.admin, world.launch(TRIO.replace('"Trio"', '"Next trio"'), "next"), world.licensee)
    world.launch()
    member = visit(world, "member3", "/indices/trio/").follow("Propose a notice")
    member.fill({"Headline": "Few users are left", "Text": "Tell us <b>soon</b>."}).press("Propose a notice")
    approve(world)
    member.go("/indices/trio/methodology/").follow("Propose termination")
    member.fill({"Last day": "2024-01-08", "Rationale": "Too few users.", "Index to move to": "Next trio"})
    member.press("Propose termination")
    approve(world)
    world.close("2024-01-08", A=102)
    readers = notices(world, visit).follow("Few users are left").sees("Tell us <b>soon</b>.")
    readers.menu("Notices").follow("Termination").sees("can move to Next trio")
    readers.go("/indices/trio/factsheet/").sees("1,010.00", "ended after the close of 2024-01-08").follow("Next trio")

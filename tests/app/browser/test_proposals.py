"""Each kind of proposal, from its draft to its effect on the index."""

import pytest
from playwright.sync_api import expect

from tests.app.world import TRIO

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_screen")]

INDEX = "/indices/trio/"


def with_discretion(*lines):
    return TRIO.replace("overrides = true", "\n".join(lines))


def holdings(visitor):
    visitor.go(f"{INDEX}holdings/")
    return visitor.main.locator("td.name").all_inner_texts()


def test_a_launch(world, visit, approve):
    calculator = visit(world, "calculator1").menu("Indices").follow("Create an index")
    calculator.fill({"Or upload your own": ("trio.toml", TRIO), "Committee": "Index committee"})
    calculator.press("Create an index").sees("Not launched yet").follow("Propose the launch")
    calculator.press("Propose the launch").sees("The index starts on 2024-01-02")
    calculator.row("Alder Works", "50.00%")

    member = approve(world).go(INDEX).sees("Live", "1,000.00", "back-tested, up to 2024-01-05")
    assert holdings(member) == ["Alder Works", "Birch Foods", "Cedar Labs"]


def test_a_classification_made_singly_and_by_file(live, visit, approve):
    author = visit(live, "member3", INDEX).tab("Pool").follow("Add, remove or classify")
    author.fill({"Security": "C", "Tier": "Out", "Rationale": "It sold <b>its</b> labs."})
    author.fill({"Effective from": "2024-01-09", "Evidence": ("filing.txt", "Sold on 3 January.")})
    author.press("Add to my draft").go(f"{INDEX}pool/").follow("Change the pool by file")
    author.fill({"File": ("tiers.csv", "security,tier,rationale\nD,out,Grounded.\n"), "Rationale": "Yearly check."})
    author.fill({"Candidates with a column for each judgement, and optionally a rationale": True})
    author.fill({"Effective from": "2024-01-09"}).press("Add to my draft").press("Open for votes")
    author.row("Cedar Labs", "It sold <b>its</b> labs.")
    author.row("Dogwood Air", "Grounded.")
    assert author.download("filing.txt") == b"Sold on 3 January."

    member = approve(live)
    live.close("2024-01-10")
    live.approve(live.proposal("rebalance"))
    live.close("2024-01-18")
    assert holdings(member) == ["Alder Works", "Birch Foods", "Elm Motors"]


def test_a_rebalance_with_an_override(live, visit, approve):
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    live.close("2024-01-10")
    author = visit(live, "member3").follow(live.proposal().title)
    author.row("Dogwood Air", "Added")
    author.row("Cedar Labs", "Removed")
    author.follow("Override the rules").fill({"Security": "D", "Exclude it": True, "Reason": "Its count is in doubt."})
    author.press("Recompute the weights").sees("Override: exclude Dogwood Air", "You wrote or edited")

    member = approve(live)
    live.close("2024-01-18")
    assert "Dogwood Air" not in holdings(member)
    member.menu("Registers").row("Dogwood Air", "Its count is in doubt.")


def test_an_extraordinary_event_with_another_treatment(world, visit, approve):
    world.launch(with_discretion('events = ["delisting"]', "successors = true"))
    world.action("2024-01-09", "C", "delisting")
    world.close("2024-01-08")
    author = visit(world, "member3", INDEX).misses("Take up an event again").follow("Delisting: Cedar Labs")
    author.follow("Propose this instead: Replace it with a successor")
    author.fill({"Reason": "Three members are the point."}).press("Propose it")
    expect(author.main.locator(".chosen")).to_contain_text("Dogwood Air")

    member = approve(world)
    world.close("2024-01-09")
    assert holdings(member) == ["Alder Works", "Birch Foods", "Dogwood Air"]
    assert world.level("2024-01-09") == "1000.00"


def test_a_fast_track_entry(world, visit, approve):
    world.launch(with_discretion("fast_track = true"))
    author = visit(world, "member3", f"{INDEX}fast-tracks/")
    author.fill({"Security": "E", "In effect after the close of": "2024-01-08", "Rationale": "A large listing."})
    author.press("Propose a fast-track entry").row("Elm Motors", "Added")

    member = approve(world)
    world.close("2024-01-09")
    assert holdings(member) == ["Alder Works", "Birch Foods", "Cedar Labs", "Elm Motors"]


def test_an_amendment_with_a_consultation(live, visit, approve):
    author = visit(live, "member3", INDEX).tab("Methodology").follow("Propose an amendment")
    author.fill({"Rulebook": TRIO.replace("count = 3", "cuont = 4")}).sees("cuont").check()
    author.fill({"Rulebook": TRIO.replace("count = 3", "count = 4")}).sees("The rulebook is valid.")
    author.fill({"Title": "Four members", "Rationale": "Three are too few."})
    author.fill({"Consultation until": "2024-01-07", "First day under the new rules": "2024-01-09"})
    author.press("Backtest and draft it").sees("+count = 4", "gains 1 member").press("Open for votes")
    author.follow("Record a consultation response").fill({"Respondent": "A fund", "Their response": "We agree."})
    author.press("Record a consultation response").sees("recorded the response of A fund")
    early = visit(live, "member1", live.proposal().get_absolute_url())
    expect(early.main.get_by_role("button", name="Approve")).to_have_count(0)

    live.at("2024-01-08")
    member = approve(live)
    live.close("2024-01-10")
    member.go(f"{INDEX}methodology/").sees("version 2, in force from 2024-01-09", "The 4 with the highest")
    member.go(live.proposal("rebalance").get_absolute_url()).row("Dogwood Air", "Added")


def test_a_methodology_review(live, visit, approve):
    live.at("2024-01-08")
    author = visit(live, "member3", INDEX).tab("Methodology").follow("Conclude the yearly review")
    author.fill({"Findings": "It still measures its market."}).press("Put it to the committee")
    author.sees("It still measures its market.")

    approve(live).go(f"{INDEX}methodology/").sees("The next yearly review is due by 2025-01-08")


def test_a_late_dividend_through_to_its_restatement(live, visit, approve):
    live.close("2024-01-08", A=98)
    assert live.level("2024-01-08", "GTR") == "990.00"
    first = visit(live, "calculator1").menu("Corporate actions").follow("Enter a corporate action")
    first.follow("Cash dividend").fill({"Security": "A", "Ex-date": "2024-01-08", "Gross amount a share": 2})
    first.press("Show the effect").sees("published").press("Save for confirmation")
    visit(live, "calculator2").follow("Alder Works").press("Sign")
    live.beat()
    first.menu("Today's close").follow("Correction from 2024-01-08").row("2024-01-08", "GTR", "990.00", "1,000.00")

    member = approve(live)
    live.beat()
    member.go(f"{INDEX}levels/").follow("2024-01-08", member.row("2024-01-08", "1,000.00", "Restated"))
    member.follow("the level published before").sees("GTR 990.00", "has since been restated")


def test_a_disruption_measure(world, visit, approve):
    world.launch(TRIO + '[operations]\ndisruption = "no_level"\ndisruption_days = 1\n')
    calculator = visit(world, "calculator1").menu("Disruptions").follow("Declare a disruption")
    calculator.fill({"Security": "A", "First day": "2024-01-08", "Reason": "Trading is halted."})
    calculator.press("Declare a disruption")
    visit(world, "calculator2").follow("Alder Works").press("Sign")
    world.close("2024-01-08", B=51)
    calculator.menu("Today's close").row("Trio", "Withheld")

    member = approve(world).sees("Publish again")
    world.close("2024-01-09", B=55)
    member.go(f"{INDEX}levels/").misses("2024-01-08").row("2024-01-09", "1,030.00", "Flagged")


def test_a_termination(live, visit, approve):
    author = visit(live, "member3", INDEX).tab("Methodology").follow("Propose termination")
    author.fill({"Last day": "2024-01-08", "Rationale": "No fund follows it."}).press("Propose termination")

    member = approve(live)
    live.close("2024-01-09")
    member.go(INDEX).sees("Terminated", "at the close of 2024-01-08")


def test_a_short_window_keeps_every_choice_within_reach(live, visit):
    live.close("2024-01-10")
    member = visit(live, "member1", live.proposal("rebalance").get_absolute_url())
    member.page.set_viewport_size({"width": 1280, "height": 420})
    member.page.wait_for_function("() => parseInt(decision.style.getPropertyValue('--room')) < 0")
    member.page.evaluate("() => { decision.parentElement.style.minHeight = '3000px'; scrollTo(0, 1000) }")
    assert 50 <= member.main.get_by_role("button", name="Approve", exact=True).bounding_box()["y"] < 420

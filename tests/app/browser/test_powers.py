"""What a rulebook can grant its committee, each from the proposal to the level, the notice and the replay."""

import pytest

from tests.app.browser.test_proposals import INDEX, holdings, with_discretion

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_screen")]

# With no room at all, a line breaks wherever it may.
_LINES_OF_EACH_DATE = """(paragraphs) => paragraphs.flatMap((one) => {
    Object.assign(one.style, {width: "1px", overflowWrap: "normal"});
    const walker = document.createTreeWalker(one, NodeFilter.SHOW_TEXT), lines = [];
    while (walker.nextNode()) for (const {index} of walker.currentNode.data.matchAll(/2024-01-/g)) {
        const range = new Range();
        range.setStart(walker.currentNode, index);
        range.setEnd(walker.currentNode, index + 10);
        lines.push(range.getClientRects().length);
    }
    return lines;
})"""


def told_and_replayed(world, visit, title, words, day, level):
    world.publish()
    auditor = visit(world, "auditor", "/notices/").follow(title).sees(words).misses("Hushword")
    auditor.go(f"{INDEX}levels/{day}/").sees(level).press("Replay from the launch").sees("Verified")
    return auditor


def test_a_replacement_between_reviews(world, visit, approve):
    world.launch(with_discretion('changes = ["remove", "replace"]'))
    author = visit(world, "member3", INDEX).follow("Propose a change of composition")
    author.fill({"Security to add": "D", "In effect after the close of": "2024-01-08", "Reason": "Hushword."})
    author.press("Propose a change of composition", 400).sees("adds no security between reviews")
    author.fill({"Member to remove": "Cedar Labs"}).press("Propose a change of composition")
    author.sees("Replacement of Cedar Labs by Dogwood Air").row("Dogwood Air", "Added", "20.00%")

    member = approve(world)
    world.close("2024-01-09", D=11)
    assert holdings(member) == ["Alder Works", "Birch Foods", "Dogwood Air"]
    told_and_replayed(world, visit, "Replacement of", "takes that of Cedar Labs", "2024-01-09", "1,020.00")


@pytest.mark.parametrize(
    ("named", "title", "told", "level"),
    [
        ({"Member to remove": "B"}, "Removal of Birch Foods", "spread pro rata", "1,150.00"),
        ({"Security to add": "D"}, "Addition of Dogwood Air", "Added: Dogwood Air", "1,100.00"),
    ],
)
def test_a_removal_or_an_addition_between_reviews(world, visit, approve, named, title, told, level):
    world.launch(with_discretion('changes = ["remove", "add"]'))
    author = visit(world, "member3", INDEX).follow("Propose a change of composition")
    author.fill(named | {"In effect after the close of": "2024-01-08", "Reason": "Hushword."})
    author.press("Propose a change of composition").sees(title)

    approve(world)
    world.close("2024-01-09", A=121)
    told_and_replayed(world, visit, title, told, "2024-01-09", level)


def test_an_override_that_can_only_leave_out(world, visit, approve):
    world.launch(with_discretion('overrides = ["exclude"]'))
    world.close("2024-01-10")
    author = visit(world, "member3", world.proposal().get_absolute_url()).follow("Override the rules")
    author.misses("Include it").sees("but not include or postpone one")
    author.fill({"Security": "B", "Exclude it": True, "Reason": "Hushword."}).press("Recompute the weights")
    author.row("Birch Foods", "Removed")

    approve(world)
    world.close("2024-01-18", A=107)
    told_and_replayed(world, visit, "Monthly review", "Removed: Birch Foods", "2024-01-18", "1,050.00")


def test_a_member_finds_out_why_a_power_is_missing_and_no_date_breaks(live, visit):
    member = visit(live, "member1", INDEX).misses("removes and adds no security")
    member.main.get_by_text("3 not available").click()
    member.sees("Propose a change of composition", "removes and adds no security").check()
    live.close("2024-01-10")
    member.go(live.proposal().get_absolute_url())
    lines = member.main.locator("p").evaluate_all(_LINES_OF_EACH_DATE)
    assert len(lines) > 3 and set(lines) == {1}


def test_a_review_that_nobody_rejects(world, visit):
    world.launch(with_discretion("unless_rejected.days_before = 1"))
    world.close("2024-01-10")
    page = world.proposal().get_absolute_url()
    member = visit(world, "member1", page).sees("unless a member votes to reject it by 2024-01-16")

    world.close("2024-01-18", A=102)
    member.go(page).sees("Approved without a vote, under version 1 of the rulebook")
    auditor = told_and_replayed(world, visit, "Monthly review", "3 members", "2024-01-18", "1,010.00")
    auditor.menu("Registers").row("Monthly review", "Applied")

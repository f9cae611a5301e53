"""Working together: forms that are refused, edits that cross, and meetings."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


@pytest.fixture
def review(live):
    live.close("2024-01-10")
    return live.proposal("rebalance")


def test_a_refused_form_keeps_what_was_typed(live, visit):
    author = visit(live, "member1", "/indices/trio/termination/")
    author.fill({"Last day": "2024-01-03", "Rationale": "A long\nand careful text."})
    author.press("Propose termination", status=400)
    expect(author.main.get_by_role("alert")).to_be_visible()
    expect(author.field("Last day")).to_have_value("2024-01-03")
    expect(author.field("Rationale")).to_have_value("A long\nand careful text.")


def test_the_second_of_two_editors_is_told_and_overwrites_nothing(live, visit, review):
    first, second = (
        visit(live, name, review.get_absolute_url()).follow("Override the rules") for name in ("member1", "calculator1")
    )
    first.fill({"Security": "D", "Include it": True, "Reason": "It is growing."}).press("Recompute the weights")
    second.fill({"Security": "E", "Include it": True, "Reason": "So is this."})
    second.press("Recompute the weights", status=409).sees("Member1")
    expect(second.field("Reason")).to_have_value("So is this.")
    second.press("Recompute the weights").sees("Override: include Dogwood Air", "Override: include Elm Motors")


def test_a_vote_on_a_page_that_has_gone_stale_is_not_counted(live, visit, review):
    voter = visit(live, "member1", review.get_absolute_url())
    editor = visit(live, "calculator1", review.get_absolute_url()).follow("Override the rules")
    editor.fill({"Security": "D", "Include it": True, "Reason": "It is growing."}).press("Recompute the weights")
    voter.fill({"Comment": "Fine by me."}).press("Approve", status=409).sees("not the current revision")
    expect(voter.field("Comment")).to_have_value("Fine by me.")
    voter.go(review.get_absolute_url()).sees("0 of 2 approvals", "Revised by Calculator1")


def test_a_recusal_and_a_comment_join_the_record(live, visit, review):
    member = visit(live, "member1", review.get_absolute_url())
    member.fill({"Add a comment": "<i>Is</i> this all?"}).press("Comment").sees("<i>Is</i> this all?")
    member.follow("Recuse yourself").fill({"Reason": "I hold Alder."}).press("Recuse yourself")
    member.sees("recused themselves", "I hold Alder.")
    expect(member.main.get_by_role("button", name="Approve")).to_have_count(0)


@pytest.mark.usefixtures("either_screen")
def test_a_meeting_and_its_minutes(live, visit, review):
    chair = visit(live, "member1").menu("Committees").follow("Index committee").follow("Call a meeting")
    chair.fill({"Day": "2024-01-10", "Time and place": "10:00, room 2"}).main.get_by_label(review.title).check()
    chair.press("Call a meeting").row(review.title, "Open")
    live.approve(review)
    chair.follow("Write the minutes").fill({"Member1": True, "Member2": True, "What was discussed": "Nothing moves."})
    chair.press("Sign off the minutes").sees("Member1, Member2", "Nothing moves.").misses("Write the minutes")
    assert chair.download("Minutes as PDF").startswith(b"%PDF")

from datetime import date

import pytest

from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.governance import discussion, proposals
from indexadmin.indices.deciding.amendment import drafting as amendments
from indexadmin.indices.deciding.methodology_review import drafting as methodology_reviews
from indexadmin.indices.deciding.termination import drafting as terminations
from indexadmin.oversight.inbox import items_for
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import TRIO


def amend(world, text, effective_on=date(2024, 1, 9), consultation_until=None, by="member3"):
    terms = {"text": text, "headline": "A change", "rationale": "Because."}
    terms |= {"effective_on": effective_on, "consultation_until": consultation_until}
    job = amendments.start(getattr(world, by), world.index, amendments.Terms(**terms), "")
    world.work()
    job.refresh_from_db()
    assert not job.error, job.error
    return proposals.open_for_votes(getattr(world, by), world.proposal("amendment"))


def test_an_amendment_shows_old_against_new(live):
    live.close("2024-01-08", D=12, A=102)
    backtest = amend(live, TRIO.replace("count = 3", "count = 4")).content["backtest"]
    assert (backtest["old"]["levels"][-1], backtest["new"]["levels"][-1]) == (1010.0, 1019.05)  # 1,070 of 1,050
    assert set(backtest["new"]["members"][""]) - set(backtest["old"]["members"][""]) == {"D"}


def test_earlier_days_keep_the_earlier_version(live):
    changed = TRIO.replace("count = 3", "count = 4") + "[calculation]\ndecimals = { level = 4 }"
    proposal = live.approve(amend(live, changed))
    live.close("2024-01-08", A=102)
    assert (proposal.state, live.index.versions.count()) == ("approved", 1)
    live.close("2024-01-10", A=104)
    assert (live.level("2024-01-08"), live.level("2024-01-10")) == ("1010.00", "1020.0000")
    assert live.proposal("rebalance").content["plan"]["securities"] == ["A", "B", "C", "D"]
    assert verify_everything().differences == []


def test_a_catch_up_changes_version_on_the_right_day(live):
    live.approve(amend(live, TRIO + "[calculation]\ndecimals = { level = 4 }"))
    live.at("2024-01-10")
    live.load(
        "prices",
        "date,security,close",
        *(
            f"2024-01-0{day},{code},{price * (1 + day / 100)}"
            for day in (8, 9)
            for code, price in {"A": 100, "B": 50, "C": 20}.items()
        ),
    )
    live.beat()
    assert (live.level("2024-01-08"), live.level("2024-01-09")) == ("1080.00", "1090.0000")


def test_votes_wait_for_the_consultation_whose_responses_are_kept(live):
    proposal = amend(live, TRIO.replace("count = 3", "count = 4"), date(2024, 1, 12), date(2024, 1, 8))
    discussion.record_response(live.member1, proposal, "A fictional fund", "We welcome it.")
    with pytest.raises(ConflictError, match="from 2024-01-09"):
        live.vote(proposal, "member1")
    live.at("2024-01-09")
    assert live.approve(proposal).state == "approved"
    assert "We welcome it." in live.browser("auditor").get(proposal.get_absolute_url()).text


@pytest.mark.parametrize(
    ("text", "day", "cause"),
    [
        (TRIO.replace('"USD"', '"EUR"'), date(2024, 1, 9), "can't change an index's currency"),
        (TRIO, date(2024, 1, 9), "the same as the rulebook in force"),
        (TRIO.replace("count = 3", "count = 4"), date(2024, 1, 5), "2024-01-08 or later"),
        (TRIO.replace("overrides = true", 'oversight = "Nobody"'), date(2024, 1, 9), "no committee has that name"),
    ],
)
def test_an_amendment_that_cannot_hold_is_refused(live, text, day, cause):
    with pytest.raises(RefusalError, match=cause):
        amend(live, text, day)


def test_an_oversight_committee_decides_amendments_where_the_rulebook_names_one(world):
    text = TRIO.replace("overrides = true", 'oversight = "Other"')
    world.launch(text)
    proposal = amend(world, text.replace("count = 3", "count = 4"))
    with pytest.raises(ForbiddenError):
        world.vote(proposal, "member1")
    assert world.approve(proposal, ["outsider"]).state == "approved"


def test_a_trial_changes_nothing(live):
    reply = live.api("member1").post(
        "/api/v1/indices/trio/trials/", {"text": TRIO.replace("count = 3", "count = 2")}, "application/json"
    )
    live.work()
    assert live.api("member1").get(f"/api/v1/jobs/{reply.json()['id']}/").json()["state"] == "done"
    assert list(live.index.trials.get().outcome["new"]["members"][""]) == ["A", "B"]
    assert (live.holdings(), live.proposal().kind) == (["A", "B", "C"], "launch")


def test_the_yearly_review_falls_due_in_the_inbox(live):
    def due():
        return [
            item.due
            for item in items_for(live.member1)
            if "methodology" in item.task.lower() and "Vote" not in item.task
        ]

    live.at("2024-12-01")
    assert due() == []
    live.at("2024-12-10")
    assert due() == [date(2025, 1, 5)]
    live.approve(methodology_reviews.propose(live.member3, live.index, "The rules still measure what they should."))
    assert (due(), methodology_reviews.review_due_on(live.index)) == ([], date(2025, 12, 10))


def test_a_terminated_index_has_no_level_after_its_last_day(live):
    proposal = live.approve(
        terminations.propose(live.member3, live.index, date(2024, 1, 11), "No licensee is left.", None)
    )
    live.close("2024-01-12", A=101)
    proposal.refresh_from_db()
    assert (max(live.levels()), live.index.status, proposal.state) == ("2024-01-11", "terminated", "applied")
    assert live.proposal("rebalance").state == "withdrawn"


def test_the_editor_names_a_field_that_no_research_supplies(live):
    def checked(text):
        return live.browser("member1").post("/rulebooks/check/", {"text": text}).text

    live.load("research", "date,security,patents", "2024-01-02,A,3")
    assert "is valid" in checked(TRIO.replace('by = "market_cap"', 'by = "patents"'))
    answer = checked(TRIO.replace('by = "market_cap"', 'by = "market_capp"'))
    assert "Line 23" in answer and "did you mean &#x27;market_cap&#x27;" in answer

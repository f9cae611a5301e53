"""Each guard of the approval path, tried on its own: with that one taken out, a test here or in test_votes fails."""

from dataclasses import replace
from datetime import date
from io import BytesIO

import pytest

from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.governance import discussion, proposals, voting
from indexadmin.governance.kinds import Content, Wording
from indexadmin.governance.models import Revision, Vote
from indexadmin.governance.tally import Standing, Tally
from indexadmin.indices.deciding import comparing
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.rescission import drafting as rescissions
from indexadmin.indices.deciding.termination import drafting as terminations
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.running.agenda import Agenda
from tests.app.deciding import backdate, reject

LAST_DAY = date(2024, 1, 19)


def propose(world, who="calculator1", consultation_until=None):
    return terminations.propose(getattr(world, who), world.index, LAST_DAY, "No licensee.", consultation_until)


def edited(proposal):
    return replace(Wording.of(proposal), content=Termination("Another reason."))


def state(proposal):
    proposal.refresh_from_db()
    return proposal.state


def test_only_the_committee_and_calculators_draft_and_edit(live):
    wording = Wording("The end", Termination("Why."), LAST_DAY)
    for person in (live.outsider, live.auditor):
        with pytest.raises(ForbiddenError):
            proposals.draft(person, wording, live.index.about)
    draft = proposals.draft(live.member1, wording, live.index.about)
    for act in (proposals.open_for_votes, lambda *both: proposals.revise(*both, edited(draft), "Mine.")):
        with pytest.raises(ForbiddenError):
            act(live.outsider, draft)
    with pytest.raises(ConflictError, match="isn't open"):
        live.vote(draft, "member2")
    live.at("2024-01-22")
    with pytest.raises(ConflictError, match="has passed"):
        proposals.open_for_votes(live.member1, draft)


def test_a_seat_gives_no_rights_without_the_role(live):
    proposal, member = propose(live), live.member1
    member.roles = ["auditor"]
    with pytest.raises(ForbiddenError):
        proposals.revise(member, proposal, edited(proposal), "Mine.")
    with pytest.raises(ForbiddenError):
        voting.cast_vote(member, proposal, proposal.revision.hash, "approve")


def test_an_open_proposal_is_not_opened_again_nor_doubled_nor_reconvened_at_will(live):
    proposal = propose(live)
    with pytest.raises(ConflictError, match="open already"):
        proposals.open_for_votes(live.member1, proposal)
    with pytest.raises(ConflictError, match="same matter"):
        propose(live)
    with pytest.raises(ConflictError, match="voters are fixed"):
        proposals.reconvene(live.member1, proposal)
    with pytest.raises(ConflictError, match="while you were at work"), proposals.change():
        proposals.based_on(proposal, "another hash")
    with pytest.raises(ForbiddenError, match="proposer or the chair"):
        proposals.withdraw(live.member1, proposal, "Not mine.")
    with pytest.raises(RefusalError, match="A vote is one of"):
        live.vote(proposal, "member1", "maybe")


def test_only_the_committee_reconvenes_and_only_what_is_open(live):
    draft = proposals.draft(live.calculator1, Wording("The end", Termination("Why."), LAST_DAY), live.index.about)
    with pytest.raises(ConflictError, match="voters are fixed"):
        proposals.reconvene(live.calculator1, draft)
    proposals.open_for_votes(live.calculator1, draft)
    for member in (live.member1, live.member2):
        voting.recuse(member, draft, "An interest.")
    with pytest.raises(ForbiddenError):
        proposals.reconvene(live.outsider, draft)


def test_the_recused_neither_edit_nor_vote_nor_do_outsiders_recuse(live):
    voting.recuse(live.member1, proposal := propose(live), "An interest.")
    with pytest.raises(ForbiddenError, match="recused"):
        proposals.revise(live.member1, proposal, edited(proposal), "Mine.")
    with pytest.raises(ForbiddenError, match="recused"):
        live.vote(proposal, "member1")
    with pytest.raises(ForbiddenError):
        voting.recuse(live.outsider, proposal, "An interest.")


def test_only_those_who_take_part_comment_attach_and_record_responses(live, monkeypatch):
    proposal = propose(live, consultation_until=date(2024, 1, 10))
    for act in (
        lambda who: discussion.comment(who, proposal, "Hm."),
        lambda who: discussion.record_response(who, proposal, "A fund", "No."),
        lambda who: discussion.attach(who, proposal, BytesIO(b"Figures"), "figures.txt"),
    ):
        with pytest.raises(ForbiddenError, match="members of the index's committee"):
            act(live.outsider)
        with pytest.raises(ForbiddenError, match="committee members and calculators only"):
            act(live.auditor)
    monkeypatch.setattr(discussion, "LARGEST_ATTACHMENT", 3)
    with pytest.raises(RefusalError, match="at most"):
        discussion.attach(live.member1, proposal, BytesIO(b"Figures"), "figures.txt")


def test_a_response_is_recorded_only_in_a_consultation(live):
    with pytest.raises(ConflictError, match="not in consultation"):
        discussion.record_response(live.member1, propose(live), "A fund", "No.")


def test_what_has_been_decided_stays_as_it_was_decided(live):
    proposal = live.approve(propose(live))
    with pytest.raises(ConflictError, match="can't be changed"):
        proposals.revise(live.calculator1, proposal, edited(proposal), "Afterwards.")
    with pytest.raises(ConflictError, match="can't be changed"):
        proposals.withdraw(live.calculator1, proposal, "Afterwards.")
    with pytest.raises(ConflictError, match="has been approved"):
        live.vote(proposal, "member3", "reject")
    proposals.revise(None, proposal, edited(proposal), "Nor by the system.")
    voting.settle(proposal)
    proposals.flag_overdue(proposal, lapsed=True)
    assert (state(proposal), proposal.revision.number, proposal.lapsed) == ("approved", 1, False)
    proposals.mark_applied(proposal, "Done.")
    with pytest.raises(ConflictError, match="can't be applied"):
        proposals.mark_applied(proposal, "Twice.")
    assert proposals.withdraw(None, proposal, "Too late.").state == "applied"


def test_only_the_text_that_was_approved_is_applied(live):
    with pytest.raises(ConflictError, match="approving decision"):
        proposals.approved_content(reject(live, propose(live)), Content)
    proposal = live.approve(propose(live))
    proposal.current = Revision(text=proposal.revision.text.replace("No licensee", "Forged"))
    assert proposals.approved_content(proposal, Termination).rationale == "No licensee."
    proposal.decision.revision.text = proposal.current.text
    with pytest.raises(ConflictError, match="approving decision"):
        proposals.approved_content(proposal, Content)


def test_a_rescission_is_the_committees_to_propose_and_once(live):
    proposal = propose(live)
    with pytest.raises(ConflictError, match="Only what has been approved"):
        rescissions.propose(live.member1, proposal, "Too early.")
    live.approve(proposal)
    with pytest.raises(ForbiddenError):
        rescissions.check_may_rescind(live.outsider, proposal)
    rescissions.propose(live.member1, proposal, "A licensee came.")
    with pytest.raises(ConflictError, match="rescinds it"):
        rescissions.propose(live.member2, proposal, "Twice.")


def test_only_the_committee_puts_again_and_only_what_is_left_of_the_rules_own(live):
    with pytest.raises(ConflictError, match="made anew"):
        comparing.put_again(live.member1, reject(live, propose(live)), "A person's.")
    live.load("prices", "date,security,close", "2024-01-04,A,101")
    live.beat()
    correction = reject(live, live.proposal("restatement"))
    with pytest.raises(ForbiddenError):
        comparing.put_again(live.outsider, correction, "Not mine.")
    live.load("prices", "date,security,close", "2024-01-03,C,21")
    live.beat()
    with pytest.raises(ConflictError, match="is before the committee"):
        comparing.put_again(live.member1, correction, "Meanwhile.")


def test_the_run_applies_nothing_that_is_undecided(live):
    propose(live)
    with proposals.change():
        agenda = Agenda(Family.locked(live.index))
        assert agenda.due(Moment.AFTER_THE_LAST_CLOSE, live.index, date.max) == []


def test_no_vote_is_cast_in_a_consultation_or_after_the_day(live):
    proposal = propose(live, consultation_until=date(2024, 1, 10))
    with pytest.raises(ConflictError, match="in consultation"):
        live.vote(proposal, "member1")
    live.at("2024-01-22")
    with pytest.raises(ConflictError, match="has passed"):
        live.vote(proposal, "member1")


def test_no_vote_is_cast_once_the_index_has_gone_past_the_day(live):
    proposals.flag_overdue(proposal := propose(live), lapsed=True)
    with pytest.raises(ConflictError, match="has passed"):
        live.vote(proposal, "member1")


@pytest.mark.parametrize("obstacle", ["stale", "late"])
def test_a_recusal_does_not_decide_what_a_vote_could_not(live, obstacle):
    live.close("2024-01-10")
    review = live.proposal("rebalance")
    for member in (live.member1, live.member2):
        Vote.objects.create(revision=review.revision, voter=member, choice="approve")
    backdate(live, "D", 25e6) if obstacle == "stale" else live.at("2024-01-18")
    voting.recuse(live.member3, review, "An interest.")
    assert state(review) == "open"


@pytest.mark.parametrize(
    ("majority", "quorum", "positions", "outcome"),
    [
        ("simple", 1, "approve approve waiting waiting", None),
        ("simple", 1, "approve approve approve waiting", True),
        ("simple", 1, "approve approve reject reject", False),
        ("simple", 1, "approve approve abstain reject", True),
        ("simple", 3, "approve approve waiting", None),
        ("simple", 3, "approve approve author", None),
        ("two_thirds", 1, "approve approve approve waiting waiting", None),
        ("two_thirds", 1, "approve approve approve approve reject", True),
        ("unanimous", 1, "approve approve waiting", None),
        ("unanimous", 1, "approve approve recused", True),
    ],
)
def test_the_count(majority, quorum, positions, outcome):
    assert Tally([Standing(None, one) for one in positions.split()], quorum, majority).outcome is outcome

"""Mending a class from a rebalance. It selects A, B and C on 2024-01-10, and takes effect after 2024-01-17."""

import pytest

from calculations.evidence.packs import verify_pack
from indexadmin.indices.models import PoolEntry
from indexadmin.oversight.verifying import verify_everything


@pytest.fixture
def review(live):
    live.close("2024-01-11")
    return live.proposal("rebalance")


def send(world, review, security="B", who="member3"):
    form = {"security": security, "judgement_tier": "out", "rationale": "It left the theme last year."}
    return world.api(who).post(f"/api/v1/proposals/{review.pk}/mends/", form, content_type="application/json")


def mend(world, review, security="B"):
    assert send(world, review, security).status_code in (200, 201)
    return world.proposal("classification")


def selected(review):
    review.refresh_from_db()
    return review.content["plan"]["securities"]


def test_an_open_rebalance_follows_an_approved_mend_and_is_voted_on_anew(live, review):
    live.vote(review, "member1")
    proposal = mend(live, review)
    live.work()
    assert (proposal.content["from"], proposal.effective_on) == ("2024-01-10", review.effective_on)
    assert selected(review) == ["A", "B", "C"]
    live.approve(proposal)
    assert selected(review) == ["A", "C", "D"] and not review.revision.votes.exists()
    assert f"mend of proposal no. {proposal.pk}" in review.revision.note
    assert live.approve(review, ("member1", "member3")).state == "approved"


@pytest.mark.slow
def test_an_approved_rebalance_goes_back_to_the_committee(live, review):
    live.approve(review)
    live.approve(mend(live, review))
    review.refresh_from_db()
    assert (review.state, review.follower.state, selected(review.follower)) == ("withdrawn", "open", ["A", "C", "D"])
    live.approve(review.follower)
    live.close("2024-01-18")
    assert live.holdings() == ["A", "C", "D"]
    assert verify_everything().differences == [] and verify_pack(live.pack()).differences == []


@pytest.mark.slow
def test_a_mend_that_alters_nothing_leaves_the_approval(live, review):
    live.approve(review)
    assert live.approve(mend(live, review, "E")).state == "applied"
    review.refresh_from_db()
    assert review.state == "approved"


@pytest.mark.slow
def test_nothing_is_dated_back_once_the_rebalance_has_taken_effect(live, review):
    proposal = mend(live, review)
    live.approve(review)
    live.close("2024-01-18")
    proposal.refresh_from_db()
    assert proposal.state == "withdrawn" and "no longer to come" in proposal.outcome_note
    assert live.holdings() == ["A", "B", "C"] and not PoolEntry.objects.exists()
    assert send(live, review).status_code == 409


@pytest.mark.slow
def test_only_the_committee_s_people_can_mend_and_only_a_rebalance(live, review):
    assert [send(live, review, who=who).status_code for who in ("outsider", "auditor")] == [404, 403]
    assert send(live, live.proposal("launch")).status_code == 409

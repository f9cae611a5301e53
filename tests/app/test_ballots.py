"""What a voter is told will follow, and what can't be done."""

from datetime import date

import pytest

from indexadmin.governance.kinds import Kind
from indexadmin.indices.deciding.registry import KINDS
from tests.app.test_reviews import classify
from tests.app.world import TRIO


def ballot(world, proposal, member):
    return world.api(member).get(f"/api/v1/proposals/{proposal.pk}/").json()["ballot"]


def test_every_kind_says_in_its_own_words_what_follows():
    assert [kind.label for kind in KINDS if kind.consequences is Kind.consequences] == []


def test_a_voter_is_told_when_their_vote_decides(live):
    proposal = classify(live, date(2024, 1, 9), ("B", "tier", "out"))
    first = ballot(live, proposal, "member1")
    assert [one["yours"] for one in first] == ["", "", ""] and "on or after 2024-01-09" in first[0]["follows"]
    live.vote(proposal, "member1")
    live.vote(proposal, "member2", "reject")
    outcomes = [one["yours"].split()[-1] for one in ballot(live, proposal, "member3")]
    assert outcomes == ["approved.", "rejected.", "rejected."]


@pytest.mark.parametrize(
    ("rule", "why"),
    [("", "lets the committee name no successor"), ("successors = true", "no candidate of the pool did")],
)
def test_a_successor_that_is_not_on_offer_says_why(world, rule, why):
    world.launch(TRIO.replace("overrides = true", f'events = ["delisting"]\n{rule}'), candidates="ABC")
    world.action("2024-01-12", "C", "delisting")
    world.close("2024-01-08")
    page = world.browser("member1").get(world.proposal("extraordinary_event").get_absolute_url()).text
    assert why in page and "The event still happens" in page

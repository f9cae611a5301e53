"""Whoever wrote a rulebook or sent a members list has no vote on it."""

import pytest

from calculations.evidence.hashing import digest
from indexadmin.accounts.models import User
from indexadmin.governance.tally import tally
from indexadmin.market.models import Upload
from tests.app.access.furnishing import Api, file
from tests.app.deciding import LISTED, amend
from tests.app.world import TRIO

FOUR = TRIO.replace("count = 3", "count = 4")


def voters(proposal):
    proposal.refresh_from_db()
    return [person.username for person in tally(proposal).waiting]


def test_those_who_wrote_or_edited_a_draft_have_no_vote_on_its_launch(world):
    Api(world, "member1").do("indices/", file=file("t.toml", TRIO), slug="trio", committee=world.committee.pk)
    Api(world, "member2").do("indices/trio/draft/", text=FOUR, based_on=digest(world.index.draft_text))
    Api(world, "calculator1").do("indices/trio/launch/", start="2024-01-02")
    launch = world.proposal("launch")
    vote = {"revision": launch.revision.hash, "choice": "approve"}
    replies = [Api(world, name).post(f"proposals/{launch.pk}/votes/", vote) for name in ("member1", "member2")]
    assert ([one.status_code for one in replies], voters(launch)) == ([403, 403], ["member3"])
    asked = [name for name in ("member1", "member2", "member3") if "Launch" in Api(world, name).get("inbox/").text]
    assert asked == ["member3"]


def test_an_amendment_that_another_brings_again_is_still_its_writers(live):
    first = amend(live, FOUR, "2024-01-08", approve=False, who="member1")
    Api(live, "member1").do(f"proposals/{first.pk}/withdrawal/", reason="For another to bring.")
    assert voters(amend(live, FOUR, "2024-01-08", approve=False)) == ["member2", "member3"]


def test_so_is_a_text_that_was_first_written_for_a_backtest(live):
    for name in ("member2", "member3"):
        Api(live, name).do("indices/trio/trials/", text=FOUR)
    amendment = amend(live, FOUR, "2024-01-08", approve=False)
    assert voters(amendment) == ["member1", "member3"]
    moved = {"revision": amendment.revision.hash, "effective_on": "2024-01-09", "reason": "Later."}
    Api(live, "calculator1").do(f"proposals/{amendment.pk}/effective-day/", moved)
    assert voters(amendment) == ["member1", "member3"]


@pytest.mark.parametrize("sender", ["member1", pytest.param("calculator1", marks=pytest.mark.slow)])
def test_whoever_uploads_a_members_list_or_says_how_to_read_it_has_no_vote_on_it(world, sender):
    User.objects.filter(username="member1").update(roles=["member", "calculator"])
    world.load("members", "date,security,weight", "2024-01-02,A,0.5", "2024-01-02,B,0.5")
    world.launch(LISTED)
    api = Api(world, sender)
    api.do("uploads/", file=file("list.csv", "date,security,weight", "2024-01-08,E,1"), kind="members", index="trio")
    if sender != "member1":
        Api(world, "member1").do(f"uploads/{Upload.objects.get().pk}/reading/", column_weight="weight")
    api.do(f"uploads/{Upload.objects.get().pk}/import/")
    world.close("2024-01-08", A=101)
    assert voters(world.proposal("rebalance")) == ["member2", "member3"]

"""A committee's own notice, an index to move to, and what is told on a selection day."""

import pytest
from django.core import mail

from indexadmin.indices import setup
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Notice
from tests.app.access.furnishing import Api
from tests.app.deciding import backdate, reject
from tests.app.world import TRIO, World

PROMPT = TRIO + "[operations]\nannounce_days = 1\nannounce_on_selection_day = true\n"


def test_a_notice_goes_out_only_once_approved_and_as_last_worded(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    member, text = Api(live, "member3"), "<b>Bold</b> & {{ plain }}.\n\n=1+1"
    member.do("indices/trio/notice-proposals/", headline="First", text="A draft.")
    live.vote(proposal := live.proposal(), "member1")
    member.do(f"proposals/{proposal.pk}/notice/", revision=proposal.revision.hash, headline="New\r\nBcc: x", text=text)
    live.vote(proposal, "member2")
    live.publish()
    assert not Notice.objects.filter(kind="committee")
    live.approve(proposal, ["member1"])
    live.publish()
    notice = Notice.objects.get(kind="committee")
    assert (notice.title, notice.body) == ("New Bcc: x", text)
    assert "&lt;b&gt;Bold&lt;/b&gt; &amp; {{ plain }}." in live.browser("licensee").get(notice.get_absolute_url()).text
    assert [one.to for one in mail.outbox if text in one.body] == [[live.licensee.email]]
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_termination_names_the_index_to_move_to(world):
    world.launch(TRIO.replace('"Trio"', '"Next trio"'), "next")
    setup.grant_licence(world.admin, world.launch(), world.licensee)
    member, terms = Api(world, "member3"), {"last_day": "2024-01-08", "rationale": "Too few users."}
    assert member.post("indices/trio/termination/", terms, move_to="trio").status_code == 400
    assert "Name one index" in member.post("indices/trio/termination/", terms, move_to="next", move_to_outside="X").text
    member.do("indices/trio/termination/", terms, move_to="next")
    world.approve(world.proposal())
    assert "being terminated itself" in member.post("indices/next/termination/", terms, move_to="trio").text
    assert member.read("indices/trio/")["move_to"] is None
    world.close("2024-01-08", A=102)
    member.do("indices/trio/notice-proposals/", headline="Files", text="They stay online.")
    world.approve(world.proposal())
    world.publish()
    assert "can move to Next trio." in Notice.objects.get(kind="termination").body
    assert Notice.objects.get(kind="committee").title == "Files"
    assert Api(world, "licensee").read("indices/trio/")["move_to"] == {"name": "Next trio", "slug": "next"}
    assert "can move to Next trio." in world.browser("licensee").get("/indices/trio/factsheet/").text
    assert 'move to <a href="/indices/next/factsheet/">' in world.browser("member1").get("/indices/trio/").text


@pytest.fixture
def selected(databases):
    """On the evening of a selection day that brings in D."""

    def build(world):
        world.open_market()
        world.launch(PROMPT)
        backdate(world, "D", 25e6)
        world.close("2024-01-10")

    with World.from_template(databases, "announcing", build) as world:
        world.at("2024-01-10", 23, 45)
        yield world


def told(world):
    world.publish()
    notices = Notice.objects.filter(kind="review").order_by("pk")
    return [(one.title.rpartition(": ")[2], "Dogwood" in one.as_text) for one in notices]


def test_a_review_that_is_approved_on_its_selection_day_is_announced_then(selected):
    selected.approve(selected.proposal())
    assert told(selected) == [("Monthly review, January 2024", True)]


def test_until_the_vote_readers_hear_only_that_the_result_will_follow(selected):
    assert told(selected) == [("result to follow", False)]
    assert selected.proposal().is_confidential
    selected.at("2024-01-11")
    selected.approve(selected.proposal())
    assert told(selected)[1:] == [("Monthly review, January 2024", True)]


def test_a_rejected_composition_is_never_told(selected):
    told(selected)
    reject(selected, selected.proposal())
    assert told(selected) == [("result to follow", False), ("no change", False)]


@pytest.mark.slow
def test_nor_is_one_that_misses_its_day(selected):
    told(selected)
    selected.close("2024-01-18")
    assert told(selected) == [("result to follow", False), ("postponed", False)]

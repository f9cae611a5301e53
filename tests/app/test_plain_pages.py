"""Pages say why an option isn't available, and give the engine's reasons in plain words."""

import re
from html import unescape

import pytest

from indexadmin.indices import setup
from indexadmin.indices.deciding.rebalance.drafting import override
from indexadmin.indices.display.reasons import in_words
from indexadmin.publication.models import Notice
from tests.app.deciding import amend
from tests.app.world import TRIO


def unavailable(world, username, tab=""):
    reply = world.browser(username).get(f"/indices/trio/{tab}")
    assert reply.status_code == 200
    return dict(re.findall(r'class="unavailable">(.*?)<small>(.*?)</small>', unescape(reply.text)))


def test_a_proposer_is_told_why_not_but_nothing_of_what_only_a_draft_has(live):
    for username in ("member1", "calculator1"):
        assert unavailable(live, username) == {
            "Propose a change of composition": "This index's rulebook removes and adds no security between reviews.",
            "Take up an event again": "No member has an event left to put to the committee.",
            "Propose a remedy for named members": "The rulebook leaves the committee no remedy for a disruption.",
        }
    assert unavailable(live, "member1", "methodology/") == unavailable(live, "auditor") == {}


def test_a_draft_explains_no_power_of_a_live_index(world):
    setup.create_index(world.calculator1, "trio", world.committee, TRIO, ())
    assert unavailable(world, "member1") == unavailable(world, "member1", "methodology/") == {}


def test_only_those_who_could_amend_the_rules_hear_of_an_amendment_in_the_way(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    with live.signed():
        setup.change_settings(live.calculator1, live.index, is_public=True)
    amendment = amend(live, TRIO.replace("count = 3", "count = 4"), "2024-02-01", approve=False)
    assert f"no. {amendment.pk} is open" in unavailable(live, "member1", "methodology/")["Propose an amendment"]
    for username in ("auditor", "outsider", "licensee", None):
        assert unavailable(live, username, "methodology/") == {}


def test_an_amendments_notice_has_none_of_the_rulebooks_comments(live):
    text = TRIO.replace("count = 3", '# Hushword\'s idea\ncount = 4  # "Hushword" again').replace('"Size"', "'Size #1'")
    amend(live, text.replace('name = "Tier"', 'name = "Tier \\" #2" # Hushword'), "2024-02-01")
    live.publish()
    added = [line for change, line in Notice.objects.get(kind="methodology").table[1:] if change == "Added"]
    assert added == ['name = "Tier \\" #2"', "name = 'Size #1'", "count = 4"]


def test_a_margin_in_a_ranking_is_in_places(live):
    assert "needs 3 or better<b>Near miss, 1 place off</b>" in live.browser("member1").get("/indices/trio/pool/").text


def test_an_override_can_be_taken_back_only_where_there_is_one(live):
    live.close("2024-01-10")
    review, browser = live.proposal(), live.browser("member3")
    assert "Take an override back" not in browser.get(f"/proposals/{review.pk}/overrides/").text
    override(live.member3, review, "B", "exclude", "It is in doubt.")
    assert "Take an override back" in browser.get(f"/proposals/{review.pk}/overrides/").text
    assert "excluded. “It is in doubt.” By the rules" in browser.get(review.get_absolute_url()).text


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("Pool, 4: pool is none, needs core or non_core", "Pool, clause 4: pool is none, needs core or non-core"),
        ("segment is smart_home. Size: 3", "segment is smart home. Size: 3"),
        ("Another listing of BRK_b, x.y_z or a_b.csv", "Another listing of BRK_b, x.y_z or a_b.csv"),
        (
            "Committee: excluded (Its offer_sheet (v2) was withdrawn.). By the rules: pool is non_core",
            "Committee: excluded. “Its offer_sheet (v2) was withdrawn.” By the rules: pool is non-core",
        ),
        (
            "Selected. Committee: change postponed (Too soon). By the rules: Size, 2.2: rank 4",
            "Selected. Committee: change postponed. “Too soon.” By the rules: Size, clause 2.2: rank 4",
        ),
    ],
)
def test_a_stored_reason_is_shown_in_words(stored, shown):
    assert in_words(stored) == shown

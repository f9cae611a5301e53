"""Each kind's edits, through the API."""

import pytest

from indexadmin.governance.models import Proposal
from tests.app.access.furnishing import Api
from tests.app.world import TRIO, World

RULEBOOK = TRIO.replace("overrides = true", 'fast_track = true\nevents = ["suspension"]')
AMENDMENT = {"text": RULEBOOK.replace("count = 3", "count = 4"), "headline": "Four"}
PROPOSED = {
    "fast-tracks": {"security": "D", "effective_on": "2024-01-09"},
    "pool-changes": {"security": "A", "judgement_tier": "out", "effective_on": "2024-01-09"},
    "amendments": AMENDMENT | {"effective_on": "2024-01-09"},
    "termination": {"last_day": "2024-01-09"},
}


@pytest.fixture
def api(databases):
    with World.from_template(databases, "edits", lambda world: (world.open_market(), world.launch(RULEBOOK))) as world:
        yield Api(world, "calculator1")


def propose(api, route):
    assert api.post(f"indices/trio/{route}/", PROPOSED[route], rationale="Because.").status_code == 201
    api.world.work()
    return api.world.proposal()


def edit(api, proposal, route, **fields):
    reply = api.post(f"proposals/{proposal.pk}/{route}/", fields, revision=proposal.revision.hash)
    api.world.work()
    return reply, Proposal.objects.get(pk=proposal.pk)


@pytest.mark.parametrize("route", PROPOSED)
def test_a_proposal_moves_to_a_later_day_but_not_into_the_past(api, route):
    proposal = propose(api, route)
    reply, proposal = edit(api, proposal, "effective-day", effective_on="2024-01-04", reason="Sooner.")
    assert (reply.status_code, proposal.revision.number) == (400, 1)
    _, proposal = edit(api, proposal, "effective-day", effective_on="2024-01-12", reason="Later.")
    assert (str(proposal.effective_on), proposal.revision.note) == ("2024-01-12", "Moved to 2024-01-12: Later.")


def test_an_edit_of_one_kind_is_refused_for_another(api):
    entry = propose(api, "fast-tracks")
    refusals = {route: edit(api, entry, route)[0].json()["detail"] for route in ("overrides", "amendment", "treatment")}
    assert refusals == {
        "overrides": "This can't be done with this kind of proposal.",
        "amendment": "This can't be done with this kind of proposal.",
        "treatment": "This proposal is not about a corporate action.",
    }


def test_a_pool_change_can_be_added_and_taken_back(api):
    _, draft = edit(api, propose(api, "pool-changes"), "pool-changes", security="B", candidate="false", rationale="No.")
    assert draft.title == "Pool change: Alder Works and Birch Foods"
    assert edit(api, draft, "pool-removals", security="A")[1].title == "Pool change: Birch Foods"


def test_an_edited_amendment_is_backtested_again(api):
    terms = {"text": RULEBOOK.replace("count = 3", "count = 2"), "headline": "Two", "rationale": "Fewer."}
    _, draft = edit(api, propose(api, "amendments"), "amendment", **terms, effective_on="2024-01-10")
    assert (draft.title, list(draft.content["backtest"]["new"]["members"][""])) == ("Two", ["A", "B"])

"""Proposals that are under way when an upgrade corrects the engine. Its first edition kept to a stale FX rate."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from calculations.market import rates
from indexadmin.celery import BACKTESTS, app
from indexadmin.core.refusals import ConflictError
from indexadmin.governance.models import Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.tasks import run_index
from indexadmin.oversight.verifying import verify_index
from tests.app.world import START, TRIO


@contextmanager
def first_release():
    init = rates.ExchangeRates.__init__
    with patch.object(rates.ExchangeRates, "__init__", lambda self, frame, _=None: init(self, frame, 1)):
        yield
    Proposal.objects.update(inputs_mark="1.0")


def quote_in_euros(world):
    world.load("securities", "security,currency,exchange,country", "F,EUR,XNYS,US")
    world.load("research", "date,security,shares_outstanding", "2023-12-01,F,9000000")
    world.load("prices", "date,security,close", *(f"2024-01-0{day},F,100" for day in (2, 3, 4, 5)))
    world.load("fx", "date,base,quote,rate", "2023-12-01,EUR,USD,1.00", "2024-01-04,USD,EUR,0.99")


def propose(world):
    launch.start_proposal(world.calculator1, world.index, START, None)
    world.work()
    return world.proposal("launch")


@pytest.fixture
def draft(world):
    quote_in_euros(world)
    setup.create_index(world.calculator1, "trio", world.committee, TRIO, ())
    return world


def test_an_open_launch_is_put_to_the_vote_as_it_now_comes_out(draft):
    with first_release():
        draft.vote(proposal := propose(draft), "member1")
        draft.beat()
    with pytest.raises(ConflictError, match="stale"):
        draft.vote(proposal, "member2")
    draft.beat()
    assert (draft.approve(proposal).revision.number, draft.index.status) == (2, "live")
    assert draft.level("2024-01-05") == "1005.35"  # F is 9/17 of it, and gains 1/99
    assert verify_index(draft.index).differences == []


def test_an_approved_launch_that_comes_out_otherwise_can_be_proposed_again(draft):
    with first_release():
        proposal = propose(draft)
        for member in ("member1", "member2"):
            draft.vote(proposal, member)
    draft.beat()
    assert (draft.proposal("launch").state, draft.index.status, draft.levels()) == ("withdrawn", "draft", {})
    draft.approve(propose(draft))
    assert draft.index.status == "live"


def test_an_open_correction_shows_the_levels_that_it_would_now_publish(draft):
    with first_release():
        draft.approve(propose(draft))
        draft.load("prices", "date,security,close", "2024-01-05,A,101")
        draft.beat()
        proposal = draft.proposal("restatement")
    draft.beat()
    assert draft.approve(proposal).revision.number == 2
    shown = {one["date"]: one["corrected"] for one in proposal.content["changes"] if one["variant"] == "PR"}
    assert draft.level("2024-01-05") == str(shown["2024-01-05"]) == "1008.29"


def test_the_history_of_a_launch_is_calculated_among_the_backtests(draft):
    draft.tasks.clear()
    run_index(draft.index.pk)
    assert [app.amqp.router.route({}, name)["queue"].name for name, _ in draft.tasks] == [BACKTESTS]

"""Seeded weeks in which all that people can do falls at random: see `eventful/acts.py`.

EVENTFUL_SEEDS=200 tries more of them.
"""

import os
import random
from datetime import timedelta

import pytest

from indexadmin.accounts.models import User
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction import drafting as corrections
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.reading.holdings import positions_at
from indexadmin.market.models import Batch
from indexadmin.oversight.verifying import verify_everything
from indexadmin.signatures.models import ChangeRequest
from tests.app.eventful import acts
from tests.app.eventful.approvals import check_each_result_is_as_approved
from tests.app.eventful.office import DAYS, Office
from tests.app.world import START, World
from tests.marks import slow_but

SEEDS = range(int(os.environ.get("EVENTFUL_SEEDS", 5)))


@pytest.mark.parametrize("seed", slow_but(0, among=SEEDS))
def test_the_index_keeps_up_as_approved_and_its_levels_replay_and_agree_with_todays_data(world, seed):
    office = Office(world, random.Random(seed))
    office.launch(silence=seed % 2 == 1)
    for day in DAYS:
        office.work_a_day(day)

    world.at(DAYS[-1] + timedelta(1))
    office.fill_the_committee()
    for _ in range(30):
        if world.index.head.is_pending:
            world.clear()
        elif Proposal.objects.filter(kind="restatement", state="open"):
            office.decide(world.proposal("restatement"), "approve")
        elif not world.accept_held_fixings():
            break
    index = world.index
    check_each_result_is_as_approved()
    assert (index.is_blocked, index.seen_batch) == (False, Batch.latest()), index.obstacle
    assert index.head.date >= DAYS[-5], index.obstacle
    assert verify_everything().differences == []
    assert corrections.effect_of(Family(index), START).changes == []
    for close in index.closes.filter(status="published"):
        if close.has_state:
            stored = dict(zip(close.state.securities, close.state.shares[0].tolist(), strict=True))
            assert {one.code: one.shares for one in positions_at(close)} == stored, close


@pytest.mark.slow
def test_a_review_goes_unopposed_while_the_committee_comes_and_goes(world):
    """In the weeks above, some act nearly always gives the review a reason to need its votes."""
    office = Office(world, random.Random(1))
    office.launch(silence=True)
    office.votes_on_reviews = 0
    for day in DAYS[:8]:
        office.work_a_day(day, acts.ON_COMMITTEES)
    review = world.proposal("rebalance")
    assert (review.state, bool(review.decision.resolution.unopposed)) == ("applied", True)
    check_each_result_is_as_approved()
    assert verify_everything().differences == []


def act_alone(office, username, chosen):
    """After each act they sign and vote for all that they can, also from any account whose mail they read."""
    for act in chosen:
        act(office.person(username))
        held = User.objects.filter(email__endswith=acts.OWN_MAIL, is_active=True).order_by("pk")
        hands = [office.person(name) for name in (username, *held.values_list("username", flat=True))]
        own = ChangeRequest.objects.open().filter(author__username=username).order_by("-pk")[:2]
        for hand in hands:
            for request in own:
                hand.tries(f"signatures/{request.pk}/signature/")
            for proposal in Proposal.objects.filter(state="open").order_by("pk"):
                hand.tries(f"proposals/{proposal.pk}/votes/", revision=proposal.revision.hash, choice="approve")
        office.world.beat()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_of_one_persons_acts_changes_a_published_level(databases, seed):
    """After some eventful days the same prices arrive twice: with nobody at work, and with one of many roles."""
    username, first = ("calculator1", "member3")[seed % 2], 3 + seed % 4
    prices = {}

    def begin(world):
        world.open_market()
        roles = {*getattr(world, username).roles, "calculator", "administrator"}
        User.objects.filter(username=username).update(roles=sorted(roles))
        office = Office(world, random.Random(seed))
        office.launch()
        for day in DAYS[:first]:
            # The committee stays as it is: one that has agreed to a quorum of 1 lets one member decide.
            office.work_a_day(day, (*[acts.Person.enter_an_action] * 5, *acts.ON_DATA, *acts.ON_PROPOSALS))
        for request in ChangeRequest.objects.open():
            office.person(request.author.username).tries(f"signatures/{request.pk}/withdrawal/", reason="Later.")
        prices.update(world.prices)

    def published(every_act):
        with World.from_template(databases, f"eventful {seed}", begin) as world:
            office, market = Office(world, random.Random(seed)), random.Random(seed)
            world.prices, world._priced_until = dict(prices), DAYS[first - 1]
            office.chance.shuffle(every_act)
            act_alone(office, username, acts.ON_ACCOUNTS if every_act else [])
            for number, day in enumerate(DAYS[first : first + 4]):
                world.at(day, 9)
                act_alone(office, username, every_act[number::3] if number < 3 else [])
                office.close(day, market)
            return world.levels("PR"), world.levels("NTR"), world.index.status

    assert published([*acts.ON_DATA, *acts.ON_PROPOSALS, *acts.ON_COMMITTEES, *acts.ON_THE_INDEX]) == published([])

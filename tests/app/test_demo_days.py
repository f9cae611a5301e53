"""The demo's story holds whatever day it is. DEMO_DAYS, a list of dates with spaces between, tries others."""

import os
from datetime import date, timedelta

import pytest

from indexadmin.demo.seeding import seed
from indexadmin.governance.models import Proposal, Recusal
from indexadmin.indices.models import Index
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import World


@pytest.mark.slow
@pytest.mark.parametrize("day", os.environ.get("DEMO_DAYS", "2027-03-19").split())
def test_the_demo_is_up_to_date_with_work_to_do_and_replays(empty, day):
    today = date.fromisoformat(day)
    with World().running() as world:
        world.at(today)
        seed()
        indices = Index.objects.all()
        assert [
            (one.slug, one.obstacle) for one in indices if one.is_blocked or one.head.date < today - timedelta(5)
        ] == []
        waiting = [one for one in Proposal.objects.filter(state="open") if not one.is_too_late]
        assert {one.kind for one in waiting} >= {"rebalance", "classification", "extraordinary_event", "amendment"}
        assert Proposal.objects.filter(state="rejected").exists() and Recusal.objects.exists()
        assert "DEMO_DAYS" in os.environ or verify_everything().differences == []

"""The demo's story holds whatever day it is. DEMO_DAYS, a list of dates with spaces between, tries others."""

import os
from datetime import date, timedelta

import pytest

from indexadmin.demo.seeding import seed
from indexadmin.governance.models import Proposal, Recusal
from indexadmin.indices.models import Index
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.rules.consultations import consultations_of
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
        outcomes = {one.slug: [each.outcome for each in consultations_of(one)] for one in indices if not one.parent_id}
        assert (outcomes["wearables"], outcomes["dividend-leaders"]) == (["not adopted"], ["adopted"])
        assert Index.objects.get(slug="dividend-leaders").versions.count() == 2
        assert "minutes late, or still missing: 0<" in world.browser("auditor").get("/iosco-report/").text
        assert "DEMO_DAYS" in os.environ or verify_everything().differences == []

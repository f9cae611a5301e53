"""What an earlier release left open or approved goes on working."""

import random
from datetime import date
from pathlib import Path

import pytest
from django.core.management import call_command
from django.db import connection

from calculations.evidence.packs import verify_pack
from indexadmin.core.backups import restore
from indexadmin.governance import committees
from indexadmin.governance.models import Committee, Proposal
from indexadmin.home import Home
from indexadmin.indices.models import Close
from indexadmin.oversight.verifying import verify_everything
from indexadmin.signatures.models import ChangeRequest
from tests.app.eventful.approvals import check_each_result_is_as_approved
from tests.app.eventful.office import Office
from tests.app.world import World

FIXTURES = Path(__file__).parents[1] / "fixtures"
BACKUP = FIXTURES / "in-progress-0.1.0.tar"


def upgrade_from(backup):
    with connection.cursor() as cursor:
        cursor.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    restore(backup, Home.current())
    connection.close()
    call_command("migrate", verbosity=0)


@pytest.mark.slow
def test_the_first_releases_are_decided_and_applied_after_the_upgrade(empty):
    """Its backup is of the evening of 2024-01-10, in the five-stock market.

    A review with indicative weights and an amendment that names the committee "Other" are approved. A correction of A
    on the 4th is rejected. One of C on the 5th, and a classification, each have member1's vote.
    """
    upgrade_from(BACKUP)
    with World().running() as world:
        world._priced_until = date(2024, 1, 10)
        world.at("2024-01-11")
        other = Committee.objects.get(name="Other")
        committees.save_committee(world.admin, other, name="Oversight", quorum=other.quorum, majority=other.majority)
        world.close("2024-01-11", A=102)
        world.approve(world.proposal("classification"), ["member2"])
        # It would have taken the rejected close along, so it is put to the vote again without that.
        correction = world.approve(world.proposal("restatement"))
        world.close("2024-01-17", A=103)
        assert (correction.revision.number, world.index.oversight) == (2, other)
        assert (world.level("2024-01-04"), world.level("2024-01-05")) == ("1000.00", "1010.00")
        assert list(Proposal.objects.exclude(state="applied").values_list("state", flat=True)) == ["rejected"]
        assert verify_everything().differences == []


@pytest.mark.slow
@pytest.mark.parametrize("backup", sorted(FIXTURES.glob("*/eventful-backup.tar")), ids=lambda file: file.parent.name)
def test_a_later_releases_eventful_weeks_open_whole_and_go_on(empty, backup):
    assert verify_pack(backup.with_name("eventful-pack.zip")).differences == []
    upgrade_from(backup)
    with World().running() as world:
        world.at("2024-01-29")
        assert verify_everything().differences == []
        check_each_result_is_as_approved()
        auditor = world.browser("auditor")
        for record in (*Proposal.objects.all(), *ChangeRequest.objects.all(), *Close.objects.all()):
            assert auditor.get(record.get_absolute_url()).status_code == 200, record
        Office(world, random.Random(0)).decide(world.proposal("benchmark_statement"), "approve")
        assert world.index.statements.count() == 2
        seen = world.index.seen_batch
        world.sign()
        assert world.index.seen_batch > seen
        assert verify_everything().differences == []

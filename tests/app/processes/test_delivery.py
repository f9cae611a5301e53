"""Delivery by a real worker, to real servers."""

import threading
from datetime import UTC, datetime

import pytest

from indexadmin.publication.pushing.models import Dispatch
from tests.app.access.furnishing import Api
from tests.app.processes.harness import Site, eventually, kill, serving, sharing
from tests.app.pushing.steps import add_sftp, add_webhook
from tests.app.receivers import HOST, sftp_server, webhook_server

pytestmark = pytest.mark.slow
STATUS = "from indexadmin.publication.pushing.models import *; print(Destination.objects.get().status)"


def test_a_silent_server_holds_up_no_close_or_file_and_a_killed_worker_loses_nothing(live, databases, tmp_path):
    admin, released = Api(live, "admin"), threading.Event()
    admin.do("licences/", licensee=live.licensee.pk, index="trio")
    with sftp_server(tmp_path) as sftp, webhook_server() as hook:
        hook.answer = lambda request: released.wait(600) and 200
        add_sftp(admin, sftp)
        add_webhook(admin, hook)
        evening = datetime(2024, 1, 8, 12, tzinfo=UTC)
        with serving(databases, at=evening, INDEXADMIN_DELIVERY_NETWORKS=HOST) as site:
            eventually(lambda: hook.received)
            kill(site.running("worker", "worker child"))
            site.at(evening.replace(hour=23, minute=30))
            live.load("prices", "date,security,close", "2024-01-08,A,110", "2024-01-08,B,50.5", "2024-01-08,C,20.5")
            eventually(lambda: "trio_20240108_levels.csv" in sftp.files)
            notice = Dispatch.objects.get(notice__kind="launch")
            assert (notice.state, site.fetch("/health").json()["deliveries"]) == ("waiting", "late")
            released.set()
            site.at(evening.replace(hour=23, minute=59))
            eventually(lambda: not Dispatch.objects.owed().exists())
    assert {one.headers["webhook-id"] for one in hook.received} == {notice.message_id}
    assert notice.attempts.count() > 1


def test_restoring_pauses_every_destination_and_still_verifies(live, databases):
    with webhook_server() as hook:
        add_webhook(Api(live, "admin"), hook)
    with sharing(databases) as old, Site() as new:
        old.run("backup", old.folder / "backup.tar")
        assert "Deliveries to licensees are paused" in new.run("restore", old.folder / "backup.tar").stdout
        assert new.run("verify").stdout.startswith("Verified.")
        assert new.run("shell", "--no-imports", "--command", STATUS).stdout.strip() == "paused by a restore"

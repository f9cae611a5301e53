import pytest
from django.core import mail
from django.core.files.storage import default_storage
from django.test import override_settings

from indexadmin.accounts.services import add_person
from indexadmin.oversight.inbox import items_for
from indexadmin.oversight.verifying import verify_store
from indexadmin.publication.models import Delivery
from indexadmin.publication.pushing import destinations, dispatching
from indexadmin.publication.pushing.models import Attempt, Dispatch
from tests.app.access.furnishing import Api
from tests.app.pushing.steps import add_sftp, later, states, tried
from tests.app.receivers import sftp_server
from tests.app.world import TRIO

LEVELS = "trio_20240105_levels.csv"


def stored(**filters):
    return {str(one): default_storage.open(one.path).read() for one in Delivery.objects.filter(**filters)}


def test_each_licensed_file_arrives_whole_under_its_name(live, admin, sftp):
    live.launch(TRIO.replace('"Trio"', '"Other"'), "other")
    there_early = []
    sftp.before_renaming = lambda path: there_early.append((sftp.root / path).exists())
    add_sftp(admin, sftp, send_latest=True)
    assert LEVELS in sftp.files
    live.close("2024-01-08", A=101)
    live.publish()
    assert sftp.files == stored(index__slug="trio")
    assert {"trio_20240108_levels.csv", "trio_20240108_opening.csv"} < set(sftp.files)
    assert sorted(sftp.written) == [f"in/.{name}.part" for name in sftp.files]
    assert (set(there_early), states()) == ({False}, {"delivered"})
    counts = live.api("auditor").get("/api/v1/iosco-report/?index=trio").json()["principles"][8]["facts"]
    assert (counts["Files and notices delivered by SFTP or webhook"], counts["Still owed"]) == (len(sftp.files), 0)
    assert verify_store().differences == []


@pytest.mark.slow
def test_a_further_licence_brings_the_latest_files_of_its_index_alone(live, admin, sftp):
    live.launch(TRIO.replace('"Trio"', '"Other"'), "other")
    live.publish()
    add_sftp(admin, sftp, send_latest=False)
    assert sftp.files == {}
    admin.do("licences/", licensee=live.licensee.pk, index="other")
    live.work()
    assert "other_20240105_opening.csv" in sftp.files
    assert sftp.files == stored(index__slug="other")


@pytest.mark.slow
def test_a_restated_file_arrives_beside_the_first(live, admin, sftp):
    add_sftp(admin, sftp)
    live.close("2024-01-08", A=110)
    live.publish()
    live.load("prices", "date,security,close", "2024-01-08,A,101")
    live.beat()
    live.approve(live.proposal("restatement"))
    live.publish()
    assert b",1050.00," in sftp.files["trio_20240108_levels.csv"]
    assert b",1005.00," in sftp.files["trio_20240108_levels_v2.csv"]


def test_a_server_with_another_key_gets_neither_the_password_nor_a_file(admin, sftp, tmp_path):
    with sftp_server(tmp_path / "real") as real:
        destination = add_sftp(admin, sftp, host_keys=real.host_key, send_latest=True)
    assert (sftp.sign_ins, sftp.files) == ([], {})
    assert Attempt.objects.get().outcome.endswith(f"It showed ssh-ed25519 {sftp.keys[0].get_fingerprint()}.")
    change = f"destinations/{destination.pk}/sftp/"
    assert "Enter the password again" in admin.post(change, sftp.fields, password="").text
    admin.do(change, sftp.fields)
    assert sftp.files == stored()


def test_a_fingerprint_pins_any_of_a_servers_keys(admin, tmp_path):
    with sftp_server(tmp_path, ("ssh-ed25519", "ecdsa-sha2-nistp256", "ssh-rsa")) as sftp:
        for key in sftp.keys:
            for pin in (key.get_fingerprint(), f"[files.test.invalid]:22 {key.export_public_key().decode()}"):
                assert tried(admin, add_sftp(admin, sftp, host_keys=pin)).startswith("Signed in")
        assert tried(admin, add_sftp(admin, sftp, host_keys=f"SHA256:{'A' * 43}")).count("SHA256:") == 3
        assert sftp.files == {}


def test_a_test_names_what_is_wrong(admin, sftp):
    assert "didn't accept the user fund with the password" in tried(admin, add_sftp(admin, sftp, password="wrong"))
    assert tried(admin, add_sftp(admin, sftp, folder="out")) == "The server has no folder out."
    keyed = add_sftp(admin, sftp, password="")
    assert "with our public key" in tried(admin, keyed)
    sftp.authorized_key = admin.read(f"destinations/{keyed.pk}/")["public_key"]
    assert tried(admin, keyed).startswith("Signed in")
    later(admin.world, 60)
    assert not Dispatch.objects.late().exists()


def test_an_outage_is_retried_alerted_once_and_made_up_while_others_are_served(live, admin, sftp, tmp_path):
    def alerts():
        inbox = [one.task for one in items_for(live.calculator1)].count("Look into a late delivery")
        gauge = "indexadmin_late_deliveries 0.0" not in live.browser("admin").get("/metrics").text
        return inbox, gauge, sorted(one.to[0] for one in mail.outbox if "is late" in one.subject)

    told = [f"{name}@test.invalid" for name in ("admin", "calculator1", "calculator2")]
    sftp.is_down = True
    add_sftp(admin, sftp, send_latest=True)
    other = add_person(None, "bank", "Bank", "bank@test.invalid", ["licensee"])
    admin.do("licences/", licensee=other.pk, index="trio")
    with sftp_server(tmp_path / "bank") as theirs:
        add_sftp(admin, theirs, licensee=other.pk, send_latest=True)
        assert theirs.files == stored()
    for _ in range(15):
        later(live, 1)
    failed = Attempt.objects.filter(succeeded=False).order_by("pk")
    assert [(one.at - failed[0].at).seconds // 60 for one in failed] == [0, 1, 3, 7, 15]
    assert alerts() == (0, False, [])
    for _ in range(2):
        later(live, 1)
        assert alerts() == (1, True, told)
    sftp.is_down = False
    later(live, 14)
    assert (sftp.files, alerts()) == (stored(), (0, False, told))
    own = Api(live, "licensee").rows("deliveries/")
    assert [(one["state"], one["is_late"]) for one in own] == [("delivered", True)] * len(stored())
    assert Api(live, "licensee").get(f"destinations/{other.destinations.get().pk}/").status_code == 404


@pytest.mark.parametrize("ending", ["licence", "account"])
def test_what_waits_is_withheld_once_the_licensee_may_not_see_it(live, admin, sftp, ending):
    sftp.is_down = True
    add_sftp(admin, sftp, send_latest=True)
    if ending == "licence":
        admin.do(f"licences/{live.licensee.licences.get().pk}/end/")
    else:
        person = {"name": "Licensee", "email": "licensee@test.invalid", "roles": ["licensee"], "is_active": False}
        admin.do(f"people/{live.licensee.pk}/change/", person)
    sftp.is_down = False
    later(live, 60)
    assert (sftp.files, states()) == ({}, {"withheld"})
    assert admin.post(f"deliveries/{Dispatch.objects.first().pk}/again/").status_code == 409


def test_another_file_of_the_same_name_is_replaced_only_on_request(live, admin, sftp):
    (sftp.folder / LEVELS).write_text("from before the restore")
    add_sftp(admin, sftp, send_latest=True)
    assert sftp.files == stored() | {LEVELS: b"from before the restore"}
    admin.do(f"deliveries/{Dispatch.objects.waiting().get().pk}/again/")
    assert (sftp.files, states()) == (stored(), {"delivered", "cancelled"})


def test_a_file_that_was_altered_in_our_store_is_not_sent(admin, sftp):
    with default_storage.open(Delivery.objects.get(kind="levels").path, "ab") as file:
        file.write(b"more")
    add_sftp(admin, sftp, send_latest=True)
    assert set(stored()) - set(sftp.files) == {LEVELS}
    assert "has been altered" in Dispatch.objects.waiting().get().remark


def test_a_worker_that_dies_after_the_rename_neither_loses_nor_repeats_the_file(live, admin, sftp, monkeypatch):
    def die(*_):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(dispatching, "_note", die)
        add_sftp(admin, sftp, send_latest=True)
    later(live, 5)
    assert (sftp.files, len(sftp.written)) == (stored(), len(stored()))
    assert [one.outcome for one in Dispatch.objects.first().attempts.order_by("pk")] == [
        "Our worker stopped while sending it, so it may have arrived.",
        "It was there already.",
    ]


@pytest.mark.parametrize("skip_waiting", [False, True])
def test_a_restored_copy_sends_nothing_until_it_is_resumed(live, admin, sftp, skip_waiting):
    sftp.is_down = True
    destination = add_sftp(admin, sftp, send_latest=True)
    sftp.is_down = False
    destinations.hold_restored()
    later(live, 60)
    assert tried(admin, destination).startswith("Signed in")
    assert sftp.files == {}
    assert "Resume deliveries" in [one.task for one in items_for(live.admin)]
    admin.do(f"destinations/{destination.pk}/resume/", skip_waiting=skip_waiting)
    assert sftp.files == ({} if skip_waiting else stored())


def test_under_another_secret_key_the_password_must_be_entered_anew(admin, sftp):
    destination = add_sftp(admin, sftp)
    with override_settings(SECRET_KEY="another"):
        assert "another secret key" in tried(admin, destination)
        admin.do(f"destinations/{destination.pk}/sftp/", sftp.fields)
        assert tried(admin, destination).startswith("Signed in")

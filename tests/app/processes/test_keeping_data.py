"""Backups, upgrades, and the files of earlier releases."""

import gzip
import io
import tarfile

import pytest
from django.core.management import call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from indexadmin import __version__
from indexadmin.core.backups import back_up
from indexadmin.home import Home, SetupError
from tests.app.processes.harness import ROOT, Site, sharing

RELEASES = sorted(folder for folder in (ROOT / "tests" / "fixtures").iterdir() if folder.name[0].isdigit())
CARRY_ON = """
from django.apps import apps
from indexadmin.indices.running import daily
from indexadmin.indices.models import Index
from indexadmin.signatures.kinds import are_required
for model in apps.get_models():
    model._default_manager.first()
daily.run(Index.objects.get())
print(Index.objects.get().head.date, are_required())
"""
MEDDLE = """
from django.db import connection
connection.cursor().execute("SET session_replication_role = replica; UPDATE indices_level SET divisor = 7 WHERE id = 1")
"""


def files_of(home):
    return {file.relative_to(home.files): file.read_bytes() for file in home.files.rglob("*") if file.is_file()}


@pytest.mark.slow
def test_a_backup_restores_into_an_empty_home_and_verifies(live, databases):
    live.close("2024-01-08", A=110)
    with sharing(databases) as old, Site() as new:
        file = old.folder / "the backup.tar"
        old.run("backup", file)
        assert file.stat().st_mode & 0o077 == 0
        assert "exists already" in old.run("backup", file, status=2).stderr

        with tarfile.open(file) as whole, tarfile.open(old.folder / "cut.tar", "w") as cut:
            for entry in whole:
                content = whole.extractfile(entry).read()[: -100 if entry.name == "database.sql.gz" else None]
                entry.size = len(content)
                cut.addfile(entry, io.BytesIO(content))
        assert "is not a whole backup" in new.run("restore", old.folder / "cut.tar", status=2).stderr

        new.run("restore", file)
        assert files_of(new.home) == files_of(old.home) != {}
        assert new.run("verify").stdout == old.run("verify").stdout
        assert "This database is in use" in new.run("restore", file, status=2).stderr
        assert new.processes() == []


@pytest.mark.slow
def test_a_backup_into_a_missing_folder_is_refused(empty, tmp_path):
    with pytest.raises(SetupError, match="nowhere is not a folder"):
        back_up(tmp_path / "nowhere" / "backup.tar", Home.current())


@pytest.mark.slow
def test_serve_upgrades_after_a_backup_and_other_commands_wait_for_that(live, databases):
    call_command("migrate", "sessions", "zero", verbosity=0)
    with sharing(databases) as site:
        assert "Run `indexadmin upgrade` first" in site.run("token", "auditor", status=2).stderr
        site.serve()
        assert "django_session" in connection.introspection.table_names()
        (backup,) = (site.home.path / "backups").iterdir()
        with tarfile.open(backup) as archive:
            dump = gzip.decompress(archive.extractfile("database.sql.gz").read())
        assert b"Alder Works" in dump and b"CREATE TABLE public.django_session" not in dump
        # The link leads to where `serve` is, though this command wasn't told.
        assert f" {site.address}/" in site.run("createadmin", "ada", "--email", "ada@example.com").stdout


@pytest.mark.slow
def test_a_database_from_a_later_release_is_left_alone(empty, databases):
    MigrationRecorder(connection).record_applied("indices", "9999_later")
    with sharing(databases) as site:
        assert "from a later release" in site.run("serve", "--port", 0, status=2).stderr
        assert site.processes() == []


@pytest.mark.slow
def test_a_changed_major_version_says_what_to_do():
    with Site() as site:
        site.home.create()
        (data := site.home.path / "postgres" / "data").mkdir(parents=True)
        (data / "PG_VERSION").write_text("16\n")
        message = site.run("serve", "--port", 0, status=2).stderr
        assert all(words in message for words in ("is PostgreSQL 16", "indexadmin backup", "indexadmin restore"))
        assert [file.name for file in data.iterdir()] == ["PG_VERSION"]


@pytest.mark.slow
def test_verify_sets_up_no_mistyped_home():
    with Site() as site:
        assert "Is INDEXADMIN_HOME set as for `serve`?" in site.run("verify", status=2).stderr
        assert not site.home.path.exists()
        site.home.create()
        assert "Nothing has been stored" in site.run("verify", status=2).stderr
        assert not (site.home.path / "postgres").exists()


def test_this_release_has_left_its_fixtures():
    assert __version__ in [folder.name for folder in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
@pytest.mark.slow
def test_each_releases_backup_and_pack_still_open(release):
    with Site() as site:
        assert site.run("verify", release / "pack.zip").stdout.startswith("Verified.")
        assert not site.home.path.exists()
        site.run("restore", release / "backup.tar")
        assert "trio: 28 levels replay" in site.run("verify").stdout
        # Its records are sealed by now, and another upgrade doesn't seal a change to one.
        site.run("shell", "--no-imports", "--command", MEDDLE)
        site.run("migrate")
        assert "Level 1 (in indices_level) was changed in divisor" in site.run("verify", status=1).stdout
        # Its stored state can be stepped forward, and its tables have every column of today's models.
        # The first release's scripts may expect one person to suffice, so there second signatures are off.
        carried_on = site.run("shell", "--no-imports", "--command", CARRY_ON).stdout
        assert carried_on == f"2024-01-22 {release.name != '0.1.0'}\n"

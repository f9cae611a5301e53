"""Permanent records refuse change; where they are changed all the same, verification names it."""

import json
import os
import subprocess
import sys
import zipfile
from hashlib import sha256

import pytest
from django.core import mail
from django.core.management import call_command
from django.db import DatabaseError, connection

from calculations.evidence.packs import verify_pack
from indexadmin.audit.models import Event
from indexadmin.governance.models import Decision, Proposal, Revision, Vote
from indexadmin.indices.models import Close, Composition, Level
from indexadmin.market.models import ActionVersion, Batch, Price
from indexadmin.oversight.models import Pack
from indexadmin.oversight.verifying import verify_everything
from tests.app.access.furnishing import Api
from tests.app.world import TRIO, World


def past(world):
    """A rebalance that admits D, a split, and a late dividend that is restated."""
    world.open_market()
    world.launch(TRIO.replace('"Trio"', '"Hushword"'), "other")
    world.launch()
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    world.close("2024-01-10", A=102)
    world.approve(latest("rebalance"))
    world.action("2024-01-11", "B", "split", ratio="2")
    world.close("2024-01-11", B=26)
    world.close("2024-01-17", A=104)
    world.close("2024-01-18", D=11)
    world.action("2024-01-18", "D", "cash_dividend", amount=0.5)
    world.approve(latest("restatement"))
    world.publish()


def latest(kind):
    return Proposal.objects.filter(index="trio", kind=kind).latest("pk")


@pytest.fixture
def record(databases):
    with World.from_template(databases, "past", past) as world:
        world.at("2024-01-19")
        yield world


def tamper(model, statement):
    with connection.cursor() as cursor:
        cursor.execute("SET session_replication_role = replica")
        cursor.execute(statement.format(model._meta.db_table))
        assert cursor.rowcount
        cursor.execute("RESET session_replication_role")


@pytest.mark.parametrize(
    "model", [Event, Vote, Decision, Revision, Level, Close, Composition, Price, Batch, ActionVersion]
)
def test_the_database_refuses_to_alter_a_record(record, model):
    table, rows = model._meta.db_table, model.objects.count()
    column = next(
        name
        for name in ("text", "hash", "choice", "source", "security", "variant")
        if hasattr(model, name) and name in {field.column for field in model._meta.concrete_fields}
    )
    refusal = f"permanent records|{table}.{column} is permanent"
    for statement in (f"UPDATE {table} SET {column} = 'x'", f"DELETE FROM {table}", f"TRUNCATE {table} CASCADE"):
        with pytest.raises(DatabaseError, match=refusal), connection.cursor() as cursor:
            cursor.execute(statement)
    assert model.objects.count() == rows > 0


def test_an_untouched_record_verifies(record, capsys):
    call_command("verify")
    assert "trio: 28 levels replay" in capsys.readouterr().out  # 13 days and 1 restated, in 2 variants


OF_THE_11TH = "close_id IN (SELECT id FROM indices_close WHERE date = '2024-01-11')"
TAMPERINGS = {
    "a price": (
        Price,
        ("UPDATE {} SET close = 27 WHERE security = 'B' AND date = '2024-01-11'"),
        ["price of B 2024-01-11", "row 3", "on 2024-01-11"],
    ),
    "a price that no index holds": (
        Price,
        "UPDATE {} SET close = 1 WHERE security = 'E' AND date = '2024-01-11'",
        ["price of E 2024-01-11"],
    ),
    "a price removed": (Price, "DELETE FROM {} WHERE security = 'B' AND date = '2024-01-11'", ["4 rows, where 5"]),
    "an action": (ActionVersion, "UPDATE {} SET ratio = '3' WHERE type = 'split'", ["actions of", "replays as"]),
    "a vote": (
        Vote,
        ("UPDATE {0} SET choice = 'reject' WHERE id = (SELECT max(id) FROM {0})"),
        ["vote of member2", "'reject'"],
    ),
    "a vote removed": (Vote, "DELETE FROM {0} WHERE id = (SELECT max(id) FROM {0})", ["vote of member2", "gone"]),
    "a decision": (Decision, "UPDATE {} SET text = replace(text, 'Member2', 'Member3')", ["decision on proposal"]),
    "a revision": (Revision, "UPDATE {} SET text = replace(text, 'Size', 'Mass')", ["is not the text that was logged"]),
    "a level": (Level, f"UPDATE {{}} SET level = level + 0.01 WHERE {OF_THE_11TH}", ["level of trio on 2024-01-11"]),
    "a level removed": (Level, f"DELETE FROM {{}} WHERE {OF_THE_11TH}", ["trio on 2024-01-11", "gone"]),
    "a back-tested level": (
        Level,
        (f"UPDATE {{}} SET level = 999 WHERE {OF_THE_11TH.replace('-11', '-03')}"),
        ["level of trio on 2024-01-03"],
    ),
    "an audit event": (Event, "UPDATE {} SET summary = 'Nothing' WHERE sequence = 20", ["event 20"]),
    "an audit event removed": (Event, "DELETE FROM {} WHERE sequence = 20", ["event 20"]),
    "the chain's end removed": (
        Event,
        "DELETE FROM {} WHERE sequence >= (SELECT max(audit_sequence) FROM publication_delivery)",
        ["missing or rewritten"],
    ),
}


@pytest.mark.parametrize("what", TAMPERINGS)
def test_verify_names_what_was_changed_with_the_triggers_off(record, capsys, what):
    model, statement, words = TAMPERINGS[what]
    tamper(model, statement)
    with pytest.raises(SystemExit, match="1"):
        call_command("verify")
    said = "".join(capsys.readouterr())
    assert [word for word in words if word.lower() not in said.lower()] == [], said


def test_a_replay_takes_nothing_from_stored_results(record):
    """Levels and states that were altered to agree with each other, and with the log, still don't replay."""
    tamper(Level, f"UPDATE {{}} SET level = 2000, unrounded = 2000 WHERE {OF_THE_11TH}")
    assert any("but replays as PR 1022.00" in one for one in verify_everything().differences)


def test_the_nightly_check_alerts_on_a_difference(record):
    tamper(Level, f"UPDATE {{}} SET level = 1 WHERE {OF_THE_11TH}")
    record.tasks.append(("indexadmin.oversight.tasks.verify_nightly", ()))
    record.work()
    assert "auditor@test.invalid" in {
        one for message in mail.outbox if "difference" in message.subject for one in message.to
    }


@pytest.fixture
def pack(record, tmp_path):
    Api(record, "auditor").do("packs/", index="trio", since="2024-01-10", until="2024-01-18")
    reply = record.browser("auditor").get(f"/packs/{Pack.objects.get().pk}/file/")
    (tmp_path / "pack.zip").write_bytes(b"".join(reply.streaming_content))
    return tmp_path / "pack.zip"


def altered(pack, name, old, new, manifest_too):
    with zipfile.ZipFile(pack) as source:
        files = {entry: source.read(entry) for entry in source.namelist()}
    assert old.encode() in files[name]
    files[name] = files[name].replace(old.encode(), new.encode())
    if manifest_too:
        manifest = json.loads(files["manifest.json"])
        manifest["files"][name] = sha256(files[name]).hexdigest()
        files["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(pack.with_name("altered.zip"), "w") as copy:
        for entry, content in files.items():
            copy.writestr(entry, content)
    return pack.with_name("altered.zip")


@pytest.mark.slow
def test_a_pack_verifies_with_no_database_and_a_changed_file_is_named(pack, tmp_path):
    def verify(path):
        environment = os.environ | {"INDEXADMIN_HOME": str(tmp_path / "none")}
        return subprocess.run(
            [sys.executable, "-m", "indexadmin", "verify", path],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )

    whole = verify(pack)
    assert (whole.returncode, "16 levels replay" in whole.stdout) == (0, True), whole
    changed = verify(altered(pack, "inputs/prices.csv", ",26.0,", ",27.0,", manifest_too=False))
    assert (changed.returncode, "inputs/prices.csv was changed" in changed.stdout + changed.stderr) == (1, True)
    assert not (tmp_path / "none").exists()


def test_a_pack_whose_manifest_was_made_to_fit_still_fails(pack):
    for name, old, new, words in (
        ("inputs/prices.csv", ",26.0,", ",27.0,", "replays as"),
        ("levels.csv", "1022.00", "1023.00", "on 2024-01-11"),
        ("decisions.jsonl", '"choice":"approve"', '"choice":"reject"', "'reject'"),
        ("audit.jsonl", "Voted to approve", "Voted to reject", "event"),
        ("rulebooks/version-1.toml", "count = 3", "count = 4", "not a text that a committee approved"),
    ):
        assert words in " ".join(verify_pack(altered(pack, name, old, new, manifest_too=True)).differences), name


def test_a_pack_tells_nothing_of_another_index(pack):
    with zipfile.ZipFile(pack) as opened:
        assert [name for name in opened.namelist() if b"Hushword" in opened.read(name)] == []

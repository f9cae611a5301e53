"""What holds for every kind of decision, and the names that stored rows and queued messages rely on."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from django.core.exceptions import ImproperlyConfigured

from calculations.archive.journal import DecidedInstruction
from calculations.evidence.hashing import canonical
from calculations.evidence.mandates import Mandate, mandate_of
from calculations.reviews import Plan
from indexadmin.celery import app
from indexadmin.core import jobs
from indexadmin.governance import kinds
from indexadmin.governance.kinds import Content, Wording
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices import deciding
from indexadmin.indices.deciding import rebalance, registry, termination
from indexadmin.indices.deciding.kind import IndexKind, Notices
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.running import daily
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Notice

CHECKOUT = Path(__file__).parents[2]
# Each line has a proposal's key, and a revision's text as release 0.1.0 wrote it.
STORED = [line.split("\t") for line in (CHECKOUT / "tests/fixtures/revisions-0.1.0.tsv").read_text().splitlines()]
PARTS = ("label", "content", "operations", "page", "moment", "apply", "journal", "notices")


def proposal_with(key, text):
    return Proposal(kind=json.loads(text)["kind"], key=key, current=Revision(text=text))


@pytest.mark.parametrize(("key", "text"), STORED, ids=[json.loads(text)["kind"] for _, text in STORED])
def test_a_stored_revision_is_written_again_to_the_letter(key, text):
    proposal = proposal_with(key, text)
    wording = Wording.of(proposal)
    body = vars(wording) | {"content": wording.content.to_json()}
    assert canonical(body | {"kind": wording.content.kind, "index": json.loads(text)["index"]}) == text


def test_the_stored_revisions_are_of_every_kind_of_their_release():
    assert len({type(Content.of(proposal_with(*one))) for one in STORED}) == 10


def test_every_package_is_a_registered_kind_with_the_same_files():
    packages = [init.parent for init in Path(deciding.__file__).parent.glob("*/__init__.py")]
    assert {kind.content.__module__.split(".")[-2] for kind in kinds.KINDS} == {one.name for one in packages}
    for package in packages:
        assert {"content", "drafting", "operations", "effect", "showing"} <= {one.stem for one in package.iterdir()}


@pytest.mark.parametrize("part", PARTS)
def test_a_kind_that_lacks_a_part_fails_at_start_up(part):
    with pytest.raises(TypeError, match=part):
        IndexKind(**{name: value for name, value in vars(termination.KIND).items() if name != part})
    with pytest.raises(ImproperlyConfigured, match=f"lacks {part}"):
        kinds.register(replace(termination.KIND, **{part: None}))


def test_so_does_one_whose_content_has_no_summary():
    @dataclass(frozen=True)
    class Mute(Content):
        kind = "mute"

    with pytest.raises(ImproperlyConfigured, match="summary"):
        kinds.register(replace(termination.KIND, content=Mute))


def test_so_does_one_whose_proposals_look_like_anothers():
    with pytest.raises(ImproperlyConfigured, match="can't be told from those of 'Termination'"):
        kinds.register(replace(termination.KIND, label="Twin"))


def test_every_notice_has_a_heading_that_licensees_can_filter_by():
    assert {kind.notices.heading for kind in registry.KINDS if isinstance(kind.notices, Notices)} <= {
        *Notice.Kind.values
    }


def test_a_composition_that_its_kind_leaves_out_of_the_journal_is_reported(live, monkeypatch):
    live.close("2024-01-10")
    live.approve(live.proposal("rebalance"))
    live.close("2024-01-17")
    assert verify_everything().differences == []
    monkeypatch.setitem(vars(rebalance.KIND), "journal", no_steps)
    assert verify_everything().differences == ["No decision approves the rebalance of trio on 2024-01-17."]


def test_a_kind_that_a_pack_has_never_heard_of_approves_what_it_holds():
    revisions = [json.loads(text) for _, text in STORED if json.loads(text)["kind"] != "restatement"]
    mandates = [mandate_of(json.dumps(one | {"kind": "new"})) for one in revisions]
    assert mandates == [mandate_of(json.dumps(one)) for one in revisions]
    assert all(any(getattr(one, name) for one in mandates) for name in ("rulebook", "pool", "plan", "instructions"))
    assert mandate_of(json.dumps({"kind": "new", "content": {"moved": [], "measure": "restate"}})) == Mandate()


@pytest.mark.parametrize("kind", registry.KINDS, ids=lambda kind: kind.content.__name__)
def test_plans_and_instructions_are_held_by_the_names_that_a_pack_reads(kind):
    instructions = "moved" if kind.content.kind == "restatement" else "instructions"
    for name, hint in get_type_hints(kind.content).items():
        for held, expected in {Plan: "plan", DecidedInstruction: instructions}.items():
            assert name == expected or held not in (hint, *get_args(hint))


def test_the_docs_give_the_runs_steps_in_their_order():
    section = (CHECKOUT / "docs/architecture.md").read_text().split("## The daily run")[1].split("\n## ")[0]
    steps = (*daily.BEFORE_THE_DAYS, *daily.AFTER_A_CLOSE, *daily.THE_NEXT_DAY, *daily.AFTER_THE_DAYS)
    assert re.findall(r"\| `(\w+)` \|", section) == [step.__name__ for step in steps]


def test_tasks_and_jobs_that_were_queued_before_an_upgrade_are_found_after_it():
    app.loader.import_default_modules()
    tasks = {
        "core": "run_job send_mail sweep",
        "demo": "feed",
        "governance": "send_reminders",
        "indices": "run_index queue_due_indices calculate_intraday",
        "market": "import_watched_folder",
        "oversight": "verify_nightly verify_one",
        "publication": "queue_publications publish_index",
    }
    assert {f"indexadmin.{area}.tasks.{name}" for area in tasks for name in tasks[area].split()} <= set(app.tasks)
    assert {"propose_launch", "draft_amendment", "try_rulebook"} <= set(jobs._KINDS)

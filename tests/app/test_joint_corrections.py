"""One wrong price is one vote for each committee, and each index keeps a record of its own."""

import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from django.db import connection

from calculations.evidence.checking import Check
from calculations.evidence.packs import verify_pack
from indexadmin.core.refusals import ConflictError, ForbiddenError
from indexadmin.governance import proposals, voting
from indexadmin.governance.models import Committee, Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.correction import effect, joint
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.models import Index
from indexadmin.indices.running import daily
from indexadmin.oversight.gathering import gather
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Notice
from tests.app.world import START, TRIO, World

DAY = "2024-01-08"


def rules(name, count):
    return TRIO.replace('"Trio"', f'"{name}"').replace("count = 3", f"count = {count}")


def build(world):
    """Trio and Duo are one committee's, and Solo is another's. All hold A, which rose to 110; only Trio holds C."""
    world.open_market()
    world.launch()
    world.launch(rules("Duo", 2), "duo")
    solo = setup.create_index(world.calculator1, "solo", Committee.objects.get(name="Other"), rules("Solo", 1), ())
    launch.start_proposal(world.calculator1, solo, START, None)
    world.work()
    world.approve(world.proposal("launch"), ["outsider"])
    world.close(DAY, A=110)


@pytest.fixture
def three(databases):
    with World.from_template(databases, "three indices", build) as world:
        world.at("2024-01-09")
        yield world


def mend(world, code, close, run=True):
    world.load("prices", "date,security,close", f"{DAY},{code},{close}")
    if run:
        world.beat()


def index(slug):
    return Index.objects.get(slug=slug)


def levels(world):
    return [world.levels(index=index(slug))[DAY] for slug in ("trio", "duo", "solo")]


def before(world):
    """The one that is open before the first committee."""
    return Proposal.objects.get(state="open", committee=world.committee)


def test_one_wrong_price_is_one_vote_for_each_committee(three):
    mend(three, "A", 108)
    whole, api = before(three), three.api("member1")
    assert (whole.title, whole.revision.number) == (f"Correction from {DAY}: 4 levels of 2 indices affected", 1)
    for query in ("state=open", "kind=restatement", "index=duo&kind=restatement", "q=Duo&state=open"):
        assert [one["id"] for one in api.get(f"/api/v1/proposals/?{query}").json()["results"]] == [whole.pk]
    parts = api.get(f"/api/v1/proposals/{whole.pk}/").json()["parts"]
    assert {one["index"]: one["content"]["changes"][0]["corrected"] for one in parts} == {
        "trio": "1040.00",
        "duo": "1050.00",
    }
    page = three.browser("member1").get(whole.get_absolute_url()).text
    assert "1,040.00" in page and "1,062.50" in page and "Solo" not in page
    assert three.browser("outsider").get(whole.get_absolute_url()).status_code == 404
    assert levels(three) == ["1050.00", "1062.50", "1100.00"]

    assert three.approve(whole).state == "applied"
    assert levels(three) == ["1040.00", "1050.00", "1100.00"]
    assert Proposal.objects.get(state="open").index == "solo"


@pytest.mark.slow
def test_each_index_is_announced_replayed_and_packed_without_the_other(three):
    mend(three, "A", 108)
    whole = three.approve(before(three))
    three.publish()
    told = {one.index.slug: {row[0] for row in one.table[1:]} for one in Notice.objects.filter(kind="correction")}
    assert told == {"trio": {"Trio"}, "duo": {"Duo"}}
    assert verify_everything().differences == []
    pack = three.pack(index("trio"))
    assert verify_pack(pack).differences == []
    with zipfile.ZipFile(pack) as files:
        text = "".join(files.read(name).decode() for name in files.namelist())
    assert not [word for word in ("Duo", '"duo', "1062.5") if word in text]
    member = three.browser("member3")
    assert "Voted to approve: Several indices" in member.get("/history/?index=duo&kind=everything").text
    assert member.get(f"/proposals/{whole.pk}/minutes.pdf").status_code == 200
    assert three.api("auditor").get(f"/api/v1/proposals/{whole.pk}/findings/").json() == {"findings": []}


@pytest.mark.slow
def test_a_part_that_the_votes_do_not_bear_out_is_reported(three):
    mend(three, "A", 108)
    whole = three.approve(before(three))
    evidence = gather(index("trio"))
    part, record = (
        next(one for one in evidence.proposals if one.id == pk) for pk in (whole.parts.get(index="trio").pk, whole.pk)
    )

    def found(old, *new):
        others = [one for one in evidence.proposals if one != old]
        return " ".join(Check(replace(evidence, proposals=[*others, *new])).differences())

    assert "which is missing" in found(record)
    rejected = json.dumps(json.loads(record.decision) | {"outcome": "rejected"})
    assert "differs from it in its outcome" in found(record, replace(record, decision=rejected))
    later = replace(part.revisions[0], number=2, hash="0" * 64, author="member1")
    assert "doesn't name its last revision" in (said := found(part, replace(part, revisions=(*part.revisions, later))))
    assert "its author member1 voted" in said


def test_a_program_reads_it_as_it_would_the_correction_of_one_index(three):
    mend(three, "A", 108)
    api = three.api("member1")
    (listed,) = api.get("/api/v1/proposals/?kind=restatement&state=open").json()["results"]
    content = api.get(f"/api/v1/proposals/{listed['id']}/").json()["content"]
    assert {"since", "until", "changes", "undone", "moved", "causes", "measure", "reason"} <= content.keys()
    corrected = {one["index"]: one["corrected"] for one in content["changes"] if one["variant"] == "PR"}
    assert (corrected, content["measure"], content["until"]) == ({"trio": "1040.00", "duo": "1050.00"}, "restate", DAY)


def test_a_part_takes_no_votes_of_its_own(three):
    mend(three, "A", 108)
    part = before(three).parts.get(index="duo")
    with pytest.raises(ConflictError, match="Vote on that"):
        three.vote(part, "member1")
    with pytest.raises(ConflictError, match="as part of proposal"):
        proposals.open_for_votes(three.calculator1, part)
    assert "One vote decides this" in three.browser("member1").get(part.get_absolute_url()).text


@pytest.mark.slow
def test_a_change_to_one_index_voids_the_votes_and_none_is_taken_in_between(three, monkeypatch):
    mend(three, "A", 108)
    three.vote(whole := before(three), "member1")
    mend(three, "C", 22, run=False)
    with monkeypatch.context() as patched:
        patched.setattr(joint, "convene", lambda root: None)  # as if the worker died
        daily.run(index("trio"))
    with pytest.raises(ConflictError, match="stale"):
        three.vote(whole, "member2")
    three.beat()
    whole.refresh_from_db()
    assert (whole.revision.number, whole.revision.votes.count()) == (2, 0)
    three.approve(whole)
    assert levels(three)[:2] == ["1060.00", "1050.00"]


@pytest.mark.slow
def test_it_is_withdrawn_once_no_level_differs(three):
    mend(three, "A", 108)
    whole = before(three)
    mend(three, "A", 110)
    assert {one.state for one in (Proposal.objects.get(pk=whole.pk), *whole.parts.all())} == {"withdrawn"}


@pytest.mark.slow
def test_an_open_correction_for_the_same_data_is_taken_in(three):
    mend(three, "C", 22)
    three.vote(first := before(three), "member1")
    assert first.index == "trio"
    mend(three, "A", 108)
    whole = before(three)
    assert first in whole.parts.all()
    three.approve(whole)
    assert levels(three)[:2] == ["1060.00", "1050.00"] and verify_everything().differences == []


@pytest.mark.slow
def test_one_with_a_recusal_stays_apart(three):
    mend(three, "C", 22)
    voting.recuse(three.member3, before(three), "I hold Cedar Labs.")
    mend(three, "A", 108)
    assert {one.index for one in Proposal.objects.filter(state="open")} == {"trio", "duo", "solo"}


@pytest.mark.slow
def test_an_index_that_lags_is_waited_for_a_while_and_then_joins(three):
    mend(three, "A", 108, run=False)
    daily.run(index("trio"))
    assert not Proposal.objects.filter(state="open").exists()
    three.at("2024-01-09", 12, 10)
    joint.convene()
    assert before(three).index == "trio"
    three.beat()
    assert {one.index for one in before(three).parts.all()} == {"trio", "duo"}


@pytest.mark.slow
@pytest.mark.parametrize(("only", "expected"), [(None, ["1050.00", "1062.50"]), ("duo", ["1040.00", "1062.50"])])
def test_the_other_measure_is_proposed_for_all_or_for_one_and_its_author_has_no_vote(three, only, expected):
    mend(three, "A", 108)
    whole = before(three)
    edited = whole.parts.get(index=only) if only else whole
    terms = {"revision": edited.revision.hash, "measure": "from_today", "reason": "Small."}
    reply = three.api("member3").post(f"/api/v1/proposals/{edited.pk}/correction/", terms, "application/json")
    assert reply.json()["id"] == whole.pk
    with pytest.raises(ForbiddenError, match="wrote or edited"):
        three.vote(whole, "member3")
    three.approve(whole)
    assert levels(three)[:2] == expected and verify_everything().differences == []


@pytest.mark.slow
@pytest.mark.parametrize(("only", "state"), [(None, "approved"), ("duo", "open")])
def test_one_approval_carries_no_part_that_no_member_wrote(three, only, state):
    Committee.objects.filter(pk=three.committee.pk).update(quorum=1, majority="half")
    mend(three, "A", 108)
    whole = before(three)
    edited = whole.parts.get(index=only) if only else whole
    terms = {"revision": edited.revision.hash, "measure": "from_today", "reason": "Small."}
    three.api("member3").post(f"/api/v1/proposals/{edited.pk}/correction/", terms, "application/json")
    whole.refresh_from_db()
    voting.cast_vote(three.member1, whole, whole.revision.hash, "approve")
    assert Proposal.objects.get(pk=whole.pk).state == state


@pytest.mark.slow
def test_a_rejection_is_of_every_part_and_all_are_put_again_for_one_vote(three):
    mend(three, "A", 108)
    whole = before(three)
    for member in ("member1", "member2"):
        three.vote(whole, member, "reject")
    three.beat()
    assert {one.state for one in whole.parts.all()} == {"rejected"} and levels(three)[:2] == ["1050.00", "1062.50"]
    api, route = three.api("member1"), f"/api/v1/proposals/{whole.pk}/joint-redrafting/"
    assert api.post(route, {"reason": "Second thoughts."}, "application/json").json()["id"] == before(three).pk
    assert api.post(route, {"reason": "And third."}, "application/json").status_code == 409
    three.approve(before(three))
    assert levels(three)[:2] == ["1040.00", "1050.00"] and verify_everything().differences == []


def test_an_oversight_committee_sees_its_own_index_only(three):
    Index.objects.filter(slug="trio").update(oversight=Committee.objects.get(name="Other"))
    mend(three, "A", 108)
    whole, api = before(three), three.api("outsider")
    listed = api.get("/api/v1/proposals/?kind=restatement").json()["results"]
    assert {one["index"] for one in listed} == {"trio", "solo"}
    assert api.get(f"/api/v1/proposals/{whole.pk}/").status_code == 404
    assert "Several indices" not in three.browser("outsider").get("/history/?kind=everything").text


@pytest.mark.slow
def test_runs_side_by_side_come_to_one_vote(three):
    def run(slug):
        try:
            daily.run(index(slug))
        finally:
            connection.close()

    def run_all():
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(run, ("trio", "duo", "solo")))

    mend(three, "A", 108, run=False)
    run_all()
    whole = before(three)
    assert (whole.parts.count(), whole.revision.number) == (2, 1)
    for member in ("member1", "member2"):
        three.vote(whole, member)
    run_all()
    whole.refresh_from_db()
    assert (whole.state, levels(three)[:2]) == ("applied", ["1040.00", "1050.00"])


@pytest.mark.slow
def test_parts_that_no_longer_come_out_as_approved_go_back_for_one_vote(three, monkeypatch):
    mend(three, "A", 108)
    whole, effect_of = before(three), effect.effect_of
    with monkeypatch.context() as patched:
        patched.setattr(effect, "effect_of", lambda *terms: replace(effect_of(*terms), changes=[]))
        assert three.approve(whole).state == "withdrawn"
    assert levels(three)[:2] == ["1050.00", "1062.50"]
    assert three.approve(before(three)).parts.filter(state="applied").count() == 2
    assert levels(three)[:2] == ["1040.00", "1050.00"]

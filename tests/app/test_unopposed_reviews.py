"""A review that takes effect unless it is rejected. January's is selected on the 10th, for the 17th, and adds D."""

import json
from dataclasses import replace

import pytest
from django.core import mail

from calculations.evidence.checking import Check
from calculations.evidence.packs import verify_pack
from calculations.rulebook.reading import load_rulebook, shipped_names
from indexadmin.audit.models import Event
from indexadmin.governance.kinds import Content
from indexadmin.governance.silence import silence_of
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.running import accepting
from indexadmin.oversight.gathering import gather
from indexadmin.oversight.verifying import verify_everything
from tests.app.access.furnishing import Api, file
from tests.app.access.routes import text_of
from tests.app.deciding import amend, backdate, reject, rescind
from tests.app.eventful.approvals import check_each_result_is_as_approved
from tests.app.world import TRIO, World

RULEBOOK = TRIO.replace("overrides = true", 'overrides = true\nchanges = ["remove"]\nunless_rejected.days_before = 1')


def selected(world):
    world.open_market()
    world.load("research", "date,security,shares_outstanding", "2023-12-01,D,19000000")
    world.launch(RULEBOOK)
    world.close("2024-01-10", D=11)


@pytest.fixture
def trio(databases):
    with World.from_template(databases, "unopposed", selected) as world:
        world.prices["D"], world._priced_until = 11, world.index.head.date
        world.at("2024-01-11")
        yield world


def fresh(proposal):
    return type(proposal).objects.get(pk=proposal.pk)


def test_no_shipped_rulebook_does_without_a_vote():
    rulebooks = list(map(load_rulebook, shipped_names()))
    assert not any(part.committee.unless_rejected for one in rulebooks for part in (one, *one.baskets.values()))


@pytest.mark.slow
def test_it_is_approved_once_the_last_day_has_ended_and_recorded_as_such(trio):
    review, api = trio.proposal("rebalance"), Api(trio, "auditor")
    assert "takes effect without a vote" in trio.browser("member1").get(trio.proposal("launch").get_absolute_url()).text
    assert api.read(f"proposals/{review.pk}/")["unless_rejected_by"] == "2024-01-16"
    trio.close("2024-01-16")
    assert fresh(review).state == "open"
    assert any("votes to reject it by 2024-01-16" in one.body for one in mail.outbox)
    trio.at("2024-01-17", 0, 10)
    trio.beat()
    terms = {"rulebook": 1, "part": "", "last_day": "2024-01-16"}
    assert api.read(f"proposals/{review.pk}/")["decision"]["unopposed"] == terms
    trio.close("2024-01-17")
    assert trio.holdings() == ["A", "B", "D"]
    check_each_result_is_as_approved()  # which few seeds of the eventful weeks get to do for such an approval

    assert "Approved without a vote" in Event.objects.get(action="proposal.decided", proposal=review.pk).summary
    assert "without a vote" in text_of(trio.browser("auditor").get(f"/proposals/{review.pk}/minutes.pdf"))
    assert [one["id"] for one in api.rows("unopposed-reviews/")] == [review.pk]
    counts = api.read("iosco-report/")["principles"][0]["facts"]
    assert [count for what, count in counts.items() if "vote" in what] == [1, 1]  # the launch by one, and this without
    assert verify_everything().differences == verify_pack(trio.pack()).differences == []

    evidence = gather(trio.index)

    def faults_with(**changed):
        def altered(one):
            return replace(one, decision=json.dumps(json.loads(one.decision) | {"unopposed": terms | changed}))

        return " ".join(Check(replace(evidence, proposals=list(map(altered, evidence.proposals)))).differences())

    assert "no review that the rules fully determine" in faults_with()  # the launch
    assert "its rulebook doesn't allow" in faults_with(rulebook=2)
    assert "revised too late" in faults_with(last_day="2024-01-11")
    assert "before 2024-01-17 had ended" in faults_with(last_day="2024-01-17")


def override(world, review):
    terms = {"revision": review.revision.hash, "security": "E", "decision": "include", "reason": "Why."}
    Api(world, "calculator1").do(f"proposals/{review.pk}/overrides/", terms)


def take_an_override_back(world, review):
    override(world, review)
    terms = {"revision": fresh(review).revision.hash, "security": "E", "decision": "rules", "reason": "No."}
    Api(world, "calculator1").do(f"proposals/{review.pk}/overrides/", terms)


def object_before_a_revision(world, review):
    world.vote(review, "member1", "reject")
    backdate(world, "A", 5.05e6)


def revise_late(world, review):
    world.close("2024-01-15")
    backdate(world, "A", 5.05e6)


def put_again(world, review):
    Api(world, "member3").do(f"proposals/{reject(world, review).pk}/redrafting/", reason="After all.")


def remove_a_member(world, review):
    Api(world, "member3").do(
        "indices/trio/composition-changes/", remove="B", effective_on="2024-01-12", rationale="Why."
    )
    world.approve(world.proposal())


def accept_a_suspect_count(world, review):
    backdate(world, "A", 5e9)
    world.beat()
    suspect = [one for one in fresh(review).scrutiny.findings if one.suspect]
    accepting.accept(world.calculator1, suspect, "Checked.", index_of(review), review)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (override, "edited"),
        (take_an_override_back, "edited"),
        (object_before_a_revision, "voted to reject"),
        (revise_late, "too late"),
        (put_again, "before the committee already"),
        (remove_a_member, "departs"),
        (accept_a_suspect_count, "doubted"),
    ],
)
def test_it_needs_votes_after(trio, act, cause):
    act(trio, trio.proposal("rebalance"))
    trio.beat()
    review = trio.proposal("rebalance")
    assert cause in silence_of(review).obstacle, review.scrutiny.findings
    trio.close("2024-01-17")
    assert (fresh(review).state, "D" in trio.holdings()) == ("open", False)


@pytest.mark.slow
def test_it_needs_votes_once_the_rule_is_dropped(trio):
    review = trio.proposal("rebalance")
    amend(trio, TRIO, "2024-01-12")
    trio.close("2024-01-17")
    assert (fresh(review).state, trio.holdings()) == ("open", ["A", "B", "C"])


@pytest.mark.slow
@pytest.mark.parametrize("way", ["rescission", "finding"])
def test_it_can_still_be_stopped_after_its_approval(trio, way):
    review = trio.proposal("rebalance")
    trio.close("2024-01-16")
    trio.at("2024-01-17", 9)
    trio.beat()
    assert fresh(review).unopposed
    if way == "rescission":
        trio.approve(rescind(trio, fresh(review)))
    trio.close("2024-01-17", D=1100 if way == "finding" else 11)
    assert (fresh(review).state, trio.holdings()) == ("withdrawn", ["A", "B", "C"])
    assert bool(review.follower) == (way == "finding")


@pytest.mark.slow
@pytest.mark.parametrize(("day", "needs_votes"), [("2024-01-09", False), ("2024-01-25", True)])
def test_it_needs_votes_where_it_reads_one_persons_research_that_no_voted_review_has(trio, day, needs_votes):
    api = Api(trio, "calculator1")
    upload = api.do("uploads/", file=file("r.csv", "date,security,tier", f"{day},A,out"), kind="research")
    api.do(f"uploads/{upload['upload']}/import/")
    trio.beat()
    trio.approve(trio.proposal("rebalance"))
    trio.close("2024-02-14")
    review = trio.proposal("rebalance")
    assert ("February" in review.title, "one person's word" in silence_of(review).obstacle) == (True, needs_votes)


def test_those_who_adopt_the_rule_are_told_so(live):
    amendment = amend(live, RULEBOOK, "2024-01-09", approve=False)
    told = "takes effect without a vote"
    assert told in " ".join(Content.of(amendment).summary())
    assert told in live.browser("member1").get(amendment.get_absolute_url()).text
    assert told not in live.browser("member1").get(live.proposal("launch").get_absolute_url()).text

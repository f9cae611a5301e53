"""A member's change of composition between reviews, and what it can meet."""

import pytest

from calculations.evidence.packs import verify_pack
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.models import Composition
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Notice
from tests.app.access.furnishing import Api
from tests.app.deciding import amend, rescind
from tests.app.world import HEAD, TRIO, World

POWERS = """overrides = ["exclude"]
changes = ["remove", "add", "replace"]
entrants_must_pass = true
events = ["acquisition"]
successors = true"""
# E, at 40m, fails the screen.
RULEBOOK = TRIO.replace("overrides = true", POWERS).replace("tier == 'in'", "market_cap > 45m")


@pytest.fixture
def trio(databases):
    with World.from_template(
        databases, "changes", lambda world: (world.open_market(), world.launch(RULEBOOK))
    ) as built:
        yield built


def ask(world, day, slug="trio", **named):
    return Api(world, "member3").post(
        f"indices/{slug}/composition-changes/", named, effective_on=day, rationale="Hushword."
    )


def propose(world, day, slug="trio", **named):
    reply = ask(world, day, slug, **named)
    assert reply.status_code == 201, reply.text
    world.work()
    return Proposal.objects.get(pk=reply.json()["id"])


def state_of(proposal):
    proposal.refresh_from_db()
    return proposal.state


def weights():
    return pytest.approx(Composition.objects.latest("pk").target)


def test_a_removal_spreads_the_weight_of_its_close_and_is_announced_without_its_reason(trio):
    trio.approve(propose(trio, "2024-01-08", remove="B"))
    trio.publish()
    notice = Notice.objects.get(title="Removal of Birch Foods")
    assert "spread pro rata" in notice.body and "Hushword" not in notice.as_text
    trio.close("2024-01-08", A=120)
    assert weights() == {"A": 0.75, "C": 0.25}
    trio.close("2024-01-09", B=40, C=22)
    assert (trio.level("2024-01-08"), trio.level("2024-01-09")) == ("1100.00", "1127.50")
    assert verify_everything().differences == []


def test_a_replacement_takes_the_leavers_weight_through_that_days_actions(trio):
    trio.approve(propose(trio, "2024-01-08", remove="C", add="D"))
    trio.action("2024-01-08", "C", "split", ratio="2")
    trio.action("2024-01-08", "D", "split", ratio="2")
    trio.close("2024-01-08", C=11, D=5)
    assert weights() == {"A": 500 / 1020, "B": 300 / 1020, "D": 220 / 1020}
    trio.close("2024-01-09", D=5.5)
    assert (trio.level("2024-01-09"), verify_everything().differences) == ("1042.00", [])


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ({}, "Name a member to remove"),
        ({"remove": "D"}, "is not a member"),
        ({"add": "A"}, "member already"),
        ({"remove": "A", "add": "A"}, "member already"),
        ({"add": "E"}, "doesn't pass every screen"),
        ({"remove": "C", "add": "E"}, "doesn't pass every screen"),
    ],
)
def test_a_change_is_refused_with_its_cause(trio, named, cause):
    reply = ask(trio, "2024-01-08", **named)
    assert 400 <= reply.status_code < 500 and cause in reply.json()["detail"]
    assert trio.proposal().kind == "launch"


@pytest.mark.slow
def test_only_the_kinds_that_are_granted_can_be_proposed(world):
    world.launch(TRIO.replace("overrides = true", 'overrides = true\nchanges = ["remove"]'))
    assert "adds no security" in ask(world, "2024-01-08", add="D").text
    assert "replaces no member" in ask(world, "2024-01-08", remove="C", add="D").text
    assert ask(world, "2024-01-04", remove="C").status_code == 400
    removal = world.approve(propose(world, "2024-01-09", remove="C"))
    amend(world, TRIO, "2024-01-08")
    world.close("2024-01-09")
    assert (state_of(removal), world.holdings()) == ("withdrawn", ["A", "B", "C"])


@pytest.mark.slow
def test_no_override_or_successor_brings_in_a_stock_that_fails(trio):
    trio.action("2024-01-12", "C", "acquisition", ratio="1/2", other="E")
    assert [one.security for one in Treatment.of(trio.proposal()).successors] == ["D"]
    trio.close("2024-01-10")
    review, api = trio.proposal("rebalance"), Api(trio, "member3")

    def override(decision, security):
        terms = {"revision": review.revision.hash, "decision": decision, "security": security, "reason": "Why."}
        return api.post(f"proposals/{review.pk}/overrides/", terms)

    assert "exclude a stock, but not include or postpone one" in override("include", "E").text
    assert override("exclude", "B").status_code == 201


@pytest.mark.slow
def test_a_review_under_way_follows_a_removal_and_its_rescission(trio):
    trio.close("2024-01-10")
    review = trio.approve(trio.proposal("rebalance"))
    removal = propose(trio, "2024-01-12", remove="B")
    assert state_of(review) == "approved"
    trio.approve(removal)
    follower = trio.proposal("rebalance")
    assert (state_of(review), follower.content["plan"]["securities"]) == ("withdrawn", ["A", "C"])
    trio.approve(rescind(trio, removal))
    follower.refresh_from_db()
    assert follower.content["plan"]["securities"] == ["A", "B", "C"]

    trio.approve(propose(trio, "2024-01-12", remove="C", add="D"))
    follower.refresh_from_db()
    assert "This drops Dogwood Air" in follower.content["questions"][0]
    trio.approve(follower)
    trio.close("2024-01-12")
    assert trio.holdings() == ["A", "B", "D"]
    trio.close("2024-01-17")
    assert (trio.holdings(), state_of(follower), verify_everything().differences) == (["A", "B"], "applied", [])


@pytest.mark.slow
def test_a_change_on_a_reviews_day_comes_after_it(trio):
    removal = trio.approve(propose(trio, "2024-01-17", remove="B"))
    trio.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    trio.close("2024-01-10")
    trio.approve(trio.proposal("rebalance"))
    assert state_of(removal) == "withdrawn"
    trio.approve(removal.follower)
    trio.close("2024-01-17")
    assert weights() == {"A": 2 / 3, "D": 1 / 3}
    trio.close("2024-01-18", D=11.5)
    assert (trio.level("2024-01-18"), verify_pack(trio.pack()).differences) == ("1050.00", [])


@pytest.mark.slow
def test_a_review_that_is_approved_after_its_days_change_does_not_buy_back(trio):
    trio.close("2024-01-10")
    review = trio.proposal("rebalance")
    trio.approve(propose(trio, "2024-01-17", remove="B"))
    trio.close("2024-01-17")
    trio.beat()
    trio.approve(review)
    assert (state_of(review), trio.holdings()) == ("applied", ["A", "C"])


def test_changes_of_one_day_follow_each_other(trio):
    first, second = propose(trio, "2024-01-08", remove="C"), propose(trio, "2024-01-08", remove="B", add="D")
    trio.approve(second)
    trio.approve(first)
    trio.close("2024-01-08")
    assert weights() == {"A": 0.625, "D": 0.375}
    assert (state_of(first), state_of(second), verify_everything().differences) == ("applied", "applied", [])


@pytest.mark.parametrize(("security", "held"), [("C", ["A", "B"]), ("D", ["A", "B", "C"])])
def test_a_replacement_is_withdrawn_where_either_has_an_exit_by_its_day(trio, security, held):
    change = trio.approve(propose(trio, "2024-01-08", remove="C", add="D"))
    trio.action("2024-01-08", security, "delisting")
    trio.close("2024-01-08", A=102)
    assert (state_of(change), change.follower, trio.holdings(), trio.index.obstacle) == ("withdrawn", None, held, "")


@pytest.mark.slow
def test_a_corrected_close_carries_through_a_removal(trio):
    trio.approve(propose(trio, "2024-01-08", remove="B"))
    trio.close("2024-01-08", A=120)
    trio.close("2024-01-09", C=22)
    trio.load("prices", "date,security,close", "2024-01-08,A,100", "2024-01-09,A,100")
    trio.beat()
    trio.approve(trio.proposal("restatement"))
    assert (trio.level("2024-01-09"), verify_everything().differences) == ("1028.57", [])


@pytest.mark.slow
def test_a_basket_is_changed_and_the_index_on_it_follows(world):
    world.launch(
        HEAD
        + """
        hedge = { of = "big", currencies = ["EUR"] }
        each_basket.committee.changes = ["remove"]
        [baskets.big]
        weighting.scheme = "market_cap"
        selection.steps = [{ block = "rank", by = "market_cap", count = 3 }]
        """
    )
    assert "in a basket" in ask(world, "2024-01-08", remove="B").text
    world.approve(propose(world, "2024-01-08", world.index.baskets.get().slug, remove="B"))
    world.close("2024-01-09", A=107, B=40)
    assert (world.level("2024-01-09"), verify_everything().differences) == ("1050.00", [])


@pytest.mark.slow
def test_a_benchmark_in_real_shares_is_weighted_anew(world):
    text = RULEBOOK.replace('scheme = "market_cap"', 'scheme = "market_cap"\nfactors = true')
    world.launch(text)
    world.approve(propose(world, "2024-01-08", remove="C", add="D"))
    world.close("2024-01-08")
    assert weights() == {"A": 500 / 850, "B": 300 / 850, "D": 50 / 850}
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_change_does_not_give_away_a_review_that_is_not_announced_yet(world):
    world.launch(RULEBOOK + "[operations]\nannounce_days = 1\n")
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    world.close("2024-01-10")
    world.approve(world.proposal("rebalance"))
    change = world.approve(propose(world, "2024-01-18", remove="B"))
    world.publish()
    assert [one.title for one in Notice.objects.all() if "Dogwood" in one.as_text] == []
    world.close("2024-01-16")
    world.publish()
    told = [one.title for one in Notice.objects.order_by("pk") if "Dogwood" in one.as_text]
    assert told == ["Monthly review, January 2024", change.title]

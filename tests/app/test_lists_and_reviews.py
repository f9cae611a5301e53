"""Lists of members, and reviews that only reweight or are triggered, in a live index."""

from datetime import date

import pytest

from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.market import retractions
from indexadmin.market.models import Batch
from indexadmin.oversight.verifying import verify_everything
from tests.app.deciding import move, reject
from tests.app.world import HEAD

LISTED = HEAD + '[selection]\nsource = "members"\n'
# Selected and fixed on Monday 2024-01-08, and in effect after Thursday 2024-01-11.
REVIEW = """
[[reviews]]
months = [1]
effective = "second thursday"
selection = "second monday"
fixing = "selection"
"""
KEEP = REVIEW + "keep_members = true\n"


def give(world, day, codes):
    world.load("members", "date,security", *(f"2024-01-{day},{code}" for code in codes), name=f"{day}-{codes}.csv")
    world.beat()


def launch(world, rules=""):
    give(world, "02", "AB")
    world.launch(LISTED + rules)


def states():
    return list(Proposal.objects.filter(kind="rebalance").order_by("pk").values_list("key", "state"))


def review(world):
    return Proposal.objects.filter(key="review 2024-01-11").latest("pk")


def members(proposal):
    return "".join(Rebalance.of(proposal).targets)


class TestAListDatedAhead:
    def test_opens_its_proposal_at_once_and_is_weighted_on_its_own_day(self, world):
        launch(world, '[weighting]\nscheme = "market_cap"\n')
        give(world, "09", "AC")
        proposal = world.proposal("rebalance")
        assert (proposal.state, proposal.effective_on, members(proposal)) == ("open", date(2024, 1, 9), "AC")
        world.approve(proposal)
        world.close("2024-01-09", C=25)
        world.close("2024-01-10", C=31)  # C weighs 250m of 750m
        assert states() == [("given list 2024-01-09", "applied")]
        assert world.level("2024-01-10") == "1080.00"
        assert world.index.reviews.latest("pk").proposal == proposal
        assert verify_everything().differences == []

    @pytest.mark.slow
    def test_does_not_wait_for_a_held_close(self, world):
        launch(world)
        world.close("2024-01-08", A=300)
        give(world, "10", "AC")
        assert (world.index.head.status, states()) == ("held", [("given list 2024-01-10", "open")])

    @pytest.mark.slow
    def test_is_put_again_where_the_rules_give_other_members_on_its_day(self, world):
        launch(world, '[[selection.screens]]\nrequire = "price >= 20"\n')
        give(world, "08", "ABC")
        world.approve(world.proposal("rebalance"))
        world.close("2024-01-08", C=19)
        assert [state for _, state in states()] == ["withdrawn", "open"]
        assert (members(world.proposal("rebalance")), world.holdings()) == ("AB", ["A", "B"])

    @pytest.mark.slow
    @pytest.mark.parametrize(("field", "fates"), [("score", "withdrawn open"), ("shares_outstanding", "applied")])
    def test_is_put_again_where_later_research_that_its_page_did_not_name_moves_its_weights(self, world, field, fates):
        world.load("research", "date,security,score", *(f"2023-12-01,{code},1" for code in "ABC"))
        launch(world, '[weighting]\nscheme = "field"\nby = "score * market_cap"\n')
        give(world, "08", "AC")
        world.approve(world.proposal("rebalance"))
        world.load("research", f"date,security,{field}", "2024-01-08,C,11000000")
        world.close("2024-01-08")
        assert [state for _, state in states()] == fates.split()

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("group", "fates"),
        [
            ("country == 'GB'", "withdrawn open"),
            ("exchange == 'XNAS'", "withdrawn open"),
            ("market_of(country) == 'emerging'", "withdrawn open"),
            ("country == 'FR'", "applied"),
        ],
    )
    def test_is_put_again_where_a_later_move_puts_a_member_under_a_cap(self, world, group, fates):
        limit = f'[[weighting.limits]]\nblock = "group_cap"\nmax = 0.1\nwhere = "{group}"\n'
        launch(world, '[weighting]\nscheme = "market_cap"\n' + limit)
        give(world, "08", "AC")
        world.approve(world.proposal("rebalance"))
        move(world, "C", date(2024, 1, 8), country="GB", exchange="XNAS")
        world.load("countries", "country,market,withholding_tax,date", "GB,emerging,0,2024-01-08")
        world.close("2024-01-08")
        assert [state for _, state in states()] == fates.split()

    @pytest.mark.slow
    def test_has_its_given_weights_voted_on(self, world):
        def weigh(*rows):
            world.load("members", "date,security,weight", *rows)
            world.beat()

        weigh("2024-01-02,A,1")
        world.launch(LISTED + '[weighting]\nscheme = "given"\n')
        weigh("2024-01-09,A,0.5", "2024-01-09,C,0.5")
        world.approve(world.proposal("rebalance"))
        weigh("2024-01-09,A,0.25", "2024-01-09,C,0.75")
        assert [state for _, state in states()] == ["withdrawn", "open"]
        assert Rebalance.of(world.proposal("rebalance")).plan.weights == (0.25, 0.75)

    @pytest.mark.slow
    def test_stays_rejected_until_it_is_replaced(self, world):
        launch(world)
        give(world, "09", "AC")
        for member in ("member1", "member2"):
            world.vote(world.proposal("rebalance"), member, "reject", "No.")
        world.close("2024-01-08")
        assert [state for _, state in states()] == ["rejected"]
        give(world, "09", "AD")
        proposal = world.proposal("rebalance")
        assert members(proposal) == "AD"
        for member in ("member1", "member2"):
            world.vote(proposal, member, "reject", "No.")
        world.close("2024-01-10")
        assert ([state for _, state in states()], world.holdings()) == (["rejected"] * 2, ["A", "B"])

    @pytest.mark.slow
    def test_is_withdrawn_with_its_list(self, world):
        launch(world)
        give(world, "09", "AC")
        world.approve(world.proposal("rebalance"))
        world.as_upgraded()
        retractions.retract(world.calculator1, Batch.objects.filter(kind="members").latest("number"), "Wrong index.")
        world.close("2024-01-10")
        assert (states(), world.holdings()) == ([("given list 2024-01-09", "withdrawn")], ["A", "B"])


@pytest.mark.slow
class TestAListAndAReviewUnderWay:
    def test_one_that_arrives_after_the_fixing_makes_a_new_revision(self, world):
        launch(world, REVIEW)
        world.close("2024-01-09")
        world.vote(review(world), "member1")
        give(world, "11", "AC")
        assert (review(world).revision.number, members(review(world))) == (2, "AC")
        world.approve(review(world))
        world.close("2024-01-12", C=25)
        assert states() == [("review 2024-01-11", "applied")]  # the list is no review of its own
        assert world.level("2024-01-12") == "1125.00"
        assert verify_everything().differences == []

    def test_an_approved_review_is_put_again_rather_than_undoing_it(self, world):
        launch(world, REVIEW)
        world.close("2024-01-08")
        world.approve(review(world))
        give(world, "10", "AC")
        assert [state for _, state in states()] == ["withdrawn", "open", "open"]
        for proposal in Proposal.objects.filter(state="open").order_by("pk"):
            world.approve(proposal)
        world.close("2024-01-12", C=25)
        assert [state for _, state in states()] == ["withdrawn", "applied", "applied"]
        assert world.level("2024-01-12") == "1125.00"
        assert verify_everything().differences == []

    def test_it_cancels_a_reweighting(self, world):
        launch(world, KEEP)
        world.close("2024-01-08")
        world.approve(review(world))
        give(world, "11", "AC")
        assert review(world).outcome_note == "The list of 2024-01-11 cancels it, as it would undo that."
        world.approve(world.proposal("rebalance"))
        world.close("2024-01-12", C=25)
        assert world.level("2024-01-12") == "1125.00"

    @pytest.mark.parametrize("is_drafted_first", [False, True])
    def test_a_cancelled_reweighting_comes_back_once_when_the_list_is_retracted(self, world, is_drafted_first):
        launch(world, KEEP)
        if is_drafted_first:
            world.close("2024-01-08")
        give(world, "11", "AC")
        world.close("2024-01-08")
        with world.signed():
            retractions.retract(world.calculator1, Batch.objects.filter(kind="members").latest("number"), "Not ours.")
        world.beat()
        assert (review(world).state, members(review(world))) == ("open", "AB")
        rejected = reject(world, review(world))
        world.close("2024-01-09")
        assert review(world) == rejected

    def test_a_reweighting_is_held_again_rather_than_undoing_a_late_list(self, world):
        launch(world, KEEP.replace("second monday", "second tuesday"))
        world.close("2024-01-10")
        world.approve(review(world))
        give(world, "08", "AC")
        world.approve(world.proposal("rebalance"))
        world.close("2024-01-11")
        assert "would undo the list of members that took effect on 2024-01-10" in review(world).outcome_note
        assert (world.holdings(), members(world.proposal("rebalance"))) == (["A", "C"], "AC")


@pytest.mark.slow
class TestATriggeredReview:
    RULES = KEEP + 'when = "weight > 0.54"\n'

    def test_that_is_not_triggered_opens_nothing_and_says_why(self, world):
        launch(world, self.RULES)
        world.close("2024-01-08", A=110)
        assert states() == []
        page = world.browser("member1").get("/indices/trio/reviews/").text
        assert "No holding meets its condition. The largest is Alder Works: weight 52.4%" in page

    def test_that_is_triggered_says_why_and_reweights(self, world):
        launch(world, self.RULES)
        world.close("2024-01-08", A=120)
        page = world.browser("member1").get(world.approve(review(world)).get_absolute_url()).text
        assert "Triggered by Alder Works: weight 54.5%" in page
        world.close("2024-01-12", B=55)
        assert world.level("2024-01-12") == "1155.00"
        assert verify_everything().differences == []


@pytest.mark.slow
def test_a_first_selection_ahead_of_the_start_is_launched_corrected_and_replayed(world):
    world.load("prices", "date,security,close", "2023-12-28,A,80", "2023-12-29,A,80")
    rules = HEAD + "first_selection = 2023-12-28\nfirst_fixing = 2023-12-29\n"
    world.launch(rules + '[[selection.steps]]\nblock = "rank"\nby = "price"\ncount = 2\n')
    world.close("2024-01-08", A=109)  # A weighs five ninths by the start
    assert world.level("2024-01-08") == "1050.00"
    world.load("prices", "date,security,close", "2023-12-29,A,100")
    world.beat()
    world.approve(world.proposal("restatement"))
    assert world.level("2024-01-08") == "1045.00"
    assert verify_everything().differences == []


def test_the_editor_warns_of_a_review_that_does_nothing(world):
    text = LISTED + REVIEW + '[reviews.changes]\nweights = "anew"'
    reply = world.browser("member1").post("/rulebooks/check/", {"text": text}).text
    assert "The rulebook is valid" in reply
    assert "put keep_members = true in the review" in reply

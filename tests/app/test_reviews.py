"""From a selection day to the levels that follow."""

from datetime import date

import pytest
from django.core import mail

from calculations.reviews.between import Change
from indexadmin.audit.models import Event
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.governance import voting
from indexadmin.governance.models import Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.classification import drafting as pools
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.composition_change import drafting as changes
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.deciding.rebalance import drafting as rebalances
from indexadmin.indices.models import Close
from indexadmin.indices.running import daily
from indexadmin.market.models import Security
from indexadmin.oversight.verifying import verify_everything
from tests.app.world import HEAD, MONTHLY, START, TRIO


def draft_with_d(world):
    """D is now worth 250m, so it replaces C: 500, 300 and 250 of 1,050."""
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    world.close("2024-01-10")
    return world.proposal("rebalance")


def test_the_launch_stores_its_history_labelled_as_back_tested(live):
    assert live.levels() == dict.fromkeys(("2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"), "1000.00")
    live.close("2024-01-08", A=110)
    assert live.level("2024-01-08") == "1050.00"
    assert list(live.index.closes.order_by("date").values_list("backtested", flat=True)) == [True] * 4 + [False]


def test_a_day_waits_for_its_rulebooks_time(live):
    live.at("2024-01-08", 22, 59)
    live.load("prices", "date,security,close", "2024-01-08,A,110", "2024-01-08,B,50", "2024-01-08,C,20")
    live.beat()
    assert live.level("2024-01-08") is None
    live.at("2024-01-08", 23, 5)
    live.beat()
    assert live.level("2024-01-08") == "1050.00"


@pytest.mark.slow
def test_running_again_changes_nothing(live):
    live.approve(draft_with_d(live))
    live.close("2024-01-17", A=110)
    before = Event.objects.count(), Close.objects.count()
    daily.run(live.index)
    assert (Event.objects.count(), Close.objects.count()) == before


@pytest.mark.slow
def test_an_approved_review_takes_effect_after_its_effective_day(live):
    review = live.approve(draft_with_d(live))
    assert review.content["candidates"]["C"] == [
        False,
        "Size, clause 2.2: ranked 4 of 5 with market cap USD 200m, needs 3 or better",
    ]
    live.close("2024-01-16")
    assert live.holdings() == ["A", "B", "C"]
    live.close("2024-01-17", C=22)
    assert (live.holdings(), live.level("2024-01-17")) == (["A", "B", "D"], "1020.00")
    live.close("2024-01-18", C=1000, D=12.1)
    assert live.level("2024-01-18") == "1071.00"  # 1020 × (1 + 21% × 250/1050)
    review.refresh_from_db()
    assert review.state == "applied"
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_rejected_review_changes_nothing(live):
    review = draft_with_d(live)
    for member in ("member1", "member2"):
        live.vote(review, member, "reject")
    live.close("2024-01-18")
    assert live.holdings() == ["A", "B", "C"]


@pytest.mark.slow
def test_an_override_recomputes_the_weights_and_is_what_takes_effect(live):
    review = rebalances.override(live.member3, draft_with_d(live), "B", "exclude", "It is being taken over.")
    assert review.content["plan"]["weights"] == pytest.approx([2 / 3, 1 / 3])
    live.approve(review)
    live.close("2024-01-17")
    assert live.holdings() == ["A", "D"]
    assert "It is being taken over." in live.browser("auditor").get("/registers/").text


def test_postponing_leaves_a_member_in(live):
    review = rebalances.override(live.member3, draft_with_d(live), "C", "postpone", "One more month.")
    assert review.content["plan"]["securities"] == ["A", "B", "C", "D"]


@pytest.mark.slow
def test_an_override_is_refused_where_the_rulebook_allows_none(world):
    world.launch(TRIO.replace("overrides = true", ""))
    with pytest.raises(RefusalError, match="allows no discretion"):
        rebalances.override(world.member3, draft_with_d(world), "B", "exclude", "A hunch.")


@pytest.mark.slow
def test_new_data_that_alters_the_result_makes_a_new_revision_and_says_how(live):
    review = draft_with_d(live)
    live.vote(review, "member1")
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,5000000")
    with pytest.raises(ConflictError, match="stale"):
        live.vote(review, "member2")
    live.beat()
    review.refresh_from_db()
    assert (review.state, review.revision.number, review.revision.votes.count()) == ("open", 2, 0)
    assert "Now in: Cedar Labs. Now out: Dogwood Air." in review.revision.note


@pytest.mark.slow
def test_new_data_that_alters_nothing_keeps_the_votes(live):
    review = draft_with_d(live)
    live.vote(review, "member1")
    live.load("research", "date,security,shares_outstanding", "2024-01-09,E,1000001")
    live.close("2024-01-11", A=105)
    assert live.approve(review, ["member2"]).state == "approved"


@pytest.mark.slow
def test_data_that_comes_after_the_approval_leaves_what_was_approved(live):
    live.approve(draft_with_d(live))
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,5000000")
    live.close("2024-01-17")
    assert live.holdings() == ["A", "B", "D"]


@pytest.mark.slow
def test_an_overdue_review_alerts_holds_the_level_and_needs_a_new_day(live):
    review = draft_with_d(live)
    live.close("2024-01-18")
    alerted = {message.to[0].partition("@")[0] for message in mail.outbox if "Overdue" in message.subject}
    assert alerted == {"member1", "member2", "member3", "calculator1", "calculator2"}
    assert "overdue decision" in [finding["check"] for finding in live.index.head.findings]
    live.clear()
    assert live.holdings() == ["A", "B", "C"]
    with pytest.raises(ConflictError, match="needs a new one"):
        live.vote(review, "member1")

    def move(day):
        body = {"revision": review.revision.hash, "effective_on": day, "reason": "We missed it."}
        return live.api("calculator1").post(f"/api/v1/proposals/{review.pk}/effective-day/", body, "application/json")

    assert move("2024-01-17").status_code == 400
    assert move("2024-01-22").status_code == 201
    live.approve(review)
    live.close("2024-01-19")
    assert live.holdings() == ["A", "B", "C"]
    live.close("2024-01-22")
    assert live.holdings() == ["A", "B", "D"]
    assert verify_everything().differences == []


@pytest.mark.slow
def test_members_are_told_when_a_vote_is_needed_near_its_deadline_and_decided(live):
    review = draft_with_d(live)
    live.vote(review, "member1")
    live.close("2024-01-16")
    live.approve(review, ["member3"])

    def news(member):
        return [one.subject.split("] ")[1].split(":")[0] for one in mail.outbox if one.to == [f"{member}@test.invalid"]]

    assert news("member1") == ["Your vote is needed", "Approved"]
    assert news("member2") == ["Your vote is needed", "Your vote is due soon", "Approved"]
    assert news("outsider") == []


@pytest.mark.slow
def test_a_review_drafted_on_its_effective_day_makes_the_index_wait_for_the_vote(world):
    world.launch(HEAD + '[[reviews]]\nmonths = [1]\neffective = "second wednesday"')
    world.close("2024-01-11", A=110)
    assert (world.level("2024-01-11"), world.index.obstacle[:22]) == (None, "Waits until 2024-01-11")
    world.approve(world.proposal("rebalance"))
    assert world.level("2024-01-11") == "1020.00"


@pytest.mark.slow
def test_weights_of_a_later_fixing_day_are_indicative_and_the_final_ones_join_the_record(world):
    world.launch(
        TRIO.replace('fixing = "selection"', "").replace(
            'scheme = "market_cap"', 'scheme = "market_cap"\nsizes_on = "fixing"'
        )
    )
    world.close("2024-01-10")
    review = world.approve(world.proposal("rebalance"))
    assert (review.content["plan"]["weights"], review.content["weights"]["A"]["final"]) == (None, 0.5)
    world.close("2024-01-17", A=125)
    assert review.compositions.get().details["target"]["A"] == pytest.approx(625 / 1125)
    page = world.browser("member1").get(review.get_absolute_url()).text
    assert "with indicative weights" in page and "55.56%" in page


SIZED = HEAD + '[[selection.screens]]\nrequire = "market_cap >= 100m"\n[committee]\noverrides = true\n'


def test_too_few_members_arrive_as_a_question(world):
    world.launch(SIZED.replace("[[selection.s", "[selection]\nminimum = 3\n[[selection.s") + MONTHLY)
    world.load("research", "date,security,shares_outstanding", "2024-01-09,C,1000000")
    world.close("2024-01-10")
    assert world.proposal("rebalance").content["questions"] == [
        "The rules select only 2 members; the rulebook asks for 3."
    ]


@pytest.mark.slow
@pytest.mark.parametrize("fixing", ['fixing = "selection"', ""])
def test_limits_that_cannot_be_met_arrive_as_a_question_and_the_index_goes_on(world, fixing):
    cap = '[[weighting.limits]]\nblock = "cap"\nmax = 0.4\n'
    world.launch(SIZED + cap + MONTHLY.replace('fixing = "selection"', fixing))
    world.load("research", "date,security,shares_outstanding", "2024-01-09,C,1000000")
    world.close("2024-01-10")
    review = world.approve(world.proposal("rebalance"))
    assert "room for only 80%" in review.content["questions"][0]
    world.close("2024-01-18", A=103)
    assert (world.holdings(), world.level("2024-01-18"), world.index.is_blocked) == (["A", "B", "C"], "1010.00", False)


def test_a_review_that_is_under_way_at_the_launch_goes_to_the_committee(world):
    world.close("2024-01-12")
    world.launch()
    assert (world.proposal("rebalance").state, world.proposal("rebalance").effective_on) == ("open", date(2024, 1, 17))


def test_missing_data_blocks_the_index_with_its_cause_until_it_is_mended(live):
    live.action("2024-01-08", "A", "cash_dividend", amount=1, currency="EUR")
    live.close("2024-01-08")
    assert live.index.is_blocked and "no FX rate from EUR to USD" in live.index.obstacle
    live.load("fx", "date,base,quote,rate", "2024-01-05,EUR,USD,2")
    live.beat()
    assert not live.index.is_blocked
    assert live.index.head.levels.get(variant="GTR").unrounded == pytest.approx(1000 / 0.99)


def classify(world, day, *changes):
    draft = pools.propose(world.calculator1, world.index, [PoolChange(*one, "Because.") for one in changes], day)
    from indexadmin.governance.proposals import open_for_votes

    return open_for_votes(world.calculator1, draft)


def selected(world):
    return world.proposal("rebalance").content["plan"]["securities"]


@pytest.mark.slow
def test_only_an_approved_classification_feeds_a_selection(live):
    live.load("research", "date,security,tier", "2024-01-08,A,out")
    proposal = classify(live, date(2024, 1, 10), ("B", "tier", "out"))
    live.close("2024-01-10")
    assert selected(live) == ["A", "B", "C"]
    live.approve(proposal)
    assert selected(live) == ["A", "C", "D"]
    assert live.index.reviews.latest("pk").account["plan"]["securities"] == ["A", "B", "C"]  # the frozen copy
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_classification_counts_only_from_its_day(live):
    live.approve(classify(live, date(2024, 1, 11), ("B", "in_pool", "false")))
    live.close("2024-01-10")
    assert selected(live) == ["A", "B", "C"]
    pool = live.api("member1").get("/api/v1/indices/trio/pool/?date=2024-01-10").json()["candidates"]
    assert "B" in [one["security"] for one in pool if one["selected"]]
    live.close("2024-01-11")
    pool = live.api("member1").get("/api/v1/indices/trio/pool/").json()["candidates"]
    assert [one["security"] for one in pool if one["selected"]] == ["A", "C", "D"]


@pytest.mark.parametrize(
    ("day", "change", "cause"),
    [
        (date(2024, 1, 4), ("B", "tier", "out"), "before today"),
        (date(2024, 1, 9), ("B", "tier", "maybe"), "must be one of in, out"),
        (date(2024, 1, 9), ("B", "teir", "out"), "did you mean 'tier'"),
        (date(2024, 1, 9), ("B", "in_pool", "true"), "just as it is"),
    ],
)
def test_a_wrong_classification_is_refused(live, day, change, cause):
    with pytest.raises(RefusalError, match=cause):
        classify(live, day, change)
    assert not Proposal.objects.filter(kind="classification").exists()


def test_the_pool_marks_near_misses(world):
    world.launch(HEAD + '[[selection.screens]]\nname = "Size"\nrequire = "market_cap >= 210m"')
    pool = world.api("member1").get("/api/v1/indices/trio/pool/").json()["candidates"]
    outcomes = {one["security"]: (one["screens"][0]["passes"], one["screens"][0]["near"]) for one in pool}
    assert outcomes == {
        "A": (True, False),
        "B": (True, False),
        "C": (False, True),
        "D": (False, False),
        "E": (False, False),
    }


def test_an_index_with_candidates_selects_among_them_alone(world):
    world.launch(candidates=["B", "C", "D", "E"])
    assert world.holdings() == ["B", "C", "D"]


def test_a_launch_is_drafted_again_when_its_history_changes_before_the_vote(world):
    from indexadmin.indices import setup
    from indexadmin.indices.deciding.launch import drafting as launch

    index = setup.create_index(world.calculator1, "trio", world.committee, TRIO)
    launch.start_proposal(world.calculator1, index, date(2024, 1, 2), None)
    world.work()
    proposal, seen = world.proposal("launch"), world.proposal("launch").revision.hash
    world.load("prices", "date,security,close", "2024-01-05,A,110")
    world.beat()
    with pytest.raises(ConflictError):
        voting.cast_vote(world.member1, proposal, seen, "approve")
    world.approve(proposal)
    assert world.level("2024-01-05") == "1050.00"


@pytest.mark.slow
def test_a_fast_track_entry_weights_the_whole_index_anew(world):
    world.launch(SIZED.replace("overrides = true", "fast_track = true"))
    with pytest.raises(Exception, match="doesn't pass every screen"):
        changes.propose(world.calculator1, world.index, Change(joins="D"), date(2024, 1, 9), "A large IPO.")
    world.load("research", "date,security,shares_outstanding", "2024-01-05,D,25000000")
    world.approve(changes.propose(world.calculator1, world.index, Change(joins="D"), date(2024, 1, 9), "A large IPO."))
    world.close("2024-01-09", A=115)
    world.close("2024-01-10", D=11)
    assert world.holdings() == ["A", "B", "C", "D"]
    assert (world.level("2024-01-09"), world.level("2024-01-10")) == ("1050.00", "1076.25")  # 1050 × (1 + 10% / 4)
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_security_page_says_why_it_was_in_or_out(live):
    live.approve(draft_with_d(live))
    live.close("2024-01-18")
    address = f"/securities/{Security.objects.get(code='D').pk}/in/trio/"
    assert "ranked 4 of 5" in live.browser("auditor").get(f"{address}?date=2024-01-17").text.split("Every review")[0]
    assert "admitted on 2024-01-17" in live.browser("auditor").get(f"{address}?date=2024-01-18").text


def test_a_judgement_may_be_spelt_as_pages_show_it_and_all_wrong_ones_are_named(live):
    def propose(**values):
        changes = [PoolChange(code, "tier", value, "Looked at.") for code, value in values.items()]
        return pools.propose(live.member1, live.index, changes, date(2024, 1, 9))

    with pytest.raises(RefusalError, match=r"A: tier must be one of in, out, not 'x'.\nC: tier"):
        propose(A="x", B="out", C="y")
    assert propose(B="Out").content["changes"][0]["value"] == "out"


def test_a_second_index_from_one_rulebook_can_be_told_from_the_first(live):
    assert live.launch(slug="again").name == "Trio (again)"


@pytest.mark.parametrize(
    ("start", "cause"),
    [(date(2023, 11, 1), "The prices begin only on 2023-12-01."), (START, "sector is missing")],
)
def test_a_launch_with_no_first_composition_says_what_is_lacking(world, start, cause):
    world.load("research", "date,security,sector", "2023-12-01,A,tools")
    text = TRIO.replace(
        "[committee]", '[[weighting.limits]]\nblock = "group_cap"\nper = "sector"\nmax = 0.5\n[committee]'
    )
    index = setup.create_index(world.calculator1, "trio", world.committee, text)
    job = launch.start_proposal(world.calculator1, index, start, None)
    world.work()
    job.refresh_from_db()
    assert cause in job.error


def test_a_change_in_the_last_bits_of_the_weights_voids_no_vote(live):
    live.close("2024-01-10")
    review = live.proposal("rebalance")
    live.vote(review, "member1")
    live.load("research", "date,security,shares_outstanding", "2024-01-09,A,5000000.000001")
    live.beat()
    assert live.proposal("rebalance").revision.number == 1
    live.load("research", "date,security,shares_outstanding", "2024-01-09,A,5000100")
    live.beat()
    assert live.proposal("rebalance").revision.number == 2

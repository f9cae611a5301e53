"""The checks on live data: what holds a level or a fixing, what stands beside a vote, and what acceptance does."""

from datetime import date

import pytest
from django.core import mail
from django.db import DatabaseError

from calculations.checks.findings import Finding, gathered
from indexadmin.audit.models import Event
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.models import Acceptance, Close, Index, Scrutiny
from indexadmin.indices.running import sign_off
from indexadmin.indices.running.accepting import accept
from indexadmin.indices.setup import create_index
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Delivery
from tests.app.access.furnishing import Api
from tests.app.test_arriving_files import drop
from tests.app.test_close import DAY, UNREVIEWED, checks
from tests.app.world import START, TRIO

FX = "date,base,quote,rate"
# Selected on the 11th, fixed on the 16th, in effect after the 18th.
FIXED_AHEAD = TRIO.replace('fixing = "selection"', 'fixing = "2 weekdays before effective"').replace(
    "third wednesday", "third thursday"
)


def in_euros(world):
    world.load("fx", FX, "2023-12-01,EUR,USD,1.10", *(f"2024-01-0{day},EUR,USD,1.10" for day in (2, 3, 4, 5)))
    world.launch(UNREVIEWED.replace('"USD"', '"EUR"'))


def with_a_joiner(world):
    """D is approved at 250m of 1,050m."""
    world.launch(FIXED_AHEAD)
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    world.close("2024-01-11")
    return world.approve(world.proposal("rebalance"))


@pytest.mark.parametrize(("rate", "check"), [(110, "FX unit"), (0.909, "inverted FX"), (1.3, "FX jump")])
def test_a_wild_fx_rate_holds_the_level_until_it_is_mended(world, rate, check):
    in_euros(world)
    world.load("fx", FX, f"{DAY},EUR,USD,{rate}")
    world.close(DAY, A=101)
    assert (checks(world), world.level(DAY)) == ([(check, "USD")], None)
    page = world.browser("calculator1").get(world.index.head.get_absolute_url()).text
    assert 'aria-label="EUR/USD from' in page and "Upload the right data" in page
    world.load("fx", FX, f"{DAY},EUR,USD,1.10")
    world.beat()
    assert world.level(DAY) == "1005.00"


def test_a_day_without_an_fx_rate_is_held(world):
    in_euros(world)
    world.close(DAY, A=101)
    assert checks(world) == [("missing FX", "USD")]


def test_one_rate_given_the_other_way_round_hides_no_later_ones(world):
    in_euros(world)
    world.load("fx", FX, f"{DAY},USD,EUR,0.909091")
    world.close(DAY, A=101)
    world.load("fx", FX, "2024-01-09,EUR,USD,1.15")
    world.close("2024-01-09")
    assert float(world.level("2024-01-09")) == pytest.approx(1005 * 1.1 / 1.15, abs=0.005)
    assert verify_everything().differences == []


def test_a_dividend_is_held_against_those_of_the_months_before(live):
    live.action("2024-01-09", "A", "cash_dividend", amount=1)
    live.close("2024-01-09", A=99)
    live.action("2024-01-11", "A", "cash_dividend", amount=1)
    live.close("2024-01-11", A=98.5)
    assert checks(live) == [("doubled dividend", "A")]


@pytest.mark.slow
def test_an_accepted_oddity_holds_no_later_day_and_no_other_index(world):
    other = world.launch(UNREVIEWED, "other")
    world.launch(UNREVIEWED)
    world.close(DAY, C=None, A=101)
    held = world.index.head
    (finding,) = Api(world, "auditor").read(f"closes/{held.pk}/")["findings"]
    address, given = f"closes/{held.pk}/acceptances/", {"findings": [finding["key"]], "reason": "It is suspended."}
    assert Api(world, "member1").post(address, given).status_code == 403
    assert Api(world, "calculator1").post(address, given, reason=" ").status_code == 400
    Api(world, "calculator1").do(address, given)
    world.close("2024-01-10", A=102)
    assert world.level("2024-01-10") == world.levels(index=other)["2024-01-10"] == "1010.00"

    (listed,) = Api(world, "auditor").rows("accepted-findings/")
    assert (listed["finding"], listed["reason"]) == (finding, "It is suspended.")
    assert "It is suspended." in world.browser("member1").get("/registers/").text
    assert Event.objects.get(action="finding.accepted").actor == "calculator1"
    with pytest.raises(DatabaseError):
        Acceptance.objects.update(reason="")


@pytest.mark.slow
def test_levels_that_one_finding_holds_can_be_published_one_after_the_other(world):
    world.launch(UNREVIEWED, "other")
    world.launch(UNREVIEWED)
    world.close(DAY, C=34)
    for close in Close.objects.filter(status="held"):
        sign_off.publish(world.calculator1, close, "Its trial succeeded.")
    assert (Close.objects.standing().filter(date=DAY).count(), Acceptance.objects.count()) == (2, 1)


def test_a_saturday_close_holds_the_level_that_would_carry_it(live):
    live.close("2024-01-12", A=101)
    live.at("2024-01-15", 23, 30)  # New York is closed, but the index is calculated on weekdays
    live.load("prices", "date,security,close", "2024-01-13,A,104")
    live.beat()
    assert checks(live) == [("closed day", "A")]


def test_the_earlier_of_two_like_dividends_holds_its_day_and_is_accepted_for_both(live):
    for day in (DAY, "2024-01-09"):
        live.action(day, "A", "cash_dividend", amount=1)
    live.close(DAY, A=99)
    assert checks(live) == [("doubled dividend", "A")]
    live.clear()
    live.close("2024-01-09", A=98)
    assert live.level("2024-01-09", "GTR") == "1000.00"


def test_a_close_that_was_stored_before_its_day_holds_that_day(live, tmp_path):
    drop(live, tmp_path, "prices.csv", "date,security,close", "2024-01-09,A,104")
    live.close(DAY, A=101)
    live.close("2024-01-09", A=None, B=50.5)
    assert checks(live) == [("future close", "A")]
    live.load("prices", "date,security,close", "2024-01-09,A,102")
    live.beat()
    assert live.level("2024-01-09") == "1013.00"


def test_a_feed_that_stays_away_holds_each_day(live):
    live.close(DAY, A=None, B=None, C=None)
    live.clear()
    live.close("2024-01-09")
    assert checks(live) == [("missing prices", "")]


@pytest.mark.slow
def test_a_joiner_in_the_wrong_unit_holds_the_fixing_and_mending_the_price_mends_it(world):
    review = with_a_joiner(world)
    mail.outbox.clear()
    world.close("2024-01-16", D=0.1, A=101)
    assert world.level("2024-01-16") == "1005.00"
    assert f'href="{review.get_absolute_url()}"' in world.browser("calculator2").get("/").text
    world.close("2024-01-17", D=10, A=100)
    world.close("2024-01-19", D=11)
    index = world.index
    assert (index.head.date, index.is_blocked, world.holdings()) == (date(2024, 1, 18), True, list("ABC"))
    assert f"proposal no. {review.pk}" in index.obstacle

    # Only the proposal, whose views are logged, names the joiner.
    events = Event.objects.filter(index="trio", proposal=None).values_list("summary", "details_text")
    told = [one.subject + one.body for one in mail.outbox if "held" in one.subject + one.body]
    assert told and "Dogwood" not in str([told, list(events), index.obstacle, list(Close.objects.values("findings"))])
    assert Api(world, "outsider").get(f"proposals/{review.pk}/findings/").status_code == 404
    assert "100-fold" in world.browser("member1").get(review.get_absolute_url()).text

    world.load("prices", "date,security,close", "2024-01-16,D,10")
    world.beat()
    # D has 250 of 1,050 at the selection's sizes; A was 1% dearer on the fixing day.
    weight = 250 / (500 / 1.01 + 300 + 250)
    assert float(world.level("2024-01-19")) == pytest.approx(1000 * (1 + weight / 10), abs=0.005)
    assert (world.holdings(), world.index.obstacle, Scrutiny.objects.get().is_held) == (list("ABD"), "", False)
    assert verify_everything().differences == []


@pytest.mark.slow
def test_no_pro_forma_file_has_the_shares_of_a_held_fixing(world):
    with_a_joiner(world)
    world.close("2024-01-16", D=0.1)
    world.publish()
    world.load("prices", "date,security,close", "2024-01-16,D,10")
    world.close("2024-01-17", D=10)
    world.publish()
    days = set(Delivery.objects.filter(kind="pro-forma").values_list("date", flat=True))
    assert date(2024, 1, 17) in days and date(2024, 1, 16) not in days


@pytest.mark.slow
def test_a_joiner_without_a_close_on_its_fixing_day_is_bought_once_that_is_accepted(world):
    review = with_a_joiner(world)
    world.close("2024-01-16", D=None)
    world.close("2024-01-17", D=10)
    world.close("2024-01-18")
    calculator = Api(world, "calculator1")
    (finding,) = (one for one in calculator.read(f"proposals/{review.pk}/findings/")["findings"] if one["outstanding"])
    assert (finding["security"], finding["check"]) == ("D", "missing price")
    assert world.holdings() == list("ABC")
    calculator.do(f"proposals/{review.pk}/acceptances/", findings=[finding["key"]], reason="It was halted.")
    assert world.holdings() == list("ABD")
    assert "Dogwood" not in Event.objects.get(action="finding.accepted").details_text


def test_a_reviews_findings_stand_beside_the_vote_and_follow_the_data_without_voiding_it(live):
    live.load("research", "date,security,shares_outstanding", "2024-01-09,E,1000")
    live.close("2024-01-10")
    review = live.proposal("rebalance")
    live.vote(review, "member1")
    assert "about 1/1,000 of its other counts" in live.browser("member2").get(review.get_absolute_url()).text
    live.load("research", "date,security,shares_outstanding", "2024-01-09,E,1000000")
    live.beat()
    assert "suspect" not in live.browser("member2").get(review.get_absolute_url()).text
    assert (live.approve(review, ["member2"]).state, review.revision.number) == ("approved", 1)


def test_a_launch_and_a_trial_show_the_findings_of_their_history(world):
    world.load("prices", "date,security,close", "2024-01-04,B,0.5")
    index = create_index(world.calculator1, "trio", world.committee, TRIO, ())
    launch.start_proposal(world.calculator1, index, START, None)
    Api(world, "calculator1").do("indices/trio/trials/", text=TRIO)
    proposal = world.proposal("launch")
    assert {one.check for one in Launch.of(proposal).backtest.findings} == {"change of unit"}
    for address in (proposal.get_absolute_url(), index.trials.get().get_absolute_url()):
        page = world.browser("member1").get(address).text
        assert "2 suspect findings" in page and 'class="spark"' in page and "Accept it" not in page
    assert world.approve(proposal).state == "applied" and Index.objects.get().status == "live"


def test_a_member_that_leaves_at_a_price_in_another_unit_holds_the_level(world):
    world.launch(UNREVIEWED)
    world.action(DAY, "C", "acquisition", price=2000)
    world.close(DAY, C=None, A=101)
    assert (checks(world), world.level(DAY)) == ([("action's price", "C")], None)


def test_findings_that_were_accepted_as_one_stay_accepted_in_any_company(world):
    index = world.launch(UNREVIEWED)
    each = [Finding(START, f"S{n}", "missing price", "suspect", "No close.", "prices", values="1") for n in range(14)]
    accept(world.calculator1, gathered(each[:13]), "They are suspended.", index)
    for some in (each[:13], each[1:13], each[:2]):
        assert Acceptance.objects.outstanding(gathered(some)) == []
    assert len(Acceptance.objects.outstanding(gathered(each))) == 1
    accept(world.calculator1, each[13:], "So is this.", index)
    assert Acceptance.objects.outstanding(gathered(each)) == []

"""A live index across the last day whose holidays are known."""

from datetime import date, timedelta

import pytest

from calculations.calendars import Calendar, Calendars
from indexadmin.indices.deciding.termination import drafting as terminations
from indexadmin.indices.models import Opening
from indexadmin.market.models import Security
from indexadmin.oversight.verifying import verify_index
from indexadmin.publication.models import Delivery
from tests.app.world import PRICES, TRIO

END = Calendar("XSES").known_range()[1]
DAYS = Calendar("XSES").between(END - timedelta(12), END).tolist()
HOLIDAY = END + timedelta(1)
FIRST = Calendar().shift(HOLIDAY, 1)
ON_XSES = TRIO.replace('"weekdays"', '"XSES"').replace("overrides = true", 'events = ["delisting"]')


def deliver(world, *days):
    rows = (
        f"{day},{one.code},{PRICES[one.code] * (1 + (day - DAYS[0]).days / 1000)}"
        for one in Security.objects.all()
        for day in days
        if Calendars().of_listing(one.exchange).is_open(day)
    )
    world.at(days[-1], 23, 30)
    world.load("prices", "date,security,close", *rows)
    world.beat()


def launch(world, rulebook=ON_XSES):
    deliver(world, DAYS[0])
    world.launch(rulebook, start=DAYS[0])


def enter_holidays(world):
    world.load("sessions", "date,exchange,open", f"{HOLIDAY},XSES,false")
    world.beat()


def pages_answer(world):
    pages = ("", "decisions/", "methodology/", "holdings/", "levels/", "pool/", "reviews/", "factsheet/", "files/")
    paths = [*(f"/indices/trio/{page}" for page in pages), "/calendar/", world.index.head.get_absolute_url()]
    browser = world.browser("calculator1")
    return {path: status for path in paths if (status := browser.get(path).status_code) != 200} == {}


@pytest.mark.slow
@pytest.mark.parametrize("in_one_go", [False, True])
def test_it_publishes_every_known_day_then_waits_for_the_holidays(world, in_one_go):
    launch(world)
    for days in [[*DAYS[1:], FIRST]] if in_one_go else [DAYS[1:-2], DAYS[-2:-1], DAYS[-1:], [FIRST]]:
        deliver(world, *days)
        assert max(world.levels()) == str(min(days[-1], DAYS[-1]))
    assert world.index.is_blocked and "sessions table" in world.index.obstacle
    world.publish()
    assert Delivery.objects.filter(date=DAYS[-1], kind=Delivery.Kind.LEVELS).exists()
    assert pages_answer(world)
    enter_holidays(world)
    assert list(world.levels()) == [str(day) for day in (*DAYS, FIRST)]
    assert not world.index.is_blocked and Opening.objects.get().day > FIRST
    assert verify_index(world.index).differences == []


def test_an_event_of_next_year_does_not_stop_this_one(world):
    launch(world)
    world.action(str(HOLIDAY), "C", "delisting")
    deliver(world, *DAYS[1:-1])
    assert (max(world.levels()), world.index.is_blocked) == (str(DAYS[-2]), False)
    world.approve(world.proposal("extraordinary_event"))
    world.publish()
    deliver(world, DAYS[-1], FIRST)
    enter_holidays(world)
    assert (max(world.levels()), world.holdings()) == (str(FIRST), ["A", "B"])
    assert verify_index(world.index).differences == []


def test_a_last_day_that_is_calculated_on_the_next_is_published(world):
    launch(world, ON_XSES + "[operations]\nclose_next_day = true")
    deliver(world, *DAYS[1:], FIRST)
    assert max(world.levels()) == str(DAYS[-1])


def test_it_can_be_terminated_on_the_last_known_day(world):
    launch(world)
    world.approve(terminations.propose(world.member3, world.index, DAYS[-1], "No licensee is left.", None))
    deliver(world, *DAYS[1:])
    assert (world.index.status, world.index.ends_on, world.index.is_blocked) == ("terminated", DAYS[-1], False)


def test_members_and_a_review_roll_beyond_their_calendar_stop_nothing_before_its_selection(world):
    world.load("securities", "security,currency,exchange,country", "A,USD,XSES,SG")
    launch(world, TRIO.replace('fixing = "selection"', 'fixing = "selection"\nroll_on = ["XSES"]'))
    days = Calendar().between(DAYS[1], date(FIRST.year, 1, 6)).tolist()
    world.at(days[-1], 23, 30)
    # Singapore's holidays aren't known yet, so it is taken to trade while New York is closed.
    world.load("prices", "date,security,close", f"{HOLIDAY},A,101")
    deliver(world, *Calendar("XNYS").between(days[0], days[-1]).tolist())
    assert (max(world.levels()), world.index.is_blocked) == (str(days[-1]), False)
    assert pages_answer(world)

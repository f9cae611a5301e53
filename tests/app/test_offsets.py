"""A rulebook's times that carry an offset of their own."""

from datetime import UTC, date, datetime

import pytest

from calculations.rulebook.administration import Operations
from indexadmin.indices.running.timetable import intraday_hours
from tests.app.world import PRICES, TRIO

SUMMER = date(2024, 7, 1)


def test_the_close_is_calculated_and_described_at_its_own_offset(world):
    world.launch(f'{TRIO}\n[operations]\ntime_zone = "Asia/Tokyo"\nclose_at = "17:00:00-05:00"\n')
    world.load(
        "prices", "date,security,close", *(f"2024-01-08,{code},{close * 1.1:.2f}" for code, close in PRICES.items())
    )
    levels = []
    for hour, minute in ((21, 59), (22, 0)):
        world.at("2024-01-08", hour, minute)
        world.beat()
        levels.append(world.level("2024-01-08"))
    assert levels == [None, "1100.00"]
    assert "About 17:00 UTC-05:00" in world.browser("auditor").get("/indices/trio/methodology/").text


@pytest.mark.parametrize(
    ("opens", "closes", "expected"),
    [
        ("09:00", "17:00", ((1, 7), (1, 15))),
        ("09:00+01:00", "17:00", ((1, 8), (1, 15))),
        ("09:00", "09:00", ((1, 7), (2, 7))),
        ("22:00Z", "06:00Z", ((1, 22), (2, 6))),
        ("09:00+09:00", "08:00-05:00", ((1, 0), (1, 13))),
    ],
)
def test_intraday_hours_keep_theirs(opens, closes, expected):
    operations = Operations(time_zone="Europe/Berlin", intraday={"opens": opens, "closes": closes})
    assert intraday_hours(operations, SUMMER) == tuple(datetime(2024, 7, *at, tzinfo=UTC) for at in expected)

"""The inbox and the calendar say where they leave something out."""

from datetime import date

import pytest

from indexadmin.oversight import inbox
from indexadmin.oversight.views import calendar


@pytest.mark.parametrize(("most", "rest"), [(3, []), (2, ["More signatures need you than the 2 shown here"])])
def test_the_inbox_says_first_that_there_are_more(world, monkeypatch, most, rest):
    monkeypatch.setattr(inbox, "_MOST_ASKED", most)
    for code in "ABC":
        world.action("2024-01-10", code, "split", confirm=False, ratio="2")
    items = inbox.items_for(world.calculator2)
    assert sum(one.task.startswith("Sign:") for one in items) == most
    assert [one.subject for one in items[:1] if one.task == "See the rest"] == rest


def test_the_calendar_says_from_which_day_actions_are_left_out(world, monkeypatch):
    for day, code in ((12, "A"), (11, "B"), (10, "C")):
        world.action(f"2024-01-{day}", code, "split", ratio="2")
    assert calendar.entries(world.calculator1, date(2024, 1, 1), date(2024, 1, 31))[1] == []
    monkeypatch.setattr(calendar, "_MOST_ACTIONS", 2)
    assert "so some from 2024-01-12 on are not" in world.browser("calculator1").get("/calendar/").text
    entries = calendar.entries(world.calculator1, date(2024, 1, 1), date(2024, 1, 31))[0]
    assert [(one.day.day, one.what.startswith("Further")) for one in entries] == [(10, False), (11, False), (12, True)]

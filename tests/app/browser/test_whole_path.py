"""From a rulebook to audited levels, through `serve` with its own worker and beat."""

from datetime import UTC, date, datetime

import pytest

from calculations.calendars import Calendar
from tests.app.browser.visitor import DESKTOP, Visitor
from tests.app.processes.harness import eventually, serving
from tests.app.world import PASSWORD, PRICES, TRIO

pytestmark = pytest.mark.slow

INDEX = "/indices/trio/"


def load_two_more_weeks(world):
    """All rise by 1% of their first price a day. B is split in two on the 18th, and D gains a tenth on the 19th."""
    rows = []
    for number, day in enumerate(Calendar().between(date(2024, 1, 8), date(2024, 1, 19)).tolist(), start=1):
        if not Calendar("XNYS").is_open(day):
            continue
        own = {"B": 0.5 if day.day >= 18 else 1, "D": 1.1 if day.day == 19 else 1}
        for code, price in PRICES.items():
            rows.append(f"{day},{code},{price * (1 + number / 100) * own.get(code, 1):.4f},1000000")
    world.load("prices", "date,security,close,volume", *rows)
    world.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")


def reload_until(visitor, address, text):
    eventually(lambda: text in visitor.go(address).main.inner_text(), visitor.main.inner_text, seconds=120)
    return visitor


def test_an_index_is_launched_rebalanced_calculated_and_audited(world, databases, chromium):
    load_two_more_weeks(world)
    with serving(databases, at=datetime(2024, 1, 20, 12, tzinfo=UTC)) as site:
        calculator, checker, *members, auditor = (
            Visitor(chromium.new_context(base_url=site.address, viewport=DESKTOP)).sign_in(username, PASSWORD)
            for username in ("calculator1", "calculator2", "member1", "member2", "auditor")
        )
        calculator.menu("Indices").follow("Create an index")
        calculator.fill({"Or upload your own": ("trio.toml", TRIO), "Committee": "Index committee"})
        calculator.press("Create an index").follow("Propose the launch")
        calculator.fill({"Back-tested history up to": "2024-01-05"}).press("Propose the launch")
        for member in members:
            member.menu("Inbox").follow("Launch with history").press("Approve")

        calculator.menu("Corporate actions").follow("Enter a corporate action").follow("Split")
        calculator.fill({"Security": "B", "Ex-date": "2024-01-18", "Shares after": 2, "For shares before": 1})
        calculator.press("Show the effect").press("Save for confirmation")
        checker.menu("Inbox").follow("Birch Foods").press("Sign").sees("Signed.")

        for member in members:
            reload_until(member, "/", "Monthly review, January 2024").follow("Monthly review, January 2024")
            member.row("Dogwood Air", "Added", "23.81%")
            member.row("Cedar Labs", "Removed", "20.00%")
            member.fill({"Comment": "As the rules give it."}).press("Approve")

        # 1,100 from the common rise, and a tenth more on D's 250 parts of 1,050.
        reload_until(calculator, INDEX, "at the close of 2024-01-19").sees("1,126.19").row("Dogwood Air")
        # The launch was approved only on the 20th.
        calculator.tab("Levels").row("2024-01-18", "1,090.00", "Back-tested")

        auditor.menu("History").row("Calculator2", "Confirmed", "Split")
        auditor.go(INDEX).follow("Monthly review, January 2024").sees("Applied", "Approved on 2024-01-20")
        auditor.sees("Member1 voted to approve", "Member2 voted to approve", "As the rules give it.")
        auditor.go(f"{INDEX}levels/2024-01-19/").press("Replay from the launch").sees("Verified")

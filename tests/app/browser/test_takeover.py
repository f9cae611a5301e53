"""A running index goes from its two files to a launch."""

import pytest

from indexadmin.indices import setup
from tests.app.test_launches import GIVEN, taken_over_on

HISTORY = "\n".join(["date,variant,level", *map(",".join, GIVEN[1:]), "2024-01-03,PR,450", "2024-01-03,GTR,900"])
HOLDINGS = "Date,Ticker,Index Shares\n2024-01-03,ZA,5\n2024-01-03,ZB,6\n2024-01-03,ZD,10\n"


@pytest.mark.slow
def test_a_calculator_uploads_the_tables_and_the_committee_takes_the_index_over(world, visit, approve):
    setup.create_index(
        world.calculator1, "trio", world.committee, taken_over_on("2024-01-03", "live_from = 2001-01-02")
    )
    calculator = visit(world, "calculator1")
    for kind, text in (("history", HISTORY), ("holdings", HOLDINGS)):
        calculator.go(f"/uploads/new/?kind={kind}&index=trio")
        calculator.field("It holds").select_option(kind)
        calculator.field("Index").select_option("trio")
        calculator.fill({"File": (f"{kind}.csv", text)}).press("Check it").press("Import")
    world.action("2024-01-04", "A", "split", confirm=False, ratio="2")
    calculator.go("/indices/trio/").follow("Propose the launch").press("Propose the launch")
    calculator.sees("taken over after the close of 2024-01-03", "can't be honoured", "1 unconfirmed corporate action")
    member = approve(world).go("/indices/trio/").sees("the former calculator's, up to 2024-01-03")
    member.tab("Levels").row("2023-11-30", "440.1234", "Former calculator")
    member.follow("2024-01-03").sees("is never corrected", "Dogwood Air")

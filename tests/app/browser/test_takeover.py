"""A running index goes from its two files to a launch."""

import pytest

from indexadmin.indices import setup
from tests.app.test_launches import GIVEN, give, taken_over_on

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


@pytest.mark.slow
def test_a_break_in_the_parallel_run_is_traced_and_shown_to_the_committee(world, visit, either_screen):
    give(world.calculator2, "2024-01-05")
    setup.create_index(world.calculator1, "trio", world.committee, taken_over_on("2024-01-05"))
    world.close("2024-01-08", A=102)
    world.close("2024-01-09", A=109, B=51)
    world.close("2024-01-10", A=108)
    levels = "date,variant,level\n2024-01-08,PR,455\n2024-01-09,PR,458\n2024-01-10,PR,473\n"
    levels += "2024-01-08,GTR,910\n2024-01-09,GTR,916\n2024-01-10,GTR,946"
    calculator = visit(world, "calculator1", "/indices/trio/").tab("Parallel run").sees("no level of theirs")
    calculator.follow("Upload their levels").fill({"File": ("theirs.csv", levels)}).press("Check it").press("Import")
    calculator.go("/indices/trio/parallel-run/").sees("Breaks on 2 of 3 days compared")
    calculator.row("2024-01-09", "Alder Works", "Price:")
    assert calculator.main.locator("figure.chart canvas").count() == 1
    calculator.go("/indices/trio/").follow("Propose the launch")
    calculator.press("Propose the launch")
    member = visit(world, "member1", world.proposal().get_absolute_url())
    member.sees("Breaks on 2 of 3 days compared", "levels for 3 days after the takeover").row("Alder Works", "Price:")

import pytest

from tests.app.signatures.asking import CLOSES, DAY

pytestmark = pytest.mark.slow


def test_a_calculator_replaces_a_close_and_a_member_signs(live, visit, either_screen):
    live.at(DAY, 22)
    live.load("prices", *CLOSES)
    lines = f"date,security,close\n2024-01-05,A,102\n{DAY},A,109\n{DAY},D,11"
    calculator = visit(live, "calculator1").menu("Imports").follow("Upload a file")
    calculator.fill({"File": ("revised.csv", lines)}).press("Check it")
    calculator.sees("2 rows will have no effect until a second person signs.")
    calculator.press("Import").sees("2 rows awaiting a second person")
    calculator.follow("2 rows of prices").sees("Withdraw")

    member = visit(live, "member1")
    member.follow("2 rows of prices from revised.csv").row("Alder Works", "close 101", "close 109")
    member.row("Trio", "1,005.00", "1,045.00")
    member.press("Sign").sees("Signed. The change is in effect.").menu("Second signatures").row("revised.csv", "Signed")


def test_a_mistyped_disruption_is_declined_declared_again_and_mended(live, visit):
    first, second = visit(live, "calculator1"), visit(live, "calculator2")

    def declare(security):
        first.menu("Disruptions").follow("Declare a disruption")
        first.fill({"Security": security, "First day": DAY, "Reason": "Halted."}).press("Declare a disruption")
        first.sees("It changes nothing until a second person signs it.")

    declare("B")
    second.go("/").follow("Birch Foods").follow("Decline").fill({"Reason": "It is Alder."}).press("Decline")
    declare("A")
    second.go("/").follow("Alder Works").press("Sign")
    first.menu("Disruptions").follow("Mend it").fill({"Its first day": "2024-01-09", "Reason": "A day later."})
    first.press("Mend the disruption").menu("Disruptions")
    second.go("/").follow("Mend the disruption").press("Sign").menu("Disruptions").row(DAY, "Taken back")
    second.row("2024-01-09", "Disrupted", "A day later.")


def test_an_administrator_turns_them_on_from_the_inbox(world, visit):
    world.as_upgraded()
    administrator = visit(world, "admin").follow("one person can move a level").sees("can't be turned off again")
    administrator.press("Turn second signatures on").sees("Second signatures are on.").go("/").misses("move a level")

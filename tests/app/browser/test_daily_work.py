"""A wrong price from its entry to one vote, and the desk's forms for an offer and a share count."""

import pytest

from indexadmin.signatures.models import ChangeRequest
from tests.app.test_joint_corrections import before, mend, three  # noqa: F401 - a fixture

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_screen")]


def test_one_vote_corrects_both_indices(three, visit):  # noqa: F811
    mend(three, "A", 108)
    whole = before(three)
    member = visit(three, "member1").follow(whole.title).sees("One vote decides for every index below.")
    member.press("Approve").go(whole.parts.get(index="duo").get_absolute_url()).sees("Before the committee")
    second = visit(three, "member2", whole.get_absolute_url()).press("Approve")
    second.go(whole.get_absolute_url()).sees("Each index has been corrected as approved.")
    second.go("/indices/duo/").sees("1,050.00")


def test_an_offer_of_cash_and_stock_and_a_share_count(live, visit):
    calculator = visit(live, "calculator1", "/corporate-actions/new/?type=acquisition&security=C")
    calculator.fill({"First day without the target": "2024-01-09", "Acquirer, if listed": "A"})
    calculator.fill({"Cash for each share held": "75", "Acquirer's shares": "1", "For shares held": "8"})
    calculator.press("Show the effect").sees("The offer is worth USD 87.5 a share")
    calculator.go("/corporate-actions/").follow("Change a share count")
    calculator.fill({"Security": "A", "As of": "2024-01-08", "Shares outstanding": "7500000"})
    calculator.fill({"Source or remark": "A placing."})
    calculator.press("Save for confirmation")
    signer = visit(live, "calculator2", ChangeRequest.objects.get().get_absolute_url())
    signer.sees("7,500,000 shares of Alder Works", "50% more than the 5,000,000 shares known so far")

"""A member meets a decision that has come back, takes one back, and puts one again."""

from datetime import date

import pytest

from indexadmin.indices import setup
from indexadmin.publication.models import Notice
from tests.app.deciding import backdate, rescind
from tests.app.world import TRIO

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_screen")]


def test_a_review_comes_back_is_rescinded_and_is_put_again(world, visit, approve):
    world.launch(TRIO.replace('fixing = "selection"', ""))
    world.close("2024-01-10")
    first = world.approve(world.proposal("rebalance"))
    backdate(world, "C", 15e6)
    world.beat()
    member = visit(world, "member3", first.get_absolute_url()).sees("so it goes back to the committee")
    member.follow(f"proposal no. {first.follower.pk}").sees("Cedar Labs (C): was 20%, is now 27.27%")
    second = world.approve(first.follower)

    member.go(second.get_absolute_url()).follow("Propose to rescind it").fill({"Reason": "The count is <b>wrong</b>."})
    member.press("Propose to rescind it").sees("The count is <b>wrong</b>.", "after the close of 2024-01-17")
    approve(world).go(second.get_absolute_url()).sees("The committee has rescinded it")

    member.go(second.get_absolute_url())
    member.follow("Put it to the committee again").fill({"Reason": "It was right."})
    member.press("Put it to the committee again").sees("put again: It was right.").press("Approve")


def test_a_blocked_index_names_the_way_on(live, visit):
    live.action("2024-01-08", "A", "cash_dividend", amount=1, currency="EUR")
    live.close("2024-01-08")
    visit(live, "member1", "/indices/trio/").sees("imports the FX rate", "terminate the index")
    visit(live, "calculator1", "/indices/trio/").follow("A calculator imports the FX rate.")


def test_a_licensee_reads_that_an_announced_review_is_rescinded(live, visit):
    backdate(live, "D", 25e6)
    live.close("2024-01-10")
    setup.grant_licence(live.admin, live.index, live.licensee)
    review = live.approve(live.proposal("rebalance"))
    live.close("2024-01-16")
    live.publish()
    live.approve(rescind(live, review))
    live.publish()
    notice = Notice.objects.filter(proposal=review).latest("pk")
    visit(live, "licensee").menu("Notices").follow(notice.title).sees("has been rescinded").misses("mistake")


def test_a_late_disruption_withdraws_levels_in_plain_sight(world, visit, approve):
    world.launch(f'{TRIO}[operations]\ndisruption = "no_level"')
    setup.grant_licence(world.admin, world.index, world.licensee)
    world.close("2024-01-08", A=102)
    world.publish()
    world.disrupt("security", "A", date(2024, 1, 8))
    world.beat()
    visit(world, "member3", world.proposal("restatement").get_absolute_url()).row("2024-01-08", "1,010.00", "Withdrawn")
    approve(world)
    visit(world, "licensee", "/indices/trio/factsheet/").tab("Levels").sees("later withdrawn", "2024-01-08")
    auditor = visit(world, "auditor", "/indices/trio/levels/2024-01-08/").sees("The close of 2024-01-08")
    auditor.follow("the level published before").sees("has since been withdrawn", "1,010.00")

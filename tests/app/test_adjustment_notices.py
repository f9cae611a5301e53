"""Notices of adjustments carry tickers, ISINs, shares, weights and divisors."""

import pytest
from django.core import mail

from indexadmin.indices import setup
from indexadmin.publication.models import Notice
from tests.app.access.furnishing import Api
from tests.app.test_events import RULEBOOK, decide
from tests.app.test_publication import file_of, notices
from tests.app.test_reviews import draft_with_d

ISIN = "XS0000000009"


@pytest.fixture
def licensed(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    live.load("securities", "security,currency,exchange,country,isin", f"A,USD,XNYS,US,{ISIN}")
    live.beat()
    return live


def rows(notice, variant="PR"):
    found = (dict(zip(notice.table[0], row, strict=True)) for row in notice.table[1:])
    return {row["Id"]: row for row in found if row.get("Variant", variant) == variant}


def figures(row, *labels):
    return [float(row[label].replace(",", "").removesuffix("%")) for label in labels]


def test_an_action_is_announced_with_the_standing_figures_and_then_with_the_final_ones(licensed):
    """A's 5 shares pay out 20 each: 100 of 1000 leave, and A is then 400 of 900."""
    licensed.action("2024-01-09", "A", "special_dividend", amount=20)
    licensed.beat()
    [ahead] = notices(licensed, "actions")
    a = rows(ahead)["A"]
    shares, divisor = figures(a, "Shares now")[0], float(ahead.divisors[0]["before"])
    assert (a["Ticker"], a["ISIN"], a["Weight now"], shares / divisor) == ("ZA", ISIN, "50.0000%", pytest.approx(5))
    assert notices(licensed, "adjustment") == []
    licensed.close("2024-01-08")
    [final] = notices(licensed, "adjustment")
    assert (final.title, list(rows(final))) == ("Special dividend, in force from 2024-01-09", ["A"])
    assert figures(rows(final)["A"], "Shares after", "Weight before", "Weight after") == [shares, 50, 44.4444]
    given = Api(licensed, "licensee").read(f"notices/{final.pk}/")["divisors"]
    assert [(one["variant"], float(one["after"]) / divisor) for one in given] == [
        ("PR", pytest.approx(0.9)),
        ("GTR", pytest.approx(0.9)),
    ]
    assert "PR | 1,000,000 | 900,000" in mail.outbox[-1].body
    licensed.close("2024-01-09", A=80)
    assert notices(licensed, "adjustment") == [final]


def test_an_ordinary_dividend_has_no_notice_of_its_own_but_amends_that_of_its_day(licensed):
    licensed.action("2024-01-08", "B", "cash_dividend", amount=1)
    licensed.beat()
    assert notices(licensed, "adjustment") == []
    licensed.action("2024-01-08", "A", "split", ratio="2")
    licensed.beat()
    assert len(notices(licensed, "adjustment")) == 1
    licensed.action("2024-01-08", "C", "cash_dividend", amount=1)
    licensed.beat()
    first, second = notices(licensed, "adjustment")
    before, after = figures(rows(second)["A"], "Shares before", "Shares after")
    assert (after, "replaces the earlier notice" in second.body) == (2 * before, True)
    assert float(second.divisors[1]["after"]) < float(first.divisors[1]["after"])


@pytest.mark.slow
@pytest.mark.parametrize("last", ["2024-01-17", "2024-01-19"])
def test_a_rebalance_is_told_with_the_figures_of_its_opening_file_also_when_caught_up(licensed, last):
    licensed.approve(draft_with_d(licensed))
    licensed.close("2024-01-12")
    [ahead] = notices(licensed, "review")
    licensed.close(last)
    [final] = notices(licensed, "adjustment")
    assert final.title == "Rebalance, in force from 2024-01-18"
    assert {code: row["Change"] for code, row in rows(final).items()}.items() >= {"C": "Leaves", "D": "Joins"}.items()
    for row in (one for one in file_of(licensed, "opening", "2024-01-17") if one["variant"] == "PR"):
        code, shares = row["security"], float(row["shares"])
        assert figures(rows(ahead)[code], "New shares") == [pytest.approx(shares)]
        expected = pytest.approx([shares, 100 * float(row["weight"])], abs=1e-4)
        assert figures(rows(final)[code], "Shares after", "Weight after") == expected
        assert float(final.divisors[0]["after"]) == float(row["divisor"])


@pytest.mark.slow
def test_an_extraordinary_adjustment_names_its_security_with_figures(world):
    world.launch(RULEBOOK)
    decide(world, "delisting", {}, None)
    c = rows(notices(world, "extraordinary")[0])["C"]
    assert (c["Ticker"], c["Weight now"], c["Indicative weight after"]) == ("ZC", "20.0000%", "0.0000%")
    world.close("2024-01-08")
    assert figures(rows(notices(world, "adjustment")[0])["C"], "Shares after", "Weight before") == [0, 20]
    assert Notice.objects.get(kind="launch").divisors is None

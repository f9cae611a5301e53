"""A security's country and exchange hold from the day that their record gives."""

from datetime import date

import polars as pl
import pytest

from calculations.archive.inputs import STORED, Lens, market_as_known
from calculations.editions import Edition
from indexadmin.governance.models import Proposal
from indexadmin.market import reference
from indexadmin.market.known import Known
from indexadmin.oversight.verifying import verify_everything
from tests.app.deciding import move, reject
from tests.app.world import TRIO

NTR = TRIO.replace('["PR", "GTR"]', '["PR", "NTR"]')
DAYS = [date(2024, 1, day) for day in (1, 10, 20)]


def market_of(*changes, edition=Edition.SECOND, left_out=()):
    """Each change is a day of January, and what its record alters."""
    records = [{"security": "A", "currency": "USD", "exchange": "XNYS", "country": "US", "date": date(1900, 1, 1)}]
    for day, terms in changes:
        records.append(records[-1] | terms | {"date": date(2024, 1, day)})
    rows = {kind: pl.DataFrame(schema=stored.schema) for kind, stored in STORED.items() if kind != "research"}
    rows["securities"] = pl.DataFrame(
        [one | {"batch": at} for at, one in enumerate(records)], rows["securities"].schema
    )
    return market_as_known(rows, Lens("trio"), len(records), edition=edition, left_out=left_out)


@pytest.mark.parametrize(
    ("changes", "countries"),
    [
        ([(10, {"country": "GB"})], "US GB GB"),
        ([(10, {"country": "GB"}), (20, {"country": "IE"})], "US GB IE"),
        ([(20, {"country": "GB"}), (10, {"country": "IE"})], "US IE IE"),
        ([(20, {"country": "GB"}), (10, {"name": "Renamed"})], "US US GB"),
        ([(20, {"country": "GB"}), (10, {})], "US GB GB"),
        ([(10, {"country": "GB"}), (10, {"country": "US"})], "US US US"),
    ],
)
def test_a_record_sets_what_it_changes_from_its_day_on(changes, countries):
    securities = market_of(*changes).securities
    assert [securities.on(day).country[0] for day in DAYS] == countries.split()
    days = pl.Series(DAYS).to_numpy()
    assert securities.domiciles(securities.columns("AAA"), days).tolist() == countries.split()


def test_the_first_edition_takes_the_latest_record_for_all_days():
    securities = market_of((10, {"country": "GB"}), edition=Edition.FIRST).securities
    assert securities.on(DAYS[0]).country[0] == "GB"


def test_an_exchange_that_does_not_exist_is_mended_for_all_days():
    securities = market_of((5, {"exchange": "NYSE"}), (20, {"exchange": "XNAS"})).securities
    assert securities.on(DAYS[1]).exchange[0] == "XNAS"


@pytest.fixture
def taxed(world):
    """A paid 5 on the 9th, of which the United States withheld 30%."""
    world.launch(NTR)
    world.action("2024-01-09", "A", "cash_dividend", amount=5)
    world.close("2024-01-09", A=95)
    assert world.level("2024-01-09", "NTR") == "992.37"
    return world


@pytest.mark.slow
def test_a_move_of_domicile_does_not_retax_earlier_dividends(taxed):
    move(taxed, "A", date(2024, 1, 10), country="GB")
    assert not Proposal.objects.filter(kind="restatement").exists()
    taxed.load("prices", "date,security,close", "2024-01-05,C,20.1")
    taxed.beat()
    correction = taxed.approve(taxed.proposal("restatement"))
    assert {one["date"] for one in correction.content["changes"]} == {"2024-01-05"}
    assert taxed.level("2024-01-09", "NTR") == "992.37" and verify_everything().differences == []


@pytest.mark.slow
def test_a_move_that_is_dated_before_a_dividend_is_put_to_the_committee(taxed):
    move(taxed, "A", date(2024, 1, 9), country="GB")
    correction = taxed.approve(taxed.proposal("restatement"))
    assert "Alder Works (A) is incorporated in GB" in str(correction.content["causes"])
    assert taxed.level("2024-01-09", "NTR") == "1000.00" and verify_everything().differences == []


@pytest.mark.slow
def test_a_rejected_move_does_not_return_with_a_later_record_of_the_security(taxed):
    move(taxed, "A", date(2024, 1, 9), country="GB")
    reject(taxed, taxed.proposal("restatement"))
    move(taxed, "A", date(2024, 1, 8), name="Alder Group")
    taxed.load("prices", "date,security,close", "2024-01-05,C,20.1")
    taxed.beat()
    correction = taxed.approve(taxed.proposal("restatement"))
    assert {one["date"] for one in correction.content["changes"]} == {"2024-01-05"}
    assert taxed.level("2024-01-09", "NTR") == "992.37" and verify_everything().differences == []


@pytest.mark.parametrize(
    ("later", "terms"), [({"country": "GB"}, ("USD", "GB")), ({}, ("USD", "US")), ({"currency": "GBP"}, ("GBP", "US"))]
)
def test_a_later_record_brings_only_its_own_changes_past_one_that_is_left_out(later, terms):
    securities = market_of((5, {"currency": "GBX"}), (10, later), left_out=[1]).securities
    assert (securities.currency[0], securities.country[0]) == terms


def test_a_disruption_of_an_exchange_does_not_reach_back_to_what_moved_there_later(world):
    row = {"scope": "exchange", "target": "XNAS", "date": date(2024, 1, 3), "last_day": date(2024, 1, 4)}
    with reference.change():
        reference.add_batch(None, "disruptions", reference.stored_frame("disruptions", [row]), "a test")
    move(world, "A", date(2024, 1, 5), exchange="XNAS")
    known = Known.at()
    rows = known.rows_for(["A"], date(2024, 1, 2), date(2024, 1, 5))
    market = market_as_known(rows, Lens("trio"), known.batch, calendars=known.calendars())
    assert market.closes.close[:, 0].tolist() == [100] * 4

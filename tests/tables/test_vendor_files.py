"""Files as vendors publish them. They belong to the vendors, so they are kept outside the project."""

import datetime as dt
from pathlib import Path

import pytest

from calculations.checks import check_closes
from calculations.tables import ReadOptions, read_table
from tests.tables.reading import notes

FILES = Path(__file__).resolve().parents[3] / "shared" / "files"

pytestmark = pytest.mark.skipif(not FILES.is_dir(), reason="the vendors' files are not in ../shared/files")


def closes(name):
    return read_table(FILES / name, "prices", ReadOptions(security="X")).frame


@pytest.mark.parametrize(
    ("name", "count", "day", "close"),
    [
        ("german-prices.csv", 756, "2020-12-30", 13718.78),
        ("marketwatch-prices.csv", 252, "2023-02-10", 33869.27),
        ("nasdaq-prices.csv", 2502, "2020-06-05", 885.66),
        ("yahoo-prices.csv", 121, "2016-01-04", 63.07),
    ],
)
def test_price_downloads_are_read_without_warnings(name, count, day, close):
    frame = closes(name)
    assert frame.height == count
    assert frame.filter(date=dt.date.fromisoformat(day))["close"].item() == close
    assert check_closes(frame) == []


def test_pence_among_pounds_are_flagged_on_local_dates():
    frame = closes("pence-and-pounds.csv")
    assert (frame.height, frame["date"].max()) == (23, dt.date(2022, 6, 6))
    assert ["pence" in one.message for one in check_closes(frame)] == [True, True]


def test_a_split_a_day_early_is_flagged():
    frame = closes("split-a-day-early.csv")
    (finding,) = check_closes(frame)
    assert frame.height == 22
    assert finding.date == dt.date(2023, 3, 29) and "5 for 1 split" in finding.message


def test_the_ecb_s_daily_file_is_per_euro():
    frame = read_table(FILES / "ecb-one-day.csv", "fx").frame
    assert frame.select("date", "base").rows() == [(dt.date(2026, 11, 23), "EUR")] * 29


def test_the_ecb_s_history_leaves_out_missing_rates():
    frame = read_table(FILES / "ecb-history.csv.gz", "fx").frame
    assert frame.height == 222_166
    assert frame.filter(date=dt.date(2016, 6, 24), quote="USD")["rate"].item() == 1.1066


@pytest.mark.parametrize(
    ("name", "count", "day", "security", "weight", "note"),
    [
        ("ishares-holdings.csv", 503, "2022-12-30", "AAPL", 0.0603, "5 rows of cash, futures"),
        ("invesco-holdings.csv", 101, "2023-01-13", "MSFT", 0.11905, "percentages"),
        ("spdr-holdings.xlsx", 503, "2023-01-10", "AAPL", 0.05957167, "below the table"),
    ],
)
@pytest.mark.parametrize("kind", ["members", "holdings"])
def test_fund_holdings_are_compositions(kind, name, count, day, security, weight, note):
    table = read_table(FILES / name, kind)
    assert table.frame["date"].to_list() == [dt.date.fromisoformat(day)] * count
    assert table.frame.filter(security=security)["weight"].item() == weight
    assert note in notes(table)

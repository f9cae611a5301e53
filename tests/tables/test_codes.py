"""WKNs, FIGIs and Bloomberg's tickers."""

import pytest

from calculations.errors import InputError
from calculations.tables import read_bytes
from calculations.tables.references import check_references

HEAD = "security,currency,exchange,country,ticker,WKN,Bloomberg Ticker,ID_BB_GLOBAL"
ALDER, BIRCH = "A,EUR,XETR,DE,ALD,999001,ALD1 GY Equity,BBG00ZZZZZZ2", "B,EUR,XETR,DE,BIR,z9z9z9,,"


def table(kind, *lines):
    return read_bytes(f"{kind}.csv", "\n".join(lines).encode(), kind)


def meant(header, *names):
    prices = table("prices", f"date,{header},close", *(f"2024-01-02,{name},10" for name in names))
    checked = check_references({"securities": table("securities", HEAD, ALDER, BIRCH), "prices": prices})
    return checked["prices"].frame["security"].to_list()


def test_they_are_read_under_vendors_headers():
    assert table("securities", HEAD, ALDER, BIRCH).frame.select("wkn", "bloomberg_ticker", "figi").rows() == [
        ("999001", "ALD1 GY Equity", "BBG00ZZZZZZ2"),
        ("Z9Z9Z9", None, None),
    ]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("ZZZZZZ2", "ZZZZZZ3", "is not a FIGI"),
        ("999001", "99900", "is not a WKN"),
        ("999001", "A0O123", "is not a WKN"),
    ],
)
def test_a_wrong_one_is_left_out_with_a_note(right, wrong, cause):
    read = table("securities", HEAD, ALDER.replace(right, wrong), BIRCH)
    assert any(cause in note and f"{wrong}' (row 2)" in note for note in read.notes)
    assert read.frame.select("wkn", "figi").rows() == [
        ("999001", None) if "FIGI" in cause else (None, "BBG00ZZZZZZ2"),
        ("Z9Z9Z9", None),
    ]


@pytest.mark.parametrize(
    ("header", "name"),
    [("WKN", "999001"), ("FIGI", "BBG00ZZZZZZ2"), ("security", "ALD1 GY"), ("BBG Ticker", "ALD1 GY EQUITY")],
)
def test_a_file_may_name_a_security_by_any(header, name):
    assert meant(header, name, "Z9Z9Z9") == ["A", "B"]


def test_digits_that_are_not_said_to_be_a_wkn_are_not_taken_for_one():
    with pytest.raises(InputError, match="unknown security '999001'"):
        meant("symbol", "999001")

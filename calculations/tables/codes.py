"""The codes by which others know a security or an index, and their checks."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from stdnum import figi, isin


@dataclass(frozen=True)
class Code:
    label: str
    is_valid: Callable[[str], object]  # of one in capitals
    fault: str


CODES = {
    "isin": Code("ISIN", lambda code: code.isalnum() and isin.is_valid(code), "an ISIN, or its check digit is wrong"),
    # It has no check digit.
    "wkn": Code("WKN", re.compile("[0-9A-HJ-NP-Z]{6}").fullmatch, "a WKN: six digits or letters, but no I or O"),
    "bloomberg_ticker": Code("Bloomberg ticker", str.isprintable, "one line of text"),
    "figi": Code("FIGI", lambda code: code.isalnum() and figi.is_valid(code), "a FIGI, or its check digit is wrong"),
}
# Those that the first release lacked.
FURTHER = ("wkn", "bloomberg_ticker", "figi")


def bloomberg_key(ticker: str) -> str:
    """`ACME LN Equity` and `acme ln` are one."""
    return " ".join(ticker.upper().split()).removesuffix(" EQUITY")

"""Reads the sentences in which India's exchanges announce actions, such as `Dividend - Rs 5 Per Share/Bonus 1:1`."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from calculations.tables.dates import read_dates
from calculations.tables.findings import Findings, quoted

_RUPEES = r"\b(?:Rs|Re|INR)\.? ?-? ?(\d{1,9}(?:\.\d{1,9})?)"
_TERMS = r"(?: issue)?[ -]*([1-9]\d{0,5}) ?: ?([1-9]\d{0,5})"
_PARTS = re.compile(r"(?i)/(?!-)|\+|&| and ")
_DIVIDEND = re.compile(rf"(?i)\bdiv(?:idend)?\b[ .-]*(?:of )?{_RUPEES}")
_SPLIT = re.compile(rf"(?i)(?:split|consolidation|sub-?division).*?{_RUPEES}.*? to {_RUPEES}")
_BONUS = re.compile(rf"(?i)bonus{_TERMS}")
_RIGHTS = re.compile(rf"(?i)rights{_TERMS} ?(?:@|at) ?(?:premium (?:of )?{_RUPEES}|par\b)")
# These move no price: a buyback here is an offer that an index doesn't take up.
_NO_EFFECT = re.compile(
    r"(?i)\W*(?:.*general meeting|[ae]\.?g\.?m|interest payment|buy ?back(?: of shares)?|book closure)\W*"
)


class _Terms(NamedTuple):
    type: str
    ratio: str | None = None
    amount: str | None = None
    price: str | None = None


def from_purposes(cells: pl.DataFrame, date_order: str | None, findings: Findings) -> pl.DataFrame:
    """A row for each action. What isn't understood is left out with a doubt, so that it can't stop a market's file."""
    cells = cells.drop(*_Terms._fields, strict=False)
    dates = read_dates(cells, "ex_date", date_order, Findings())
    read, idle = [], []
    for index, row in enumerate(cells.iter_rows(named=True)):
        parts = [part.strip() for part in _PARTS.split(str(row["purpose"] or "")[:500]) if part.strip()]
        parts = [part for part in parts if not _NO_EFFECT.fullmatch(part)]
        found = [_terms(part, str(row.get("face_value") or "")) for part in parts]
        read += [(index, *terms) for terms in found if terms]
        if None in found:
            cause = f"row {row['row']}, {quoted(row['purpose'])}, lacks readable terms; enter it separately"
            findings.doubt("action_not_read", cause, str(row["security"] or ""), dates[index])
        idle.append(not any(found))
    findings.leave_out(cells, pl.Series(idle, dtype=pl.Boolean), "of meetings and other events without terms")
    terms = pl.DataFrame(read, {"index": pl.UInt32, **dict.fromkeys(_Terms._fields, pl.String)}, orient="row")
    return cells[terms["index"]].hstack(terms.drop("index"))


def _terms(part: str, face_value: str) -> _Terms | None:
    if match := _DIVIDEND.search(part):
        return _Terms("special_dividend" if re.search("(?i)special|spl", part) else "cash_dividend", amount=match[1])
    if (match := _SPLIT.search(part)) and Fraction(match[2]):
        return _Terms("split", str(Fraction(match[1]) / Fraction(match[2])))
    if match := _BONUS.fullmatch(part):
        return _Terms("stock_dividend", f"{match[1]}/{match[2]}")
    if (match := _RIGHTS.search(part)) and re.fullmatch(r"\d+(?:\.\d+)?", face_value):
        return _Terms("rights", f"{match[1]}/{match[2]}", price=str(Decimal(face_value) + Decimal(match[3] or 0)))
    return None

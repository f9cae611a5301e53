"""Reads dates in their usual spellings. Each distinct spelling is read once, however many rows have it."""

import datetime as dt
import re
import unicodedata
from collections import Counter

import polars as pl

from calculations.tables.findings import Findings, quoted
from calculations.tables.languages import MONTHS

ORDERS = {"dmy": "day first", "mdy": "month first"}

# Years outside these are slips of the finger.
EARLIEST = dt.date(1600, 1, 1)
LATEST = dt.date(2200, 1, 1)
_SERIAL_ZERO = dt.date(1899, 12, 30)
_CENTURY_PIVOT = 69  # as in POSIX

# The years before the first of Japan's eras, and of the Republic of China's, by which Taiwan counts.
_ERAS = {"令和": 2018, "平成": 1988, "r": 2018, "h": 1988, "": 1911}

_TIME = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|[a-z]{2,4})? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)[.日일]?|(\d{4})(\d\d)(\d\d)")
_IN_ERA = re.compile(r"(令和|平成|[rh]|(?=1\d\d\D))(\d{1,3})[/.年](\d\d?)[/.月](\d\d?)日?")
_FILLER = re.compile(r"(?<= )de | ?[гr]\.$|\.$| ?\([月火水木金土日월화수목금토일]\)$|(?<=^\d{8})\.0$")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_NAMED = tuple(
    re.compile(form.format(d=r"(?P<d>\d\d?)(?:st|nd|rd|th)?", m=r"(?P<m>[^\W\d]{3,10})", _="[-/., ]"))
    for form in (
        r"{d}{_}*{m}{_}*(?P<y>\d\d\d\d|\d\d)",
        r"{m}{_}*{d}{_}+(?P<y>\d\d\d\d|\d\d)",
        r"(?P<y>\d\d\d\d){_}*{m}{_}*{d}",
    )
)


def read_dates(frame: pl.DataFrame, column: str, stated: str | None, findings: Findings) -> pl.Series:
    """A time of day is dropped: the date as written is the exchange's own. `stamps` has dealt with UTC."""
    cells = frame[column]
    if cells.dtype == pl.Date:
        days = cells.to_physical()  # as numbers, because Python has no dates for the wildest of them
        wild = ~cells.is_between(EARLIEST, LATEST)
        if wild.any():
            findings.add_rows(frame.select("row").filter(wild), column, "the year is not plausible")
            return days.set(wild, None).cast(pl.Date)
        return cells
    cells = cells.cast(pl.String)
    spellings = {text: _bare(text) for text in cells.unique(maintain_order=True).drop_nulls()}
    order = stated or _order(frame, column, spellings, findings)
    dates = {text: _date(bare, order) for text, bare in spellings.items()}
    _note_assumptions(list(spellings.values()), findings)
    read = cells.replace_strict(dates, default=None, return_dtype=pl.Date)

    def cause(row: dict[str, object]) -> str:
        if looks_like_date(str(row[column])):
            return f"{quoted(row[column])} is not a date when read {ORDERS[order]}; correct it or give --date-order"
        return f"{quoted(row[column])} is not a date; write it like 2024-01-31"

    findings.add_rows(frame.filter(read.is_null() & cells.is_not_null()), column, cause)
    return read


def looks_like_date(text: str) -> bool:
    return any(_date(_bare(text), order) for order in ORDERS)


def is_written_date(text: str) -> bool:
    """A date that could not be a price or a volume as well."""
    return not text.replace(".", "", 1).replace(",", "").isdecimal() and looks_like_date(text)


def _bare(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text[:80]).lower()
    return _FILLER.sub("", _WEEKDAY.sub("", _TIME.sub("", plain)))


def _order(frame: pl.DataFrame, column: str, spellings: dict[str, str], findings: Findings) -> str:
    """The order that most of the unmistakable dates have."""
    votes: Counter[str] = Counter()
    doubtful = []
    for text, bare in spellings.items():
        if _YEAR_LAST.fullmatch(bare):
            readings = {order: day for order in ORDERS if (day := _date(bare, order))}
            if len(readings) == 1:
                votes.update(readings.keys())
            elif len(set(readings.values())) == 2:
                doubtful.append(text)
    if votes:
        order = votes.most_common(1)[0][0]
    elif all("." in spellings[text] for text in doubtful):
        order = "dmy"  # nobody writes the month first with dots
    else:
        cause = f"{quoted(doubtful[0])} is ambiguous: no date shows whether the day or the month comes first"
        first = frame.filter(pl.col(column) == doubtful[0]).head(1)
        findings.add_rows(first, column, f"{cause}; give --date-order dmy or --date-order mdy")
        return "dmy"
    if doubtful:
        findings.note(f"Dates were read {ORDERS[order]}.")
    return order


def _date(bare: str, order: str) -> dt.date | None:
    if serial := _SERIAL.fullmatch(bare):
        return _SERIAL_ZERO + dt.timedelta(int(serial[1]))
    parts = _year_month_day(bare, order)
    if parts is None:
        return None
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year += 1900 if year >= _CENTURY_PIVOT else 2000
    try:
        date = dt.date(year, month, day)
    except ValueError:
        return None
    return date if EARLIEST <= date <= LATEST else None


def _year_month_day(bare: str, order: str) -> tuple[str, ...] | None:
    if match := _YEAR_FIRST.fullmatch(bare):
        return tuple(filter(None, match.groups()))
    if match := _IN_ERA.fullmatch(bare):
        return str(_ERAS[match[1]] + int(match[2])), match[3], match[4]
    if match := _YEAR_LAST.fullmatch(bare):
        return match.group(4, 3, 1) if order == "dmy" else match.group(4, 1, 3)
    for form in _NAMED:
        if match := form.fullmatch(bare):
            return match["y"], str(_month(match["m"])), match["d"]
    return None


def _month(word: str) -> int:
    """The month that a name or its abbreviation means, or 0."""
    months = [number for number, names in enumerate(MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else 0


def _note_assumptions(spellings: list[str], findings: Findings) -> None:
    if any(_SERIAL.fullmatch(bare) for bare in spellings):
        findings.note("Five-digit numbers were read as spreadsheet dates, counted from 1900.")
    if any(len(parts[0]) == 2 for bare in spellings if (parts := _year_month_day(bare, "dmy"))):
        findings.note("Years of two digits were taken to come last and to lie in 1969 to 2068.")

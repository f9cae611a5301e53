"""What a vendor's or an exchange's file of quotes needs before it can serve as closes."""

import polars as pl

from calculations.tables.action_rows import NOUGHT
from calculations.tables.findings import Findings
from calculations.tables.measures import with_power
from calculations.tables.numbers import is_no_value
from calculations.tables.vendors import Vendor

# The series in which India's National Stock Exchange trades shares, the usual one first.
_SHARE_SERIES = ("EQ", "BE", "BZ", "SM", "ST", "SZ", "RR", "IV")
_OTHER_SERIES = r"^(?:BL|BO|IL|T0|G[BS]|SG|TB|MF|[DEHNPWYZ][0-9A-Z])$"
# What a vendor writes on purpose, unlike a cell that was left empty or went wrong.
_NO_QUOTE = ("null", ".", "#n/a n/a")


def traded_shares(cells: pl.DataFrame, vendor: Vendor, has_more: bool, findings: Findings) -> pl.DataFrame:
    """`has_more` says that the file has other fields of a quote, which are not read."""
    if "series" in cells.columns:
        cells = _shares_only(cells, findings)
    if vendor.signed_closes:
        close = pl.col("close")
        cells = cells.with_columns(close.str.strip_prefix("-") if cells["close"].dtype == pl.String else close.abs())
    if vendor.volume_power and "volume" in cells.columns:
        cells = with_power(cells, "volume", pl.lit(vendor.volume_power))
    return _without_null_rows(cells, has_more, findings)


def _shares_only(cells: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    series = pl.col("series").cast(pl.String)
    if not cells.select((series == "EQ").any()).item():
        return cells
    rank = series.replace_strict({name: rank for rank, name in enumerate(_SHARE_SERIES)}, default=len(_SHARE_SERIES))
    other = (rank == len(_SHARE_SERIES)) & series.str.contains(_OTHER_SERIES)
    unwanted = other | (rank > rank.min().over("security", "date"))
    return findings.leave_out(cells, unwanted, "of bonds, block deals and other series beside the shares")


def _without_null_rows(cells: pl.DataFrame, has_more: bool, findings: Findings) -> pl.DataFrame:
    """A day without a quote has no volume either. In a bare list of closes, a gap is more likely an oversight."""
    close = cells["close"]
    if close.dtype.is_float() and not (has_more or close.has_nulls() or close.is_nan().any()):
        return cells
    empty = is_no_value(close)
    if has_more:
        empty |= close.cast(pl.String).str.contains(NOUGHT).fill_null(False)
    if not empty.any():
        return cells
    if "volume" in cells.columns:
        empty &= is_no_value(cells["volume"]) | cells["volume"].cast(pl.String).str.contains(NOUGHT)
    elif not has_more and "security" in findings.headers:
        empty &= close.cast(pl.String).str.to_lowercase().is_in(_NO_QUOTE).fill_null(False)
    if not has_more:  # a file that was cut short ends so
        empty &= close.is_not_null() | (cells["row"] != cells["row"].max())
    return findings.leave_out(cells, empty, "without a quote")

"""Deals with rows that speak of the same thing: a copy is dropped, a contradiction is reported."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from calculations.figures import counted
from calculations.tables.findings import Findings, listing, quoted
from calculations.tables.schema import COLUMNS, REQUIRED

KEYS = {
    "securities": ("security",),
    "prices": ("security", "date"),
    "fx": ("base", "quote", "source", "date"),
    "rates": ("currency", "date"),
    "actions": ("security", "type", "ex_date"),
    "research": ("security", "date"),
    "countries": ("country", "date"),
    "members": ("security", "date"),
    "investees": ("investee", "date"),
    "rounds": tuple(COLUMNS["rounds"]),  # an investor can make two deals in a day
    "sessions": ("exchange", "date"),
    "series": ("series", "date"),
    "history": ("variant", "date"),
    "holdings": ("security", "variant", "date"),
}

_SEVERAL_A_DAY = ("cash_dividend", "special_dividend", "spin_off")
_MAX_GRID = 200_000_000


def settle_repeats(frame: pl.DataFrame, kind: str, findings: Findings) -> pl.DataFrame:
    if kind == "prices" and _one_close_a_day(frame):
        return frame
    key = KEYS[kind]
    values = [column for column in frame.columns if column not in (*key, "row") and not column.startswith("_")]
    # A row that lacks a needed value has been reported already.
    frame = frame.drop_nulls(REQUIRED[kind])
    shared = frame.with_row_index("_index").filter(pl.len().over(key) > 1)
    if shared.is_empty():
        return frame
    shared = shared.with_columns(_first=pl.col("row").first().over(*key, *values))
    is_first = pl.struct(*key, *values).is_first_distinct()
    copies = shared.filter(~is_first)
    distinct = shared.filter(is_first)
    if kind == "actions":
        findings.add_rows(copies, "", lambda row: f"the same action is in row {row['_first']} and would apply twice")
        distinct = distinct.filter(~pl.col("type").is_in(_SEVERAL_A_DAY))
    elif copies.height:
        rows = listing(copies["row"].unique(maintain_order=True).head(9), shown=9)
        findings.note(f"Left out {counted(copies.height, 'exact repeat')} of earlier rows, starting with row {rows}.")
    _report_conflicts(distinct, key, values, findings, gaps_agree=kind == "research")
    return frame.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(copies["_index"].implode()))


def _one_close_a_day(prices: pl.DataFrame) -> bool:
    """Ticks each close off on a grid of securities and days, many times faster than grouping millions of rows."""
    if prices.is_empty() or prices["security"].has_nulls() or prices["date"].has_nulls():
        return False
    codes = pl.DataFrame([prices["security"].to_physical(), prices["date"].to_physical()])
    (first_security, first_day) = codes.min().row(0)
    (last_security, last_day) = codes.max().row(0)
    shape = (last_security - first_security + 1, last_day - first_day + 1)
    if shape[0] * shape[1] > _MAX_GRID:
        return False
    ticked = np.zeros(shape[0] * shape[1], dtype=bool)
    cell = (pl.col("security") - first_security).cast(pl.Int32) * shape[1] + (pl.col("date") - first_day)
    for part in codes.iter_slices(1 << 20):
        ticked[part.select(cell).to_series().to_numpy()] = True
    return int(np.count_nonzero(ticked)) == prices.height


def _report_conflicts(
    rows: pl.DataFrame, key: Sequence[str], values: Sequence[str], findings: Findings, *, gaps_agree: bool
) -> None:
    for column in values:
        stated = rows.drop_nulls(column) if gaps_agree else rows
        conflicts = stated.with_columns(
            _earlier=pl.col(column).first().over(key), _first=pl.col("row").first().over(key)
        ).filter(pl.col(column).ne_missing(pl.col("_earlier")))

        def cause(row: dict[str, Any], column: str = column) -> str:
            subject = " ".join(str(row[part]) for part in key if row[part] is not None)
            here = _shown(row[column])
            there = _shown(row["_earlier"])
            return f"two different values of {column} for {subject}: {here} here and {there} in row {row['_first']}"

        findings.add_rows(conflicts, column, cause)
        if not gaps_agree:  # one problem is enough for a row
            rows = rows.join(conflicts, on="_index", how="anti", maintain_order="left")


def _shown(value: object) -> str:
    return "none" if value is None else quoted(value) if isinstance(value, str) else str(value)

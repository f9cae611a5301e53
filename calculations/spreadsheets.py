"""Keeping text as text in files that people open in a spreadsheet."""

import re

import polars as pl

# A spreadsheet takes these as the start of a formula. A plain negative number is left alone.
_FORMULA = r"^[=+\-@\t\r]"
_NUMBER = r"^-\d+(\.\d+)?$"


def as_text(cell: str) -> str:
    return f"'{cell}" if re.match(_FORMULA, cell) and not re.match(_NUMBER, cell) else cell


def as_text_cells(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before any text that would otherwise be run as a formula."""
    return frame.with_columns(
        pl.when(column.str.contains(_FORMULA) & ~column.str.contains(_NUMBER))
        .then("'" + column)
        .otherwise(column)
        .alias(name)
        for name, dtype in frame.schema.items()
        if dtype == pl.String
        for column in [pl.col(name)]
    )

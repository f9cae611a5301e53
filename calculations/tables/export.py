"""Writes a table as clean CSV."""

from decimal import Decimal

import polars as pl

from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.table import Table


def to_csv(table: Table) -> str:
    """The required columns and the others that hold a value, with ISO dates and numbers that read back exactly."""
    frame = table.frame.drop("row")
    needed = REQUIRED[table.kind]
    frame = frame.select(name for name in frame.columns if name in needed or frame[name].null_count() < frame.height)
    numbers = [name for name in frame.columns if COLUMNS[table.kind].get(name) == pl.Float64]
    return frame.with_columns(plain_numbers(frame[name]) for name in numbers).write_csv()


def plain_numbers(numbers: pl.Series) -> pl.Series:
    """The shortest decimals that read back as the same floats, with no exponent and no trailing `.0`."""
    text = numbers.cast(pl.String).str.strip_suffix(".0")
    exponents = text.str.contains("e", literal=True).arg_true()
    if exponents.is_empty():
        return text
    return text.scatter(exponents, [f"{Decimal(number):f}" for number in text.gather(exponents)])

"""Writes a table as clean CSV."""

import polars as pl

from calculations.tables.numbers import plain_decimals
from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.table import Table


def to_csv(table: Table) -> str:
    """The required columns and the others that hold a value, with ISO dates and numbers that read back exactly."""
    frame = table.frame.drop(["row", "file"] if table.parts else ["row"])
    if table.kind == "prices" and table.beside is not None and "currency" in table.beside.columns:
        # Without it, one security's pence and pounds would look alike.
        quoted = frame.with_columns(table.beside["currency"])
        if quoted.select((pl.col("currency").drop_nulls().n_unique().over("security") > 1).any()).item():
            frame = quoted
    needed = REQUIRED[table.kind]
    frame = frame.select(name for name in frame.columns if name in needed or frame[name].null_count() < frame.height)
    numbers = [name for name in frame.columns if COLUMNS[table.kind].get(name) == pl.Float64]
    return frame.with_columns(plain_decimals(frame[name].cast(pl.String)) for name in numbers).write_csv()

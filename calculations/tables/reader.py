"""Reads one file as one table."""

import hashlib
from pathlib import Path

import polars as pl

from calculations.tables.findings import refusal
from calculations.tables.schema import COLUMNS
from calculations.tables.table import NO_OPTIONS, ReadOptions, Table


def read_table(path: Path, kind: str, options: ReadOptions = NO_OPTIONS) -> Table:
    return read_bytes(path.name, path.read_bytes(), kind, options)


def read_bytes(name: str, content: bytes, kind: str, options: ReadOptions = NO_OPTIONS) -> Table:
    columns = COLUMNS[kind]
    try:
        raw = pl.read_csv(content, infer_schema=False, schema_overrides=None).with_row_index("row", 2)
        frame = raw.select(
            *(_typed(raw, column, dtype).alias(column) for column, dtype in columns.items()),
            *(column for column in raw.columns if kind == "research" and column not in (*columns, "row")),
            "row",
        )
    except pl.exceptions.PolarsError as error:
        raise refusal(name, str(error)) from error
    if "currency" in columns:
        frame = frame.with_columns(pl.col("currency").replace({"GBp": "GBX", "ZAc": "ZAC"}))
    if kind == "securities":
        frame = frame.with_columns(pl.col("company").fill_null(pl.col("security")), pl.col("type").fill_null("common"))
    mapping = {column: column for column in frame.columns[:-1] if column in raw.columns}
    return Table(kind, name, hashlib.sha256(content).hexdigest(), frame, (), mapping)


def _typed(raw: pl.DataFrame, column: str, dtype: pl.DataType) -> pl.Expr:
    if column not in raw.columns:
        return pl.lit(None, dtype)
    if dtype == pl.Date:
        return pl.col(column).str.to_date("%Y-%m-%d")
    return pl.col(column) == "true" if dtype == pl.Boolean else pl.col(column).cast(dtype)

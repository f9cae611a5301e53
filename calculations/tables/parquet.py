"""Reads Parquet, keeping the dates and numbers that it has already typed."""

import polars as pl

from calculations.tables.block import Block
from calculations.tables.findings import RefusalError
from calculations.tables.limits import check_shape
from calculations.tables.text import trimmed


def read_parquet(content: bytes) -> Block:
    try:
        scan = pl.scan_parquet(content)
        schema = {name: dtype for name, dtype in scan.collect_schema().items() if not dtype.is_nested()}
        check_shape(scan.select(pl.len()).collect().item(), len(schema))
        cells = [_cells(pl.selectors.by_name(name).as_expr(), dtype) for name, dtype in schema.items()]
        scan = scan.select(column.alias(str(position)) for position, column in enumerate(cells))
        # The header counts as row 1, as it would in a spreadsheet.
        body = scan.with_row_index("row", offset=2).select(pl.exclude("row"), "row").collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise RefusalError("the Parquet file is damaged, or has a column that can't be read; write it again") from error
    if not schema:
        raise RefusalError("the file is empty")
    headers = tuple("" if name.startswith("__index_level_") else name.strip() for name in schema)
    return Block(headers, body.filter(pl.any_horizontal(pl.exclude("row").is_not_null())))


def _cells(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype in (pl.Date, pl.Float64) or dtype.is_integer():
        return column
    if isinstance(dtype, pl.Datetime) and dtype.time_zone == "UTC":
        return column.dt.strftime("%Y-%m-%dT%H:%M:%SZ")  # the day in UTC need not be the exchange's
    if dtype == pl.Datetime:
        return column.dt.date()
    if dtype.is_numeric():
        # By way of its digits, or a 32-bit 10.1 would become 10.100000381469727.
        return column.cast(pl.String).cast(pl.Float64)
    return trimmed(column.cast(pl.String))

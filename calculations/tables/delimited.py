"""Reads CSV, whatever its separator and line ends."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from calculations.tables.block import MARGIN, Block, best_score, report_overflow, tidy_grid
from calculations.tables.dates import EARLIEST
from calculations.tables.encoding import to_utf8
from calculations.tables.findings import Findings, RefusalError
from calculations.tables.headers import match_headers
from calculations.tables.limits import check_shape
from calculations.tables.schema import REQUIRED
from calculations.tables.sections import find_table
from calculations.tables.table import ReadOptions
from calculations.tables.text import PADDING

SAMPLE = 1 << 18

_SEPARATORS = ",;\t|"
_BATCH = 100_000
_PRICE_TYPES = {"date": pl.String(), "security": pl.Categorical(), "close": pl.Float64(), "volume": pl.Float64()}


def read_plain_prices(source: Path | bytes, start: bytes, options: ReadOptions) -> Block | None:
    """Parses clean prices straight to their types, in a fraction of the time and memory. None if they aren't clean."""
    line = start.partition(b"\n")[0].decode("utf-8-sig", errors="replace")
    headers = [header.strip('" \r') for header in line.split(",")[: len(_PRICE_TYPES) + 1]]
    found = match_headers(headers, "prices", options.mapping)
    if len(found) < len(headers) or not set(REQUIRED["prices"]) <= found.keys() <= _PRICE_TYPES.keys():
        return None
    if options.table or options.decimal == "," or b', "' in start:  # Polars keeps the quotes that follow a space
        return None
    schema = {column: _PRICE_TYPES[column] for column in sorted(found, key=found.__getitem__)}
    try:
        body = (
            pl.scan_csv(source, schema=schema, has_header=False, skip_lines=1, glob=False)
            # Left to parse dates itself, Polars would read 01/03/2024 as day first without a word.
            .with_columns(pl.col("date").str.to_date("%Y-%m-%d", cache=False))
            .with_row_index("row", offset=2)
            .select(*schema, "row")
            .collect(engine="streaming")
        )
    except pl.exceptions.PolarsError:
        return None
    if (body["date"] < EARLIEST).any():  # 31-01-24 passes for a day in the year 31
        return None
    if body["date"].has_nulls():
        body = body.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    check_shape(body.height, len(headers))
    return Block(tuple(headers), body)


def read_delimited(content: bytes, kind: str, options: ReadOptions, findings: Findings) -> Block:
    content = _unix_lines(to_utf8(content, options.encoding, findings))
    sample = content[:SAMPLE].decode(errors="ignore")
    tops = {separator: _top_rows(sample, separator) for separator in _SEPARATORS}
    separator = max(tops, key=lambda one: (best_score(tops[one], kind, options.mapping), sample.count(one)))
    width = max(map(len, tops[separator]), default=0) or 1
    check_shape(content.count(b"\n"), width)
    block = find_table(tidy_grid(_cells(content, separator, width)), kind, options, findings)
    # Files take another separator chiefly because the comma is their decimal mark.
    return replace(report_overflow(block, separator, findings), point_is_usual=separator == ",")


def _unix_lines(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _top_rows(sample: str, separator: str) -> list[list[str]]:
    rows = []
    with suppress(csv.Error):  # the full reading reports it, with its row
        for row in islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), MARGIN):
            rows.append([cell.strip(PADDING) for cell in row])
    return rows


def _cells(content: bytes, separator: str, width: int) -> pl.DataFrame:
    """Polars is far faster, but only the csv module copes with ragged rows and says where a quote went wrong."""
    if b'"' not in content and not content.startswith((b"\x78", b"\x28\xb5")):  # which Polars takes for compressed data
        with suppress(pl.exceptions.PolarsError):
            schema = _text_schema(width)
            return pl.read_csv(content, has_header=False, separator=separator, schema=schema, missing_columns="insert")
    records = _records(content, separator)
    batches = [pl.DataFrame(schema=_text_schema(width))]
    height = 0
    while batch := list(islice(records, _BATCH)):
        width = max(width, *map(len, batch))
        height = height + len(batch)
        check_shape(height, width)
        columns = zip(*(row + [""] * (width - len(row)) for row in batch), strict=True)
        batches.append(pl.DataFrame(list(columns), schema=_text_schema(width), orient="col"))
    return pl.concat(batches, how="diagonal")


def _text_schema(width: int) -> dict[str, pl.DataType]:
    return {str(position): pl.String() for position in range(width)}


def _records(content: bytes, separator: str) -> Iterator[list[str]]:
    unpadded = re.sub(rb'" +(?=[\n%b]|\Z)' % separator.encode(), b'"', content)
    # Taiwan's exchange has remarks that start with a quoted term, with the quotes not doubled.
    unpadded = re.sub(rb'(?m)^""([^"\n,;|\t]+)"([^"\n]+)"', rb'"\1\2"', unpadded)
    lines = io.TextIOWrapper(io.BytesIO(unpadded), encoding="utf-8", newline="")
    row = 1
    try:
        # Strictly, or a stray quote would swallow the rows after it.
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            yield record
            row += 1
    except csv.Error:
        raise RefusalError("a quotation mark opens a cell but does not close it, or the cell is huge", row) from None

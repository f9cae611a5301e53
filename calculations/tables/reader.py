"""Reads one file as one table.

1. `formats` unpacks it and finds the header and the rows below it.
2. `layout` gives the columns their clean names.
3. `convert` reads the dates, numbers and codes.
4. `checks` and `repeats` judge the values.
"""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from calculations.errors import InputError, suggestion
from calculations.tables import holdings
from calculations.tables.block import Block
from calculations.tables.checks import check_values
from calculations.tables.convert import convert
from calculations.tables.dates import ORDERS
from calculations.tables.delimited import SAMPLE, read_plain_prices
from calculations.tables.findings import Findings, RefusalError, listing
from calculations.tables.formats import read_block
from calculations.tables.layout import Layout, lay_out
from calculations.tables.limits import check_size
from calculations.tables.repeats import settle_repeats
from calculations.tables.schema import COLUMNS, ESSENTIAL
from calculations.tables.table import NO_OPTIONS, FaultyRowsError, ReadOptions, Table


def read_table(path: Path, kind: str, options: ReadOptions = NO_OPTIONS) -> Table:
    """The file as a clean table, or an InputError with all its problems."""
    with _reading(path.name, kind, options) as findings:
        try:
            block, source = _read_file(path, kind, options, findings)
            return _table(block, source, kind, options, findings)
        except OSError as error:
            raise RefusalError(f"the file can't be read: {error.strerror or error}") from error


def read_bytes(name: str, content: bytes, kind: str, options: ReadOptions = NO_OPTIONS) -> Table:
    """As `read_table`, for an upload."""
    with _reading(name, kind, options) as findings:
        check_size(len(content))
        block = read_block(content, kind, options, findings)
        return _table(block, content, kind, options, findings)


def headers_of(name: str, content: bytes, kind: str, options: ReadOptions = NO_OPTIONS) -> list[str]:
    """The file's own headers, from which a mapping can be corrected; none where it can't be read that far."""
    try:
        return [header for header in read_block(content, kind, options, Findings(name)).headers if header]
    except (RefusalError, InputError):
        return []


@contextmanager
def _reading(name: str, kind: str, options: ReadOptions) -> Iterator[Findings]:
    findings = Findings(name)
    if kind not in COLUMNS:
        findings.add(f"{kind!r} is not a table{suggestion(kind, COLUMNS) or '; choose from ' + listing(COLUMNS, 20)}")
    if options.date_order not in (None, *ORDERS):
        findings.add(f"--date-order takes dmy or mdy, not {options.date_order!r}")
    if options.decimal not in (None, ".", ","):
        findings.add(f"--decimal takes a point or a comma, not {options.decimal!r}")
    findings.raise_any()
    try:
        yield findings
    except RefusalError as refusal:
        findings.add(refusal.cause, refusal.row, refusal.column)
        raise findings.error() from refusal


def _read_file(path: Path, kind: str, options: ReadOptions, findings: Findings) -> tuple[Block, Path | bytes]:
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        # Clean prices are parsed from the disk, to spare holding the bytes beside the table. A pipe reads only once.
        if kind == "prices" and file.seekable():
            block = read_plain_prices(path.absolute(), file.read(SAMPLE), options)
            if block:
                return block, path
            file.seek(0)
        content = file.read()
    return read_block(content, kind, options, findings, try_plain=False), content


def _table(block: Block, source: Path | bytes, kind: str, options: ReadOptions, findings: Findings) -> Table:
    # Hashing a large file takes as long as checking it, and the checks leave a core idle.
    with ThreadPoolExecutor(max_workers=1) as pool:
        sha256 = pool.submit(_sha256, source)
        layout = lay_out(block, kind, options, findings)
        frame = _clean_frame(layout, kind, options, block.point_is_usual, findings)
    mapping = {column: layout.mapping[column] for column in frame.columns if column in layout.mapping}
    table = Table(kind, findings.file, sha256.result(), frame, tuple(findings.notes), mapping)
    if findings.total:
        faulty = pl.col("row").is_in([problem.row or 0 for problem in findings.problems])
        keys = [name for name in ("security", "date", "ex_date", "type") if name in frame.columns]
        raise FaultyRowsError(findings.error(), replace(table, frame=frame.filter(~faulty).drop_nulls(keys)))
    return table


def _sha256(source: Path | bytes) -> str:
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _clean_frame(
    layout: Layout, kind: str, options: ReadOptions, point_is_usual: bool, findings: Findings
) -> pl.DataFrame:
    findings.headers = {column: header for column, header in layout.mapping.items() if header}
    if kind == "members":
        layout = replace(layout, cells=holdings.held_stocks(layout.cells, findings))
    if kind in ESSENTIAL and layout.cells.is_empty() and not findings.total:
        raise RefusalError(f"the file has a header but no {kind}")
    frame = convert(layout, kind, options, point_is_usual, findings)
    frame = settle_repeats(check_values(frame, kind, findings), kind, findings)
    if kind == "members":
        frame = holdings.weights_as_fractions(frame, findings)
    return frame.drop("_header", strict=False)

"""Lays a file's cells out under the clean table's column names, still as they were written."""

from dataclasses import dataclass

import polars as pl

from calculations.tables import headers, holdings, wide
from calculations.tables.block import Block
from calculations.tables.findings import Findings, RefusalError, listing, quoted
from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.table import ReadOptions
from calculations.tables.text import snake_case


@dataclass(frozen=True)
class Layout:
    cells: pl.DataFrame  # the columns that the file or the options supply, and `row`
    mapping: dict[str, str]
    percentages: frozenset[str]  # the columns whose header says so


def lay_out(block: Block, kind: str, options: ReadOptions, findings: Findings) -> Layout:
    """Stops at any fault in the header, since the rows can't be judged without it."""
    before = findings.total
    headers.check_corrections(block.headers, kind, options.mapping or {}, findings)
    found = headers.match_headers(block.headers, kind, options.mapping)
    date = wide.date_position(block, found)
    if date is not None and (columns := wide.wide_columns(block, kind, found, options)):
        cells = wide.unpivot(block, kind, date, columns, options, findings)
        in_percent = all(map(headers.in_percent, columns.values()))
        return Layout(cells, {"date": block.headers[date]}, frozenset(["rate"] if in_percent else []))
    if not found:
        raise RefusalError(
            f"no header row was found; a table of {kind} needs the columns {listing(REQUIRED[kind])}, "
            f"but the file starts with {quoted(', '.join(filter(None, block.headers)))}",
            block.header_row,
        )
    if date is not None and "date" in REQUIRED[kind]:
        found["date"] = date
    layout = _long_layout(block, kind, found, options, findings)
    if findings.total > before:
        raise findings.error()
    return layout


def _long_layout(block: Block, kind: str, found: dict[str, int], options: ReadOptions, findings: Findings) -> Layout:
    unchosen = {column: position for column, position in found.items() if column not in (options.mapping or {})}
    headers.report_twins(block.headers, unchosen, block.header_row, findings)
    if kind == "research":
        found = found | _fields(block, found, options, findings)
    cells = block.body.select(*(pl.nth(position).alias(column) for column, position in found.items()), "row")
    if "pair" in found and not found.keys() >= {"base", "quote"}:
        cells = _split_pairs(cells)
    cells = cells.with_columns(**_supplied(block, kind, cells.columns, options, findings))
    spare = [header for position, header in enumerate(block.headers) if header and position not in found.values()]
    for column in COLUMNS[kind]:
        if column in REQUIRED[kind] and column not in cells.columns:
            headers.report_missing(column, spare, kind, block.header_row, findings)
        elif column not in cells.columns and column not in (options.mapping or {}):
            headers.report_misspelt(column, spare, block.header_row, findings)
    if spare:
        findings.note(f"Columns not used: {listing(spare, shown=20)}.")
    mapping = {column: block.headers[position] for column, position in found.items()}
    return Layout(cells, mapping, frozenset(column for column in mapping if headers.in_percent(mapping[column])))


def _fields(block: Block, found: dict[str, int], options: ReadOptions, findings: Findings) -> dict[str, int]:
    fields: dict[str, int] = {}
    for position, header in enumerate(block.headers):
        name = snake_case(headers.without_unit(header))
        if not name or position in found.values() or (options.mapping or {}).get(name) == "":
            continue
        if name in fields or name in found or name in ("row", *COLUMNS["research"]):
            findings.add(f"the field name {name!r} is already taken; rename the column", block.header_row, header)
        else:
            fields[name] = position
    return fields


def _split_pairs(cells: pl.DataFrame) -> pl.DataFrame:
    """What is no pair stays whole, to be reported as a bad code."""
    pair = pl.col("pair").cast(pl.String)
    return cells.with_columns(
        base=pair.str.extract(wide.PAIR, 1).fill_null(pair), quote=pair.str.extract(wide.PAIR, 2).fill_null(pair)
    )


def _supplied(
    block: Block, kind: str, present: list[str], options: ReadOptions, findings: Findings
) -> dict[str, pl.Expr]:
    """Values for the needed columns that the file lacks."""
    answers = {"security": options.security, "date": options.date, "base": options.base}
    if kind in ("securities", "members"):
        del answers["security"]
    if kind == "members" and "date" not in present and not options.date and (title := holdings.title_date(block)):
        findings.note(f"The date, {title[1]}, was taken from row {title[0]}.")
        answers["date"] = title[1]
    supplied = {}
    for column, answer in answers.items():
        if answer and column in present:
            findings.note(f"The file has its own {column} column, so --{column} was not applied.")
        elif answer and column in REQUIRED[kind]:
            supplied[column] = pl.lit(str(answer).strip() or None, pl.String)
    return supplied

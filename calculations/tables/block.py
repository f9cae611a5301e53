"""Finds the table in a grid of cells: below any titles, above any footer, without empty rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import polars as pl

from calculations.figures import counted
from calculations.tables.dates import looks_like_date
from calculations.tables.findings import Findings, RefusalError, listing, quoted
from calculations.tables.headers import header_score, match_headers
from calculations.tables.numbers import is_number
from calculations.tables.schema import REQUIRED
from calculations.tables.text import BLANKS, trimmed
from calculations.tables.units import unit_of

# Titles and footers are looked for within this many rows of each end.
MARGIN = 100

_TOTAL = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|count|average|"
    r"quantidade teórica total|redutor|合计|合計|합계|итого)\b",
    re.IGNORECASE,
)
_TICKER = re.compile(r"[A-Z0-9][A-Z0-9.&-]{0,11}")
_PLACE = re.compile(r"#[0-9]+")  # how a mapping names the columns of a file without a header
_UNIT_LABEL = re.compile(r"(?i)units?:?|currency:?|einheit|[(\[]?[ymdjt/.-]{6,10}[)\]]?")
_REMARK = re.compile(
    r"(?:sources?|notes?|quelle|disclaimer) ?:|copyright |說明|備註|说明|备注|注[:：]|※|©|```|# |\*+ |\(\d+ rows?",
    re.IGNORECASE,
)

Titles = tuple[tuple[int, str], ...]  # each with its row


@dataclass(frozen=True)
class Block:
    """A header and the rows below it. The body's columns are named by position, and `row` follows them."""

    headers: tuple[str, ...]
    body: pl.DataFrame
    header_row: int = 1
    titles: Titles = ()
    rewritten: tuple[str, ...] = ()  # the file's own headers, where it had several rows of them
    point_is_usual: bool = True  # whether a lone `1.234` can be taken to have a decimal point

    def column(self, position: int) -> pl.Series:
        return self.body.to_series(position)


def tidy_grid(cells: pl.DataFrame) -> pl.DataFrame:
    """Trims the cells, numbers the rows and drops those that are empty."""
    names = [str(position) for position in range(cells.width)]
    return (
        cells.lazy()
        .select(trimmed(pl.nth(position)).alias(name) for position, name in enumerate(names))
        .with_row_index("row", offset=1)
        .filter(pl.any_horizontal(pl.col(names).is_not_null()))
        .select(*names, "row")
        .collect()
    )


def top_rows(grid: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row[:-1]] for row in grid.head(MARGIN).iter_rows()]


def titles_of(grid: pl.DataFrame, count: int) -> Titles:
    return tuple((row[-1], " ".join(filter(None, row[:-1]))) for row in grid.head(count).iter_rows())


def best_score(rows: Sequence[Sequence[str]], kind: str, corrections: Mapping[str, str] | None) -> tuple[int, int]:
    return max((header_score(row, kind, corrections) for row in rows), default=(0, 0))


def find_block(grid: pl.DataFrame, kind: str, corrections: Mapping[str, str] | None, findings: Findings) -> Block:
    rows = top_rows(grid)
    if not rows:
        raise RefusalError("the file is empty")
    places = [header for header in (corrections or {}).values() if header]
    if places and all(_PLACE.fullmatch(header) and header not in rows[0] for header in places):
        return Block(tuple(f"#{place}" for place in range(1, grid.width)), grid)
    position = max(range(len(rows)), key=lambda index: header_score(rows[index], kind, corrections))
    titles = titles_of(grid, position)
    block = Block(tuple(rows[position]), grid.slice(position + 1), grid["row"][position], titles)
    found = match_headers(block.headers, kind, corrections)
    _report_data_above(block, rows[:position], found, findings)
    if titles:
        findings.note(f"Left out {counted(len(titles), 'row')} above the header, which is in row {block.header_row}.")
    block = _with_titles_below(block, found, findings)
    block = _with_unit_rows(block, rows[position - 1] if position else [], found, findings)
    return _without_footer(_without_repeated_headers(block, findings), kind, found, findings)


def report_overflow(block: Block, separator: str, findings: Findings) -> Block:
    """In delimited text, cells beyond the last header mean that the row's cells have shifted.

    Unless every row has them: then a header is missing. Commas, though, may be in every row's numbers.
    """
    width = max(position for position, header in enumerate(block.headers) if header) + 1
    beyond = block.body.columns[width:-1]
    if not beyond:
        return block
    overflows = pl.any_horizontal(pl.col(beyond).is_not_null())
    gaps = {block.body[name].null_count() for name in beyond} - {block.body.height}
    if separator != "," and block.body.height > 1 and gaps == {0}:
        findings.note("The cells beyond the last header were not used.")
        return replace(block, headers=block.headers[:width], body=block.body.drop(beyond))
    cause = f"the row has more cells than the header's {width}; a value that holds the separator needs quotes"
    findings.add_rows(block.body.filter(overflows), "", cause)
    return replace(block, headers=block.headers[:width], body=block.body.filter(~overflows).drop(beyond))


def _date_position(found: Mapping[str, int]) -> int | None:
    return found.get("date", found.get("ex_date"))


def _report_data_above(block: Block, rows: list[list[str]], found: Mapping[str, int], findings: Findings) -> None:
    """Sorting a sheet with its header among the rows must not lose the rows that land above it."""
    position = _date_position(found)
    if position is None:
        return
    for (number, _), cells in zip(block.titles, rows, strict=True):
        if looks_like_date(cells[position]) and sum(map(bool, cells)) > 2:
            findings.add(f"this looks like data, but the header is below it in row {block.header_row}", number)


def _with_titles_below(block: Block, found: Mapping[str, int], findings: Findings) -> Block:
    """Euronext puts its titles under the header. A row with a lone date or id is a damaged one, and stays."""
    if 0 in found.values() or len(found) < 3:
        return block
    count = len(list(takewhile(lambda row: row[0] and not any(row[1:]), top_rows(block.body))))
    if not count:
        return block
    findings.note(f"Left out {counted(count, 'row')} of titles below the header.")
    return replace(block, body=block.body.slice(count), titles=block.titles + titles_of(block.body, count))


def _with_unit_rows(block: Block, above: Sequence[str], found: Mapping[str, int], findings: Findings) -> Block:
    """A row of nothing but units, just above or below the header, belongs to it."""
    first = [cell or "" for cell in block.body.row(0)[:-1]] if block.body.height else []
    keys = [found[column] for column in ("date", "ex_date", "security", "country") if column in found]
    for cells in (first, above):
        said = {at: cell for at, cell in enumerate(cells) if cell and at not in keys and block.headers[at]}
        units = {at: cell for at, cell in said.items() if cell.strip("[]()") not in BLANKS}
        labels = [cells[at] for at in keys if cells and cells[at]]
        if not (keys and said and all(map(unit_of, units.values())) and all(map(_UNIT_LABEL.fullmatch, labels))):
            continue
        if cells is first:
            findings.note(f"Row {block.body['row'][0]} was read as the columns' units.")
            block = replace(block, body=block.body.slice(1))
        named = (
            f"{header} ({units[at].strip('()[]')})" if at in units else header
            for at, header in enumerate(block.headers)
        )
        return replace(block, headers=tuple(named))
    return block


def _without_repeated_headers(block: Block, findings: Findings) -> Block:
    named = [(position, header) for position, header in enumerate(block.headers) if header][:10]
    repeated = pl.all_horizontal(pl.nth(position).eq_missing(header) for position, header in named)
    rows = block.body.filter(repeated)["row"]
    if rows.is_empty():
        return block
    findings.note(f"Left out the repeated header in row {listing(rows)}.")
    return replace(block, body=block.body.filter(~repeated))


def _without_footer(block: Block, kind: str, found: Mapping[str, int], findings: Findings) -> Block:
    footer: list[tuple[int, str]] = []
    for *cells, number in reversed(block.body.tail(MARGIN).rows()):
        if not _is_footer(cells, kind, found):
            break
        footer.insert(0, (number, next(filter(None, cells))))
    if not footer:
        return block
    number, start = footer[0]
    findings.note(f"Left out {counted(len(footer), 'row')} below the table, from row {number}: {quoted(start)}.")
    return replace(block, body=block.body.head(block.body.height - len(footer)))


def _is_footer(cells: list[str | None], kind: str, found: Mapping[str, int]) -> bool:
    """Only what is plainly a total or a remark. A damaged last row stays, to be reported."""
    filled = [cell for cell in cells if cell]
    date_position = _date_position(found)
    if date_position is not None and looks_like_date(cells[date_position] or ""):
        return False
    words = [cell for cell, number in zip(filled, is_number(pl.Series(filled)), strict=True) if not number]
    if len(words) == 1 and _TOTAL.match(words[0]):
        return words != ["SUM"] or date_position is not None  # which is also a ticker
    if _REMARK.match(filled[0]):
        return True
    return len(words) == len(filled) and _is_prose(filled, [cells[found[c]] for c in REQUIRED[kind] if c in found])


def _is_prose(filled: list[str], needed: list[str | None]) -> bool:
    """A sentence that its commas may have spread over several cells, and not a row that starts with a long name."""
    if len(filled) > 1 and (any(cell and " " not in cell for cell in needed) or _TICKER.fullmatch(filled[0])):
        return False
    return len(" ".join(filled).split()) >= (4 if all(needed) else 2) or filled[0].endswith(":")

"""Reads a sheet of an Excel workbook."""

import io
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import fastexcel
import polars as pl

from calculations.tables import limits
from calculations.tables.block import Block, best_score, tidy_grid, top_rows
from calculations.tables.findings import Findings, RefusalError, listing
from calculations.tables.numbers import plain_decimals
from calculations.tables.sections import find_table
from calculations.tables.table import ReadOptions

# zipfile raises the built-in ones for a damaged, encrypted or oddly packed archive.
_DAMAGE = (
    *(fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, pl.exceptions.PolarsError),
    *(EOFError, LookupError, OSError, RuntimeError, ValueError),
)
_COLUMN_LETTERS = re.compile(rb"""\sr=["']([A-Za-z]+)\d""")
_ROW_NUMBER = re.compile(rb"""\sr=["'][A-Za-z]*(\d+)""")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>')
# A constant's record and a formula's: type, length, row and column, format, and a value that is an error's code.
_OLD_ERROR_CELL = re.compile(
    rb"(?s)\x05\x02\x08\x00(...\x00)..%(code)b\x01|\x06\x00..(...\x00)..\x02\x00%(code)b\x00{3}\xff\xff"
    % {b"code": rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"}
)


def read_workbook(content: bytes, kind: str, options: ReadOptions, findings: Findings) -> Block:
    try:
        grids = _grids(content, options)
    except _DAMAGE as error:
        raise RefusalError("the file is not an xlsx workbook, or is damaged; save it again, or as CSV") from error
    return read_sheets(grids, kind, options, findings)


def read_old_workbook(content: bytes, kind: str, options: ReadOptions, findings: Findings) -> Block:
    """Excel 97's format, whose sheets are small by design."""
    try:
        workbook = fastexcel.read_excel(content)
        shown = [name for name in workbook.sheet_names if workbook.load_sheet(name, n_rows=0).visible == "visible"]
        names = workbook.sheet_names if options.sheet else shown
        sheets = {name: _cells(workbook, name, options.decimal or ".") for name in names}
    except BaseException as error:
        # The reader panics on some damage, and a panic is no Exception.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise RefusalError(
            "the old-style Excel workbook is damaged or has a password; save it as xlsx or CSV"
        ) from error
    if places := _old_errors(content):
        cause = f"errors such as #REF! were read as empty cells, in {listing(places)} of this or another sheet"
        findings.doubt("error_cells", f"{cause}; mend them, or save the workbook as xlsx")
    return read_sheets({name: tidy_grid(one) for name, one in sheets.items() if one.width}, kind, options, findings)


def _old_errors(content: bytes) -> list[str]:
    """fastexcel doesn't tell them from empty cells, so their records are looked for."""
    places = (struct.unpack("<HH", match[1] or match[2]) for match in _OLD_ERROR_CELL.finditer(content))
    return [f"row {row + 1}, column {column + 1}" for row, column in places]


def read_sheets(grids: dict[str, pl.DataFrame], kind: str, options: ReadOptions, findings: Findings) -> Block:
    if options.sheet and grids:
        wanted = {name: grid for name, grid in grids.items() if name.casefold() == options.sheet.casefold()}
        if not wanted:
            raise RefusalError(f"no sheet is named {options.sheet!r}; --sheet takes {listing(grids)}")
        grids = wanted
    name = _choose_sheet(grids, kind, options, findings)
    # Cells that are real numbers show their decimal mark, so those in doubt were typed as text.
    return replace(find_table(grids[name], kind, options, findings), point_is_usual=options.decimal != ",")


def _grids(content: bytes, options: ReadOptions) -> dict[str, pl.DataFrame]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_limit(unpacked, limits.MAX_WORKBOOK_BYTES, "bytes unpacked for a workbook")
    parts = _sheet_parts(archive, options.sheet)
    workbook = fastexcel.read_excel(content)
    grids = {}
    for name, part in parts.items():
        xml = archive.read(part)
        _check_extent(xml)
        cells = _cells(workbook, name, options.decimal or ".")
        if cells.width:
            grids[name] = tidy_grid(_with_errors(cells, xml))
    return grids


def _sheet_parts(archive: zipfile.ZipFile, wanted: str | None) -> dict[str, str]:
    """Where in the archive the wanted sheet is, or else each visible one."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall("{*}sheets/{*}sheet")
    parts = {}
    for sheet in sheets:
        name = sheet.get("name", "")
        target = next((targets[value] for key, value in sheet.items() if key.endswith("}id")), "")
        chosen = name.casefold() == wanted.casefold() if wanted else sheet.get("state", "visible") == "visible"
        if chosen and "worksheets/" in target:
            parts[name] = target[1:] if target.startswith("/") else f"xl/{target}"
    if wanted and not parts:
        raise RefusalError(f"no sheet is named {wanted!r}; --sheet takes {listing(s.get('name') for s in sheets)}")
    return parts


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()[:9])))


def _check_extent(xml: bytes) -> None:
    """One stray cell in the far corner would have the whole rectangle allocated."""
    columns = max(map(_column_number, {match[1] for match in _COLUMN_LETTERS.finditer(xml)}), default=0)
    rows = max((int(match[1]) for match in _ROW_NUMBER.finditer(xml)), default=0)
    limits.check_limit(rows * columns, limits.MAX_WORKBOOK_CELLS, "cells in a sheet, counting empty ones")


def _cells(workbook: fastexcel.ExcelReader, name: str, mark: str) -> pl.DataFrame:
    """Read twice, because fastexcel cuts a number to nine decimals when it makes text of it."""
    texts = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    return pl.DataFrame([_exact(text, number, mark) for text, number in zip(texts, numbers, strict=True)])


def _exact(text: pl.Series, number: pl.Series, mark: str) -> pl.Series:
    # Ids such as 0005 and 1E5 also pass for numbers, and must stay as they are.
    fractional = (text.str.contains(r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]*[1-9])?$") & (number % 1 != 0)).fill_null(False)
    exact = plain_decimals(number.cast(pl.String))
    # A fourth decimal keeps 1.234 from being taken for a thousand and more.
    exact = exact.str.replace(r"(\.[0-9]{3})$", "${1}0").str.replace(".", mark, literal=True)
    return exact.zip_with(fractional, text).alias(text.name)


def _with_errors(cells: pl.DataFrame, xml: bytes) -> pl.DataFrame:
    """fastexcel reads #REF! and its like as empty, which would pass wherever a cell is optional."""
    if b't="e"' not in xml:
        return cells
    # It also leaves out the empty columns on the left.
    first = min(map(_column_number, set(re.findall(rb'<c r="([A-Z]+)\d+"[^>]*(?<!/)><(?!/c)', xml))), default=1)
    errors: dict[int, dict[int, str]] = {}
    for letters, row, error in _ERROR_CELL.findall(xml):
        errors.setdefault(_column_number(letters) - first, {})[int(row) - 1] = error.decode()
    return cells.with_columns(
        cells.to_series(position).scatter(list(by_row), list(by_row.values())) for position, by_row in errors.items()
    )


def _choose_sheet(grids: dict[str, pl.DataFrame], kind: str, options: ReadOptions, findings: Findings) -> str:
    if not grids:
        raise RefusalError("the file is empty")
    scores = {name: best_score(top_rows(grid), kind, options.mapping)[0] for name, grid in grids.items()}
    named = [name for name in grids if name.strip().casefold() == kind]
    likely = named or [name for name, score in scores.items() if score == max(scores.values())]
    if len(likely) > 1:
        raise RefusalError(f"several sheets could hold the {kind}: {listing(likely)}; choose one with --sheet")
    if len(grids) > 1:
        findings.note(f"Read the sheet {likely[0]!r} and no other.")
    return likely[0]

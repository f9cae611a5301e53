"""Files that the browser saves and never shows, with text that a spreadsheet won't run."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from typing import IO, Any

import xlsxwriter
from django.http import FileResponse, StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from xlsxwriter.utility import xl_rowcol_to_cell

from calculations.spreadsheets import as_text
from indexadmin.core.refusals import RefusalError

_SHEET_ROWS = 1_048_576
_CELL_LENGTH = 32_767  # in UTF-16 units, of which a character takes one or two
_PIECE = 16_000
_LONG_TEXTS = "Long texts"


def download(content: bytes | IO[bytes], name: str, content_type: str = "application/octet-stream") -> FileResponse:
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    name = "".join(character if character.isprintable() else " " for character in name)
    return FileResponse(file, as_attachment=True, filename=name, content_type=content_type)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return timezone.localtime(value).replace(microsecond=0).isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    return value if value is None or isinstance(value, int | float | Decimal | date) else str(value)


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in map(_plain, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def csv_download(rows: Iterable[Iterable[Any]], name: str) -> StreamingHttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.csv")}
    return StreamingHttpResponse(csv_lines(rows), content_type="text/csv; charset=utf-8", headers=headers)


def workbook(file: IO[bytes], **options: Any) -> xlsxwriter.Workbook:
    as_typed = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    book = xlsxwriter.Workbook(file, as_typed | options)
    add_sheet = book.add_worksheet
    long_texts = count()

    def write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
        """The library would cut a text that is too long for a cell, and leave out the rest of its row."""
        if len(text) > _PIECE and len(text.encode("utf-16-le", "surrogatepass")) > 2 * _CELL_LENGTH:
            aside, line = book.get_worksheet_by_name(_LONG_TEXTS) or add_sheet(_LONG_TEXTS), next(long_texts)
            pieces = (text[at : at + _PIECE] for at in range(0, len(text), _PIECE))
            for place, piece in enumerate((f"{sheet.name}!{xl_rowcol_to_cell(row, column)}", *pieces)):
                aside.write_string(line, place, piece)
            text = f"[Too long for a cell: the whole is in row {line + 1} of the sheet {_LONG_TEXTS}] {text[:_PIECE]}…"
        return sheet.write_string(row, column, text, *style)

    def add_worksheet(name: str | None = None) -> Any:
        sheet = add_sheet(name)
        # Even with formulas off, the library would take "{=…}" for one.
        sheet.add_write_handler(str, write_text)
        return sheet

    book.add_worksheet = add_worksheet
    return book


def xlsx_download(rows: Iterable[Iterable[Any]], name: str) -> FileResponse:
    file = io.BytesIO()
    with workbook(file, constant_memory=True) as book:
        sheet = book.add_worksheet()
        bold = book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, 30, 18)
        for number, row in enumerate(rows):
            if number == _SHEET_ROWS:
                raise RefusalError(f"A sheet holds {_SHEET_ROWS:,} rows; narrow the filter, or export as CSV.")
            sheet.write_row(number, 0, list(map(_plain, row)), None if number else bold)
    return download(file.getvalue(), f"{name}.xlsx")

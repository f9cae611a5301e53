"""Reads the tables of HTML and of Excel's 2003 XML, which many sites send under the name of a workbook."""

from html.parser import HTMLParser

import polars as pl

from calculations.tables.block import tidy_grid
from calculations.tables.limits import MAX_COLUMNS, MAX_WORKBOOK_CELLS, check_limit


def markup_grids(text: str) -> dict[str, pl.DataFrame]:
    """By the sheet's name, or the table's number."""
    parser = _Tables()
    parser.feed(text)
    grids = {}
    for name, rows in parser.tables.items():
        if width := max(map(len, rows), default=0):
            check_limit(width * len(rows), MAX_WORKBOOK_CELLS, "cells in a sheet, counting empty ones")
            padded = [row + [""] * (width - len(row)) for row in rows]
            grids[name] = tidy_grid(pl.DataFrame(padded, {str(at): pl.String for at in range(width)}, orient="row"))
    return grids


class _Tables(HTMLParser):
    """Lenient, as such files are seldom well formed."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[list[str]]] = {}
        self._rows: list[list[str]] = []
        self._sheet = ""
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        tag = tag.rpartition(":")[2]
        if tag == "worksheet":
            self._sheet = given.get("name", "")
        elif tag == "table":
            self._rows, self._cell = self.tables.setdefault(self._sheet or str(len(self.tables) + 1), []), None
        elif tag in ("tr", "row"):
            self._rows.append([])
            self._cell = None
        elif tag in ("td", "th", "cell") and self._rows:
            row = self._rows[-1]
            index, span, merged = (_count(given.get(name, "")) for name in ("index", "colspan", "mergeacross"))
            self._cell = max(len(row), index - 1)
            row += [""] * (self._cell - len(row) + max(span, merged + 1))
            check_limit(len(row), MAX_COLUMNS, "columns")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "data", "tr", "row", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._rows[-1][self._cell] += data


def _count(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 6 else 0

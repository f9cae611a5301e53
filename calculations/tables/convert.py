"""Turns laid-out cells into the clean table's types, reporting each cell that can't be read."""

from dataclasses import dataclass

import polars as pl

from calculations.tables import numbers, research
from calculations.tables.dates import read_dates
from calculations.tables.findings import Findings
from calculations.tables.layout import Layout
from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.synonyms import ACTION_WORDS
from calculations.tables.table import ReadOptions
from calculations.tables.text import FLAGS, as_code, as_keyword, as_text

_CODES = ("currency", "base", "quote", "exchange", "country", "isin")
_KEYWORDS = ("market", "kind", "category")
_PROPORTIONS = {("rates", "rate"), ("countries", "withholding_tax"), ("members", "weight"), ("rounds", "stake")}
_FRACTION = r"(?i)^([0-9]+) *(/|-?for-?) *([0-9]+)$"

# A dollar or yen sign could be any of several currencies.
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "HK$": "HKD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD"}


def convert(layout: Layout, kind: str, options: ReadOptions, point_is_usual: bool, findings: Findings) -> pl.DataFrame:
    """A cell that can't be read becomes null."""
    cells = layout.cells
    places = [column for column in ("_header", "row") if column in cells.columns]
    fields = [name for name in cells.columns if kind == "research" and name not in (*COLUMNS[kind], *places)]
    numeric = [name for name in cells.columns if COLUMNS[kind].get(name) == pl.Float64 or name == "ratio"]
    if kind == "research":
        numeric = [field for field in fields if research.holds_numbers(cells[field])]
    mark = numbers.decimal_mark(cells, numeric, options.decimal, point_is_usual, findings)
    reader = _CellReader(cells, kind, mark, layout.percentages, options.date_order, findings)
    columns = {column: reader.read(column) for column in COLUMNS[kind]}
    for field in fields:
        columns[field] = research.read_field(cells, field, mark, field in layout.percentages, findings)
    frame = pl.DataFrame(columns | {place: cells[place] for place in places})
    if kind == "securities":
        return frame.with_columns(pl.col("company").fill_null(pl.col("security")), pl.col("type").fill_null("common"))
    if kind == "prices":  # a few thousand ids over millions of rows
        return frame.with_columns(pl.col("security").cast(pl.Categorical))
    return _with_written_currency(frame, cells, findings) if kind == "actions" else frame


@dataclass(frozen=True)
class _CellReader:
    cells: pl.DataFrame
    kind: str
    mark: str
    percentages: frozenset[str]
    date_order: str | None
    findings: Findings

    def read(self, column: str) -> pl.Series:
        dtype = COLUMNS[self.kind][column]
        if column not in self.cells.columns:
            return pl.repeat(None, self.cells.height, dtype=dtype, eager=True)
        if dtype == pl.Date:
            return self._dates(column)
        if dtype == pl.Float64:
            return self._numbers(column)
        if dtype == pl.Boolean:
            return self._flags(column)
        return self._ratios() if column == "ratio" else self._text(column)

    def _require(self, column: str, values: pl.Series) -> None:
        if column in REQUIRED[self.kind] and values.has_nulls():
            empty = self.cells.select("row").filter(values.is_null()).unique(maintain_order=True)
            self.findings.add_rows(empty, column, f"the {column} is missing")

    def _dates(self, column: str) -> pl.Series:
        cells = self.cells[column]
        cells = cells if cells.dtype == pl.Date else as_text(cells)
        if column not in REQUIRED[self.kind]:
            cells = cells.set(numbers.is_no_value(cells), None) if cells.dtype == pl.String else cells
        self._require(column, cells)
        return read_dates(self.cells.select("row", cells), column, self.date_order, self.findings)

    def _numbers(self, column: str) -> pl.Series:
        cells = self.cells[column]
        required = column in REQUIRED[self.kind]
        proportion = (self.kind, column) in _PROPORTIONS
        percent = proportion and column in self.percentages
        self._require(column, cells)
        if cells.dtype.is_numeric() and not percent:
            values = cells.cast(pl.Float64)
            return values.fill_nan(None) if not required and values.is_nan().any() else values
        values = numbers.number_text(cells, self.mark, percent=percent).cast(pl.Float64)
        if values.null_count() > cells.null_count():
            unread = values.is_null() & (cells.is_not_null() if required else ~numbers.is_no_value(cells))
            numbers.report_unread(self.cells, column, unread, self.mark, self.findings)
        if not proportion and cells.dtype == pl.String:
            percentage = cells.str.contains("[%％]") & values.is_not_null()
            self.findings.add_cells(self.cells, column, percentage, f"is a percentage, which a {column} can't be")
        return values

    def _flags(self, column: str) -> pl.Series:
        text = as_text(self.cells[column]).str.to_lowercase()
        flags = text.replace_strict(FLAGS | {"1": True, "0": False}, default=None, return_dtype=pl.Boolean)
        self.findings.add_cells(
            self.cells, column, flags.is_null() & ~numbers.is_no_value(text), "is not true or false"
        )
        return flags

    def _ratios(self) -> pl.Series:
        """What is neither number nor fraction stays as written, for the check of the terms to explain."""
        cells = self.cells["ratio"]
        percent = "ratio" in self.percentages
        text = cells.cast(pl.String).set(numbers.is_no_value(cells), None)
        decimals = numbers.plain_decimals(numbers.number_text(cells, self.mark, percent=percent))
        numbers.report_unread(
            self.cells, "ratio", decimals.is_null() & numbers.is_number(text), self.mark, self.findings
        )
        # A capital reduction's ratio is old for new, the reverse of how "1 for 10" is meant.
        reversed_ = (as_keyword(as_text(self.cells["type"])) == "capital_reduction").fill_null(False)
        return decimals.fill_null(text.zip_with(reversed_, text.str.replace(_FRACTION, "${1}/${3}")))

    def _text(self, column: str) -> pl.Series:
        text = as_text(self.cells[column])
        self._require(column, text)
        if column in _CODES:
            return as_code(text)
        if column in _KEYWORDS:
            return as_keyword(text)
        if column == "type" and self.kind == "actions":
            return as_keyword(text).replace(ACTION_WORDS)
        if column == "type":
            return text.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
        return text


def _with_written_currency(frame: pl.DataFrame, cells: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A dividend of £0.50 on a share quoted in pence must not become half a penny."""
    for column in ("amount", "price"):
        if cells.schema.get(column) != pl.String:
            continue
        sign = cells[column].str.extract(f"({numbers.CURRENCY})").replace(_SIGNS)
        code = as_code(sign.str.extract("^([A-Za-z]{3})$"))
        findings.add_cells(cells, column, code != frame["currency"], "is not in the row's currency")
        frame = frame.with_columns(frame["currency"].fill_null(code))
        if (sign.is_not_null() & frame["currency"].is_null()).any():
            findings.note("Signs such as $ that several currencies share were taken to mean the security's own.")
    return frame

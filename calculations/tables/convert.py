"""Turns laid-out cells into the clean table's types, reporting each cell that can't be read."""

from dataclasses import dataclass

import polars as pl

from calculations.tables import numbers, research
from calculations.tables.dates import read_dates
from calculations.tables.findings import Findings, listing
from calculations.tables.layout import Layout
from calculations.tables.measures import power_column
from calculations.tables.places import code_of
from calculations.tables.ratios import DIRECTED, exact_ratio
from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.synonyms import ACTION_WORDS
from calculations.tables.text import FLAGS, as_code, as_keyword, as_text, distinct
from calculations.tables.variants import as_variants

_CODES = ("currency", "base", "quote", "isin", "wkn", "figi")
_KEYWORDS = ("market", "kind", "category")
# Interest rates and series are not among them, because `layout` has scaled each.
_PROPORTIONS = {
    ("countries", "withholding_tax"),
    ("members", "weight"),
    ("holdings", "weight"),
    ("holdings", "free_float"),
    ("holdings", "capping_factor"),
    ("rounds", "stake"),
}
_NOTES = ("_header", "_status", "_said", "row")

# What else a row says of its security. The frame holds these with an underscore in front.
BESIDE = ("currency", "listing_currency", "isin", "ticker")


def mark_of(layout: Layout, kind: str, point_is_usual: bool, findings: Findings) -> str:
    cells = layout.cells
    numeric = [name for name in cells.columns if COLUMNS[kind].get(name) == pl.Float64 or name == "ratio"]
    if kind == "research":
        numeric = [field for field in _fields(cells, kind) if research.holds_numbers(cells[field])]
    return numbers.decimal_mark(cells, numeric, layout.options.decimal, point_is_usual, findings)


def _fields(cells: pl.DataFrame, kind: str) -> list[str]:
    return [name for name in cells.columns if kind == "research" and name not in (*COLUMNS[kind], *_NOTES)]


def convert(layout: Layout, kind: str, mark: str, findings: Findings) -> pl.DataFrame:
    """A cell that can't be read becomes null."""
    cells = layout.cells
    reader = _CellReader(layout, cells, kind, mark, findings)
    columns = {column: reader.read(column) for column in COLUMNS[kind]}
    for field in _fields(cells, kind):
        columns[field] = research.read_field(cells, field, mark, field in layout.percentages, findings)
    if kind == "research":
        columns |= research.scaled_fields(columns, layout.mapping, findings)
    for name in (name for name in BESIDE if name in cells.columns and name not in columns):
        text = as_text(cells[name]).cast(pl.String)
        columns[f"_{name}"] = text if name == "ticker" else as_code(text)
    columns |= {note: cells[note] for note in _NOTES if note in cells.columns}
    if kind == "prices":
        return _prices(columns)
    frame = pl.DataFrame(columns)
    if kind == "securities":
        return frame.with_columns(pl.col("company").fill_null(pl.col("security")), pl.col("type").fill_null("common"))
    if kind == "actions":
        return frame.with_columns(pl.col("type").replace(dict.fromkeys(DIRECTED, "split")))
    return frame


def _prices(columns: dict[str, pl.Series]) -> pl.DataFrame:
    """Millions of rows share a few thousand ids. Empty volumes, spelt out, would make Polars copy every column."""
    if columns["volume"].null_count() < len(columns["volume"]) or columns["volume"].is_empty():
        frame = pl.DataFrame(columns)
    else:
        others = pl.DataFrame({name: cells for name, cells in columns.items() if name != "volume"})
        frame = others.with_columns(volume=pl.lit(None, pl.Float64)).select(*columns)
    return frame.with_columns(pl.col("security").cast(pl.Categorical))


@dataclass(frozen=True)
class _CellReader:
    layout: Layout
    cells: pl.DataFrame
    kind: str
    mark: str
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
        return read_dates(self.cells.select("row", cells), column, self.layout.options.date_order, self.findings)

    def _numbers(self, column: str) -> pl.Series:
        cells = self.cells[column]
        required = column in REQUIRED[self.kind]
        proportion = (self.kind, column) in _PROPORTIONS
        # A constituent file in percentages has its factors as fractions all the same.
        told = self.layout.options.percent and column not in ("free_float", "capping_factor")
        percent = proportion and (column in self.layout.percentages or told)
        scaled = power_column(column) in self.cells.columns
        self._require(column, cells)
        if cells.dtype.is_numeric() and not (percent or scaled):
            values = cells.cast(pl.Float64)
            return values.fill_nan(None) if not required and values.is_nan().any() else values
        text = numbers.number_text(cells, self.mark, percent=percent)
        values = (numbers.shifted(text, self.cells[power_column(column)]) if scaled else text).cast(pl.Float64)
        if values.null_count() > cells.null_count():
            unread = values.is_null() & (cells.is_not_null() if required else ~numbers.is_no_value(cells))
            numbers.report_unread(self.cells, column, unread, self.mark, self.findings)
        if not proportion and self.kind not in ("rates", "series") and cells.dtype == pl.String:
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
        percent = "ratio" in self.layout.percentages
        text = cells.cast(pl.String).set(numbers.is_no_value(cells), None)
        decimals = numbers.plain_decimals(numbers.number_text(cells, self.mark, percent=percent))
        numbers.report_unread(
            self.cells, "ratio", decimals.is_null() & numbers.is_number(text), self.mark, self.findings
        )
        order = self.layout.options.ratio_order
        written = zip(decimals.fill_null(text), self._types(), strict=True)
        return pl.Series([ratio and exact_ratio(ratio, type, order) for ratio, type in written], dtype=pl.String)

    def _types(self) -> pl.Series:
        return as_keyword(as_text(self.cells["type"])).replace(ACTION_WORDS)

    def _places(self, column: str, names: pl.Series) -> pl.Series:
        codes = {name: code for name in distinct(names).sort() if (code := code_of(column, name)) != name}
        if codes:
            self.findings.note(f"Names were read as codes: {listing(f'{name} as {codes[name]}' for name in codes)}.")
        return names.replace(codes)

    def _text(self, column: str) -> pl.Series:
        text = as_text(self.cells[column])
        self._require(column, text)
        if column in ("exchange", "country"):
            return self._places(column, as_code(text))
        if column == "variant":
            return as_variants(text, self.findings)
        if column in _CODES:
            return as_code(text)
        if column in _KEYWORDS:
            return as_keyword(text)
        if column == "type" and self.kind == "actions":
            return self._types()
        if column == "type":
            return text.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
        return text

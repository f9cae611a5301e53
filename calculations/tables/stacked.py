"""Rewrites a grid whose header has several rows, or whose series each have their own dates, as a plain long table.

The rows above the first date are sorted into a row of names (securities or currencies), perhaps a row of fields
(close, volume) and perhaps a row of currencies. A blank in one of them continues the cell on its left.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from calculations.tables import interest, pairs
from calculations.tables.block import MARGIN, Titles, titles_of, top_rows
from calculations.tables.dates import is_written_date, looks_like_date
from calculations.tables.findings import Findings, RefusalError, listing
from calculations.tables.headers import bare_key, is_adjusted, is_known, is_named, is_quote_field
from calculations.tables.numbers import NO_VALUE, reads_as_number
from calculations.tables.table import ReadOptions
from calculations.tables.units import split_unit, unit_of
from calculations.tables.wide import NAME_COLUMNS, VALUE_COLUMNS

Row = Sequence[str]

_BLOOMBERG = re.compile(r" (?:Equity|Index|Curncy)$", re.IGNORECASE)
_TUPLE = re.compile(r"\('(.*)', '(.*)'\)")
_JOINT = re.compile(r" - |[._ |:]")


@dataclass(frozen=True)
class _Series:
    position: int
    dates: int  # the position of its dates
    name: str
    field: str
    currency: str


class Unstacked(NamedTuple):
    grid: pl.DataFrame  # with one row of headers
    titles: Titles = ()
    headers: tuple[str, ...] = ()  # the cells of the rows that it replaces


def unstack(grid: pl.DataFrame, kind: str, options: ReadOptions, findings: Findings) -> Unstacked | None:
    """None if the grid has no such header."""
    if kind not in ("prices", "fx", "rates") or options.wide:
        return None
    rows = top_rows(grid)
    first = next((index for index, row in enumerate(rows) if _is_data(row)), 0)
    dated = first
    while first and _has_figures(rows[first - 1]):
        first -= 1
    if not first:
        return None
    heads = rows[:first]
    starts = grid.slice(dated).select(pl.exclude("row").drop_nulls().first()).row(0)
    dates = [at for at, cell in enumerate(starts) if cell and _holds_dates(cell, [row[at] for row in heads], at, kind)]
    values = [at for at, cell in enumerate(starts) if cell and at not in dates and dates and at > dates[0]]
    if not values or any(is_named(heads[-1][at], NAME_COLUMNS[kind], kind) for at in values):
        return None
    series = _Head(heads[:-1] + _parted(heads[-1], values, kind), dates, values, kind, options).series()
    if not series:
        return None
    if unread := sorted(set(values) - {one.position for one in series}):
        tops = (next((row[at] for row in heads if row[at]), f"#{at + 1}") for at in unread)
        findings.note(f"Columns not used: {listing(tops, shown=20)}.")
    findings.note(f"Read the header as naming {listing(dict.fromkeys(one.name for one in series))}.")
    body = _without_footer(grid.slice(first), dates, findings)
    long = _long_grid(body, series, kind, grid["row"][first - 1])
    return Unstacked(long, titles_of(grid, first), tuple({cell: None for row in heads for cell in row if cell}))


def _is_data(row: Row) -> bool:
    filled = [(at, cell) for at, cell in enumerate(row) if cell][:2]
    if len(filled) < 2:
        return False
    (at, cell), (_, following) = filled
    dated = is_written_date(cell) or (at == 0 and looks_like_date(cell))
    return dated and (reads_as_number(following) or following.lower() in NO_VALUE or looks_like_date(following))


def _has_figures(row: Row) -> bool:
    """A row of data whose date has gone wrong must be reported, and not taken for part of the header."""
    cells = [cell for cell in row[1:] if cell]
    broken = not row[0] or row[0].startswith("#") or row[0][0].isdigit()
    return broken and any(reads_as_number(cell) and not cell.isdecimal() for cell in cells)


def _holds_dates(first: str, heads: Row, position: int, kind: str) -> bool:
    if is_written_date(first):
        return True
    return (position == 0 or any(is_named(head, "date", kind) for head in heads)) and looks_like_date(first)


def _parted(row: Row, values: list[int], kind: str) -> list[Row]:
    """Headers such as `ACME.Close` and `Close_ACME`, as a row of names and a row of fields."""
    if kind == "rates" or any(is_named(row[at], VALUE_COLUMNS[kind], kind) for at in values):
        return [row]
    names, fields = [""] * len(row), list(row)
    for at in values:
        if not (parts := _name_and_field(row[at])):
            return [row]
        names[at], fields[at] = parts
    names[0] = names[0] or NAME_COLUMNS[kind]
    return [names, fields]


def _name_and_field(header: str) -> tuple[str, str] | None:
    cuts = [(header[: joint.start()], header[joint.end() :]) for joint in _JOINT.finditer(header)]
    cuts = [(match[1], match[2])] if (match := _TUPLE.fullmatch(header)) else cuts
    # The longest field first, so that `ACME Adj Close` is not the close of `ACME Adj`.
    for name, field in (*cuts, *((right, left) for left, right in reversed(cuts))):
        is_field = is_quote_field(field) and (not _JOINT.search(field) or is_adjusted(field[:4]) or "_" in field[:3])
        if name and is_field and not is_adjusted(name) and (name.isupper() or not name.isalpha()):
            return name, field
    return None


@dataclass(frozen=True)
class _Head:
    rows: list[Row]
    dates: list[int]
    values: list[int]
    kind: str
    options: ReadOptions

    def series(self) -> list[_Series]:
        fields = next((row for row in reversed(self.rows) if self._has_fields(row)), None)
        currencies = next((row for row in self.rows if self._has_currencies(row)), None)
        units = next((row for row in self.rows if row is not currencies and self._has_units(row)), None)
        rest = [row for row in self.rows if row is not currencies and row is not units and not self._has_fields(row)]
        if (names := self._names(rest)) is None:
            return []
        spread = [self._spread(row) for row in (names, fields, currencies)]
        series = [
            _Series(at, max(date for date in self.dates if date < at), *(cells[at] for cells in spread))
            for at in self.values
        ]
        if not fields and self.kind != "prices":
            series = [one for one in series if self._is_code(one.name) and (names[one.position] or self._paired)]
        if not self._fits(series, names, fields):
            return []
        if self.options.security and len({one.name for one in series}) == 1 and self.kind == "prices":
            series = [replace(one, name=self.options.security) for one in series]
        return [self._with_unit(one, units[one.position]) for one in series] if units else series

    def _has_units(self, row: Row) -> bool:
        cells = [row[at] for at in self.values if row[at]]
        # M and K are tickers, and in a table of rates a currency is a name.
        worded = any(not cell.isupper() or (self.kind == "prices" and pairs.is_currency(cell)) for cell in cells)
        return worded and all(map(unit_of, cells)) and not self._is_labelled(row)

    def _with_unit(self, one: _Series, unit: str) -> _Series:
        if not unit or self.kind == "fx":
            return one
        unit = unit.strip("()[]")
        if self.kind == "rates":
            return replace(one, name=f"{one.name} ({unit})")
        return replace(one, field=f"{one.field or 'close'} ({unit})")

    @property
    def _paired(self) -> bool:
        return sum(date + 1 in self.values for date in self.dates) > 1

    def _is_value(self, header: str) -> bool:
        column = VALUE_COLUMNS[self.kind]
        mapped = (self.options.mapping or {}).get(column)
        adjusted = is_adjusted(header) and is_quote_field(header)
        return bool(header) and (header == mapped or is_named(header, column, self.kind) or adjusted)

    def _is_code(self, name: str) -> bool:
        if self.kind == "prices":
            return bool(_BLOOMBERG.search(name))
        return pairs.is_known_pair(name) if self.kind == "fx" else interest.is_known_series(name)

    def _has_fields(self, row: Row) -> bool:
        cells = {row[at] for at in self.values} - {""}
        fields = sum(self._is_value(cell) or is_quote_field(cell) for cell in cells)
        repeats = len(cells) < sum(bool(row[at]) for at in self.values)
        return any(map(self._is_value, cells)) and (repeats or 2 * fields > len(cells)) and not self._is_labelled(row)

    def _has_currencies(self, row: Row) -> bool:
        cells = [row[at] for at in self.values if row[at]]
        named = self.kind == "prices" and is_named(row[self.dates[0]], "currency", "prices")
        return named and any(map(unit_of, cells))

    def _is_labelled(self, row: Row) -> bool:
        return is_named(row[self.dates[0]], NAME_COLUMNS[self.kind], self.kind)

    def _names(self, rows: list[Row]) -> Row | None:
        """The row with the most codes, else one that is labelled as names, else the lowest."""
        rows = [row for row in rows if any(self._spread(row)[at] for at in self.values)]

        def rank(row: Row) -> tuple[int, int, bool]:
            codes = [cell for cell in row if cell and self._is_code(cell)]
            whole = sum(not pairs.is_lone(code) for code in codes)  # a lone currency says less than a pair
            return whole, len(codes), self._is_labelled(row)

        return max(reversed(rows), key=rank, default=None)

    def _spread(self, row: Row | None) -> list[str]:
        spread, last = [], ""
        for at, cell in enumerate(row or [""] * len(self.rows[0])):
            if at not in self.dates:
                last = cell or last
            elif self._paired or self._is_code(cell):  # a series' name may stand above its dates
                last = "" if is_named(cell, "date", self.kind) or is_named(cell, "security", "prices") else cell
            spread.append("" if is_written_date(last) else last)
        return spread

    def _fits(self, series: list[_Series], names: Row, fields: Row | None) -> bool:
        """Whether this is such a header, and not a plain one below a title."""
        named = {one.name for one in series}
        if not series or "" in named:
            return False
        marked = self._is_labelled(names) or all(map(self._is_code, named))
        if fields:
            priced = {one.name for one in series if self._is_value(one.field)}
            several = len(named) > 1 and priced == named
            below = self.rows.index(names) > self.rows.index(fields)  # where no title stands
            return several or ((marked or below) and priced == named)
        if self._paired:
            return len(named) > 1
        corner = names[self.dates[0]]
        plain = names is self.rows[-1] and (not corner or is_named(corner, "date", self.kind))
        plain |= len(self.rows) == 1 and self.kind == "fx" and not is_known(corner)
        # Where the lowest row names the dates and the series, the others are titles.
        lowest = self.rows[-1]
        titled = self.kind == "prices" and is_named(lowest[self.dates[0]], "date", self.kind) and lowest[self.values[0]]
        return marked and not plain and not titled


def _without_footer(body: pl.DataFrame, dates: list[int], findings: Findings) -> pl.DataFrame:
    count = 0
    for row in reversed(body.tail(MARGIN).rows()):
        if any(character.isdigit() for at in dates for character in (row[at] or "")[:1]):
            break
        if any(looks_like_date(row[at] or "") for at in dates) or not any(row[at] for at in dates):
            break
        count += 1
    if count:
        findings.count_left_out(count, "below the table", f"from row {body['row'][-count]}")
    return body.head(body.height - count)


def _long_grid(body: pl.DataFrame, series: list[_Series], kind: str, header_row: int) -> pl.DataFrame:
    """A row for each name and date on which it has a value."""
    headers: dict[str, str] = {}
    groups: dict[tuple[str, int], dict[str, pl.Expr]] = {}
    for one in series:
        field = one.field or VALUE_COLUMNS[kind]
        name, unit = split_unit(field)
        # One security's closes may be in pence and another's in dollars.
        field, currency = (name, unit.currency) if unit.currency and not unit.power else (field, None)
        group = groups.setdefault((one.name, one.dates), {})
        key = headers.setdefault(f"{bare_key(field)} {unit.power} {unit.percent}", field)
        if key in group:
            raise RefusalError(f"two columns hold the {key} of {one.name}; remove or rename one", header_row)
        group[key] = pl.nth(one.position)
        if kind == "prices" and (one.currency or currency) and is_named(field, "close", kind):
            group[headers.setdefault("currency", "Currency")] = pl.lit(currency or one.currency)
    columns = ["Date", NAME_COLUMNS[kind].capitalize(), *headers.values()]
    parts = []
    for (name, dates), group in groups.items():
        cells = [pl.nth(dates), pl.lit(name), *(group.get(field, pl.lit(None, pl.String)) for field in columns[2:])]
        filled = [cell.str.to_lowercase().is_in(NO_VALUE).not_() for key, cell in group.items() if key != "Currency"]
        used = body.lazy().filter(pl.any_horizontal(filled or [False]))
        parts.append(used.select(*(cell.alias(str(at)) for at, cell in enumerate(cells)), "row"))
    long = pl.concat(parts).sort("row", maintain_order=True).collect()
    return pl.concat([pl.DataFrame([[*columns, header_row]], long.schema, orient="row"), long])

"""Works out each exchange rate's base, quote and units, from the file's columns and the user's answers."""

import re

import polars as pl

from calculations.tables.block import Block
from calculations.tables.findings import Findings, RefusalError, quoted
from calculations.tables.measures import with_power
from calculations.tables.pairs import Pair, is_known_pair, pair_of
from calculations.tables.table import ReadOptions
from calculations.tables.text import as_text, distinct
from calculations.tables.units import split_unit

_POWER_OF_TEN = r"^(10{0,6}|1[, .]000)(?:[.,]0+)?$"
_PER_HUNDRED = re.compile(r"(?i)\b(?:per|pro|je|pour|por) (100+)\b|\b(100+) (?:units|einheiten|unités)")


def with_currencies(
    cells: pl.DataFrame, block: Block, header: str, options: ReadOptions, findings: Findings
) -> pl.DataFrame:
    """Adds `base` and `quote` as far as they are known. `header` is that of the rates, unless the table was wide."""
    cells, counted = _with_units_column(cells, findings)
    if per := _PER_HUNDRED.search(header):
        cells, counted = with_power(cells, "rate", pl.lit(1 - len(per[1] or per[2]))), True
    if {"base", "quote"} <= set(cells.columns):
        cells = _with_side(_with_side(cells, "base"), "quote")
    elif "pair" in cells.columns or "quote" in cells.columns:
        quote = options.quote or (None if options.base else split_unit(header)[1].currency)
        paired = "pair" in cells.columns and (
            "quote" not in cells.columns or any(map(is_known_pair, distinct(cells["pair"])))
        )
        cells = _from_names(cells, "pair" if paired else "quote", counted, quote, block, options, findings)
    elif "base" in cells.columns:
        cells = _with_side(cells, "base")
    elif (pair := _pair_of_file(findings.file, options)) and not options.base:
        findings.note(f"The rates were taken to be {pair.quote} per {pair.base}.")
        cells = cells.with_columns(base=pl.lit(pair.base), quote=pl.lit(pair.quote))
    titles = [title for _, title in block.titles if _PER_HUNDRED.search(title)]
    if titles and "_rate_power" not in cells.columns:
        cause = (
            f"the title {quoted(titles[0])} speaks of rates for 100 units, but not of which; all were read as for one"
        )
        findings.doubt("fx_units", f"{cause}. Head such columns like '100 JPY', or add a column of units")
    return cells


def _pair_of_file(name: str, options: ReadOptions) -> Pair | None:
    """A download of one pair has its symbol only in the file's name. Other names are too loose to trust."""
    symbol = options.security or (match[0] if (match := re.match(r"[A-Z]{3,6}=X", name)) else "")
    pair = pair_of(symbol)
    return pair if pair and pair.base and pair.quote else None


def _with_units_column(cells: pl.DataFrame, findings: Findings) -> tuple[pl.DataFrame, bool]:
    if "units" not in cells.columns:
        return cells, False
    units = as_text(cells["units"]).cast(pl.String)
    if not units.str.contains("^[0-9]").any():  # such as the ECB's, which repeats the currency
        return cells, False
    if not units.str.contains(_POWER_OF_TEN).all():
        findings.doubt(
            "fx_units", f"the column {findings.headers['units']!r} was not used, as it isn't all 1, 10, 100 and so on"
        )
        return cells, False
    zeros = units.str.extract(_POWER_OF_TEN).str.count_matches("0").cast(pl.Int32)
    return with_power(cells, "rate", -zeros), True


def _with_side(cells: pl.DataFrame, column: str) -> pl.DataFrame:
    """As in `100 JPY`. What is no currency stays as written, to be reported as a bad code."""
    names = cells[column].cast(pl.String)
    lone = {name: pair for name in distinct(names) if (pair := pair_of(name)) and not (pair.base and pair.quote)}
    powers = {name: pair.power if column == "quote" else -pair.power for name, pair in lone.items() if pair.power}
    if powers:
        cells = with_power(cells, "rate", names.replace_strict(powers, default=0))
    return cells.with_columns(names.replace({name: pair.base or pair.quote for name, pair in lone.items()}))


def _from_names(
    cells: pl.DataFrame,
    column: str,
    counted: bool,
    quote: str | None,
    block: Block,
    options: ReadOptions,
    findings: Findings,
) -> pl.DataFrame:
    """A lone currency is the quote, unless its units are counted or the rates are said to be in another."""
    names = cells[column].cast(pl.String)
    pairs = {name: pair_of(name) or Pair(name, name) for name in distinct(names)}
    lone = {name: pair for name, pair in pairs.items() if not (pair.base and pair.quote)}
    if lone and (counted or any(pair.base for pair in lone.values()) or (quote and not options.base)):
        if not quote:
            cause = (
                "the rates are the prices of units of each currency, but the file does not say in which; give --quote"
            )
            raise RefusalError(cause, block.header_row)
        pairs |= {name: Pair(pair.base or pair.quote, quote, pair.power) for name, pair in lone.items()}
    elif lone:
        base = options.base or _implied_base(cells.with_columns(pair=names), lone, block.header_row, findings)
        pairs |= {name: Pair(base, pair.quote) for name, pair in lone.items()}
    if powers := {name: -pair.power for name, pair in pairs.items() if pair.power}:
        cells = with_power(cells, "rate", names.replace_strict(powers, default=0))
    sides = {side: {name: getattr(pair, side) for name, pair in pairs.items()} for side in ("base", "quote")}
    return cells.with_columns(names.replace(codes).alias(side) for side, codes in sides.items())


def _implied_base(cells: pl.DataFrame, lone: dict[str, Pair], row: int, findings: Findings) -> str:
    is_one = pl.col("rate").cast(pl.String).str.contains(r"^1(?:[.,]0*)?$")
    is_wide = "_header" in cells.columns
    ones = cells.group_by("pair").agg(is_one.all()).filter("rate")["pair"]
    codes = {pair.quote for pair in lone.values()}
    if is_wide and len(ones) == 1:
        base, reason = str(ones[0]), "its column is 1 throughout"
    elif is_wide and codes >= {"USD", "JPY", "GBP"} and "EUR" not in codes:
        base, reason = "EUR", "it is the one major currency without a column, as in the ECB's files"
    else:
        raise RefusalError(
            "the file does not say what the currencies are quoted against; give --base for the currency that the "
            "rates are per one unit of, or --quote for the one that they are in",
            row,
        )
    findings.note(f"Rates were taken to be per one {base}, because {reason}; if they are not, give --base or --quote.")
    return base

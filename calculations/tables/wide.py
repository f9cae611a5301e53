"""Turns a table with a column per security or currency into one with a row per value."""

import re
from collections import Counter
from collections.abc import Mapping

import polars as pl

from calculations.tables.block import Block
from calculations.tables.dates import looks_like_date
from calculations.tables.findings import Findings, RefusalError, listing
from calculations.tables.headers import header_key
from calculations.tables.numbers import is_no_value
from calculations.tables.synonyms import QUOTE_WORDS
from calculations.tables.table import ReadOptions

VALUE_COLUMNS = {"prices": "close", "fx": "rate", "rates": "rate"}

_CURRENCY_HEADER = re.compile(r"^(?:([A-Za-z]{3})[/_. -]?)??([A-Za-z]{3})(?:=X| Curncy)?(?: ?\(?%\)?)?$")
PAIR = r"^([A-Za-z]{3})[/_. -]?([A-Za-z]{3})(?:=X| Curncy)?$"


def date_position(block: Block, found: Mapping[str, int]) -> int | None:
    """Data frames are often saved with no name over their column of dates."""
    if "date" in found:
        return found["date"]
    first = block.column(0).head(1).cast(pl.String)
    return 0 if not block.headers[0] and any(looks_like_date(text or "") for text in first) else None


def wide_columns(block: Block, kind: str, found: Mapping[str, int], options: ReadOptions) -> dict[int, str]:
    """The headers that each name a security or a currency, by position. Empty if the table is not wide."""
    date = date_position(block, found)
    if kind not in VALUE_COLUMNS or date is None or (options.mapping or {}).get(VALUE_COLUMNS[kind]):
        return {}
    others = {position: header for position, header in enumerate(block.headers) if header and position != date}
    if kind != "prices":
        currencies = all(_CURRENCY_HEADER.match(header) for header in others.values())
        return others if currencies and found.keys() <= {"date"} else {}
    fields = [header for position, header in others.items() if position in found.values() or _is_field(header)]
    # LOW and OPEN are tickers as well, so a few such words in capitals don't decide it.
    tickers = all(header.isupper() and len(header) <= 4 for header in fields) and 2 * len(fields) < len(others)
    return others if tickers and (not options.security or len(others) > 1) else {}


def _is_field(header: str) -> bool:
    key = header_key(header)
    return key in QUOTE_WORDS or "close" in key or key.startswith("adj")


def unpivot(
    block: Block, kind: str, date: int, columns: Mapping[int, str], options: ReadOptions, findings: Findings
) -> pl.DataFrame:
    """A row for each cell that has a value. `_header` remembers its column, for messages."""
    for header, count in Counter(columns.values()).items():
        if count > 1:
            findings.add("two columns have this header; remove or rename one", block.header_row, header)
    value = VALUE_COLUMNS[kind]
    names = {block.body.columns[position]: header for position, header in columns.items()}
    typed = all(block.body.schema[name].is_numeric() for name in names)
    long = (
        block.body.select("row", pl.col(*names).cast(pl.Float64 if typed else pl.String), date=pl.nth(date))
        .unpivot(list(names), index=["row", "date"], variable_name="_header", value_name=value)
        .drop_nulls(value)
        .with_columns(pl.col("_header").replace_strict(names, return_dtype=pl.String))
    )
    long = long.filter(~is_no_value(long[value])).sort("row", maintain_order=True)
    if kind == "prices":
        findings.note(f"Read each column as the closes of the security in its header: {listing(columns.values())}.")
        return long.with_columns(security="_header")
    parts = {header: match for header in columns.values() if (match := _CURRENCY_HEADER.match(header))}
    quote = pl.col("_header").replace_strict({header: match[2] for header, match in parts.items()})
    if kind == "rates":
        return long.with_columns(currency=quote)
    lone = [header for header, match in parts.items() if not match[1]]
    base = (options.base or _implied_base(long, lone, block.header_row, findings)) if lone else ""
    bases = {header: match[1] or base for header, match in parts.items()}
    return long.with_columns(base=pl.col("_header").replace_strict(bases), quote=quote)


def _implied_base(long: pl.DataFrame, currencies: list[str], row: int, findings: Findings) -> str:
    is_one = pl.col("rate").cast(pl.String).str.contains(r"^1(?:[.,]0*)?$")
    ones = long.group_by("_header").agg(is_one.all()).filter("rate")["_header"]
    codes = {currency.upper() for currency in currencies}
    if len(ones) == 1:
        base = str(ones[0])
        reason = "its column is 1 throughout"
    elif codes >= {"USD", "JPY", "GBP"} and "EUR" not in codes:
        base, reason = "EUR", "it is the one major currency without a column, as in the ECB's files"
    else:
        raise RefusalError("the file does not say which currency the rates are per one unit of; give --base", row)
    findings.note(f"Rates were taken to be per one {base}, because {reason}; if they are not, give --base.")
    return base

"""Finds columns by what they hold, where their headers are unknown or misleading."""

import re
from collections.abc import Mapping

import polars as pl

from calculations.tables.block import Block
from calculations.tables.dates import is_written_date, looks_like_date
from calculations.tables.findings import Findings, quoted
from calculations.tables.headers import bare_key, in_percent, is_known
from calculations.tables.numbers import is_number, number_text
from calculations.tables.table import ReadOptions

_SERIES = ("prices", "fx", "rates")
_WEIGHT = re.compile(
    r"(?i)weight|\bwgt|allocation|gewicht|pond[eé]ra|^part\b|ウ[エェ]イト|构成比|構成比|权重|權重|비중"
)
_NO_WEIGHT = re.compile(r"(?i)change|chg|diff|active|prev|prior|old|benchmark|weighted|factor|cap")
_SAMPLE = 200


def with_unnamed(
    block: Block, kind: str, found: dict[str, int], options: ReadOptions, findings: Findings
) -> dict[str, int]:
    """The columns that were found by their headers, corrected and added to. The user's mapping is left alone."""
    mapped = options.mapping or {}
    if kind in _SERIES and "date" not in {*found, *mapped} and not options.date:
        found = found | _leading_dates(block, found, findings)
    if "security" in found and "security" not in mapped:
        found = found | _symbol_before_names(block, kind, found["security"])
    if kind == "members" and "security" in found and "weight" not in {*found, *mapped}:
        found = found | _weights(block, found, findings)
    return found


def _top(block: Block, position: int) -> pl.Series:
    return block.column(position).head(_SAMPLE).drop_nulls().cast(pl.String)


def _leading_dates(block: Block, found: Mapping[str, int], findings: Findings) -> dict[str, int]:
    """A series starts with its dates, whatever it calls them. Further right, they may be those of a listing."""
    position = 1 if block.headers[0] == "" and len(block.headers) > 1 else 0
    header, cells = block.headers[position], _top(block, position).head(3)
    if not header or position in found.values() or looks_like_date(header) or is_known(header):
        return {}
    if cells.is_empty() or not all(map(is_written_date, cells)):
        return {}
    findings.note(f"The dates were taken from the column {quoted(header)}.")
    return {"date": position}


def _symbol_before_names(block: Block, kind: str, position: int) -> dict[str, int]:
    """Lists of constituents often head the companies' names `Security`."""
    symbols = [at for at, header in enumerate(block.headers[:position]) if bare_key(header) in ("symbol", "ticker")]
    if block.headers[position] != "Security" or not symbols:
        return {}
    names = _top(block, position)
    if 2 * (names.str.contains(" ") & names.str.contains("[a-z]")).sum() <= len(names):
        return {}
    return {"security": symbols[0]} | ({"name": position} if kind in ("securities", "members") else {})


def _weights(block: Block, found: Mapping[str, int], findings: Findings) -> dict[str, int]:
    """Members whose weights went unread would pass for a bare list."""
    free = {at: header for at, header in enumerate(block.headers) if header and at not in found.values()}
    tops = {at: _top(block, at) for at in free}
    numeric = [at for at in free if 2 * is_number(tops[at]).sum() > len(tops[at])]
    worded = [at for at in numeric if _WEIGHT.search(free[at]) and not _NO_WEIGHT.search(free[at])]
    whole = [at for at in numeric if _is_whole(block, at, found.get("date"))]
    sure = worded or [at for at in whole if in_percent(free[at]) and not _NO_WEIGHT.search(free[at])]
    if len(sure) == 1:
        findings.note(f"The weights were taken from the column {quoted(free[sure[0]])}.")
        return {"weight": sure[0]}
    for at in (sure or whole)[:1]:
        cause = f"the column {quoted(free[at])} was not used, but may hold the weights"
        findings.doubt("weights_not_read", f"{cause}; if so, give --map weight={quoted(free[at])}, else --map weight=")
    return {}


def _is_whole(block: Block, position: int, date: int | None) -> bool:
    """Whether each day's figures add up to about 1, or 100."""
    text = block.column(position).cast(pl.String)
    figures = number_text(text, ".").fill_null(number_text(text, ",")).cast(pl.Float64).alias("figure")
    days = pl.lit(0) if date is None else block.column(date).alias("day")
    sums = figures.to_frame().with_columns(day=days).group_by("day").agg(pl.col("figure").sum())["figure"]
    return bool((sums.is_between(0.97, 1.01) | sums.is_between(97, 101)).all())

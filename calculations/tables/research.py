"""Gives research fields, whose types nobody declares, one spelling for each number and flag."""

from collections.abc import Mapping

import polars as pl

from calculations.figures import counted
from calculations.tables.findings import Findings, quoted
from calculations.tables.measures import split_scale
from calculations.tables.numbers import is_no_value, is_number, number_text, plain_decimals, report_unread, shifted
from calculations.tables.text import FLAGS, as_text, snake_case
from calculations.tables.units import split_unit

_CODE = r"^0[0-9]+$"
_NEVER_A_VALUE = r"(?i)^(?:#(?:div/0!|ref!|value!|name\?|num!|null!|spill!|#+)|[+-]?inf(?:inity)?)$"


def holds_numbers(cells: pl.Series) -> bool:
    """Mostly numbers, and none with the leading zero of a code."""
    if cells.dtype != pl.String:
        return cells.dtype.is_numeric()
    values = cells.filter(~is_no_value(cells))
    return not values.is_empty() and not values.str.contains(_CODE).any() and 2 * is_number(values).sum() >= len(values)


def read_field(frame: pl.DataFrame, field: str, mark: str, percent: bool, findings: Findings) -> pl.Series:
    text = as_text(frame[field])
    findings.add_cells(frame, field, text.str.contains(_NEVER_A_VALUE), "is not a value; correct or empty the cell")
    if (scaled := _written_with_scales(text, mark)) is not None:
        return scaled
    if holds_numbers(frame[field]):
        return _numbers(frame, field, text, mark, percent, findings)
    lower = text.str.to_lowercase()
    words = text.filter(~is_no_value(text)).unique()
    # NO alone is more likely Norway.
    if not words.is_empty() and words.str.to_lowercase().is_in(list(FLAGS)).all() and words.to_list() != ["NO"]:
        return lower.replace_strict(FLAGS, default=None, return_dtype=pl.Boolean).cast(pl.String)
    return lower.zip_with(lower.is_in(["true", "false"]).fill_null(False), text)


def _written_with_scales(text: pl.Series, mark: str) -> pl.Series | None:
    """As in `1.2B` and `350M`. Without a decimal among them they may be codes, such as the tenors `3M` and `6M`."""
    if not text.str.contains(r"[0-9][.,][0-9]+ ?[^0-9 %.,eE]").any():
        return None
    bare, powers = split_scale(text)
    numbers = number_text(bare, mark)
    if powers.is_null().all() or (numbers.is_null() & ~is_no_value(text)).any():
        return None
    return plain_decimals(shifted(numbers, powers.fill_null(0)))


def scaled_fields(
    fields: Mapping[str, pl.Series], headers: Mapping[str, str], findings: Findings
) -> dict[str, pl.Series]:
    """`Shares (millions)` is the field shares_millions as it stands, and gives the field shares in ones."""
    scaled: dict[str, pl.Series] = {}
    for field, header in headers.items():
        bare, unit = split_unit(header)
        name = snake_case(bare)
        # A free float is a fraction, so one in millions is something else.
        fresh = name and name not in (*fields, *scaled, "row", "free_float")
        if unit.power and header.endswith((")", "]")) and fresh and holds_numbers(fields[field]):
            scaled[name] = plain_decimals(shifted(number_text(fields[field], "."), unit.power))
            findings.note(f"The field {name} is {header!r} in ones, and {field} is that column as written.")
    return scaled


def _numbers(
    frame: pl.DataFrame, field: str, text: pl.Series, mark: str, percent: bool, findings: Findings
) -> pl.Series:
    numbers = plain_decimals(number_text(frame[field], mark, percent=percent))
    unread = numbers.is_null() & ~is_no_value(text)
    report_unread(frame, field, unread & is_number(text), mark, findings)
    if unread.any():
        # It may be a field of grades or codes, so it is for the rule that reads it to object.
        first = frame.filter(unread).row(0, named=True)
        findings.note(
            f"The field {field} holds numbers but for {counted(int(unread.sum()), 'cell')} kept as text, "
            f"such as {quoted(first[field])} in row {first['row']}."
        )
    return text.zip_with(unread, numbers)

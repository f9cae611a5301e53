"""Gives research fields, whose types nobody declares, one spelling for each number and flag."""

import polars as pl

from calculations.figures import counted
from calculations.tables.findings import Findings, quoted
from calculations.tables.numbers import is_no_value, is_number, number_text, plain_decimals, report_unread
from calculations.tables.text import FLAGS, as_text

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
    if holds_numbers(frame[field]):
        return _numbers(frame, field, text, mark, percent, findings)
    lower = text.str.to_lowercase()
    words = text.filter(~is_no_value(text)).unique()
    # NO alone is more likely Norway.
    if not words.is_empty() and words.str.to_lowercase().is_in(list(FLAGS)).all() and words.to_list() != ["NO"]:
        return lower.replace_strict(FLAGS, default=None, return_dtype=pl.Boolean).cast(pl.String)
    return lower.zip_with(lower.is_in(["true", "false"]).fill_null(False), text)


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

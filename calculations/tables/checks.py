"""Checks that each value is one that its column can hold."""

from typing import Literal

import polars as pl

from calculations.figures import counted
from calculations.tables.codes import CODES, FURTHER
from calculations.tables.findings import Findings, listing, quoted
from calculations.tables.terms import check_terms
from calculations.tables.text import distinct

_CURRENCY = ("^[A-Z]{3}$", "is not a currency code of three letters, such as USD")
_NAME = r'^[^\p{Cc}"]{1,100}$'
_SHAPES = {
    "currency": _CURRENCY,
    "base": _CURRENCY,
    "quote": _CURRENCY,
    "country": ("^[A-Z]{2}$", "is not a country code of two letters, such as US"),
    "exchange": ("^[A-Z0-9]{4}$", "is not a MIC of four characters, such as XNYS"),
    "market": ("^(?:developed|emerging)$", "is neither developed nor emerging"),
    "kind": ("^(?:round|acquisition)$", "is neither round nor acquisition"),
    "variant": ("^(?:PR|NTR|GTR)$", "is not a variant: write PR, NTR or GTR"),
    "security": (_NAME, "is not an id: it is too long, or holds a quotation mark or a line break"),
    "series": (_NAME, "is not a name: it is too long, or holds a quotation mark or a line break"),
}

# The ends, which of them are allowed, and the same in words.
_Range = tuple[float, float, Literal["none", "left", "both"], str]

_INFINITY = float("inf")
_POSITIVE: _Range = (0, _INFINITY, "none", "a number above zero")
_NOT_NEGATIVE: _Range = (0, _INFINITY, "left", "a number of zero or more")
_PROPORTION: _Range = (0, 1, "both", "from 0 to 1; write 15% or 0.15, or give --percent")
_RANGES: dict[str, dict[str, _Range]] = {
    "prices": {"close": _POSITIVE, "volume": _NOT_NEGATIVE},
    "fx": {"rate": _POSITIVE},
    "rates": {"rate": (-1, 1, "both", "a fraction per year from -1 to 1; write 3.5% or 0.035, or give --percent")},
    "series": {"value": (-1, _INFINITY, "left", "a level, or a rate as a fraction; write -1.5% or -0.015")},
    "countries": {"withholding_tax": _PROPORTION},
    "members": {"weight": _NOT_NEGATIVE},
    "history": {"level": _POSITIVE, "divisor": _POSITIVE},
    "holdings": {
        "shares": _NOT_NEGATIVE,
        "weight": _NOT_NEGATIVE,
        "free_float": (0, 1, "both", "from 0 to 1; write 15% or 0.15, or put % in the header"),
        "capping_factor": _POSITIVE,
    },
    "investees": {"funding": _NOT_NEGATIVE},
    "rounds": {"amount": _NOT_NEGATIVE, "round_total": _NOT_NEGATIVE, "valuation": _NOT_NEGATIVE, "stake": _PROPORTION},
}


def check_values(frame: pl.DataFrame, kind: str, findings: Findings) -> pl.DataFrame:
    """Returns the frame without the rows that say nothing."""
    for column in ["security"] if kind == "research" else frame.columns:
        if column in _SHAPES:
            _check_shape(frame, column, findings)
    for column in _RANGES.get(kind, ()):
        _check_range(frame, kind, column, findings)
    if kind == "securities":
        return _with_valid_codes(frame, findings)
    if kind == "actions":
        _check_actions(frame, findings)
    elif kind == "members":
        _check_weights(frame, findings)
    elif kind == "holdings":
        _check_sizes(frame, findings)
    elif kind == "sessions":
        findings.add_cells(frame, "early_close", frame["early_close"] & ~frame["open"], "is given for a closed day")
    return _without_own_rates(frame, findings) if kind == "fx" else frame


def _with_valid_codes(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The first release ignored the further codes, so a wrong one mustn't stop a file that it read."""
    for column, code in CODES.items():
        is_wrong = frame[column].is_in([one for one in frame[column].drop_nulls() if not code.is_valid(one)])
        if column not in FURTHER:
            findings.add_cells(frame, column, is_wrong, f"is not {code.fault}")
        elif is_wrong.any():
            cells = (f"{quoted(text)} (row {row})" for text, row in frame.filter(is_wrong)[column, "row"].rows())
            findings.note(f"Left out, as each is not {code.fault}: {listing(cells)}.")
            frame = frame.with_columns(pl.when(~is_wrong.fill_null(False)).then(pl.col(column)).alias(column))
    return frame


def _check_shape(frame: pl.DataFrame, column: str, findings: Findings) -> None:
    pattern, cause = _SHAPES[column]
    values = distinct(frame[column])
    wrong = values.filter(~values.str.contains(pattern))
    if not wrong.is_empty():
        findings.add_cells(frame, column, frame[column].is_in(wrong.to_list()), cause)


def _check_range(frame: pl.DataFrame, kind: str, column: str, findings: Findings) -> None:
    low, high, closed, wanted = _RANGES[kind][column]
    # Polars sorts NaN above infinity, so it falls outside every range.
    outside = ~frame[column].is_between(low, high, closed)
    if outside.any():
        findings.add_rows(
            frame.filter(outside), column, lambda row: f"the {column} is {row[column]:.15g} but must be {wanted}"
        )


def _check_actions(frame: pl.DataFrame, findings: Findings) -> None:
    unread = {(problem.row, problem.column) for problem in findings.problems}
    terms = frame.drop_nulls("type").select("row", "type", "ratio", "amount", "price", "other", "security")
    for row, *action in terms.iter_rows():
        for column, cause in check_terms(*action):
            if (row, findings.headers.get(column, column)) not in unread:
                absent = findings.headers and column not in findings.headers and frame[column].is_null().all()
                findings.add(
                    f"{cause}; if a column has it, give --map {column}=HEADER" if absent else cause, row, column
                )


def _check_weights(frame: pl.DataFrame, findings: Findings) -> None:
    weight = pl.col("weight")
    reported = [problem.row or 0 for problem in findings.problems]
    gaps = frame.filter(weight.is_null(), weight.is_not_null().any().over("date"), ~pl.col("row").is_in(reported))
    findings.add_rows(gaps, "weight", "the weight is missing, though other members of that date have one")


def _check_sizes(frame: pl.DataFrame, findings: Findings) -> None:
    """Shares prevail, so where one holding has them, all need them."""
    unreported = frame.filter(~pl.col("row").is_in([problem.row or 0 for problem in findings.problems]))
    shares = pl.col("shares")
    by_shares = shares.is_not_null().any().over("date", "variant")
    cause = "the shares are missing, though other holdings of that date have them"
    findings.add_rows(unreported.filter(by_shares, shares.is_null()), "shares", cause)
    findings.add_rows(unreported.filter(~by_shares, pl.col("weight").is_null()), "shares", "give shares or a weight")
    variant = pl.col("variant")
    cause = "the variant is missing, though other holdings of that date have one"
    findings.add_rows(unreported.filter(variant.is_null(), variant.is_not_null().any().over("date")), "variant", cause)


def _without_own_rates(frame: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    own = (pl.col("base") == pl.col("quote")).fill_null(False)
    rows = frame.filter(own)
    findings.add_cells(rows, "quote", rows["rate"] != 1, "is also the base, so the rate could only be 1")
    if rows.height:
        findings.note(f"Left out {counted(rows.height, 'rate')} of a currency against itself.")
    return frame.filter(~own)

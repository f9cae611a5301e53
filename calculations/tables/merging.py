"""Brings together actions from several places, so that one which is given twice applies once."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import polars as pl

from calculations.currencies import MINOR_UNITS
from calculations.tables.findings import Findings
from calculations.tables.table import Table

Row = dict[str, Any]

_DIVIDENDS = ("cash_dividend", "special_dividend")
_RESIZING = ("split", "stock_dividend", "capital_reduction")
# Vendors that know only splits and dividends book these as one or the other.
_DISGUISED = ("spin_off", "rights")
_NEAR = dt.timedelta(4)
_ROUNDING = 0.005


def merged(parts: Sequence[Table]) -> Table:
    """One table, in which the earlier of the parts prevail."""
    kept = [parts[0]]
    for part in parts[1:]:
        given = pl.concat(earlier.frame for earlier in kept)
        cancelled = pl.concat([given.clear(), *(one.cancelled for one in kept if one.cancelled is not None)])
        kept.append(without_repeats(part, given, cancelled, " or ".join(earlier.name for earlier in kept)))
    frames = [part.frame.select(pl.exclude("row"), pl.lit(part.name).alias("file"), "row") for part in kept]
    return replace(
        kept[0],
        frame=pl.concat(frames),
        notes=(*kept[0].notes, *(f"With {part.name}: {note}" for part in kept[1:] for note in part.notes)),
        doubts=tuple(doubt for part in kept for doubt in part.doubts),
        left_out=tuple(rows for part in kept for rows in part.left_out),
        parts=tuple(kept),
    )


def without_repeats(actions: Table, given: pl.DataFrame, cancelled: pl.DataFrame | None, source: str) -> Table:
    """The table without the actions that `source` has already given or called off, perhaps in other terms."""
    findings = Findings(actions.name)
    standing, called_off = _by_security(given), _by_security(cancelled)
    repeats = []
    for row in actions.frame.iter_rows(named=True):
        near, off = (
            [one for one in rows[row["security"]] if abs(one["ex_date"] - row["ex_date"]) <= _NEAR]
            for rows in (standing, called_off)
        )
        repeat, cause = _judged(row, near, source)
        if not repeat and any(_same_terms(row, [one]) for one in off):
            repeat, cause = True, f"is cancelled in {source}, and was left out"
        if cause:
            findings.doubt(
                "action_given_twice",
                f"the {row['type'].replace('_', ' ')} in row {row['row']} {cause}",
                row["security"],
                row["ex_date"],
            )
        repeats.append(repeat)
    frame = findings.leave_out(
        actions.frame, pl.Series(repeats, dtype=pl.Boolean), f"of actions that are in {source} too"
    )
    return replace(
        actions,
        frame=frame,
        notes=(*actions.notes, *findings.notes),
        doubts=(*actions.doubts, *findings.doubts),
        left_out=(*actions.left_out, *findings.left_out),
    )


def _by_security(frame: pl.DataFrame | None) -> dict[str, list[Row]]:
    rows = defaultdict(list)
    for row in () if frame is None else frame.iter_rows(named=True):
        rows[row["security"]].append(row)
    return rows


def _judged(row: Row, near: list[Row], source: str) -> tuple[bool, str]:
    """Whether the action is among those near it, and what there is to doubt."""
    kin = next((types for types in (_DIVIDENDS, _RESIZING) if row["type"] in types), (row["type"],))
    that_day = [one for one in near if one["ex_date"] == row["ex_date"]]
    rivals = [one for one in that_day if one["type"] in kin]
    if rivals and any(_same_terms(row, some) for some in (rivals, *([one] for one in rivals))):
        return True, ""
    if twin := next((one for one in near if _same_terms(row, [one])), None):
        return True, f"is in {source} under {twin['ex_date']}, and that date was taken"
    if kin is _DIVIDENDS and rivals and all(one["type"] != row["type"] for one in rivals):
        return False, f"comes beside another dividend in {source}; both apply, which is wrong if one includes the other"
    if rivals:
        return True, f"has other terms in {source}, and those were taken"
    if kin in (_DIVIDENDS, _RESIZING) and (real := [one for one in that_day if one["type"] in _DISGUISED]):
        return True, f"was taken for the {real[0]['type'].replace('_', ' ')} of that day in {source}, and left out"
    return False, ""


def _same_terms(row: Row, others: list[Row]) -> bool:
    """A vendor may give a day's dividends as their sum, a bonus issue as a split, and pounds for pence."""
    if all(one["type"] in _RESIZING for one in (row, *others)):
        factors = [_factor(one) for one in (row, *others)]
        return all(factors) and math.isclose(factors[0], math.prod(factors[1:]), rel_tol=_ROUNDING)
    if not all(one["type"] in _DIVIDENDS for one in (row, *others)):
        return all(row[term] == one[term] for one in others for term in ("type", "ratio", "amount", "price", "other"))
    mine, theirs = _major(row), sum(map(_major, others))
    unnamed = {one["currency"] is None for one in (row, *others)} == {True, False}
    scales = (1, 100, 0.01, 1000, 0.001) if unnamed else (1,)
    return any(math.isclose(mine * scale, theirs, rel_tol=_ROUNDING) for scale in scales)


def _factor(row: Row) -> float:
    """Shares after per share before, or 0 where a cancelled row doesn't say."""
    try:
        ratio = Fraction(row["ratio"])
        return float({"split": ratio, "stock_dividend": 1 + ratio, "capital_reduction": 1 / ratio}[row["type"]])
    except (TypeError, ValueError, ArithmeticError):
        return 0


def _major(row: Row) -> float:
    return float(row["amount"] or 0) / MINOR_UNITS.get(row["currency"], ("", 1))[1]

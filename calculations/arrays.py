"""Array types, and the few operations whose result must be the same bit for bit on every machine."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from calculations.errors import CalculationError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Texts = NDArray[np.str_]

P = ParamSpec("P")
T = TypeVar("T")

_EPOCH = date(1970, 1, 1).toordinal()
NEVER = np.datetime64("9999-12-31")
# A value that is exactly at its threshold on paper mustn't fall on either side by floating-point noise.
_SAME = 1e-12


def finite(function: Callable[P, T]) -> Callable[P, T]:
    """Stop where arithmetic leaves the range of a float, rather than go on with infinity or NaN."""
    raising = np.errstate(over="raise", divide="raise", invalid="raise")(function)

    @wraps(function)
    def stopping(*arguments: P.args, **named: P.kwargs) -> T:
        try:
            return raising(*arguments, **named)
        except ArithmeticError as error:
            raise CalculationError(
                "A figure is too large or too small to calculate with; check the units of prices, rates and ratios."
            ) from error

    return stopping


def day_number(day: date) -> int:
    """As NumPy and Polars count days."""
    return day.toordinal() - _EPOCH


def day64(day: date) -> np.datetime64:
    return np.datetime64(day.toordinal() - _EPOCH, "D")  # several times quicker than from the date itself


def as_date(day: np.datetime64) -> date:
    result: date = day.astype(date)
    return result


def positions(mask: Mask) -> Ints:
    """Of a row of flags, as `np.flatnonzero` at a fifth of its cost. A review asks dozens of times."""
    return mask.nonzero()[0]


def some(mask: Mask) -> bool:
    """As `any`, which takes ten times as long over a few thousand flags."""
    return 1 in mask.tobytes()


def every(mask: Mask) -> bool:
    return 0 not in mask.tobytes()


def row_sums(values: Floats) -> Floats:
    """Sum the last axis in an order that depends on its length alone: no BLAS, threads or block size."""
    sums: Floats = np.add.reduce(np.ascontiguousarray(values), axis=-1)
    return sums


def same(left: Floats, right: Floats) -> Mask:
    close: Mask = np.abs(left - right) <= _SAME * np.maximum(np.abs(left), np.abs(right))
    return close


def latest(dates: Days, values: Floats, days: Days) -> Floats:
    """For each of `days`, the value dated last on or before it; NaN before the first."""
    return np.concatenate(([np.nan], values))[np.searchsorted(dates, days, side="right")]

"""Rounding half away from zero, on the decimal that a float stands for: 2.675 gives 2.68."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from calculations.arrays import Floats

# Storing a decimal and scaling it each cost up to half a unit in the last place.
_NOISE = 4.5e-16
# From here on that noise is no longer small beside the digit being rounded.
_COARSE = 1e13
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def round_number(value: float, decimals: int | None) -> float:
    if decimals is None or not math.isfinite(value):
        return value
    scale = 10.0**decimals
    scaled = abs(value) * scale
    if scaled >= _COARSE:
        return float(Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-decimals), context=_WIDE))
    return math.copysign(math.floor(scaled + (0.5 + scaled * _NOISE)) / scale, value)


def round_array(values: Floats, decimals: int | None) -> Floats:
    if decimals is None:
        return values
    scale = 10.0**decimals
    scaled = np.abs(values) * scale
    rounded: Floats = np.copysign(np.floor(scaled + (0.5 + scaled * _NOISE)) / scale, values)
    coarse = scaled >= _COARSE
    if coarse.any():
        rounded[coarse] = [round_number(value, decimals) for value in values[coarse].tolist()]
    return rounded


def published(level: float, decimals: int) -> Decimal:
    """A level as it is published, with its trailing zeros."""
    return Decimal(f"{round_number(level, decimals):.{decimals}f}")

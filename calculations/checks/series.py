"""What the checks of closes, FX rates and share counts have in common: sizes of moves, and values that stand still."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from calculations.arrays import Floats

# How many earlier values say what is usual, and how few will do.
USUAL_OVER = 20
FEWEST = 5
# The median size of normal moves, as a share of their standard deviation.
_MEDIAN_MOVE = 0.6745
_LIVELY = 0.6
# A pegged rate flickers by less.
_FLICKER = 0.001


def size(factor: float) -> float:
    """Of a move, such that halving and doubling are as large."""
    return abs(math.log(factor))


def usual_move(factors: Floats, at: int, least: float, otherwise: float) -> float:
    """The standard deviation of the moves before this one, or at a series' start of those around it."""
    around = factors[max(at - USUAL_OVER, 0) : at] if at >= FEWEST else np.delete(factors[: USUAL_OVER + 1], at)
    return max(float(np.median(np.abs(np.log(around)))) / _MEDIAN_MOVE, least) if len(around) >= FEWEST else otherwise


def power_of_ten(factor: float, within: float) -> int | None:
    """The 10, 100, 1,000 or more by which a value has risen or fallen, give or take a share of it."""
    power = round(size(factor) / math.log(10))
    return 10**power if power and abs(size(factor) - power * math.log(10)) <= within else None


def standstills(
    factors: Floats, least: int, is_dead: Callable[[int, int], bool] = lambda first, last: False
) -> Iterator[tuple[int, int]]:
    """Where a value that used to move is repeated at least so often: its place, and that of its last repeat.

    At a series' start, where nothing shows that it used to move, `is_dead` may know better.
    """
    still = factors == 1
    if np.count_nonzero(still) < least:
        return
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges[edges[:, 1] - edges[:, 0] >= least].tolist():
        before = still[max(first - USUAL_OVER, 0) : first]
        enough = len(before) >= FEWEST or (np.abs(factors[:first] - 1) > _FLICKER).any()
        if (enough and 1 - before.mean() >= _LIVELY) or (first < FEWEST and is_dead(first, end)):
            yield first, end


def shown(value: float) -> str:
    return np.format_float_positional(value, precision=6, fractional=False, trim="-")

"""Limits applied one after another. Each stays in force while later ones move weight about."""

from collections.abc import Iterator

import numpy as np

from calculations.arrays import Floats, Mask, row_sums
from calculations.figures import percent
from calculations.weighting.bounds import TOLERANCE, Bound, UnmetLimitsError, single_bounds


def apply_in_order(start: Floats, limits: list[list[Bound]]) -> Iterator[tuple[list[Bound], Floats]]:
    """The weights after each limit. A limit by group is one bound for each group."""
    weights = start
    held = np.ones(len(start), dtype=bool)
    in_force: list[Bound] = []
    for bounds in filter(None, limits):
        in_force += bounds
        weights = weights.copy()
        least, most = single_bounds(in_force, len(weights))
        if (least > most).any():
            raise _refusal(in_force, "a floor is above a cap")
        receivers = held.copy()
        for bound in bounds:
            if bound.kind == "cap":
                weights = np.minimum(weights, most)
            elif bound.kind == "floor":
                weights = np.where(held, np.maximum(weights, least), 0.0)
            elif bound.kind == "group" and bound.headroom(weights) < -TOLERANCE:
                _take(weights, -bound.headroom(weights), bound.covers, least, "pro_rata", in_force)
                receivers &= ~bound.covers
        for bound in in_force:
            if bound.kind == "drop":
                held &= ~(bound.covers & (weights < bound.value - TOLERANCE))
            elif bound.kind == "group" and bound.headroom(weights) < -TOLERANCE:
                _take(weights, -bound.headroom(weights), bound.covers, least, "pro_rata", in_force)
        weights[~held] = 0.0
        freed = 1 - float(row_sums(weights))
        if freed < 0:
            # Nobody may be taken below a floor at which it would have been dropped.
            for bound in in_force:
                least = np.maximum(least, bound.value * (bound.covers & held)) if bound.kind == "drop" else least
            _take(weights, -freed, held, least, bounds[0].spread, in_force)
        else:
            _give(weights, freed, receivers & held, most, bounds[0].spread, in_force)
        yield bounds, weights


def _give(weights: Floats, amount: float, among: Mask, most: Floats, spread: str, in_force: list[Bound]) -> None:
    """Raise all receivers at one pace until the amount is placed; each stops at its own or its group's cap."""
    groups = [bound for bound in in_force if bound.kind == "group"]
    # Every round but the last fills a member or a group, so this many are enough.
    for _ in range(len(weights) + len(groups) + 1):
        if amount <= TOLERANCE:
            return
        among = among & (weights < most - TOLERANCE / 100)
        for group in groups:
            among = among & ~group.covers if group.headroom(weights) <= TOLERANCE / 100 else among
        pace = np.where(among, weights if spread == "pro_rata" else 1.0, 0.0)
        if not pace.any():
            break
        step = min(amount / float(row_sums(pace)), ((most - weights)[pace > 0] / pace[pace > 0]).min())
        for group in groups:
            if (group_pace := float(row_sums(pace[group.covers]))) > 0:
                step = min(step, group.headroom(weights) / group_pace)
        np.minimum(weights + step * pace, most, out=weights)
        amount -= step * float(row_sums(pace))
    if amount > TOLERANCE:
        raise _refusal(in_force, f"they leave room for only {percent(1 - amount, 5)} of the index")


def _take(weights: Floats, amount: float, among: Mask, least: Floats, spread: str, in_force: list[Bound]) -> None:
    """Lower all givers at one pace until the amount is found; each stops at its floor."""
    for _ in range(len(weights) + 1):
        if amount <= TOLERANCE / 100:
            return
        pace = np.where(among & (weights > least + TOLERANCE / 100), weights if spread == "pro_rata" else 1.0, 0.0)
        if not pace.any():
            break
        step = min(amount / float(row_sums(pace)), ((weights - least)[pace > 0] / pace[pace > 0]).min())
        weights[pace > 0] = np.maximum(weights - step * pace, least)[pace > 0]
        amount -= step * float(row_sums(pace))
    if amount > TOLERANCE:
        raise _refusal(in_force, f"the floors need {percent(amount, 5)} of the index more than there is room for")


def _refusal(in_force: list[Bound], cause: str) -> UnmetLimitsError:
    named = "; ".join(str(bound) for bound in in_force if bound.covers.any())
    return UnmetLimitsError(f"These limits can't be met, as {cause}: {named}.")

"""Limits applied one after another. Each stays in force while later ones move weight about."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calculations.arrays import Floats, Ints, Mask, row_sums
from calculations.figures import percent
from calculations.weighting.bounds import TOLERANCE, Bound, UnmetLimitsError, single_bounds


@dataclass(frozen=True, eq=False)
class Applied:
    bounds: list[Bound]  # a limit by group is one bound for each group
    weights: Floats
    triggered: bool = True
    kept: Mask | None = None  # by an aggregate cap
    scaled: Mask | None = None  # as the largest


def apply_in_order(start: Floats, limits: list[list[Bound]]) -> Iterator[Applied]:
    """The weights after each limit."""
    if not limits:
        return
    weights = start
    held = np.ones(len(start), dtype=bool)
    in_force: list[Bound] = []
    # An aggregate cap has nothing to hold anyone to until it is exceeded, which a later limit may bring about.
    watching: list[Bound] = []
    for bounds in filter(None, limits):
        first = bounds[0]
        if first.kind == "aggregate":
            watching.append(first)
        elif not _is_triggered(first, weights):
            yield Applied(bounds, weights, triggered=False)
        elif first.kind == "scaled":
            largest = _largest(first, weights, start)
            weights = _scale(first, weights, largest, held, in_force)
            yield Applied(bounds, weights, scaled=largest)
        else:
            in_force += bounds
            weights = _apply(bounds, weights, held, held.copy(), in_force)
            yield Applied(bounds, weights)
        while exceeded := [bound for bound in watching if bound.headroom(weights) < -TOLERANCE]:
            watching.remove(aggregate := exceeded[0])
            kept = _fitting(aggregate, weights, start)
            others = Bound("cap", aggregate.rule, aggregate.to, ~kept)
            in_force += [others, replace(aggregate, kind="group", covers=kept)]
            weights = _apply([others], weights, held, ~kept, in_force)
            yield Applied([aggregate], weights, kept=kept)


def _is_triggered(bound: Bound, weights: Floats) -> bool:
    if bound.trigger is None:
        return True
    if bound.kind == "scaled":
        # Reaching it is enough, since an earlier limit may have left the same members at just that.
        return bound.reached(weights)[1] >= bound.trigger - TOLERANCE
    return bool(weights[bound.covers].max(initial=0.0) > bound.trigger + TOLERANCE)


def _by_size(weights: Floats, start: Floats) -> Ints:
    """Weights at one cap are tied, whatever their last digits."""
    return np.lexsort((-start.round(12), -weights.round(12)))


def _largest(bound: Bound, weights: Floats, start: Floats) -> Mask:
    largest = weights > bound.above + TOLERANCE
    if bound.count:
        largest[_by_size(weights, start)[bound.count :]] = False
    return largest


def _scale(bound: Bound, weights: Floats, largest: Mask, held: Mask, in_force: list[Bound]) -> Floats:
    """Their total and the cap on the others are put in force."""
    weights = weights.copy()
    in_force.append(together := Bound("group", bound.rule, bound.value, largest))
    _take(weights, -together.headroom(weights), largest, single_bounds(in_force, len(weights))[0], "pro_rata", in_force)
    in_force.append(others := Bound("cap", bound.rule, float(weights[largest].min(initial=bound.to)), ~largest))
    return _apply([others], weights, held, ~largest, in_force)


def _fitting(aggregate: Bound, weights: Floats, start: Floats) -> Mask:
    """From the largest down while their sum fits."""
    order = _by_size(weights, start)
    kept = np.zeros(len(weights), dtype=bool)
    kept[order] = np.cumsum(weights[order]) <= aggregate.value + TOLERANCE
    return kept


def _apply(bounds: list[Bound], weights: Floats, held: Mask, receivers: Mask, in_force: list[Bound]) -> Floats:
    """Those that a floor drops are taken out of `held`."""
    weights = weights.copy()
    least, most = single_bounds(in_force, len(weights))
    if (least > most).any():
        raise _refusal(in_force, "a floor is above a cap")
    for bound in bounds:
        if bound.kind == "cap":
            weights = np.minimum(weights, most)
        elif bound.kind == "floor":
            weights = np.where(held, np.maximum(weights, least), 0.0)
        elif bound.kind == "group" and bound.headroom(weights) < -TOLERANCE:
            _take(weights, -bound.headroom(weights), bound.covers, least, "pro_rata", in_force)
            receivers = receivers & ~bound.covers
    for bound in in_force:
        if bound.kind == "drop":
            held &= ~(bound.covers & (weights < bound.each - TOLERANCE))
        elif bound.kind == "group" and bound.headroom(weights) < -TOLERANCE:
            _take(weights, -bound.headroom(weights), bound.covers, least, "pro_rata", in_force)
    weights[~held] = 0.0
    freed = 1 - float(row_sums(weights))
    if freed < 0:
        # Nobody may be taken below a floor at which it would have been dropped.
        for bound in in_force:
            least = np.maximum(least, bound.each * (bound.covers & held)) if bound.kind == "drop" else least
        _take(weights, -freed, held, least, bounds[0].spread, in_force)
    else:
        _give(weights, freed, receivers & held, most, bounds[0].spread, in_force)
    return weights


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

"""Weights within their limits, with what each limit did to each weight."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from calculations.arrays import Floats, Ints, Mask
from calculations.factors import Factors
from calculations.figures import percent
from calculations.weighting.bounds import TOLERANCE, Bound
from calculations.weighting.in_order import Applied, apply_in_order

# A limit with less headroom than this is one that binds.
_BINDING = 1e-8


class Move(NamedTuple):
    rule: str
    weight: float


class LimitUse(NamedTuple):
    rule: str
    kind: str
    limit: float
    used: float
    headroom: float
    unit: str = "percent"


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight of zero means that the member was dropped."""

    columns: Ints
    basis: str
    start: Floats
    final: Floats
    moves: dict[int, list[Move]] = field(default_factory=dict)
    limits: tuple[LimitUse, ...] = ()
    notes: tuple[str, ...] = ()
    # In the order of the columns, where the index holds real shares.
    factors: tuple[Factors, ...] = ()
    price_factors: tuple[float, ...] = ()


def limited(columns: Ints, basis: str, start: Floats, limits: list[list[Bound]]) -> Weights:
    """By limits that apply in order."""
    moves: dict[int, list[Move]] = {}
    idle: dict[Bound, LimitUse] = {}
    weights = start
    for applied in apply_in_order(start, limits):
        first = applied.bounds[0]
        if not applied.triggered:
            trigger = replace(first, rule=f"{first.rule}: not triggered", value=first.trigger or 0.0, own=None)
            idle[first] = _use(trigger, weights)
        moved = np.abs(applied.weights - weights) > TOLERANCE
        for at in np.flatnonzero(moved if applied.kept is None else moved | applied.kept).tolist():
            moves.setdefault(int(columns[at]), []).append(Move(_how(applied, weights, at), float(applied.weights[at])))
        weights = applied.weights
    bounds = [bound for group in limits for bound in group if bound.covers.any()]
    return Weights(columns, basis, start, weights, moves, tuple(idle.get(one) or _use(one, weights) for one in bounds))


def _how(applied: Applied, before: Floats, at: int) -> str:
    bound = next((bound for bound in applied.bounds if bound.covers[at]), applied.bounds[0])
    after = applied.weights[at]
    rose = after > before[at]
    raises = bound.kind == "floor"
    if applied.kept is not None and applied.kept[at]:
        return f"{bound.rule}: kept, as one of the largest that fit within {percent(bound.value, 6)} together"
    if applied.scaled is not None and after and not rose:
        if not applied.scaled[at]:
            why = "the most for the others" if after >= bound.to - TOLERANCE else "so as not to pass one of the largest"
            return f"{bound.rule}: cut to {percent(after, 4)}, {why}"
        total = percent(bound.reached(before)[1], 4)
        return f"{bound.rule}: scaled down, as {bound.largest} came to {total} and are set to {percent(bound.value, 6)}"
    if after == 0 and not (bound.kind == "cap" and bound.each[at] == 0):
        how = "dropped, as it is below the floor"
    elif rose != raises:
        how = "receives what was freed" if rose else "gives to those raised"
        if bound.own is not None and bound.covers[at] and abs(after - bound.own[at]) <= TOLERANCE:
            how += f", as far as its own {bound.kind}"
        return f"{bound.rule.split(' [')[0]}: {how}"
    elif bound.kind == "aggregate":
        how = (
            f"cut to {percent(bound.to, 6)}, as the weights over {percent(bound.above, 6)} came to "
            f"{percent(bound.reached(before)[1], 4)} and may come to {percent(bound.value, 6)}"
        )
    elif bound.own is not None:
        how = "raised to its own floor" if raises else "cut to its own cap"
        how += "" if after else " of zero"
    else:
        how = "raised to the floor" if raises else "cut to meet the limit"
    if bound.trigger and bound.kind == "cap":
        highest = percent(before[bound.covers].max(), 4)
        how += f", as a weight of {highest} passed the trigger of {percent(bound.trigger, 6)}"
    return f"{bound.rule}: {how}"


def jointly_limited(columns: Ints, basis: str, start: Floats, final: Floats, bounds: list[Bound]) -> Weights:
    """By limits that were met all at once, so that each weight makes one move, for all the limits that bind it."""
    binding = [(bound, binds.tolist()) for bound in bounds if (binds := _binds(bound, final)).any()]
    moves = {}
    for at, (column, weight) in enumerate(zip(columns.tolist(), final.tolist(), strict=True)):
        theirs = [bound for bound, binds in binding if binds[at]]
        causes = [_pull(bound, at) for bound in theirs if bound.of or bound.kind == "group_floor"]
        if held := [bound.rule for bound in theirs if not (bound.of or bound.kind == "group_floor")]:
            causes.append(f"{'; '.join(held)}: held at the limit")
        if not weight:
            causes = [_pull(bound, at) for bound in theirs if bound.of] + [f"{basis}: the optimum gives it no weight"]
        elif not causes and abs(weight - start[at]) > _BINDING:
            causes = ["Takes its share of what the limits moved"]
        if causes:
            moves[column] = [Move(". ".join(causes), weight)]
    return Weights(columns, basis, start, final, moves, tuple(_use(one, final) for one in bounds if one.covers.any()))


def _binds(bound: Bound, final: Floats) -> Mask:
    """The members that a limit holds back."""
    if bound.is_single:
        at_limit: Mask = bound.covers & (np.abs(final - bound.each) < _BINDING)
        return at_limit
    binds: Mask = bound.covers & (bound.headroom(final) < _BINDING * bound.scale)
    return binds & (final > np.sort(final)[-bound.count :][0] - _BINDING) if bound.kind == "largest" else binds


def _pull(bound: Bound, at: int) -> str:
    if not bound.of:
        return f"{bound.rule}: up, as its group needs {percent(bound.value, 4)}"
    value = float(bound.of.values[at])
    way = "up" if (value > bound.value) == bound.from_below else "down"
    side = "over" if value > bound.value else "under"
    way, side = ("no pull", "at") if value == bound.value else (way, side)
    return f"{bound.rule}: {way}, as {bound.of.label} {bound.shown(value, 4)} is {side} {bound.shown(bound.value, 4)}"


def _use(bound: Bound, weights: Floats) -> LimitUse:
    rule = bound.rule if bound.own is None else f"{bound.rule}: the member nearest to its own"
    headroom = bound.headroom(weights)
    if not bound.of:
        return LimitUse(rule, bound.kind, *bound.reached(weights), headroom)
    headroom = headroom if abs(headroom) >= _BINDING * bound.scale else 0.0
    return LimitUse(
        rule, bound.kind, *bound.reached(weights), headroom, "percent" if bound.of.unit == "percent" else bound.of.label
    )

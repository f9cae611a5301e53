"""Weights that meet all limits at once: the nearest to the starting weights, or the best yielding within a risk."""

import numpy as np

from calculations.arrays import Floats, row_sums
from calculations.editions import CURRENT, Edition
from calculations.figures import percent
from calculations.rulebook.weighting import VolatilityBound
from calculations.weighting.bounds import Bound, UnmetLimitsError, single_bounds
from calculations.weighting.polish import polished
from calculations.weighting.program import Risk, solve, triangular

_SOLVER_NOISE = 1e-10
# A rough least volatility that is this near a bound settles nothing.
_TOO_CLOSE = 1e-6
_SHORTLIST = 3  # times as many as the caps need to fill the index


def least_distance(start: Floats, bounds: list[Bound]) -> Floats:
    """Minimise Σ (w − u)² / u. Where only single caps bind, that spreads their excess pro rata."""
    count = len(start)
    if all(bound.headroom(start) >= 0 for bound in bounds) and (start > 0).all():
        return start
    # A member that starts at nothing gets only what a floor gives it.
    floors, _ = single_bounds(bounds, count)
    at_zero = [
        Bound("cap", "Starting weight of zero", floors[at], np.arange(count) == at) for at in np.flatnonzero(start == 0)
    ]
    weights = solve(bounds + at_zero, count, curvature=1 / np.where(start > 0, start, 1.0))
    if weights is None:
        raise conflict(bounds + at_zero, count)
    return _tidied(weights, bounds + at_zero)


def highest_within_volatility(
    yields: Floats,
    returns: Floats,
    reference: float,
    rule: VolatilityBound,
    bounds: list[Bound],
    noise: float,
    edition: Edition = CURRENT,
) -> tuple[Floats, float, float]:
    """The weights, their volatility, and the share of the reference volatility that it took."""
    count, days = returns.shape
    exposures = (returns - (row_sums(returns) / days)[:, None]).T / np.sqrt(days)
    gains = yields / (np.abs(yields).max() or 1)

    def risk_of(weights: Floats) -> float:
        return float(np.sqrt(row_sums(row_sums(exposures * weights) ** 2)))

    def best_within(risk: float) -> Floats | None:
        # Where the first edition's polish failed it kept the solver's digits, which a shortlist might not give.
        if edition > Edition.FIRST and (found := _from_a_shortlist(gains, exposures, risk, bounds)) is not None:
            return found
        near = solve(bounds, count, cost=-gains, risk=Risk(exposures, risk), roughly=True)
        if near is None:
            return None
        exact = polished(near, gains, exposures, risk, bounds)
        return solve(bounds, count, cost=-gains, risk=Risk(exposures, risk)) if exact is None else exact

    def result(best: Floats, share: float) -> tuple[Floats, float, float]:
        weights = _tidied(np.where(best < noise, 0.0, best), bounds)
        return weights, risk_of(weights), share

    # Where the stocks that follow the market least are calm enough, the first bound will do, which saves a solve.
    following = row_sums(exposures.T * row_sums(exposures))
    defensive = following <= np.sort(following)[count // 8]
    promising = risk_of(defensive / defensive.sum()) <= rule.share * reference
    if promising and (best := best_within(rule.share * reference)) is not None:
        return result(best, rule.share)
    # Near the boundary the solver can't tell whether a bound is feasible, but it always finds the least volatility.
    highest = rule.up_to or rule.share
    shares = [
        round(rule.share + at * rule.step, 12) for at in range(int((highest - rule.share) / rule.step + 1e-9) + 1)
    ]
    calmest = solve(bounds, count, risk=Risk(exposures), roughly=True)
    if calmest is None or any(abs(risk_of(calmest) - share * reference) < _TOO_CLOSE for share in shares):
        calmest = solve(bounds, count, risk=Risk(exposures))
    if calmest is None:
        raise conflict(bounds, count)
    least = risk_of(calmest)
    for share in shares:
        if least <= share * reference * (1 + _SOLVER_NOISE):
            best = best_within(share * reference)
            if best is None and least < share * reference * (1 - 1e-6):
                raise UnmetLimitsError(f"{rule.cited('Volatility')}: the optimiser found no reliable answer.")
            return result(calmest if best is None else best, share)
    raise UnmetLimitsError(
        f"{rule.cited('Volatility')} can't be met: the least volatility within the limits is {percent(least, 4)}, "
        f"and the bound is {percent(highest * reference, 4)}, {percent(highest)} of that of {rule.of}."
    )


def _from_a_shortlist(gains: Floats, exposures: Floats, risk: float, bounds: list[Bound]) -> Floats | None:
    """Few stocks get a weight, so the solver first sees only the likeliest. The polish holds its answer to all."""
    least, most = single_bounds(bounds, len(gains))
    size = _SHORTLIST * (int(np.searchsorted(np.cumsum(np.sort(most)), 1)) + 1)
    if 2 * size > len(gains) or least.any() or not all(bound.is_single for bound in bounds):
        return None
    following = row_sums(exposures.T * row_sums(exposures))
    merit = gains / (gains.std() or 1) - following / (following.std() or 1) / 2
    listed = np.sort(np.argsort(-merit, kind="stable")[:size])
    cap = Bound("cap", "", 1.0, np.ones(size, dtype=bool), own=most[listed])
    found = solve([cap], size, cost=-gains[listed], risk=Risk(triangular(exposures[:, listed]), risk), roughly=True)
    if found is None:
        return None
    near = np.zeros(len(gains))
    near[listed] = found
    return polished(near, gains, exposures, risk, bounds)


def _tidied(weights: Floats, bounds: list[Bound]) -> Floats:
    """Rescale to a sum of one, with no weight past its own cap or floor by the solver's noise."""
    least, most = single_bounds(bounds, len(weights))
    weights = np.where(weights > most - _SOLVER_NOISE, most, np.where(weights < least + _SOLVER_NOISE, least, weights))
    free = (weights > least) & (weights < most)
    if free.any():
        weights[free] *= (1 - row_sums(weights[~free])) / row_sums(weights[free])
    return np.clip(weights, least, most)


def conflict(bounds: list[Bound], count: int) -> UnmetLimitsError:
    """Name a smallest set of limits that can't hold together, by leaving out each in turn."""
    needed = [bound for bound in bounds if bound.covers.any() or bound.kind == "group_floor"]
    for bound in list(needed):
        rest = [other for other in needed if other is not bound]
        if solve(rest, count) is None:
            needed = rest
    floors = float(row_sums(single_bounds(needed, count)[0]))
    fullest = solve(needed, count, cost=-np.ones(count), fully_invested=False)
    if nearest := _nearest(needed, count):
        cause = nearest
    elif floors > 1:
        cause = f"the floors add up to {percent(floors, 5)}"
    elif fullest is None:
        cause = f"the floors, {percent(floors, 5)} in all, need more than the caps allow"
    else:
        cause = f"they leave room for only {percent(float(row_sums(fullest)), 5)} of the index"
    return UnmetLimitsError(f"These limits can't be met, as {cause}: {'; '.join(map(str, needed))}.")


def _nearest(needed: list[Bound], count: int) -> str:
    """How near an average or a group's floor can come, within the other limits."""
    for bound in needed:
        if bound.kind != "group" and (linear := bound.linear):
            best = solve([other for other in needed if other is not bound], count, cost=linear[0])
            if best is not None:
                return f"the best that {bound.rule} can reach is {bound.shown(bound.reached(best)[1], 5)}"
    return ""

"""Limits as one convex program, solved by Clarabel."""

from collections.abc import Sequence
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from calculations.arrays import Floats, row_sums
from calculations.weighting.bounds import Bound, single_bounds

# Weights must be right to 1e-8, which the solver's defaults don't give. A hard case gets the tightest that it can.
_TOLERANCES = (1e-13, 1e-12, 1e-11, 1e-10, 1e-9)
# Enough to show which limits bind.
_ROUGH = (1e-8, 1e-7)


@dataclass(frozen=True)
class Risk:
    """Portfolio volatility is the length of `exposures @ weights`. With no `most`, it is what is minimised."""

    exposures: Floats
    most: float | None = None


def triangular(exposures: Floats) -> Floats:
    """Exposures that give any weights the same volatility, with far fewer figures for the solver to factorise.

    This is the R of a QR decomposition, by Gram-Schmidt, since LAPACK's last digits differ between machines.
    """
    days, count = exposures.shape
    if count > days:
        return exposures
    rest, triangle = exposures.T.copy(), np.zeros((count, count))
    for at in range(count):
        if length := np.sqrt(row_sums(rest[at] ** 2)):
            direction = rest[at] / length
            triangle[at, at:] = along = row_sums(rest[at:] * direction)
            rest[at:] -= along[:, None] * direction
    return triangle


def solve(
    bounds: Sequence[Bound],
    count: int,
    *,
    cost: Floats | None = None,
    curvature: Floats | None = None,
    risk: Risk | None = None,
    fully_invested: bool = True,
    roughly: bool = False,
) -> Floats | None:
    """Minimise `cost·w + ½ Σ curvature·w²` within the bounds. None unless the solver vouches for its answer."""
    largest = [bound for bound in bounds if bound.kind == "largest"]
    # After the weights come, for each limit on the largest, a threshold and each weight's excess over it; then risk.
    size = count + len(largest) * (count + 1) + (risk is not None and risk.most is None)
    weights = sparse.eye(count, size, format="csr")
    least, most = single_bounds(list(bounds), count)
    rows = [-weights, weights]
    limits = [-least, most]
    for row, highest in filter(None, (bound.linear for bound in bounds)):
        rows.append(sparse.csr_matrix(row) @ weights)
        limits.append(np.array([highest]))
    for at, bound in enumerate(largest):
        first = count + at * (count + 1)
        threshold = sparse.eye(1, size, first, format="csr")
        excess = sparse.eye(count, size, first + 1, format="csr")
        total = min(bound.count, count) * threshold + sparse.csr_matrix(excess.sum(axis=0))
        rows += [weights - excess - sparse.csr_matrix(np.ones((count, 1))) @ threshold, -excess, total]
        limits += [np.zeros(count), np.zeros(count), np.array([bound.value])]
    cones = [clarabel.NonnegativeConeT(sum(map(len, limits)))]
    if fully_invested:
        rows.append(sparse.csr_matrix(weights.sum(axis=0)))
        limits.append(np.ones(1))
        cones.append(clarabel.ZeroConeT(1))
    linear = np.zeros(size)
    quadratic = np.zeros(size)
    linear[:count], quadratic[:count] = (0 if terms is None else terms for terms in (cost, curvature))
    if risk:
        linear[-1] += risk.most is None
        rows += [-sparse.eye(1, size, size - 1) * float(risk.most is None), sparse.csr_matrix(risk.exposures) @ weights]
        limits += [np.array([risk.most or 0.0]), np.zeros(len(risk.exposures))]
        cones.append(clarabel.SecondOrderConeT(len(risk.exposures) + 1))

    problem = sparse.diags(quadratic, format="csc"), linear, sparse.vstack(rows, format="csc"), np.concatenate(limits)
    for tolerance in _ROUGH if roughly else _TOLERANCES:
        solution = clarabel.DefaultSolver(*problem, cones, _settings(tolerance)).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            return np.array(solution.x[:count])
        if solution.status == clarabel.SolverStatus.PrimalInfeasible:
            break
    return None


def _settings(tolerance: float) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    # One thread and the plain factorisation, so that the answer is the same on every machine.
    settings.direct_solve_method, settings.max_threads = "qdldl", 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    return settings

"""From selected securities to weights: the scheme gives starting weights, and the limits move them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from calculations.arrays import Floats, Ints, positions, row_sums, some
from calculations.errors import CalculationError
from calculations.expressions import Explainer
from calculations.figures import percent
from calculations.rulebook.weighting import Weighting
from calculations.selection.fields import Fields
from calculations.selection.select import given_list
from calculations.selection.verdicts import Ruling, turned_down
from calculations.weighting.bounds import TOLERANCE, UnmetLimitsError
from calculations.weighting.companies import Companies
from calculations.weighting.moves import LimitUse, Weights, jointly_limited, limited
from calculations.weighting.resolving import lacking, resolve


def unweighable(fields: Fields) -> Iterator[Ruling]:
    """Those in scope that lack a value which the weighting needs."""
    yield from (unsized := list(_unsized(fields)))
    unlimited = list(lacking(fields))
    if fields.rulebook.weighting.per_company and unlimited:
        columns = np.setdiff1d(np.flatnonzero(fields.scope), [column for column, _, _ in unsized])
        with suppress(UnmetLimitsError):  # the weighting itself will say so
            start = _starting_weights(fields.rulebook.weighting, fields, columns)
            spared = set(columns[_companies(fields, columns, start).weighable].tolist())
            unlimited = [ruling for ruling in unlimited if ruling[0] not in spared]
    yield from unlimited


def _unsized(fields: Fields) -> Iterator[Ruling]:
    rule = fields.rulebook.weighting
    if not (rule.formula or rule.volatility):
        return
    explainer = Explainer(fields)
    cited = rule.cited("Weighting")
    if rule.multipliers and rule.by:
        pools = fields.groups(rule.by, rule.multipliers)
        for column in np.flatnonzero(fields.scope & ~np.isin(pools, list(rule.multipliers))).tolist():
            cause = f"{pools[column]} has no multiplier" if pools[column] else "is missing"
            yield column, False, f"{cited}: {explainer.label(rule.by)} {cause}"
    formulas = [None if rule.multipliers else rule.formula, "volatility" if rule.volatility else None]
    for formula in filter(None, formulas):
        yield from turned_down(
            fields.scope & np.isnan(fields.numbers(formula)), cited, partial(explainer.values, formula)
        )


def weigh(fields: Fields, reference_volatility: Callable[[str], float]) -> Weights:
    """Weights for the securities in scope."""
    rule = fields.rulebook.weighting
    columns = positions(fields.scope)
    if not len(columns):
        raise UnmetLimitsError("No security is selected.")
    start = _starting_weights(rule, fields, columns)
    if not (rule.per_company and rule.limits):
        return _within_limits(fields, columns, start, reference_volatility)
    companies = _companies(fields, columns, start)
    return companies.shared(_within_limits(fields, companies.leads, companies.start, reference_volatility))


def _companies(fields: Fields, columns: Ints, start: Floats) -> Companies:
    complete = ~np.isin(columns, [column for column, _, _ in lacking(fields)])
    return Companies(columns, fields.securities.company[columns], start, complete)


def _within_limits(
    fields: Fields, columns: Ints, start: Floats, reference_volatility: Callable[[str], float]
) -> Weights:
    rule = fields.rulebook.weighting
    limits = [resolve(limit, fields, columns, start) for limit in rule.limits_at(fields.review_name)]
    basis = rule.cited(f"{rule.scheme.replace('_', ' ').capitalize()} weighting")
    if not rule.joint:
        return limited(columns, basis, start, limits)

    # Imported late: the solver and SciPy take longer to load than most backtests run.
    from calculations.weighting.jointly import highest_within_volatility, least_distance

    bounds = [bound for group in limits for bound in group]
    if not (rule.volatility and rule.by):
        return jointly_limited(columns, basis, start, least_distance(start, bounds), bounds)
    reference = reference_volatility(rule.volatility.of)
    cited = rule.volatility.cited("Volatility")
    yields = fields.numbers(rule.by)[columns]
    returns = fields.returns()[columns]
    final, risk, share = highest_within_volatility(
        yields, returns, reference, rule.volatility, bounds, rule.drop_below, fields.market.edition
    )
    weights = jointly_limited(columns, basis, final, final, bounds)
    use = LimitUse(cited, "volatility", share * reference, risk, share * reference - risk)
    note = f"{cited}: the bound used is {percent(share)} of {percent(reference, 4)}, that of {rule.volatility.of}."
    return replace(weights, limits=(use, *weights.limits), notes=(note,))


def _starting_weights(rule: Weighting, fields: Fields, columns: Ints) -> Floats:
    sizes = np.ones(len(columns))
    if rule.scheme == "given":
        given = dict(given_list(fields.market, fields.list_day).select("security", "weight").iter_rows())
        sizes = np.array([given.get(security) for security in fields.securities.names(columns)], dtype=float)
    elif rule.multipliers and rule.by:
        pools = fields.groups(rule.by, rule.multipliers)[columns]
        sizes = np.array([rule.multipliers[pool] for pool in pools.tolist()])
        if (rest := pools == rule.remainder_pool).any():
            left = len(columns) - float(row_sums(sizes[~rest]))
            if left <= TOLERANCE:
                raise UnmetLimitsError(
                    f"{rule.cited('Weighting')} can't be met: the other pools take "
                    f"{percent(1 - left / len(columns), 5)}, which leaves nothing for {rule.remainder_to}."
                )
            sizes[rest] = left / rest.sum()
    elif rule.formula and rule.scheme != "optimised":
        sizes = fields.numbers(rule.formula)[columns]
    for at in positions(~(sizes >= 0)).tolist():
        what = "no weight in the members table" if rule.scheme == "given" else f"a {rule.formula} of {sizes[at]:g}"
        raise CalculationError(
            f"{fields.securities.ids[columns[at]]} can't be weighted on {fields.day}: it has {what}."
        )
    if not some(sizes > 0):
        raise UnmetLimitsError(f"{rule.cited('Weighting')} can't be met: every starting weight is zero.")
    weights: Floats = sizes / row_sums(sizes)
    return weights

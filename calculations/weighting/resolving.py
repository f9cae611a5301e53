"""A rulebook's limits, worked out for the members of one review."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from calculations.arrays import Floats, Ints, Mask, same
from calculations.errors import CalculationError
from calculations.expressions import Explainer, is_missing, parse
from calculations.figures import figure
from calculations.rulebook.weighting import (
    AggregateCap,
    Average,
    Cap,
    Floor,
    GroupCap,
    GroupFloor,
    LargestCap,
    Limit,
    ScaleLargest,
)
from calculations.selection.fields import Fields
from calculations.selection.verdicts import Ruling, turned_down
from calculations.weighting.bounds import Averaged, Bound, UnmetLimitsError


def lacking(fields: Fields) -> Iterator[Ruling]:
    """Those in scope that lack a value which a limit needs."""
    for limit in fields.rulebook.weighting.limits_at(fields.review_name):
        explainer, cited = Explainer(fields), limit.cited("Limit")
        covered = fields.scope
        if isinstance(limit, Cap | Floor | GroupCap | GroupFloor):
            meets = fields.evaluate(parse(limit.where), "flag")
            covered = covered & (meets == 1)
            yield from turned_down(fields.scope & np.isnan(meets), cited, partial(explainer.whys, limit.where))
        if isinstance(limit, GroupCap | GroupFloor) and limit.per:
            for column in np.flatnonzero(covered & is_missing(fields.evaluate(parse(limit.per), "text"))).tolist():
                yield column, False, f"{cited}: {explainer.label(limit.per)} is missing"
        if isinstance(formula := _read_of_each(limit), str):
            yield from turned_down(
                covered & np.isnan(fields.numbers(formula)), cited, partial(explainer.values, formula)
            )


def _read_of_each(limit: Limit) -> float | str | None:
    match limit:
        case Cap():
            return limit.max
        case Floor():
            return limit.min
        case Average():
            return limit.of
    return None


def resolve(limit: Limit, fields: Fields, columns: Ints, start: Floats) -> list[Bound]:
    """`columns` are the securities whose fields are read, one for each weight."""
    everyone = np.ones(len(columns), dtype=bool)
    match limit:
        case LargestCap():
            return [Bound("largest", limit.cited("Largest weights"), limit.max, everyone, count=limit.count)]
        case AggregateCap():
            to = limit.to or limit.above
            return [Bound("aggregate", limit.cited("Aggregate cap"), limit.max, everyone, above=limit.above, to=to)]
        case ScaleLargest():
            scaled = Bound("scaled", limit.cited("Largest weights"), limit.max, everyone, count=limit.count or 0)
            to = limit.to or limit.above or 1.0
            return [replace(scaled, trigger=limit.trigger or limit.max, above=limit.above or 0.0, to=to)]
        case Average():
            explainer = Explainer(fields)
            cited = limit.cited("Average")
            values = _known(cited, limit.of, fields, columns, everyone)
            of = Averaged(explainer.label(limit.of), explainer.unit(limit.of), values)
            cap = Bound("average", cited, 0.0, everyone, of=of)
            sides = ((cap, limit.max), (replace(cap, kind="average_floor"), limit.min))
            return [_for_all(bound, given, fields, columns) for bound, given in sides if given is not None]
    covers = fields.holds(limit.where)[columns]
    match limit:
        case Floor():
            floor = Bound("drop" if limit.below == "drop" else "floor", limit.cited("Floor"), 0.0, covers, limit.spread)
            return [_for_each(floor, limit.min, fields, columns)]
        case Cap():
            by_size = np.flatnonzero(covers)[np.argsort(-start[covers], kind="stable")]
            covers = np.isin(np.arange(len(columns)), by_size[limit.except_largest : limit.largest])
            cap = Bound("cap", limit.cited("Cap"), 1.0, covers, limit.spread, trigger=limit.trigger)
            return [_for_each(cap, limit.max, fields, columns)]
        case GroupCap():
            whole, given = Bound("group", limit.cited("Group cap"), 0.0, covers, limit.spread), limit.max
        case GroupFloor():
            whole, given = Bound("group_floor", limit.cited("Group floor"), 0.0, covers), limit.min
    bounds = [whole]
    if limit.per:
        groups = fields.groups(limit.per)[columns]
        bounds = [
            replace(whole, rule=f"{whole.rule} [{group}]", covers=covers & (groups == group))
            for group in np.unique(groups[covers]).tolist()
        ]
    return [_for_all(bound, given, fields, columns) for bound in bounds]


def _known(cited: str, formula: str, fields: Fields, columns: Ints, covers: Mask) -> Floats:
    """A value can go missing after the selection, where it rests on who else is left or on the fixing day's sizes."""
    values = fields.numbers(formula)[columns]
    for column in columns[covers & np.isnan(values)].tolist():
        cause = Explainer(fields).value(formula, column)
        raise UnmetLimitsError(f"{cited} can't be worked out for {fields.securities.ids[column]}: {cause}.")
    return values


def _for_each(bound: Bound, given: float | str, fields: Fields, columns: Ints) -> Bound:
    if not isinstance(given, str):
        return replace(bound, value=given)
    own = np.where(bound.covers, _known(bound.rule, given, fields, columns, bound.covers), bound.value)
    for at in np.flatnonzero(own < 0).tolist() if bound.kind == "cap" else ():
        security = fields.securities.ids[columns[at]]
        raise UnmetLimitsError(f"{bound.rule} can't be met: for {security} it is {figure(own[at])}, below zero.")
    return replace(bound, own=own)


def _for_all(bound: Bound, given: float | str, fields: Fields, columns: Ints) -> Bound:
    if not isinstance(given, str):
        return replace(bound, value=given)
    values = fields.numbers(given)
    # An empty group meets any cap. Whether it meets a floor depends on the figure that the other members have.
    if not (bound.covers.any() or bound.from_below):
        return replace(bound, value=1.0)
    asked = columns[bound.covers] if bound.covers.any() else columns
    known = asked[~np.isnan(values[asked])]
    if not len(known):
        raise UnmetLimitsError(f"{bound.rule} can't be worked out: {Explainer(fields).value(given, int(asked[0]))}.")
    first = known[0]
    for other in known[~same(values[known], values[first])].tolist():
        ids = fields.securities.ids
        raise CalculationError(
            f"{bound.rule}: the bound must be the same for every security that it covers, but on {fields.day} {given} "
            f"is {figure(values[first], 13)} for {ids[first]} and {figure(values[other], 13)} for {ids[other]}."
        )
    return replace(bound, value=float(values[first]))

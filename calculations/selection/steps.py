"""What each selection block does. Every block decides among those still in the running, and says why."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from calculations.arrays import Ints, Mask
from calculations.expressions import Explainer, parse
from calculations.expressions.explain import always, either
from calculations.figures import counted, percent
from calculations.rulebook.selection import AnyOf, Fallback, OneListing, Overlap, Rank, Screen
from calculations.selection.fields import Fields
from calculations.selection.places import Places
from calculations.selection.verdicts import Ruling, Rulings


def ranking(fields: Fields, by: tuple[str, ...], among: Mask) -> Ints:
    """Largest first, ties to the smaller id, leaving out those with a missing value."""
    keys = np.array([fields.numbers(formula) for formula in by])
    columns = np.flatnonzero(among & ~np.isnan(keys).any(axis=0))
    ranked: Ints = columns[np.lexsort(-keys[::-1, columns])]
    return ranked


def values_of(explainer: Explainer, by: tuple[str, ...], columns: Ints) -> list[str]:
    values = [explainer.values(formula, columns) for formula in _unsigned(by)]
    return values[0] if len(values) == 1 else [", ".join(dict.fromkeys(own)) for own in zip(*values, strict=True)]


def _with(before: str, reasons: list[str]) -> list[str]:
    return [before + reason for reason in reasons]


@lru_cache(maxsize=1024)
def _unsigned(by: tuple[str, ...]) -> tuple[str, ...]:
    """A minus only reverses the order, so the value is shown without it."""
    return tuple(
        dict.fromkeys(node.parts[0].source if node.kind == "negative" else node.source for node in map(parse, by))
    )


def screen(rule: Screen, fields: Fields) -> Rulings:
    explainer = Explainer(fields)
    cited = rule.cited("Screen")
    applies = fields.evaluate(parse(rule.when or "true"), "flag")
    buffered = fields.members & (rule.members is not None)
    meets = np.where(buffered, fields.holds(rule.members or rule.require), fields.holds(rule.require))
    columns = np.flatnonzero(fields.scope & (applies != 0))
    is_unknown = np.isnan(applies)
    # That a rule applies for want of an exception is not worth saying.
    singles_out = parse(rule.when or "true").kind != "not"

    why_it_applies = partial(explainer.whys, rule.when or "true")

    def as_a_member(own: Ints) -> list[str]:
        if rule.members == "true":
            return ["members are exempt"] * len(own)
        return [f"{reason} (as a member)" for reason in explainer.whys(rule.members or rule.require, own)]

    def required(own: Ints) -> list[str]:
        return either(buffered[own], own, as_a_member, partial(explainer.whys, rule.require))

    def with_the_cause(own: Ints) -> list[str]:
        return [f"{reason}, since {cause}" for reason, cause in zip(required(own), why_it_applies(own), strict=True)]

    def known(own: Ints) -> list[str]:
        return either(~meets[own], own, with_the_cause, required) if rule.when and singles_out else required(own)

    def why(at: Ints) -> list[str]:
        return _with(f"{cited}: ", either(is_unknown[columns[at]], columns[at], why_it_applies, known))

    return Rulings(columns, (meets & ~is_unknown)[columns], why)


def any_of(rule: AnyOf, fields: Fields) -> Rulings:
    explainer = Explainer(fields)
    columns = np.flatnonzero(fields.scope)
    met = np.array([fields.holds(criterion.require)[columns] for criterion in rule.criteria])
    passed = np.logical_or.reduce(met)

    def the_first_met(at: Ints) -> list[str]:
        first = met[:, at].argmax(axis=0)
        reasons = [
            iter(_with(f"{one.cited('Criterion')}: ", explainer.whys(one.require, columns[at[first == number]])))
            for number, one in enumerate(rule.criteria)
        ]
        return [next(reasons[number]) for number in first.tolist()]

    def the_closest(at: Ints) -> list[str]:
        none = f"{rule.cited('Criteria')}: meets no criterion"
        names = [one.cited(f"criterion {number}") for number, one in enumerate(rule.criteria, start=1)]
        closest = explainer.closest([one.require for one in rule.criteria], columns[at])
        return [f"{none}; the closest is {names[nearest]}: {cause}" for nearest, cause in closest]

    return Rulings(columns, passed, lambda at: either(passed[at], at, the_first_met, the_closest))


def fall_back(rule: Fallback, fields: Fields, passed: Mask) -> Iterator[Ruling]:
    explainer = Explainer(fields)
    count = int(passed.sum())
    ranked = ranking(fields, rule.by, fields.scope & ~passed & fields.holds(rule.among))
    taken = ranked[: max(0, rule.minimum - count)]
    for column, values in zip(taken.tolist(), values_of(explainer, rule.by, taken), strict=True):
        yield column, True, f"{rule.cited('Fallback')}: only {count} qualify, needs {rule.minimum}; taken with {values}"


def rank(rule: Rank, fields: Fields) -> Iterator[Rulings]:
    """Those of each group, and last those that can't be ranked."""
    explainer = Explainer(fields)
    groups = fields.groups(rule.per) if rule.per else np.full(len(fields.scope), "all")
    unranked = fields.scope.copy()
    for group in sorted(set(groups[fields.scope].tolist()) - {""}):
        ranked = ranking(fields, rule.by, fields.scope & (groups == group))
        unranked[ranked] = False
        yield _placed(rule, fields, explainer, group, ranked)
    columns = np.flatnonzero(unranked)

    def why(at: Ints) -> list[str]:
        own, values = columns[at], partial(values_of, explainer, rule.by)
        return _with(
            f"{rule.cited('Rank')}: ", either(groups[own] != "", own, values, always(f"{rule.per} is missing"))
        )

    yield Rulings(columns, np.zeros(len(columns), dtype=bool), why)


def _placed(rule: Rank, fields: Fields, explainer: Explainer, group: str, ranked: Ints) -> Rulings:
    cited = rule.cited("Rank")
    positions, members = _contenders(rule, fields, ranked)
    places = Places(rule, members)
    if rule.can_keep_out_the_best and len(ranked) and not places.chosen[0]:
        fields.warnings.append(
            f"{cited}: {fields.securities.ids[ranked[0]]} ranks first, but buffered members keep it out. "
            "To let the best in whatever the buffer, set always_within."
        )
    who = "its company is ranked" if rule.per_company else "ranked"
    among = f"{len(members)} in {group}" if rule.per else str(len(members))

    def why(at: Ints) -> list[str]:
        each = zip(positions[at].tolist(), values_of(explainer, rule.by, ranked[at]), strict=True)
        return [f"{cited}: {who} {place + 1} of {among} with {values}, {places.why(place)}" for place, values in each]

    def cut(at: int) -> tuple[int, int]:
        return positions.item(at) + 1, places.needed(positions.item(at))

    return Rulings(ranked, places.taken[positions], why, cut)


def _contenders(rule: Rank, fields: Fields, ranked: Ints) -> tuple[Ints, Mask]:
    """Each listing's position among those that compete for places, and which of those are members."""
    if not rule.per_company:
        return np.arange(len(ranked)), fields.members[ranked]
    company = fields.securities.company
    names, best, codes = np.unique(company[ranked], return_index=True, return_inverse=True)
    order = np.argsort(best)
    return np.argsort(order)[codes], np.isin(names[order], company[fields.members])


def overlap(rule: Overlap, fields: Fields) -> Rulings:
    explainer = Explainer(fields)
    cited = rule.cited("Overlap")
    every_key = tuple(formula for by in rule.lists for formula in by)
    scored = np.zeros_like(fields.scope)
    scored[ranking(fields, every_key, fields.scope)] = True
    count = int(scored.sum())
    places = np.zeros((len(rule.lists), len(scored)), dtype=int)
    for at, by in enumerate(rule.lists):
        places[at, ranking(fields, by, scored)] = np.arange(1, count + 1)
    worst = places.max(axis=0)
    for percentile in range(1, 101):
        depth = -(-percentile * count // 100)
        taken = scored & (worst <= depth)
        if taken.sum() >= rule.minimum:
            break
    columns = np.flatnonzero(fields.scope)
    values = partial(values_of, explainer, every_key)

    def with_ranks(own: Ints) -> list[str]:
        ranks = map(" and ".join, zip(*(map(str, one) for one in places[:, own].tolist()), strict=True))
        needs = f"needs {depth} or better on each list ({percentile}%)"
        return [f"ranked {one} of {count} with {said}, {needs}" for one, said in zip(ranks, values(own), strict=True)]

    def why(at: Ints) -> list[str]:
        return _with(f"{cited}: ", either(scored[columns[at]], columns[at], with_ranks, values))

    def cut(at: int) -> tuple[int, int] | None:
        return (worst.item(columns[at]), depth) if scored[columns[at]] else None

    return Rulings(columns, taken[columns], why, cut)


def one_listing(rule: OneListing, fields: Fields) -> Iterator[Ruling]:
    explainer = Explainer(fields)
    cited = rule.cited("One listing per company")
    ids = fields.securities.ids
    companies, counts = np.unique(fields.securities.company[fields.scope], return_counts=True)
    if not (counts > 1).any():
        return
    values = fields.numbers(rule.by)
    preferred = fields.holds(rule.prefer or "false")
    for company in companies[counts > 1].tolist():
        listings = fields.scope & (fields.securities.company == company)
        ranked = ranking(fields, (rule.by,), listings).tolist()
        first_choice = next((column for column in ranked if preferred[column]), None)
        others = [values[column] for column in ranked if not preferred[column]]
        taken = ranked[0] if ranked else None
        basis = f"has the highest {explainer.label(rule.by)}"
        if first_choice is not None:
            needed = (rule.prefer_from or 0) * max(others, default=0)
            if values[first_choice] >= needed * (1 - 1e-12):
                taken, basis = first_choice, "is the preferred kind of listing"
            elif rule.prefer_from:
                basis += f", and the preferred listing has under {percent(rule.prefer_from)} of it"
        choice = f"; {ids[taken]} {basis}" if taken is not None else ""
        columns = np.flatnonzero(listings)
        for column, value in zip(columns.tolist(), explainer.values(rule.by, columns), strict=True):
            yield column, column == taken, f"{cited}: one of {counted(len(columns), 'listing')}, {value}{choice}"

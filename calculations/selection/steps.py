"""What each selection block does. Every block decides among those still in the running, and says why."""

from collections.abc import Iterator

import numpy as np

from calculations.arrays import Ints, Mask
from calculations.expressions import Explainer, is_missing, parse
from calculations.figures import counted, percent
from calculations.rulebook.selection import AnyOf, Fallback, OneListing, Overlap, Rank, Screen
from calculations.selection.fields import Fields

# A security, whether it goes on, and the rule with its reason. No reason means that the rule didn't concern it.
Ruling = tuple[int, bool, str]


def ranking(fields: Fields, by: tuple[str, ...], among: Mask) -> Ints:
    """Largest first, ties to the smaller id, leaving out those with a missing value."""
    keys = np.array([fields.numbers(formula) for formula in by])
    columns = np.flatnonzero(among & ~np.isnan(keys).any(axis=0))
    ranked: Ints = columns[np.lexsort(-keys[::-1, columns])]
    return ranked


def values_of(explainer: Explainer, by: tuple[str, ...], column: int) -> str:
    # A minus only reverses the order.
    nodes = [parse(formula) for formula in by]
    shown = [node.parts[0].source if node.kind == "negative" else node.source for node in nodes]
    return ", ".join(dict.fromkeys(explainer.value(formula, column) for formula in shown))


def screen(rule: Screen, fields: Fields) -> Iterator[Ruling]:
    explainer, cited = Explainer(fields), rule.cited("Screen")
    applies = fields.evaluate(parse(rule.when or "true"), "flag")
    passes = {condition: fields.holds(condition) for condition in (rule.require, rule.members or rule.require)}
    # That a rule applies for want of an exception is not worth saying.
    singles_out = parse(rule.when or "true").kind != "not"
    for column in np.flatnonzero(fields.scope).tolist():
        if rule.when and applies[column] != 1:
            exempt = applies[column] == 0
            yield column, exempt, "" if exempt else f"{cited}: {explainer.why(rule.when, column)}"
            continue
        buffered = rule.members is not None and fields.members[column]
        condition = rule.members if buffered and rule.members else rule.require
        reason = "members are exempt" if buffered and condition == "true" else explainer.why(condition, column)
        if rule.when and singles_out and not passes[condition][column]:
            reason += f", since {explainer.why(rule.when, column)}"
        elif buffered and condition != "true":
            reason += " (as a member)"
        yield column, bool(passes[condition][column]), f"{cited}: {reason}"


def any_of(rule: AnyOf, fields: Fields) -> Iterator[Ruling]:
    explainer = Explainer(fields)
    met = [fields.holds(criterion.require) for criterion in rule.criteria]
    for column in np.flatnonzero(fields.scope).tolist():
        found = next((criterion for criterion, holds in zip(rule.criteria, met, strict=True) if holds[column]), None)
        if found:
            yield column, True, f"{found.cited('Criterion')}: {explainer.why(found.require, column)}"
        else:
            at, why = explainer.closest([criterion.require for criterion in rule.criteria], column)
            closest = rule.criteria[at].cited(f"criterion {at + 1}")
            yield column, False, f"{rule.cited('Criteria')}: meets no criterion; the closest is {closest}: {why}"


def fall_back(rule: Fallback, fields: Fields, passed: Mask) -> Iterator[Ruling]:
    explainer, count = Explainer(fields), int(passed.sum())
    ranked = ranking(fields, rule.by, fields.scope & ~passed & fields.holds(rule.among))
    for column in ranked[: max(0, rule.minimum - count)].tolist():
        values = values_of(explainer, rule.by, column)
        yield column, True, f"{rule.cited('Fallback')}: only {count} qualify, needs {rule.minimum}; taken with {values}"


def rank(rule: Rank, fields: Fields) -> Iterator[Ruling]:
    explainer, cited = Explainer(fields), rule.cited("Rank")
    groups = fields.evaluate(parse(rule.per or "'all'"), "text")
    unranked = fields.scope.copy()
    for group in np.unique(groups[fields.scope & ~is_missing(groups)]).tolist():
        ranked = ranking(fields, rule.by, fields.scope & (groups == group))
        unranked[ranked] = False
        stays = fields.members[ranked] & (np.arange(len(ranked)) < (rule.members_within or 0))
        taken = stays | (np.cumsum(~stays) <= rule.count - stays.sum())
        last_place = int(np.flatnonzero(taken & ~stays).max(initial=-1)) + 1
        buffered = counted(int(stays[rule.count :].sum()), "place")
        for place, column in enumerate(ranked.tolist(), start=1):
            if rule.members_within and fields.members[column]:
                needs = f"a member needs {rule.members_within} or better"
            elif taken[place - 1] or place > rule.count:
                needs = f"needs {rule.count} or better"
            else:
                needs = f"but buffered members ranked below {rule.count} hold {buffered}"
                needs += f", so a newcomer needs {last_place} or better" if last_place else ", which leaves none"
            position = f"ranked {place} of {len(ranked)}" + (f" in {group}" if rule.per else "")
            values = values_of(explainer, rule.by, column)
            yield column, bool(taken[place - 1]), f"{cited}: {position} with {values}, {needs}"
    for column in np.flatnonzero(unranked).tolist():
        cause = values_of(explainer, rule.by, column) if groups[column] else f"{rule.per} is missing"
        yield column, False, f"{cited}: {cause}"


def overlap(rule: Overlap, fields: Fields) -> Iterator[Ruling]:
    explainer, cited = Explainer(fields), rule.cited("Overlap")
    every_key = tuple(formula for by in rule.lists for formula in by)
    scored = np.zeros_like(fields.scope)
    scored[ranking(fields, every_key, fields.scope)] = True
    count, places = int(scored.sum()), np.zeros((len(rule.lists), len(scored)), dtype=int)
    for at, by in enumerate(rule.lists):
        places[at, ranking(fields, by, scored)] = np.arange(1, count + 1)
    for percentile in range(1, 101):
        depth = -(-percentile * count // 100)
        taken = scored & (places <= depth).all(axis=0)
        if taken.sum() >= rule.minimum:
            break
    for column in np.flatnonzero(fields.scope).tolist():
        reason = values_of(explainer, every_key, column)
        if scored[column]:
            ranks = " and ".join(map(str, places[:, column].tolist()))
            reason = f"ranked {ranks} of {count} with {reason}, needs {depth} or better on each list ({percentile}%)"
        yield column, bool(taken[column]), f"{cited}: {reason}"


def one_listing(rule: OneListing, fields: Fields) -> Iterator[Ruling]:
    explainer, cited, ids = Explainer(fields), rule.cited("One listing per company"), fields.securities.ids
    companies, counts = np.unique(fields.securities.company[fields.scope], return_counts=True)
    if not (counts > 1).any():
        return
    values, preferred = fields.numbers(rule.by), fields.holds(rule.prefer or "false")
    for company in companies[counts > 1].tolist():
        listings = fields.scope & (fields.securities.company == company)
        ranked = ranking(fields, (rule.by,), listings).tolist()
        first_choice = next((column for column in ranked if preferred[column]), None)
        others = [values[column] for column in ranked if not preferred[column]]
        taken, basis = (ranked[0] if ranked else None), f"has the highest {explainer.label(rule.by)}"
        if first_choice is not None:
            needed = (rule.prefer_from or 0) * max(others, default=0)
            if values[first_choice] >= needed * (1 - 1e-12):
                taken, basis = first_choice, "is the preferred kind of listing"
            elif rule.prefer_from:
                basis += f", and the preferred listing has under {percent(rule.prefer_from)} of it"
        for column in np.flatnonzero(listings).tolist():
            choice = f"; {ids[taken]} {basis}" if taken is not None else ""
            reason = f"one of {counted(int(listings.sum()), 'listing')}, {explainer.value(rule.by, column)}{choice}"
            yield column, column == taken, f"{cited}: {reason}"

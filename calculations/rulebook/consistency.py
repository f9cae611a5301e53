"""Checks across a rulebook's parts: that each expression makes sense, and each name refers to something."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pydantic import BaseModel

from calculations.errors import CalculationError, suggestion
from calculations.expressions import ExpressionError, Kind, Node, parse
from calculations.expressions.kinds import check, kind_of
from calculations.expressions.parse import ACROSS, DEEPEST, MOST_DAYS
from calculations.rulebook.reviews import GIVEN_LIST, START
from calculations.rulebook.schema import Rulebook
from calculations.rulebook.selection import Universe
from calculations.rulebook.vocabulary import DEAL_FIELDS, HELD_WEIGHT, STANDARD_FIELDS, STANDARD_RESEARCH

Path = tuple[str | int, ...]
Fault = tuple[Path, str]

_CONDITIONS = ("require", "members", "when", "among", "prefer", "where", "add", "remove")
_NEEDS_A_DAY = ("average", "market_of", "months_before", "price_return", "stdev", "traded_share", "value_traded")
_SUMMARIES = ("mean", "median", "sum")
_MOST_NODES = 5000


def dotted(path: Path) -> str:
    """As in `reviews[2].changes`."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def formula_of(rulebook: Rulebook, name: str) -> Node | None:
    own = rulebook.fields.get(name)
    standard = STANDARD_FIELDS.get(name)
    text = (own.formula if own else None) or (standard.formula if standard else None)
    return parse(text) if text else None


def field_kind(rulebook: Rulebook, name: str) -> Kind | None:
    if name in STANDARD_FIELDS:
        return STANDARD_FIELDS[name].kind
    own = rulebook.fields.get(name)
    if own is None:
        return None
    if own.formula:
        return kind_of(parse(own.formula), lambda other: field_kind(rulebook, other))
    if own.choices or isinstance(own.default, str):
        return "text"
    return None if own.default is None else "flag" if isinstance(own.default, bool) else "number"


def expressions(rulebook: Rulebook) -> Iterator[tuple[Path, str, Kind | None]]:
    """Every expression about securities, with its place and the kind that it must give."""
    for name, field in rulebook.fields.items():
        if field.formula:
            yield ("fields", name), field.formula, None
    for key in ("selection", "weighting", "reviews"):
        for path, text in _texts(getattr(rulebook, key), (key,)):
            last = next(part for part in reversed(path) if isinstance(part, str))
            if last in _CONDITIONS:
                yield path, text, "flag"
            elif last == "per" or (path == ("weighting", "by") and rulebook.weighting.scheme == "multipliers"):
                yield path, text, "text"
            elif last in ("by", "lists"):
                yield path, text, "number" if key == "weighting" else None
            elif path[:2] == ("weighting", "limits") and last in ("max", "min", "of"):
                yield path, text, "number"


def written_out(rulebook: Rulebook, node: Node) -> Iterator[Node]:
    """Every part of an expression, and of the formulas behind the fields that it reads."""
    behind = [node]
    for formula in behind:
        for part in formula.walk():
            yield part
            if part.kind == "field" and (more := formula_of(rulebook, part.name)) and more not in behind:
                behind.append(more)


def universe_of(rulebook: Rulebook, name: str) -> Universe | None:
    own = rulebook.fields.get(name)
    return own.over if own else None


def undeclared_fields(rulebook: Rulebook) -> set[str]:
    """Those that it reads and that only a column of the research can supply."""
    read = {name for _, text, _ in expressions(rulebook) for name in parse(text).fields}
    return read - {*rulebook.fields, *STANDARD_FIELDS, *STANDARD_RESEARCH, HELD_WEIGHT}


def reads_held_weight(rulebook: Rulebook) -> bool:
    """Elsewhere than in a review's `when`."""
    texts = (text for path, text, _ in expressions(rulebook) if (path[0], path[-1]) != ("reviews", "when"))
    return HELD_WEIGHT not in rulebook.fields and any(HELD_WEIGHT in parse(text).fields for text in texts)


def unknown_field(name: str, rulebook: Rulebook, supplied: Iterable[str]) -> str:
    hint = suggestion(name, [*supplied, *STANDARD_FIELDS, *rulebook.fields])
    return f"The rulebook reads {name!r}, which is no field or research column{hint or '.'}"


def _texts(part: Any, path: Path) -> Iterator[tuple[Path, str]]:
    if isinstance(part, str):
        yield path, part
    elif isinstance(part, BaseModel | tuple):
        for key, value in part if isinstance(part, BaseModel) else enumerate(part):
            yield from _texts(value, (*path, key))


def faults(rulebook: Rulebook) -> list[Fault]:
    found = list(_own_faults(rulebook, rulebook))
    if rulebook.starts_before:
        found.append((("starts_before",), "only a basket can start before its index"))
    for name, basket in rulebook.baskets.items():
        found += [(("baskets", name, *path), cause) for path, cause in _own_faults(basket, rulebook)]
    if not found:
        try:
            rulebook.parts  # noqa: B018 - ordering them finds circles
        except (ValueError, CalculationError) as error:
            found.append((("baskets",), str(error)))
    return found


def _own_faults(rulebook: Rulebook, index: Rulebook) -> Iterator[Fault]:
    yield from _basket_faults(rulebook, index)
    yield from _unknown_reviews(rulebook)
    if field_faults := list(_field_faults(rulebook)):
        yield from field_faults
        return
    for path, text, wanted in expressions(rulebook):
        node = parse(text)
        try:
            kind = wanted or kind_of(node, lambda name: field_kind(rulebook, name)) or "number"
            if kind == "text" and wanted is None and path[0] != "fields":
                raise ExpressionError(f"{node.source} is a text, which has no order")
            check(node, kind, lambda name: field_kind(rulebook, name))
        except ExpressionError as error:
            yield path, str(error)
        for name in node.fields:
            if name in STANDARD_FIELDS and (needs := STANDARD_FIELDS[name].needs) and not getattr(rulebook, needs):
                yield path, f"{name} needs a [{needs}] table in the rulebook"
        yield from ((path, cause) for cause in _out_of_place(rulebook, path, node))
    if rulebook.investees:
        yield from _deal_faults(parse(rulebook.investees.qualifying))


def _unknown_reviews(rulebook: Rulebook) -> Iterator[Fault]:
    known = [START, GIVEN_LIST, *(review.name for review in rulebook.reviews)]
    for at, limit in enumerate(rulebook.weighting.limits):
        for name in limit.reviews or ():
            if name not in known:
                yield ("weighting", "limits", at, "reviews"), f"there is no review {name!r}{suggestion(name, known)}"


def _out_of_place(rulebook: Rulebook, path: Path, node: Node) -> Iterator[str]:
    """What an expression reads that can't be known where it stands."""
    for call in (part for part in node.walk() if part.function == "average"):
        for part in written_out(rulebook, call.parts[0]):
            if part.function in ACROSS:
                yield f"average() reads one security only, but {part.source} looks across securities"
            elif part.function == "average" and part.parts[1].number * call.parts[1].number > MOST_DAYS:
                yield f"an average of averages may read at most {MOST_DAYS:,} days in all"
            elif part.kind == "field" and part.name == "member":
                yield f"average() can't read {part.name}, which is known only on the selection day"
    if path[:2] in (("selection", "screens"), ("selection", "one_listing")):
        for part in written_out(rulebook, node):
            if part.kind == "field" and universe_of(rulebook, part.name) == "screened":
                yield (
                    f"{part.name} is worked out among those that pass the screens and one_listing, so these can't "
                    'read it; make this rule a step, or the field over = "eligible"'
                )
    if path in _sizing_between_reviews(rulebook):
        for part in (part for part in written_out(rulebook, node) if part.function in ACROSS):
            yield f"[maintenance] reads this for one security at a time, but {part.source} looks across securities"
    if path[:2] == ("weighting", "limits") and path[-1] in ("max", "min"):
        limit = rulebook.weighting.limits[int(path[2])]
        if limit.block not in ("cap", "floor") and (own := _own_to_each(rulebook, node, getattr(limit, "per", None))):
            yield f"this bound must be the same for every security that it covers, but {own.source} is each one's own"


def _sizing_between_reviews(rulebook: Rulebook) -> list[Path]:
    maintenance = rulebook.maintenance
    if not (rulebook.swaps_lists or maintenance.reserves or maintenance.share_changes is not None):
        return []
    if rulebook.price_weighted:
        return [("weighting", "by")]
    return [("fields", "shares_outstanding"), ("fields", "free_float")] if rulebook.weighting.factors else []


def _own_to_each(rulebook: Rulebook, node: Node, per: str | None) -> Node | None:
    """A number in a formula that is sure to differ between securities. Research may not, so a review checks that."""
    if node.function in _SUMMARIES:
        return node if node.per and not per else None
    if node.function in (*ACROSS, "price_return", "stdev", "traded_share", "value_traded"):
        return node
    if node.kind == "field":
        formula = formula_of(rulebook, node.name)
        standard = node.name in STANDARD_FIELDS and STANDARD_FIELDS[node.name].kind == "number"
        return node if standard or (formula and _own_to_each(rulebook, formula, per)) else None
    return next(filter(None, (_own_to_each(rulebook, part, per) for part in node.parts)), None)


def _basket_faults(rulebook: Rulebook, index: Rulebook) -> Iterator[Fault]:
    stock_baskets = (*rulebook.selection.baskets, *([rulebook.hedge.of] if rulebook.hedge else []))
    for name in rulebook.built_on:
        basket = index.baskets.get(name)
        if basket is None:
            yield (), f"there is no basket {name!r}{suggestion(name, index.baskets)}"
        elif name in stock_baskets and not basket.holds_stocks:
            yield (), f"the basket {name!r} holds no stocks to select from or hedge"
        elif name in rulebook.selection.baskets and basket.lookback > rulebook.lookback:
            yield (), f"selecting from the basket {name!r} needs a [returns] table that reaches as far back as its own"
        elif (basket.starts_before or 0) < (rulebook.starts_before or 0):
            yield (), f"the basket {name!r} must start no later than what is built on it"
        elif not rulebook.holds_stocks and basket.currency != rulebook.currency:
            yield (), f"the basket {name!r} must be in {rulebook.currency}, like what is built on it"


def _field_faults(rulebook: Rulebook) -> Iterator[Fault]:
    if not rulebook.fields:
        return
    for name in rulebook.fields.keys() & STANDARD_FIELDS.keys():
        yield ("fields", name), f"{name} is a standard field; choose another name"
    # The standard formulas too, since a rulebook may define the research fields that they read.
    formulas = {name: node for name in (*STANDARD_FIELDS, *rulebook.fields) if (node := formula_of(rulebook, name))}
    # Bounded as if every field were written out in full, since that is how an explanation reads them.
    sizes: dict[str, tuple[int, int]] = {}
    try:
        for name in TopologicalSorter({name: node.fields for name, node in formulas.items()}).static_order():
            if name in formulas:
                used = [
                    sizes.get(node.name, (0, 1)) if node.kind == "field" else (0, 1) for node in formulas[name].walk()
                ]
                sizes[name] = formulas[name].depth + max(depth for depth, _ in used), sum(size for _, size in used)
                if sizes[name][0] > DEEPEST or sizes[name][1] > _MOST_NODES:
                    yield (
                        ("fields", name),
                        f"with the fields that it reads, this nests over {DEEPEST} deep or is too long",
                    )
                    return
    except CycleError as cycle:
        yield ("fields",), f"fields are defined by each other in a circle: {' → '.join(cycle.args[1])}"
        return
    for name in sorted(rulebook.fields.keys() & STANDARD_RESEARCH.keys()):
        if field_kind(rulebook, name) not in (None, "number"):
            yield ("fields", name), f"standard fields read {name}, so it must be a number"


def _deal_faults(node: Node) -> Iterator[Fault]:
    path = ("investees", "qualifying")
    for name in set(node.fields) - DEAL_FIELDS.keys():
        yield path, f"a deal has no field {name!r}{suggestion(name, DEAL_FIELDS)}"
    for part in node.walk():
        if part.function in _NEEDS_A_DAY:
            yield path, f"{part.name}() can't be asked of a deal"
    try:
        check(node, "flag", DEAL_FIELDS.get)
    except ExpressionError as error:
        yield path, str(error)

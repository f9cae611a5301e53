"""Evaluating an expression for all rows at once.

Numbers, flags (1 or 0) and dates (days since 1970) are floats, with NaN for a missing value. A missing value makes the
result missing, unless the rest settles it: `missing or true` is true, and `missing and false` is false.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calculations.arrays import Floats, Mask, Texts, same
from calculations.expressions.across import across
from calculations.expressions.kinds import Kind, kind_of, part_kinds
from calculations.expressions.parse import ACROSS, COMPARISONS, Node, parse
from calculations.expressions.texts import IDS, all_folded, folded, spelt_as, unified

Column = NDArray[Any]

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_MATHEMATICS: dict[str, np.ufunc] = {"sqrt": np.sqrt, "log": np.log, "power": np.power}


@dataclass(frozen=True)
class Wording:
    """How a field is spoken of: `phrase` has a {} for the value."""

    label: str
    unit: str = "number"  # or money, percent
    phrase: str = ""


def is_missing(values: Column) -> Mask:
    missing: Mask = values == "" if values.dtype.kind == "U" else np.isnan(values)
    return missing


class Rows(ABC):
    """A set of rows that expressions can be asked of. `scope` marks those whose values are wanted.

    `peers` are those that functions look across: the ones still in the running, which are the same unless given.
    """

    currency = ""
    exact_texts = False  # as the first edition matched them

    def __init__(self, scope: Mask, peers: Mask | None = None) -> None:
        self.scope = scope
        self.peers = scope if peers is None else peers
        self._values: dict[tuple[Node, Kind], Column] = {}
        self._folded: dict[Node, Texts] = {}

    @abstractmethod
    def field_kind(self, name: str) -> Kind | None: ...

    @abstractmethod
    def read(self, name: str, kind: Kind) -> Column: ...

    @abstractmethod
    def call(self, node: Node, arguments: list[Column]) -> Column:
        """The functions that need more than their arguments."""

    def formula(self, name: str) -> Node | None:
        return None

    def home_of(self, name: str) -> "Rows":
        """The rows among which a field's formula is worked out."""
        return self

    def wording(self, name: str) -> Wording:
        return Wording(name.replace("_", " "))

    def holds(self, condition: str) -> Mask:
        """Where the condition is true; a missing result is not."""
        true: Mask = self.evaluate(parse(condition), "flag") == 1
        return true

    def numbers(self, formula: str) -> Floats:
        """A formula's values. A condition counts as 1 or 0, and a date as its day."""
        node = parse(formula)
        return self.evaluate(node, kind_of(node, self.field_kind) or "number")

    def groups(self, formula: str, named: Iterable[str] = ()) -> Texts:
        """A formula's texts, with those that match spelt alike: as in `named`, where they are among those."""
        return self._groups(parse(formula), named)

    def _groups(self, node: Node, named: Iterable[str] = ()) -> Texts:
        texts = self.evaluate(node, "text")
        if self._is_exact(node):
            return texts
        return spelt_as(texts, named) if named else unified(texts)

    def _is_exact(self, node: Node) -> bool:
        if node.kind == "field" and (formula := self.formula(node.name)):
            return self._is_exact(formula)
        if node.function in ("default", "if"):
            return any(map(self._is_exact, node.parts[node.function == "if" :]))
        return self.exact_texts or (node.kind == "field" and node.name in IDS)

    def _for_matching(self, node: Node) -> Texts:
        if node.kind == "text":
            return np.full(len(self.scope), folded(node.name))
        if node not in self._folded:
            self._folded[node] = all_folded(self.evaluate(node, "text"))
        return self._folded[node]

    def evaluate(self, node: Node, kind: Kind) -> Column:
        if (node, kind) not in self._values:
            with np.errstate(all="ignore"):
                self._values[node, kind] = self._compute(node, kind)
        return self._values[node, kind]

    def _compute(self, node: Node, kind: Kind) -> Column:
        if node.kind in ("number", "flag", "text"):
            return np.full(len(self.scope), node.name if node.kind == "text" else node.number)
        if node.kind == "field":
            formula = self.formula(node.name)
            return self.home_of(node.name).evaluate(formula, kind) if formula else self.read(node.name, kind)
        if node.kind == "per":
            return self._groups(node.parts[0])
        kinds = part_kinds(node, kind, self.field_kind)
        if node.kind == "in" and kinds[0] == "text" and all(item.kind == "text" for item in node.parts[1:]):
            return self._is_among(node.parts[0], [item.name for item in node.parts[1:]])
        parts = [self.evaluate(part, part_kind) for part, part_kind in zip(node.parts, kinds, strict=True)]
        if node.kind in _ARITHMETIC:
            result = _ARITHMETIC[node.kind](*parts)
            return np.where(np.isfinite(result), result, np.nan)
        if node.kind in ("in", *COMPARISONS) and kinds[0] == "text" and not any(map(self._is_exact, node.parts)):
            parts = [self._for_matching(part) for part in node.parts]
        if node.kind in COMPARISONS:
            return _compare(node.kind, *parts)
        match node.kind:
            case "negative":
                return -parts[0]
            case "not":
                return 1 - parts[0]
            case "and":
                return _settled_by(0.0, parts)
            case "or":
                return _settled_by(1.0, parts)
            case "in":
                return _settled_by(1.0, [_compare("==", parts[0], item) for item in parts[1:]])
        return self._function(node, parts)

    def _is_among(self, node: Node, items: list[str]) -> Floats:
        """The commonest test of all, in one pass however long its list is."""
        spelt = str if self._is_exact(node) else folded
        texts, named = self.evaluate(node, "text").tolist(), set(map(spelt, items))
        outcomes = dict.fromkeys(named, 1.0) | {"": np.nan}
        of_text = {text: outcomes.get(spelt(text), np.nan if "" in named else 0.0) for text in set(texts)}
        return np.fromiter(map(of_text.__getitem__, texts), float, len(texts))

    def _function(self, node: Node, parts: list[Column]) -> Column:
        result: Column
        match node.name:
            case "abs":
                result = np.abs(parts[0])
            case "min" | "max" | "count":
                result = reduce({"min": np.minimum, "max": np.maximum, "count": np.add}[node.name], parts)
            case "has":
                result = 1.0 - np.any([is_missing(part) for part in parts], axis=0)
            case "default":
                result = reduce(lambda first, second: np.where(is_missing(first), second, first), parts)
            case "if":
                missing = "" if parts[1].dtype.kind == "U" else np.nan
                result = np.where(np.isnan(parts[0]), missing, np.where(parts[0] == 1, parts[1], parts[2]))
            case name if name in _MATHEMATICS:
                result = _MATHEMATICS[name](*parts)
                # A missing value to the power of 0 would be 1.
                result = np.where(np.isfinite(result) & ~np.isnan(parts).any(axis=0), result, np.nan)
            case name if name in ACROSS:
                peers = self.peers & (parts[1] == 1) if (name, len(node.arguments)) == ("mean", 2) else self.peers
                terms = [node.parts[1].number] if name == "winsorise" else []
                result = across(name, parts[0], peers, parts[-1] if node.per else None, *terms)
            case _:
                result = self.call(node, parts)
        return result


def _compare(sign: str, left: Column, right: Column) -> Floats:
    equal = left == right if left.dtype.kind == "U" else same(left, right)
    if sign in ("==", "!="):
        result = equal == (sign == "==")
    else:
        result = np.where(equal, sign.endswith("="), left < right if sign.startswith("<") else left > right)
    return np.where(is_missing(left) | is_missing(right), np.nan, result)


def _settled_by(decisive: float, parts: list[Column]) -> Floats:
    stacked = np.array(parts)
    undecided = np.where(np.isnan(stacked).any(axis=0), np.nan, 1 - decisive)
    return np.where((stacked == decisive).any(axis=0), decisive, undecided)

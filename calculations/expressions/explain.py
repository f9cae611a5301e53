"""Why a condition came out as it did for each of some rows, from the very values that decided it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np

from calculations.arrays import Floats, Ints, Mask, every, some
from calculations.expressions.evaluate import Rows, Wording, is_missing
from calculations.expressions.kinds import Kind, kind_of, part_kinds
from calculations.expressions.parse import COMPARISONS, Node, parse
from calculations.expressions.words import KEEP_UNIT, PERCENTAGES, call_in_words
from calculations.figures import figure, listed, percent

# Gives a text for each of these rows.
Words = Callable[[Ints], list[str]]

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_NEEDS = {">=": "", ">": "more than ", "<=": "at most ", "<": "less than ", "==": "", "!=": "other than "}
_NEEDS_DATE = _NEEDS | {">=": "no earlier than ", ">": "later than ", "<=": "no later than ", "<": "earlier than "}
_LONGEST_LIST = 6
_NEAR = 0.02
_MOST_DIGITS = 12


def always(text: str) -> Words:
    return lambda rows: [text] * len(rows)


def either(which: Mask, rows: Ints, these: Words, others: Words) -> list[str]:
    """In the order of the rows. `which` has a flag for each."""
    if not some(which):
        return others(rows) if len(rows) else []
    if every(which):
        return these(rows)
    first, second = iter(these(rows[which])), iter(others(rows[~which]))
    return [next(first if one else second) for one in which.tolist()]


class Explainer:
    """It words many rows at once, since most of the work is finding what to say of a formula, not of a row."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._wordings: dict[Node, Wording] = {}
        self._closenesses: dict[tuple[Node, bool], Floats] = {}
        self._homes: dict[Rows, Explainer] = {}

    def whys(self, condition: str, rows: Ints) -> list[str]:
        return self._why(parse(condition), True, rows)

    def why(self, condition: str, row: int) -> str:
        return self.whys(condition, np.array([row]))[0]

    def closest(self, conditions: Sequence[str], rows: Ints) -> list[tuple[int, str]]:
        """Of conditions that all fail, the position of the one that came closest, and why it fails."""
        among = np.ones((len(conditions), len(rows)), dtype=bool)
        return self._closest([parse(condition) for condition in conditions], True, rows, among)

    def values(self, formula: str, rows: Ints) -> list[str]:
        """A formula with its value, such as "market cap USD 1.2bn"."""
        node = parse(formula)
        kind = kind_of(node, self._rows.field_kind) or "number"
        if kind == "flag":
            return self._why(node, True, rows)
        missing = is_missing(self._rows.evaluate(node, kind)[rows])
        return either(missing, rows, partial(self._missing, node, kind), partial(self._said, node, kind))

    def value(self, formula: str, row: int) -> str:
        return self.values(formula, np.array([row]))[0]

    def label(self, formula: str) -> str:
        return self._wording(parse(formula)).label

    def unit(self, formula: str) -> str:
        return self._wording(parse(formula)).unit

    def _home(self, name: str) -> "Explainer":
        """A field that is worked out among other rows is explained among them."""
        rows = self._rows.home_of(name)
        if rows is not self._rows and rows not in self._homes:
            self._homes[rows] = Explainer(rows)
        return self._homes.get(rows, self)

    def _why(self, node: Node, wanted: bool, rows: Ints) -> list[str]:
        if not len(rows):
            return []
        if node.kind == "not":
            return self._why(node.parts[0], not wanted, rows)
        if node.kind in ("and", "or"):
            return self._why_joined(node, wanted, rows)
        if node.kind == "field" and (formula := self._rows.formula(node.name)):
            return self._home(node.name)._why(formula, wanted, rows)
        if node.function == "default" and node.parts[0].kind != "field":
            return self._why(node.parts[0], wanted, rows)
        outcome = self._rows.evaluate(node, "flag")[rows]
        missing = outcome != 1 if node.function == "has" else np.isnan(outcome)
        return either(missing, rows, partial(self._missing, node, "flag"), partial(self._why_known, node, wanted))

    def _why_known(self, node: Node, wanted: bool, rows: Ints) -> list[str]:
        if node.function == "has":
            return ["the values are known"] * len(rows)
        holds = self._rows.evaluate(node, "flag")[rows] != 0
        if node.kind in ("in", "==", "!="):
            said = partial(self._said, node.parts[0], self._part_kinds(node, "flag")[0])
            return either(holds == wanted, rows, said, partial(self._why_not_admitted, node, wanted))
        if node.kind in COMPARISONS:
            return self._why_compared(node, wanted, 3, rows)
        label = self._wording(node).label
        return either(holds, rows, always(f"{label}: yes"), always(f"{label}: no"))

    def _why_joined(self, node: Node, wanted: bool, rows: Ints) -> list[str]:
        outcome = self._rows.evaluate(node, "flag")[rows]
        values = np.array([self._rows.evaluate(part, "flag")[rows] for part in node.parts])
        deciding = np.where(np.isnan(outcome), values != wanted, values == outcome)
        are_simple = np.array([part.kind not in ("and", "or") for part in node.parts])
        has_alternatives = (outcome != wanted) & ((node.kind == "or") == wanted) & ~deciding[are_simple].any(axis=0)

        def the_closest(at: Ints) -> list[str]:
            return [why for _, why in self._closest(node.parts, wanted, rows[at], deciding[:, at])]

        def all_of_them(at: Ints) -> list[str]:
            whys = self._each(node.parts, wanted, rows[at], deciding[:, at])
            return ["; ".join(dict.fromkeys(own.values())) for own in whys]

        return either(has_alternatives, np.arange(len(rows)), the_closest, all_of_them)

    def _each(self, nodes: Sequence[Node], wanted: bool, rows: Ints, among: Mask) -> list[dict[int, str]]:
        """For each row, the reasons of the nodes that `among`, which is nodes by rows, marks for it."""
        whys: list[dict[int, str]] = [{} for _ in range(len(rows))]
        for at, (node, marked) in enumerate(zip(nodes, among, strict=True)):
            for own, why in zip(compress(whys, marked.tolist()), self._why(node, wanted, rows[marked]), strict=True):
                own[at] = why
        return whys

    def _closest(self, nodes: Sequence[Node], wanted: bool, rows: Ints, among: Mask) -> list[tuple[int, str]]:
        scores = np.where(among, [self._closeness(node, wanted)[rows].round(9) for node in nodes], -1)
        best = self._each(nodes, wanted, rows, scores == scores.max(axis=0))
        return [min(own.items(), key=lambda found: len(found[1])) for own in best]

    def _closeness(self, node: Node, wanted: bool) -> Floats:
        """The share of a condition's tests that are met, along its best alternative."""
        if (node, wanted) not in self._closenesses:
            if node.kind == "not":
                share = self._closeness(node.parts[0], not wanted)
            elif node.kind == "field" and (formula := self._rows.formula(node.name)):
                share = self._home(node.name)._closeness(formula, wanted)
            elif node.kind in ("and", "or"):
                parts = np.array([self._closeness(part, wanted) for part in node.parts])
                share = parts.max(axis=0) if (node.kind == "or") == wanted else parts.mean(axis=0)
            else:
                # A failed comparison has a value to show, which tells more than a bare "no".
                share = np.where(self._rows.evaluate(node, "flag") == wanted, 1.0, 0.001 * bool(node.parts))
            self._closenesses[node, wanted] = share
        return self._closenesses[node, wanted]

    def _why_not_admitted(self, node: Node, wanted: bool, rows: Ints) -> list[str]:
        if node.kind != "in":
            return self._why_compared(node, wanted, 3, rows)
        left, *right = node.parts
        kind, unit = self._part_kinds(node, "flag")[0], self._wording(left).unit
        said = self._said(left, kind, rows)
        if len(right) > _LONGEST_LIST:
            return [f"{one}, which is not admitted" for one in said]
        lists = zip(*(self._shown(item, kind, rows, unit) for item in right), strict=True)
        needs = "" if wanted else "other than "
        return [f"{one}, needs {needs}{listed(items, 'or')}" for one, items in zip(said, lists, strict=True)]

    def _why_compared(self, node: Node, wanted: bool, digits: int, rows: Ints) -> list[str]:
        """With enough digits to tell a near miss from the threshold."""
        left, right = node.parts
        kind, unit = self._part_kinds(node, "flag")[0], self._wording(left).unit
        needs = (_NEEDS_DATE if kind == "date" else _NEEDS)[node.kind if wanted else _OPPOSITE[node.kind]]
        look_alike = np.zeros(len(rows), dtype=bool)
        if kind == "number" and digits < _MOST_DIGITS:
            near = _near(*(self._rows.evaluate(part, kind)[rows] for part in node.parts))
            shown = (self._shown(part, kind, rows[near], unit, digits) for part in node.parts)
            look_alike[near] = [one == other for one, other in zip(*shown, strict=True)]

        def as_they_are(rows: Ints) -> list[str]:
            limits = self._shown(right, kind, rows, unit, max(digits, 6 if right.kind == "number" else 3))
            said = self._said(left, kind, rows, digits)
            return [f"{one}, needs {needs}{limit}" for one, limit in zip(said, limits, strict=True)]

        return either(look_alike, rows, partial(self._why_compared, node, wanted, digits + 1), as_they_are)

    def _said(self, node: Node, kind: Kind, rows: Ints, digits: int = 3) -> list[str]:
        wording = self._wording(node)
        shown = self._shown(node, kind, rows, wording.unit, digits)
        currency = f"{self._rows.currency} " if wording.unit == "money" and self._rows.currency else ""
        if wording.phrase:
            return [wording.phrase.format(currency + one) for one in shown]
        label = f"{wording.label} is {currency}" if kind == "text" else f"{wording.label} {currency}"
        return [label + one for one in shown]

    def _shown(self, node: Node, kind: Kind, rows: Ints, unit: str, digits: int = 3) -> list[str]:
        in_figures = percent if unit == "percent" else figure

        def shown(value: Any) -> str:
            if value == "" or value != value:
                return f"{self._wording(node).label} (missing)"
            if kind == "number":
                return in_figures(value or 0.0, digits)  # never "-0"
            if kind == "date":
                return (date(1970, 1, 1) + timedelta(days=value)).isoformat()
            return str(value) if kind == "text" else "yes" if value else "no"

        values = self._rows.evaluate(node, kind)[rows].tolist()
        return list(map({value: shown(value) for value in set(values)}.__getitem__, values))

    def _missing(self, node: Node, kind: Kind, rows: Ints) -> list[str]:
        labels, masks = zip(*self._missing_names(node, kind, rows, np.ones(len(rows), dtype=bool)), strict=True)

        @cache
        def said(*absent: bool) -> str:
            names = list(dict.fromkeys(compress(labels, absent)))
            return f"{listed(names)} {'is' if len(names) == 1 else 'are'} missing"

        return list(map(said, *(mask.tolist() for mask in masks)))

    def _missing_names(self, node: Node, kind: Kind, rows: Ints, among: Mask) -> Iterator[tuple[str, Mask]]:
        """The innermost parts that are missing, each with the rows that lack it."""
        home, parts = self, list(zip(node.parts, self._part_kinds(node, kind), strict=True))
        if node.kind == "field" and (formula := self._rows.formula(node.name)):
            home, parts = self._home(node.name), [(formula, kind)]
        unexplained = among
        for part in parts:
            if some(absent := among & is_missing(home._rows.evaluate(*part)[rows])):
                unexplained = unexplained & ~absent
                yield from home._missing_names(*part, rows, absent)
        yield self._wording(node).label, unexplained

    def _part_kinds(self, node: Node, kind: Kind) -> list[Kind]:
        return part_kinds(node, kind, self._rows.field_kind)

    def _wording(self, node: Node) -> Wording:
        if node not in self._wordings:
            if node.kind == "field" or node.function in ("value_traded", "traded_share"):
                self._wordings[node] = self._rows.wording(node.name)
            elif node.function == "default" or node.kind == "per":
                self._wordings[node] = self._wording(node.parts[0])
            elif label := call_in_words(node, [self._as_argument(part) for part in node.parts]):
                unit = self._wording(node.parts[0]).unit if node.name in KEEP_UNIT else "number"
                self._wordings[node] = Wording(label, "percent" if node.name in PERCENTAGES else unit)
            else:
                escaped = node.source.replace("{", "{{").replace("}", "}}")
                self._wordings[node] = Wording(node.source, phrase=escaped + " is {}")
        return self._wordings[node]

    def _as_argument(self, node: Node) -> str:
        label = self._wording(node).label
        return label if node.kind in ("field", "call", "per") else f"({label})"


def _near(values: Floats, limits: Floats) -> Mask:
    with np.errstate(all="ignore"):
        near: Mask = np.abs(values - limits) <= _NEAR * np.maximum(np.abs(values), np.abs(limits))
    near &= values != limits
    return near

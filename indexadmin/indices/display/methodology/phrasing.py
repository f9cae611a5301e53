"""A rulebook's conditions and formulas in words."""

from calculations.expressions import Node, parse
from calculations.figures import listed
from calculations.rulebook import Rulebook
from calculations.rulebook.vocabulary import STANDARD_FIELDS, STANDARD_RESEARCH
from indexadmin.core.formats import choice

_SIGNS = {">=": "is at least", ">": "is more than", "<=": "is at most", "<": "is less than", "==": "is", "!=": "is not"}
_DATE_SIGNS = _SIGNS | {
    ">=": "is no earlier than",
    ">": "is later than",
    "<=": "is no later than",
    "<": "is earlier than",
}
_OPERATORS = {"+": "+", "-": "−", "*": "×", "/": "÷"}
_LISTS = {"and": "All of these:", "or": "Any of these:"}
_AVERAGES = {"value_traded": "average daily value traded", "traded_share": "share of sessions traded"}
# Their parts are bracketed, where those have parts of their own.
_BINDING = ("and", "or", "not", "negative", "*", "/")


class Phrasing:
    def __init__(self, rulebook: Rulebook, whole: Rulebook) -> None:
        self._rules, self._baskets = rulebook, whole.parts

    def __call__(self, expression: str) -> str:
        return self._words(parse(expression))

    def outline(self, expression: str) -> tuple[str, list[str]]:
        """A sentence or, for a condition too long to read as one, a lead and its points."""
        node = parse(expression)
        if node.kind in _LISTS and len(parts := _chain(node)) > 1 and len(self._words(node)) > 100:
            return _LISTS[node.kind], [self._words(part) for part in parts]
        return f"{self._words(node)}.", []

    def order(self, by: tuple[str, ...]) -> str:
        return ", then ".join(
            f"lowest {self._words(node.parts[0])}" if node.kind == "negative" else f"highest {self._words(node)}"
            for node in map(parse, by)
        )

    def label(self, name: str) -> str:
        own = self._rules.fields.get(name)
        standard = STANDARD_FIELDS[name].wording if name in STANDARD_FIELDS else STANDARD_RESEARCH.get(name)
        return (own and own.label) or (standard.label if standard else name.replace("_", " "))

    def basket(self, part: str) -> str:
        return f"“{self._baskets[part].name if part in self._baskets else part}”"

    def _is_money(self, node: Node) -> bool:
        own = self._rules.fields.get(node.name)
        standard = STANDARD_FIELDS.get(node.name)
        return node.kind != "text" and (own.unit if own else standard and standard.wording.unit) == "money"

    def _words(self, node: Node, nested: bool = False) -> str:
        operands = _chain(node) if node.kind in _LISTS else node.parts
        binds = node.kind in _BINDING or (node.kind, node.name) == ("call", "if")
        parts = [
            self._words(part, binds or (node.kind == "-" and at > 0 and part.kind in ("+", "-")))
            for at, part in enumerate(operands)
        ]
        match node.kind:
            case "field" if node.name in _AVERAGES and node.name not in self._rules.fields:
                return self(STANDARD_FIELDS[node.name].formula)
            case "field":
                return self.label(node.name)
            case "text":
                return choice(node.name)
            case "number" | "flag":
                return node.source.replace("_", ",")
            case "not" if node.parts[0].kind == "in":
                return parts[0].replace(" is ", " is not ", 1)
            case "not" | "negative":
                return f"{'not ' if node.kind == 'not' else '−'}{parts[0]}"
            case "in":
                return f"{parts[0]} is {listed(parts[1:], 'or')}"
            case "call":
                text = _call(node, parts)
                return f"({text})" if nested and node.name in ("if", "min", "max", "mean", "default") else text
            case sign if sign in _SIGNS:
                return self._comparison(node, parts)
        if node.kind == "/" and node.parts[1].kind in ("*", "/"):
            parts[1] = f"({parts[1]})"
        joined = f" {_OPERATORS.get(node.kind, node.kind)} ".join(parts)
        return f"({joined})" if nested and node.kind not in ("*", "/") else joined

    def _comparison(self, node: Node, parts: list[str]) -> str:
        currency = self._rules.selection.currency or self._rules.currency
        money = f"{currency} " if self._is_money(node.parts[0]) and node.parts[1].kind == "number" else ""
        signs = _DATE_SIGNS if node.parts[1].name == "months_before" else _SIGNS
        return f"{parts[0]} {signs[node.kind]} {money}{parts[1]}"


def _chain(node: Node) -> list[Node]:
    """The terms of `a and b and c`, however they were bracketed."""
    return [term for part in node.parts for term in (_chain(part) if part.kind == node.kind else [part])]


def _call(node: Node, parts: list[str]) -> str:
    match node.name:
        case "value_traded" | "traded_share":
            return f"{_AVERAGES[node.name]} over {parts[0]} months"
        case "months_before":
            return f"{parts[0]} months before the selection day"
        case "has":
            return f"{listed(parts)} {'is' if len(parts) == 1 else 'are'} known"
        case "default":
            return f"{parts[0]}, taken as {listed(parts[1:], 'or else')} where unknown"
        case "if":
            return f"if {parts[0]}, {parts[1]}; otherwise {parts[2]}"
        case "min" | "max":
            return f"the {'lower' if node.name == 'min' else 'higher'} of {listed(parts)}"
        case "mean":
            return f"the mean {' of those that are '.join(parts)}"
        case "market_of":
            return f"the market class of {parts[0]}"
    return f"{node.name}({', '.join(parts)})"

"""Why a condition came out as it did for one row, from the very values that decided it."""

import math
from datetime import date, timedelta

from calculations.expressions.evaluate import Rows, Wording
from calculations.expressions.kinds import Kind, kind_of, part_kinds
from calculations.expressions.parse import COMPARISONS, Node, parse
from calculations.figures import figure, percent

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_NEEDS = {">=": "", ">": "more than ", "<=": "at most ", "<": "less than ", "==": "", "!=": "other than "}
_NEEDS_DATE = _NEEDS | {">=": "no earlier than ", ">": "later than ", "<=": "no later than ", "<": "earlier than "}
_LONGEST_LIST = 6


class Explainer:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._kinds: dict[Node, list[Kind]] = {}
        self._wordings: dict[Node, Wording] = {}

    def why(self, condition: str, row: int) -> str:
        return self._why(parse(condition), row, True)

    def value(self, formula: str, row: int) -> str:
        """A formula with its value, such as "market cap USD 1.2bn"."""
        node = parse(formula)
        kind = kind_of(node, self._rows.field_kind) or "number"
        if kind == "flag":
            return self._why(node, row, True)
        return self._missing(node, kind, row) if self._is_missing(node, kind, row) else self._said(node, kind, row)

    def label(self, formula: str) -> str:
        return self._wording(parse(formula)).label

    def _why(self, node: Node, row: int, wanted: bool) -> str:
        outcome = self._rows.evaluate(node, "flag")[row]
        if node.kind == "not":
            return self._why(node.parts[0], row, not wanted)
        if node.kind in ("and", "or"):
            return self._why_joined(node, row, wanted, outcome)
        if node.kind == "field" and (formula := self._rows.formula(node.name)):
            return self._why(formula, row, wanted)
        if node.name == "default" and node.parts[0].kind != "field":
            return self._why(node.parts[0], row, wanted)
        if math.isnan(outcome) or (node.name == "has" and not outcome):
            return self._missing(node, "flag", row)
        if node.kind in ("in", *COMPARISONS):
            return self._why_compared(node, row, wanted, met=bool(outcome) == wanted)
        if node.name == "has":
            return "the values are known"
        label = self._wording(node).label
        return f"{label}: {'yes' if outcome else 'no'}"

    def _why_joined(self, node: Node, row: int, wanted: bool, outcome: float) -> str:
        values = [self._rows.evaluate(part, "flag")[row] for part in node.parts]
        deciding = [part for part, value in zip(node.parts, values, strict=True) if value == outcome]
        if math.isnan(outcome):
            # What is known and came closest is of more use than a list of what isn't.
            deciding = [part for part, value in zip(node.parts, values, strict=True) if math.isnan(value) or not value]
        return "; ".join(dict.fromkeys(self._why(part, row, wanted) for part in deciding))

    def _why_compared(self, node: Node, row: int, wanted: bool, met: bool) -> str:
        left, *right = node.parts
        kind = self._part_kinds(node, "flag")[0]
        unit = self._wording(left).unit
        if node.kind in ("in", "==", "!=") and (met or len(right) > _LONGEST_LIST):
            return self._said(left, kind, row) + ("" if met else ", which is not admitted")
        if node.kind == "in":
            items = " or ".join(self._shown(item, kind, row, unit) for item in right)
            return f"{self._said(left, kind, row)}, needs {'' if wanted else 'other than '}{items}"
        digits, values = 3, [self._rows.evaluate(part, kind)[row] for part in node.parts]
        # Enough digits to tell a near miss from the threshold.
        while (
            digits < 12
            and values[0] != values[1]
            and len({self._shown(p, kind, row, unit, digits) for p in node.parts}) == 1
        ):
            digits += 1
        needs = (_NEEDS_DATE if kind == "date" else _NEEDS)[node.kind if wanted else _OPPOSITE[node.kind]]
        threshold = self._shown(right[0], kind, row, unit, max(digits, 6 if right[0].kind == "number" else 3))
        return f"{self._said(left, kind, row, digits)}, needs {needs}{threshold}"

    def _said(self, node: Node, kind: Kind, row: int, digits: int = 3) -> str:
        wording = self._wording(node)
        shown = self._shown(node, kind, row, wording.unit, digits)
        if wording.unit == "money" and self._rows.currency:
            shown = f"{self._rows.currency} {shown}"
        return wording.phrase.format(shown) if wording.phrase else f"{wording.label} {shown}"

    def _shown(self, node: Node, kind: Kind, row: int, unit: str, digits: int = 3) -> str:
        value = self._rows.evaluate(node, kind)[row]
        if kind == "text":
            return str(value)
        if kind == "date":
            return (date(1970, 1, 1) + timedelta(days=value)).isoformat()
        if kind == "flag":
            return "yes" if value else "no"
        return (percent if unit == "percent" else figure)(float(value), digits)

    def _missing(self, node: Node, kind: Kind, row: int) -> str:
        names = list(dict.fromkeys(self._missing_names(node, kind, row)))
        return f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} missing"

    def _missing_names(self, node: Node, kind: Kind, row: int) -> list[str]:
        parts = list(zip(node.parts, self._part_kinds(node, kind), strict=True))
        if node.kind == "field" and (formula := self._rows.formula(node.name)):
            parts = [(formula, kind)]
        absent = [(part, part_kind) for part, part_kind in parts if self._is_missing(part, part_kind, row)]
        return [name for part in absent for name in self._missing_names(*part, row)] or [self._wording(node).label]

    def _is_missing(self, node: Node, kind: Kind, row: int) -> bool:
        value = self._rows.evaluate(node, kind)[row]
        return not value if kind == "text" else math.isnan(value)

    def _part_kinds(self, node: Node, kind: Kind) -> list[Kind]:
        if node.kind == "call":
            return part_kinds(node, kind, self._rows.field_kind)
        if node not in self._kinds:
            self._kinds[node] = part_kinds(node, kind, self._rows.field_kind)
        return self._kinds[node]

    def _wording(self, node: Node) -> Wording:
        if node not in self._wordings:
            if node.kind == "field" or node.name in ("value_traded", "traded_share"):
                self._wordings[node] = self._rows.wording(node.name)
            elif node.name == "default":
                self._wordings[node] = self._wording(node.parts[0])
            else:
                self._wordings[node] = Wording(
                    node.source, phrase=node.source.replace("{", "{{").replace("}", "}}") + " is {}"
                )
        return self._wordings[node]

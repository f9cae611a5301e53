"""The small language in which rulebooks state conditions and formulas."""

from calculations.expressions.evaluate import Column, Rows, Wording, is_missing
from calculations.expressions.explain import Explainer
from calculations.expressions.kinds import Kind
from calculations.expressions.parse import ExpressionError, Node, parse

__all__ = ["Column", "Explainer", "ExpressionError", "Kind", "Node", "Rows", "Wording", "is_missing", "parse"]

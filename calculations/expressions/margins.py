"""How far a condition is from coming out otherwise, from the very values that decided it."""

import numpy as np

from calculations.arrays import Floats
from calculations.expressions.evaluate import Rows
from calculations.expressions.kinds import part_kinds
from calculations.expressions.parse import Node

# No share of a threshold of zero can be told. Such a comparison still counts as nearer than one with no figure.
_UNMEASURED = np.finfo(float).max


def margins(rows: Rows, condition: Node) -> Floats:
    """For each row: the deciding comparison's value, its threshold, and their distance as a share of the threshold.

    Where any one of several comparisons would turn the condition, that is the nearest. Where all must, the farthest.
    """
    found = _margins(rows, condition)
    found[2, found[2] >= _UNMEASURED] = np.nan
    return found


def _margins(rows: Rows, node: Node) -> Floats:
    none = np.repeat([[np.nan], [np.nan], [np.inf]], len(rows.scope), axis=1)
    outcome = rows.evaluate(node, "flag")
    if node.kind == "not" or node.function == "default":
        found = _margins(rows, node.parts[0])
    elif node.kind == "field" and (formula := rows.formula(node.name)):
        found = _margins(rows.home_of(node.name), formula)
    elif node.kind in ("and", "or"):
        settling = float(node.kind == "or")
        parts = np.array([_margins(rows, part) for part in node.parts])
        in_the_way = np.array([rows.evaluate(part, "flag") != 1 - settling for part in node.parts])
        farthest = np.where(in_the_way, parts[:, 2], -1).argmax(axis=0)
        deciding = np.where(outcome == settling, farthest, parts[:, 2].argmin(axis=0))
        found = np.take_along_axis(parts, deciding[None, None], axis=0)[0]
    elif node.kind in ("<", "<=", ">", ">=") and part_kinds(node, "flag", rows.field_kind)[0] == "number":
        value, threshold = (rows.evaluate(part, "number") for part in node.parts)
        if node.parts[0].kind == "number":  # as in 300m <= market_cap
            value, threshold = threshold, value
        with np.errstate(all="ignore"):
            found = np.array([value, threshold, np.where(threshold == 0, _UNMEASURED, abs(value / threshold - 1))])
    else:
        return none
    return np.where(np.isnan(outcome), none, found)

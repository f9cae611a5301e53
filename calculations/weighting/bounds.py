"""A rulebook's limits, resolved to the members of one review."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calculations.arrays import Floats, Ints, Mask, row_sums
from calculations.errors import CalculationError
from calculations.figures import counted, percent
from calculations.rulebook.weighting import Cap, Floor, GroupCap, Limit, Spread
from calculations.selection.fields import Fields

# Less than this is floating-point noise.
TOLERANCE = 1e-12


class UnmetLimitsError(CalculationError):
    """No weights satisfy the rulebook. That is a question for the committee, not a fault."""


@dataclass(frozen=True, eq=False)
class Bound:
    kind: Literal["cap", "floor", "drop", "group", "largest"]
    rule: str
    value: float
    covers: Mask
    spread: Spread = "pro_rata"
    count: int = 0  # of the largest weights

    def used(self, weights: Floats) -> float:
        """The figure that the limit is about."""
        covered = weights[self.covers & (weights > 0)]
        if self.kind in ("floor", "drop"):
            return float(covered.min(initial=1.0))
        if self.kind == "cap":
            return float(covered.max(initial=0.0))
        return float(row_sums(np.sort(covered)[-self.count :]))

    def headroom(self, weights: Floats) -> float:
        return (self.value - self.used(weights)) * (-1 if self.kind in ("floor", "drop") else 1)

    def __str__(self) -> str:
        members = counted(int(self.covers.sum()), "member")
        value = percent(self.value, 6)
        if self.kind == "largest":
            return f"{self.rule} (the {self.count} largest weights at most {value} together)"
        terms = {"cap": f"at most {value} each", "group": f"at most {value} together"}
        return f"{self.rule} ({members}, {terms.get(self.kind, f'at least {value} each')})"


def resolve(limit: Limit, fields: Fields, columns: Ints, start: Floats) -> list[Bound]:
    if not isinstance(limit, Cap | Floor | GroupCap):
        everyone = np.ones(len(columns), dtype=bool)
        return [Bound("largest", limit.cited("Largest weights"), limit.max, everyone, count=limit.count)]
    covers = fields.holds(limit.where)[columns]
    if isinstance(limit, Floor):
        return [
            Bound("drop" if limit.below == "drop" else "floor", limit.cited("Floor"), limit.min, covers, limit.spread)
        ]
    if isinstance(limit, Cap):
        by_size = np.flatnonzero(covers)[np.argsort(-start[covers], kind="stable")]
        covers = np.isin(np.arange(len(columns)), by_size[limit.except_largest : limit.largest])
        return [Bound("cap", limit.cited("Cap"), limit.max, covers, limit.spread)]
    cited = limit.cited("Group cap")
    if limit.per is None:
        return [Bound("group", cited, limit.max, covers, limit.spread)]
    groups = fields.groups(limit.per)[columns]
    return [
        Bound("group", f"{cited} [{group}]", limit.max, covers & (groups == group), limit.spread)
        for group in np.unique(groups[covers]).tolist()
    ]


def single_bounds(bounds: list[Bound], count: int) -> tuple[Floats, Floats]:
    """Each member's own least and greatest weight."""
    least = np.zeros(count)
    most = np.ones(count)
    for bound in bounds:
        if bound.kind == "floor":
            least[bound.covers] = np.maximum(least[bound.covers], bound.value)
        elif bound.kind == "cap":
            most[bound.covers] = np.minimum(most[bound.covers], bound.value)
    return least, most

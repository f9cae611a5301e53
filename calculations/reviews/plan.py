"""What a review proposes, and the account that it gives of itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from typing import Any, Literal

from calculations.factors import Factors
from calculations.schedule import Review
from calculations.selection.verdicts import Verdicts
from calculations.weighting.moves import Weights


@dataclass(frozen=True)
class Override:
    """A committee's departure from the rules. To postpone is to leave the security as it is until the next review.

    To remove is to follow a removal that the committee has decided since the selection, and needs no discretion.
    """

    security: str
    action: Literal["include", "exclude", "postpone", "remove"]
    reason: str


@dataclass(frozen=True)
class Plan:
    """The part of a review that a committee approves, and all that the engine needs to carry it out."""

    review: Review
    securities: tuple[str, ...]
    weights: tuple[float, ...] | None = None  # None until a later fixing day
    members: tuple[str, ...] = ()  # on the selection day
    # Where additions only make room for themselves: the selection whose full weighting gives their weights.
    weighed_among: tuple[str, ...] = ()
    member_weights: tuple[float, ...] = ()  # where a weighting on a later day may read them
    # Set with the weights, where the index holds real shares.
    factors: tuple[Factors, ...] = ()
    price_factors: tuple[float, ...] = ()
    reserves: tuple[str, ...] | None = None  # best first; none where nobody was ranked, so the last ones stay
    phase_days: int = 1  # the closes over which it takes effect
    children: tuple[str, ...] = ()  # in it only for being held, and still to be dropped after their closes
    # Where the others keep the weights that they have at its close: the one that leaves, and any that takes its place.
    leaves: str = ""
    successor: str = ""

    def keeping(self, kept: Sequence[bool]) -> "Plan":
        """Only these of its securities, each with its figures."""
        by_security = {name: getattr(self, name) for name in ("securities", "weights", "factors", "price_factors")}
        left: dict[str, Any] = {
            name: figures and tuple(compress(figures, kept)) for name, figures in by_security.items()
        }
        return replace(self, **left)

    def to_json(self) -> dict[str, Any]:
        optional = {
            "member_weights": list(self.member_weights),
            "factors": [list(one) for one in self.factors],
            "price_factors": list(self.price_factors),
            "phase_days": self.phase_days > 1 and self.phase_days,
            "children": list(self.children),
            "leaves": self.leaves,
            "successor": self.successor,
        }
        reserves = {} if self.reserves is None else {"reserves": list(self.reserves)}
        return (
            {
                "review": self.review.to_json(),
                "securities": list(self.securities),
                "weights": None if self.weights is None else list(self.weights),
                "members": list(self.members),
                "weighed_among": list(self.weighed_among),
            }
            | {name: value for name, value in optional.items() if value}
            | reserves
        )

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Plan":
        return cls(
            Review.from_json(stored["review"]),
            tuple(stored["securities"]),
            None if stored["weights"] is None else tuple(map(float, stored["weights"])),
            tuple(stored["members"]),
            tuple(stored["weighed_among"]),
            tuple(map(float, stored.get("member_weights", ()))),
            tuple(Factors(*map(float, one)) for one in stored.get("factors", ())),
            tuple(map(float, stored.get("price_factors", ()))),
            tuple(stored["reserves"]) if "reserves" in stored else None,
            stored.get("phase_days", 1),
            tuple(stored.get("children", ())),
            stored.get("leaves", ""),
            stored.get("successor", ""),
        )


@dataclass(frozen=True)
class Draft:
    """With no plan, the index keeps its composition: nothing is due, or a question says what stands in the way."""

    review: Review
    verdicts: Verdicts
    plan: Plan | None
    weights: Weights | None = None
    warnings: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()  # what the rules leave to the committee
    cause: str = ""  # why a review that may or may not happen does, or doesn't

    def moved_to(self, effective: date) -> "Draft":
        review = self.review.moved_to(effective)
        return replace(self, review=review, plan=self.plan and replace(self.plan, review=review))

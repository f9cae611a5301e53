from collections.abc import Sequence
from dataclasses import dataclass

from calculations.rulebook.base import Rule

SPREADS = {"equal": "in equal points", "pro_rata": "pro rata"}


@dataclass(frozen=True)
class Line:
    """`points` are a list below the text."""

    name: str
    clause: str
    text: str
    points: Sequence[str] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", tuple(self.points))  # so that a stored line equals a new one


Sections = Sequence[tuple[str, Sequence[Line]]]  # each with its heading


def line_of(rule: Rule, usual_name: str, text: str, points: Sequence[str] = ()) -> Line:
    return Line(rule.name or usual_name, rule.clause, text, points)

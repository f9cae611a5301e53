"""What an index holds at a day's close: all that the next day needs, besides data and decisions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from calculations.arrays import Floats
from calculations.errors import CalculationError

STATE_FORMAT = 1


def check_format(stored: Mapping[str, Any]) -> None:
    if stored.get("format") != STATE_FORMAT:
        raise CalculationError(f"This release can't read a stored day of format {stored.get('format')!r}.")


@dataclass(frozen=True, eq=False)
class State:
    day: date
    securities: tuple[str, ...]  # in the order of their ids
    shares: Floats  # variants by securities
    divisors: Floats
    levels: Floats  # unrounded
    uncomposed: frozenset[str] = frozenset()  # held, but not by the last composition: spun-off children
    frozen: Mapping[str, float] = field(default_factory=dict)  # held at this price until the next composition

    def to_json(self) -> dict[str, Any]:
        return {
            "format": STATE_FORMAT,
            "day": self.day.isoformat(),
            "securities": list(self.securities),
            "shares": self.shares.tolist(),
            "divisors": self.divisors.tolist(),
            "levels": self.levels.tolist(),
            "uncomposed": sorted(self.uncomposed),
            "frozen": dict(self.frozen),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "State":
        check_format(stored)
        return cls(
            date.fromisoformat(stored["day"]),
            tuple(stored["securities"]),
            np.array(stored["shares"], dtype=float),
            np.array(stored["divisors"], dtype=float),
            np.array(stored["levels"], dtype=float),
            frozenset(stored["uncomposed"]),
            {security: float(price) for security, price in stored["frozen"].items()},
        )

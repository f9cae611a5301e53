"""What all overlays share: a level follows from the last, and from the closes of what they are built on."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date

import numpy as np

from calculations.arrays import Floats, day64, every, finite
from calculations.errors import CalculationError
from calculations.market import Market
from calculations.overlays.book import Book
from calculations.overlays.state import OverlayState
from calculations.rulebook import Rulebook

DAY_COUNT = 360  # of a hedge and a combination
_RATES_AT_ONCE = 256


@dataclass(frozen=True)
class Link:
    """During a day, each variant's level is `slope × that of the part + cash`, in that part's currency."""

    part: str
    slope: Floats
    cash: Floats
    rate: float = 1.0  # into the overlay's own currency, at the last close


class Overlay(ABC):
    """Each kind has `terms`, from which both its level and that level's explanation are made."""

    def __init__(self, rulebook: Rulebook, market: Market, book: Book) -> None:
        self._rulebook, self._market, self._book = rulebook, market, book
        self._rates: dict[tuple[str, str, int], list[float]] = {}

    @finite
    def start(self, day: date | None = None) -> OverlayState:
        """Only another currency can begin later than on the start day."""
        return self._start(day or self._rulebook.first_day)

    @finite
    def step(self, state: OverlayState, day: date) -> OverlayState:
        """To the next calculation day."""
        return self._step(state, day)

    def link(self, state: OverlayState, day: date) -> Link | None:
        """None for a kind that has no level before the close."""
        return None

    @abstractmethod
    def _start(self, day: date) -> OverlayState: ...

    @abstractmethod
    def _step(self, state: OverlayState, day: date) -> OverlayState: ...

    @property
    def _base_levels(self) -> Floats:
        return np.full(len(self._rulebook.variants), self._rulebook.base_level)

    def _fx(self, source: str, target: str, day: date) -> float:
        decimals = self._rulebook.calculation.decimals.fx
        period, at = divmod(day.toordinal(), _RATES_AT_ONCE)
        if (source, target, period) not in self._rates:
            days = day64(day) + (np.arange(_RATES_AT_ONCE) - at)
            self._rates[source, target, period] = self._market.fx.on(days, source, target, decimals).tolist()
        if math.isnan(rate := self._rates[source, target, period][at]):
            raise CalculationError(
                f"The fx table has no FX rate from {source} to {target} on or before {day}.{self._market.fx.which}"
            )
        return rate


def above_zero(levels: Floats, day: date) -> Floats:
    if not every(levels > 0):
        raise CalculationError(f"Nothing of value is left in the index on {day}.")
    return levels

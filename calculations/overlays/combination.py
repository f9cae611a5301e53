"""Baskets held long and short, with financing."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from calculations.arrays import Floats
from calculations.errors import CalculationError
from calculations.frozen import replace
from calculations.market import Market
from calculations.overlays.base import DAY_COUNT, Overlay, above_zero
from calculations.overlays.book import Book
from calculations.overlays.state import OverlayState
from calculations.rulebook import Rulebook
from calculations.schedule import Review


class Leg(NamedTuple):
    basket: str
    quantity: Floats
    before: Floats  # its levels at the last rebalance
    after: Floats
    points: Floats


class CombinedDay(NamedTuple):
    days: int  # since the last rebalance
    rate: float
    financing: float
    financed: Floats  # the levels at the last rebalance, with their interest
    legs: list[Leg]


class Combined(Overlay):
    def __init__(self, rulebook: Rulebook, market: Market, book: Book, reviews: Iterable[Review]) -> None:
        super().__init__(rulebook, market, book)
        self._effective_days = {review.fixing: review.effective for review in reviews}

    def terms(self, state: OverlayState, day: date) -> CombinedDay:
        combination = self._rulebook.combination
        assert combination and state.base_levels is not None and state.quantities is not None
        days = state.days_since + (1 if combination.financing_days == "calculation" else (day - state.day).days)
        rate = self._market.interest.on(state.rebalanced, self._rulebook.currency)
        financing = 1 + rate * days / DAY_COUNT
        legs = []
        for basket, quantity in zip(combination.legs, state.quantities, strict=True):
            before, after = (self._book.close(basket, one).levels for one in (state.rebalanced, day))
            legs.append(Leg(basket, quantity, before, after, quantity * (after - before * financing)))
        return CombinedDay(days, rate, financing, state.base_levels * financing, legs)

    def _start(self, day: date) -> OverlayState:
        levels = self._base_levels
        return OverlayState(day, levels, day, 0, levels, self._quantities(day, levels))

    def _step(self, state: OverlayState, day: date) -> OverlayState:
        terms = self.terms(state, day)
        levels = above_zero(sum((leg.points for leg in terms.legs), terms.financed), day)
        waiting = dict(state.waiting)
        if day in self._effective_days:
            waiting[self._effective_days[day]] = self._quantities(day, levels)
        if day in waiting:
            return OverlayState(day, levels, day, 0, levels, waiting.pop(day), waiting)
        return replace(state, day=day, levels=levels, days_since=terms.days, waiting=waiting)

    def _quantities(self, day: date, levels: Floats) -> Floats:
        assert self._rulebook.combination
        legs = self._rulebook.combination.legs
        closes = {leg: self._book.close(leg, day).levels for leg in legs}
        for leg in (leg for leg in legs if not closes[leg].all()):
            raise CalculationError(f"The basket {leg} can't be bought on {day}: its level has fallen to zero.")
        return np.array([weight * levels / closes[leg] for leg, weight in legs.items()])

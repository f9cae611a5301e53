"""Indices built on indices: a daily currency hedge, and a combination of legs with financing."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from calculations.arrays import Floats, day64, finite
from calculations.errors import CalculationError
from calculations.levels.state import STATE_FORMAT, check_format
from calculations.market import Market
from calculations.rulebook import Rulebook
from calculations.schedule import Review

DAY_COUNT = 360
_RATES_AT_ONCE = 256


@dataclass(frozen=True)
class BasketClose:
    """A basket's unrounded levels by variant, and its currencies' weights after any rebalance at that close."""

    levels: Floats
    exposure: Mapping[str, Floats] = field(default_factory=dict)


Baskets = Callable[[str, date], BasketClose]


@dataclass(frozen=True, eq=False)
class OverlayState:
    """After a day's close. All but the levels concern a combination, and date from its last rebalance."""

    day: date
    levels: Floats
    rebalanced: date
    days_since: int = 0
    base_levels: Floats | None = None
    quantities: Floats | None = None  # legs by variants
    waiting: Mapping[date, Floats] = field(default_factory=dict)  # quantities by their effective day

    def to_json(self) -> dict[str, Any]:
        return {
            "format": STATE_FORMAT,
            "day": self.day.isoformat(),
            "levels": self.levels.tolist(),
            "rebalanced": self.rebalanced.isoformat(),
            "days_since": self.days_since,
            "base_levels": None if self.base_levels is None else self.base_levels.tolist(),
            "quantities": None if self.quantities is None else self.quantities.tolist(),
            "waiting": {day.isoformat(): quantities.tolist() for day, quantities in self.waiting.items()},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "OverlayState":
        check_format(stored)
        return cls(
            date.fromisoformat(stored["day"]),
            np.array(stored["levels"], dtype=float),
            date.fromisoformat(stored["rebalanced"]),
            stored["days_since"],
            None if stored["base_levels"] is None else np.array(stored["base_levels"], dtype=float),
            None if stored["quantities"] is None else np.array(stored["quantities"], dtype=float),
            {date.fromisoformat(day): np.array(waiting, dtype=float) for day, waiting in stored["waiting"].items()},
        )


class Hedge(NamedTuple):
    """One currency's part in a day. The FX rates are per unit of the index currency."""

    currency: str
    weight: Floats
    fx_before: float
    fx_after: float
    own_rate: float
    home_rate: float
    gain: Floats  # as a share of the level before


class HedgedDay(NamedTuple):
    days: int
    before: Floats  # the basket's levels
    after: Floats
    growth: Floats
    hedges: list[Hedge]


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


class Overlay:
    def __init__(self, rulebook: Rulebook, market: Market, baskets: Baskets, reviews: list[Review]) -> None:
        self._rulebook, self._market, self._baskets = rulebook, market, baskets
        self._effective_days = {review.fixing: review.effective for review in reviews}
        self._rates: dict[tuple[str, int], list[float]] = {}

    @finite()
    def start(self) -> OverlayState:
        day = self._rulebook.start
        levels = np.full(len(self._rulebook.variants), self._rulebook.base_level)
        if self._rulebook.hedge:
            return OverlayState(day, levels, day)
        return OverlayState(day, levels, day, 0, levels, self._quantities(day, levels))

    @finite()
    def step(self, state: OverlayState, day: date) -> OverlayState:
        """To the next calculation day."""
        state = self._hedged(state, day) if self._rulebook.hedge else self._combined(state, day)
        if not (state.levels > 0).all():
            raise CalculationError(f"Nothing of value is left in the index on {day}.")
        return state

    def hedged_terms(self, state: OverlayState, day: date) -> HedgedDay:
        hedge = self._rulebook.hedge
        home = self._rulebook.currency
        assert hedge
        before = self._baskets(hedge.of, state.day)
        after = self._baskets(hedge.of, day).levels
        days = (day - state.day).days
        period = days / DAY_COUNT
        hedges = []
        for currency in hedge.currencies:
            if currency in before.exposure and currency != home:
                fx = self._rate(currency, state.day), self._rate(currency, day)
                own_rate, home_rate = (self._market.interest.on(state.day, one) for one in (currency, home))
                carry = fx[0] / fx[1] * (1 + own_rate * period) - 1 - home_rate * period
                weight = before.exposure[currency]
                hedges.append(Hedge(currency, weight, *fx, own_rate, home_rate, -weight * carry))
        return HedgedDay(days, before.levels, after, after / before.levels, hedges)

    def combined_terms(self, state: OverlayState, day: date) -> CombinedDay:
        combination = self._rulebook.combination
        assert combination and state.base_levels is not None and state.quantities is not None
        days = state.days_since + (1 if combination.financing_days == "calculation" else (day - state.day).days)
        rate = self._market.interest.on(state.rebalanced, self._rulebook.currency)
        financing = 1 + rate * days / DAY_COUNT
        legs = []
        for basket, quantity in zip(combination.legs, state.quantities, strict=True):
            before, after = (self._baskets(basket, one).levels for one in (state.rebalanced, day))
            legs.append(Leg(basket, quantity, before, after, quantity * (after - before * financing)))
        return CombinedDay(days, rate, financing, state.base_levels * financing, legs)

    def _hedged(self, state: OverlayState, day: date) -> OverlayState:
        terms = self.hedged_terms(state, day)
        growth = sum((hedge.gain for hedge in terms.hedges), terms.growth)
        return replace(state, day=day, levels=state.levels * growth)

    def _combined(self, state: OverlayState, day: date) -> OverlayState:
        terms = self.combined_terms(state, day)
        levels = sum((leg.points for leg in terms.legs), terms.financed)
        waiting = dict(state.waiting)
        if day in self._effective_days:
            waiting[self._effective_days[day]] = self._quantities(day, levels)
        if day in waiting:
            return OverlayState(day, levels, day, 0, levels, waiting.pop(day), waiting)
        return replace(state, day=day, levels=levels, days_since=terms.days, waiting=waiting)

    def _quantities(self, day: date, levels: Floats) -> Floats:
        assert self._rulebook.combination
        legs = self._rulebook.combination.legs
        return np.array([weight * levels / self._baskets(leg, day).levels for leg, weight in legs.items()])

    def _rate(self, currency: str, day: date) -> float:
        home = self._rulebook.currency
        decimals = self._rulebook.calculation.decimals.fx
        period, at = divmod(day.toordinal(), _RATES_AT_ONCE)
        if (currency, period) not in self._rates:
            days = day64(day) + (np.arange(_RATES_AT_ONCE) - at)
            self._rates[currency, period] = self._market.fx.on(days, home, currency, decimals).tolist()
        if math.isnan(rate := self._rates[currency, period][at]):
            raise CalculationError(f"The fx table has no FX rate from {home} to {currency} on or before {day}.")
        return rate

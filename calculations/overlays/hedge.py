"""A basket, hedged daily against some of its currencies."""

from datetime import date
from typing import NamedTuple

from calculations.arrays import Floats
from calculations.frozen import replace
from calculations.overlays.base import DAY_COUNT, Overlay, above_zero
from calculations.overlays.state import OverlayState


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


class Hedged(Overlay):
    def terms(self, state: OverlayState, day: date) -> HedgedDay:
        hedge = self._rulebook.hedge
        home = self._rulebook.currency
        assert hedge
        before = self._book.close(hedge.of, state.day).levels
        after = self._book.close(hedge.of, day)
        days = (day - state.day).days
        period = days / DAY_COUNT
        hedges, interest = [], self._market.interest
        for currency in hedge.currencies:
            if currency in after.exposure and currency != home:
                fx = self._fx(home, currency, state.day), self._fx(home, currency, day)
                own_rate, home_rate = interest.on(state.day, currency), interest.on(state.day, home)
                carry = fx[0] / fx[1] * (1 + own_rate * period) - 1 - home_rate * period
                weight = after.exposure[currency]
                hedges.append(Hedge(currency, weight, *fx, own_rate, home_rate, weight * -carry))
        return HedgedDay(days, before, after.levels, after.levels / before, hedges)

    def _start(self, day: date) -> OverlayState:
        return OverlayState(day, self._base_levels, day)

    def _step(self, state: OverlayState, day: date) -> OverlayState:
        terms = self.terms(state, day)
        growth = sum((hedge.gain for hedge in terms.hedges), terms.growth)
        return replace(state, day=day, levels=above_zero(state.levels * growth, day))

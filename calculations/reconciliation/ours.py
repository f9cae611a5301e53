"""What our index held, and what happened to it, on any one day. Arrays cover every security of the market."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date

import numpy as np

from calculations.actions import DIVIDENDS, Action
from calculations.arrays import Floats, Ints, Mask, day64
from calculations.history import History
from calculations.levels import Calculation, State
from calculations.levels.holder import reinvested
from calculations.pricing import Prices


@dataclass(frozen=True)
class Dividend:
    """In fractions of the previous close."""

    column: int
    action: Action
    gross: float
    taken: Floats  # by variant


@dataclass(frozen=True)
class Day:
    date: date
    row: int  # in the prices
    weights: Floats  # at the open, variants by securities
    growth: Floats  # of each security from the open to the close, over the index's
    index_growth: Floats
    opening_price: Floats
    share_ratio: Floats  # at the open over before it; NaN for one that was not held
    dividends: tuple[Dividend, ...]
    actions: tuple[Action, ...]  # the others, of those held before or after the open
    is_recomposed: bool  # by a composition after the previous close
    former_weights: Floats  # had that not taken effect

    @property
    def closing_weights(self) -> Floats:
        return self.weights * self.growth

    @property
    def held(self) -> Ints:
        return np.flatnonzero(self.weights[0] > 0)


class Ours:
    """A backtest keeps few of its states, so the days in question are calculated again from the nearest."""

    def __init__(self, history: History) -> None:
        self.rulebook, self.market = history.rulebook, history.market
        self.prices = Prices(self.rulebook, self.market, min(history.states), max(history.states))
        self._calculation = Calculation(self.rulebook, self.prices, history.instructions)
        self._closes = {day: state for day, state in history.states.items() if isinstance(state, State)}
        self._composed = {one.review.effective: one.state for one in history.took_effect if one.state}
        self._days: dict[date, Day] = {}

    def after(self, day: date) -> State:
        """The holdings that go from that close into the next day."""
        return self._calculation.overnight(self._composed.get(day) or self._close(day))

    def values(self, state: State) -> tuple[Floats, Floats]:
        """Its shares and weights."""
        values = self._spread(state, self._calculation.holding_values(state))
        return self._spread(state, state.shares), values / values.sum(axis=1, keepdims=True)

    def day(self, day: date) -> Day:
        if day not in self._days:
            self._days[day] = self._opened(day)
        return self._days[day]

    def forget(self, before: date) -> None:
        self._days = {day: one for day, one in self._days.items() if day >= before}

    def _close(self, day: date) -> State:
        if day not in self._closes:
            known = sorted(self._closes)
            since = known[bisect_right(known, day) - 1]
            self._closes[day] = self._calculation.advance(self._composed.get(since) or self._closes[since], day)
        return self._closes[day]

    def _spread(self, state: State, values: Floats) -> Floats:
        spread = np.zeros((len(values), len(self.market.securities)))
        spread[:, self.market.securities.columns(state.securities)] = values
        return spread

    def _opened(self, day: date) -> Day:
        prices, securities, currency = self.prices, self.market.securities, self.rulebook.currency
        row = prices.row(day)
        eve = prices.dates[row - 1]
        state = self.after(eve)
        opened, theoretical, _ = self._calculation.preview_open(state)
        before, shares = self._spread(state, state.shares), self._spread(opened, opened.shares)
        price, close = prices.close[row - 1].copy(), prices.close[row].copy()
        price[securities.columns(opened.securities)] = theoretical
        actions = self._actions(row, (before[0] > 0) | (shares[0] > 0))
        dividends = tuple(self._dividend(one, row) for one in actions if one.type in DIVIDENDS)
        # A variant bears the part of a dividend that it doesn't take, as a fall from the open.
        opening = np.tile(price, (len(shares), 1))
        for one in dividends:
            opening[:, one.column] *= (1 - one.taken) / (1 - one.gross)
        opening *= prices.fx_on(row - 1, currency)
        values = np.nan_to_num(shares * opening)
        weights = values / values.sum(axis=1, keepdims=True)
        growth = np.nan_to_num(close * prices.fx_on(row, currency) / opening, nan=1.0, posinf=1.0)
        index_growth = (weights * growth).sum(axis=1)
        is_recomposed = eve in self._composed and eve > self.rulebook.start
        return Day(
            day,
            row,
            weights,
            growth / index_growth[:, None],
            index_growth,
            price,
            np.where(before[0] > 0, shares[0] / before[0], np.nan),
            dividends,
            tuple(one for one in actions if one.type not in DIVIDENDS),
            is_recomposed,
            self.values(self._close(eve))[1] if is_recomposed else weights,
        )

    def _actions(self, row: int, held: Mask) -> list[Action]:
        table = self.market.actions
        since = (table.ex_date > self.prices.days[row - 1]) & (table.ex_date <= day64(self.prices.dates[row]))
        return self.prices.actions(np.flatnonzero(since & held[table.column]))

    def _dividend(self, action: Action, row: int) -> Dividend:
        column = self.market.securities.position[action.security]
        price = self.prices.close[row - 1, column]
        at_open, at_close = reinvested(action, self.rulebook, self.prices)
        return Dividend(column, action, (action.amount or 0.0) / price, (at_open + at_close) / price)

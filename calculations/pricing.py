"""Prices and FX rates on calculation days.

1. Each day takes a security's latest close on or before it.
2. A spun-off child stands at the announced price until its first close, and an insolvent security closes at zero on
   each session without a quote.
3. A close that is carried over an ex-date is taken through that action, so that no action moves a level by itself.
"""

from collections.abc import Hashable
from datetime import date
from typing import NamedTuple

import numpy as np

from calculations.actions import Action, merge_dividends, theoretical_price
from calculations.arrays import Days, Floats, Ints, Mask, as_date, day64, finite, positions, some
from calculations.calendars import BeyondCalendarError
from calculations.errors import CalculationError
from calculations.market import Market
from calculations.rounding import round_array
from calculations.rulebook import Rulebook


class _Day(NamedTuple):
    """By security."""

    row: int
    currency: str
    fx: Floats
    unpriced: Mask


class Prices:
    """Covers `first` to `last`, and as many days before as the rulebook looks back."""

    @finite
    def __init__(self, rulebook: Rulebook, market: Market, first: date, last: date) -> None:
        if not len(market.securities):
            raise CalculationError("There are no securities.")
        self.market = market = market.with_fx_of(rulebook.calculation.fx_source)
        self._rulebook, self._first = rulebook, first
        self.decimals = rulebook.calculation.decimals
        self.calendar = rulebook.calculation_days(market.calendars)
        # One day more, so that what went ex on the first day can be told from all that went before.
        self.days: Days = self.calendar.between(self.calendar.shift(first, -1 - rulebook.lookback), last)
        self.dates: list[date] = self.days.tolist()
        self._rows = dict(zip(self.dates, range(len(self.dates)), strict=True))
        self._fx: dict[str, Floats] = {}
        self._last_day: _Day | None = None  # a review asks about its own day again and again
        self.offers_taken: dict[int, bool] = {}  # by row of the action table, as far as `factors` has asked
        # A review's selection and its weighting read the same, but they are too large to keep for every review.
        self.last_returns: tuple[Hashable, Floats] | None = None
        self._faults: dict[int, CalculationError] = {}
        self._stand_ins: dict[int, dict[date, float]] = {}
        self._latest_rows = np.searchsorted(market.closes.dates, self.days, side="right") - 1
        self.close = self._latest_closes()
        if len(self.days) and len(market.actions):
            self._price_children_and_insolvents()
            self._carry_through_actions()

    def serve(self, rulebook: Rulebook, first: date) -> bool:
        """Whether another part of the same index would have these very prices."""

        def terms(of: Rulebook) -> tuple[object, ...]:
            return (
                of.calculation_days(self.market.calendars),
                of.lookback,
                of.calculation.decimals,
                of.calculation.fx_source,
            )

        return first == self._first and terms(rulebook) == terms(self._rulebook)

    def covering(self, first: date, last: date) -> "Prices":
        """These, unless the days begin before them. Only a review looks so far back, so a close is spared that."""
        return self if first >= self._first else Prices(self._rulebook, self.market, first, last)

    def row(self, day: date) -> int:
        if day not in self._rows:
            if self.calendar.is_open(day):
                raise CalculationError(f"The prices at hand don't reach {day}.")
            raise CalculationError(f"{day} is not a calculation day.")
        return self._rows[day]

    def fx(self, currency: str) -> Floats:
        """Units of `currency` per unit of each of the securities' currencies, by day."""
        if currency not in self._fx:
            sources = self.market.securities.currencies.tolist()
            rates = [self.market.fx.on(self.days, source, currency, self.decimals.fx) for source in sources]
            self._fx[currency] = np.stack(rates, axis=1)
        return self._fx[currency]

    def fx_on(self, row: int, currency: str) -> Floats:
        """The same for one day, by security."""
        return self._day(row, currency).fx

    def unpriced(self, row: int, currency: str) -> Mask:
        """Those that have no price on the day, or no FX rate."""
        return self._day(row, currency).unpriced

    def _day(self, row: int, currency: str) -> _Day:
        day = self._last_day
        if day is None or day.row != row or day.currency != currency:
            rates = self.fx(currency)[row].take(self.market.securities.currency_code)
            self._last_day = day = _Day(row, currency, rates, np.isnan(self.close[row]) | np.isnan(rates))
            day.fx.flags.writeable = day.unpriced.flags.writeable = False
        return day

    def require(self, row: int, columns: Ints, currency: str) -> None:
        """Stop, naming the first of these securities that has no price or FX rate on the day."""
        if not some(unpriced := self.unpriced(row, currency)):
            return
        securities = self.market.securities
        day = self.dates[row]
        for column in columns[unpriced[columns]].tolist():
            place = f"{source}: " if (source := securities.source(column)) else ""
            security = securities.ids[column]
            quoted_in = securities.currency[column]
            if not np.isnan(self.close[row, column]):
                raise CalculationError(
                    f"{place}{security} is quoted in {quoted_in}, "
                    f"but the fx table has no FX rate from {quoted_in} to {currency} on or before {day}."
                    f"{self.market.fx.which}"
                )
            raise self.fault(row, column) or CalculationError(f"{place}{security} has no price on or before {day}.")

    def fault(self, row: int, column: int) -> CalculationError | None:
        """The action that left a security without a price, if one did."""
        return self._faults.get(column) if self.market.closes.first[column] <= self.days[row] else None

    def quote_date(self, row: int, column: int) -> date | None:
        """The date of the last real close, which is earlier than the day where the price is carried."""
        closes = self.market.closes
        last = self._latest_rows[row]
        if last >= 0 and not np.isnan(closes.close[last, column]):
            return as_date(closes.dates[last])
        quoted = np.flatnonzero(~np.isnan(closes.close[: last + 1, column]))
        return as_date(closes.dates[quoted[-1]]) if len(quoted) else None

    def unquoted_since(self, first: date, row: int, among: Mask) -> Ints:
        """Those without a real close from that date to the row's day."""
        closes = self.market.closes
        start, last = closes.dates.searchsorted(day64(first)), self._latest_rows[row]
        if last < start:
            return positions(among)
        columns = positions(among & np.isnan(closes.close[last]))
        return columns[np.isnan(closes.close[start:last, columns]).all(axis=0)] if len(columns) else columns

    def age(self, row: int, column: int) -> int | None:
        """How many sessions of its exchange a price has been carried over."""
        quoted = self.quote_date(row, column)
        day = self.dates[row]
        if quoted is None or quoted == day:
            return None if quoted is None else 0
        sessions = self.market.calendar(self.market.securities.exchange[column]).between(quoted, day)
        return int((sessions > day64(quoted)).sum())

    def in_own_currency(self, action: Action, column: int | None = None) -> Action:
        """The action in its security's currency, or another's, at the rate of the calculation day before it."""
        securities = self.market.securities
        own = securities.currency[securities.position[action.security]]
        source = action.currency or str(own)
        target = str(own if column is None else securities.currency[column])
        if source == target or (action.amount is None and action.price is None):
            return action
        day = self.calendar.shift(action.ex_date, -1)
        rate = float(self.market.fx.on(np.array([day64(day)]), source, target, self.decimals.fx)[0])
        if np.isnan(rate):
            raise action.fault(f"the fx table has no FX rate from {source} to {target} on or before {day}")
        return action.converted(rate)

    def actions(self, positions: Ints) -> list[Action]:
        """These rows of the action table, ready to apply."""
        return merge_dividends(self.in_own_currency(self.market.actions[position]) for position in positions.tolist())

    def opening_price(self, row: int, column: int) -> float:
        """The previous calculation day's price, taken through the actions of this day's open."""
        return self.taken_forward(row - 1, row, column)

    def taken_forward(self, first: int, row: int, column: int) -> float:
        """One day's price, taken through the actions up to a later day's open."""
        table = self.market.actions
        price = float(self.close[first, column])
        since = (table.ex_date > self.days[first]) & (table.ex_date <= self.days[row]) & (table.column == column)
        for action in self.actions(np.flatnonzero(since)):
            price = theoretical_price(action, price)
        return price

    def _latest_closes(self) -> Floats:
        quotes = self.market.closes.close
        rows = self._latest_rows
        known = int(np.searchsorted(rows, 0))
        close = self.market.closes.at(rows)
        if known == len(rows):
            return close
        # The least of a column is NaN wherever the column has one.
        gaps = np.flatnonzero(np.isnan(close[known:].min(axis=0)))
        if len(gaps):
            first, close = int(rows[known]), _own(close)
            close[known:, gaps] = _filled(quotes, gaps, first, int(rows[-1]))[rows[known:] - first]
        return round_array(close, self.decimals.close)

    def _quotes(self, column: int) -> tuple[Days, Floats]:
        closes = self.market.closes
        quoted = ~np.isnan(closes.close[:, column])
        dates = closes.dates[quoted]
        values = round_array(closes.close[quoted, column], self.decimals.close)
        if stand_ins := self._stand_ins.get(column):
            dates, first = np.unique(np.append(dates, np.array(list(stand_ins), "datetime64[D]")), return_index=True)
            values = np.append(values, list(stand_ins.values()))[first]
        return dates, values

    def _price_children_and_insolvents(self) -> None:
        table = self.market.actions
        securities = self.market.securities
        due = table.of_type("spin_off", "insolvency") & (table.ex_date <= self.days[-1])
        for position in np.flatnonzero(due).tolist():
            action = table[position]
            if action.type == "insolvency":
                self._zero_when_unquoted(securities.position[action.security], action.ex_date)
                continue
            child = securities.position.get(action.other or "")
            if child is None or child in self._stand_ins or self.market.closes.first[child] <= day64(action.ex_date):
                continue
            try:
                self._stand_ins[child] = {action.ex_date: self.in_own_currency(action, child).price or 0.0}
            except CalculationError as fault:
                self._faults[child] = fault
        for column in self._stand_ins:
            dates, values = self._quotes(column)
            self.close = _own(self.close)
            self.close[:, column] = np.append(np.nan, values)[np.searchsorted(dates, self.days, side="right")]

    def _zero_when_unquoted(self, column: int, ex_date: date) -> None:
        calendar = self.market.calendar(self.market.securities.exchange[column])
        last = self.dates[-1]
        stand_ins = self._stand_ins.setdefault(column, {})
        try:
            stand_ins.update(dict.fromkeys(calendar.between(ex_date, last).tolist(), 0.0))
        except BeyondCalendarError as fault:
            # Past the calendar's end a missing close may be a holiday or a zero, so there is no price.
            known_from, known_to = calendar.known_range()
            stand_ins.update(dict.fromkeys((day for day in self.dates if day > known_to and day >= ex_date), np.nan))
            if ex_date <= known_to:
                sessions = calendar.between(max(ex_date, known_from), min(last, known_to))
                stand_ins.update(dict.fromkeys(sessions.tolist(), 0.0))
            self._faults[column] = fault

    def _carry_through_actions(self) -> None:
        table = self.market.actions
        closes = self.market.closes
        if not len(closes.dates):
            return
        # A quote on the ex-date itself is the usual case, and needs nothing.
        rows = np.minimum(np.searchsorted(closes.dates, table.ex_date), len(closes.dates) - 1)
        quoted = (closes.dates[rows] == table.ex_date) & ~np.isnan(closes.close[rows, table.column])
        unquoted = np.flatnonzero(~quoted & (table.ex_date <= self.days[-1]))
        for column in np.unique(table.column[unquoted]).tolist():
            positions = unquoted[table.column[unquoted] == column]
            dates, values = self._quotes(column)
            last_quotes = np.searchsorted(dates, table.ex_date[positions], side="right") - 1
            for quote in np.unique(last_quotes[last_quotes >= 0]).tolist():
                end = np.searchsorted(self.days, dates[quote + 1]) if quote + 1 < len(dates) else len(self.days)
                since = positions[(last_quotes == quote) & (table.ex_date[positions] > dates[quote])]
                if end > 0:
                    self._carry(column, float(values[quote]), since, int(end))

    def _carry(self, column: int, price: float, positions: Ints, end: int) -> None:
        ex_dates = self.market.actions.ex_date[positions]
        for ex_date in np.unique(ex_dates):
            try:
                for action in self.actions(positions[ex_dates == ex_date]):
                    price = theoretical_price(action, price)
            except CalculationError as fault:
                # Raised when something needs the price: an unrelated security mustn't stop an index.
                self._faults.setdefault(column, fault)
                price = np.nan
            self.close = _own(self.close)
            self.close[np.searchsorted(self.days, ex_date) : end, column] = price


def _own(close: Floats) -> Floats:
    return close if close.flags.writeable else close.copy()


def _filled(quotes: Floats, columns: Ints, first: int, last: int) -> Floats:
    """These rows and columns of the quotes, with each gap taking the quote before it."""
    filled = quotes[first : last + 1].take(columns, axis=1)
    for at in np.flatnonzero(np.isnan(filled[0])).tolist():
        earlier = quotes[:first, columns[at]]
        filled[0, at] = np.append(np.nan, earlier[~np.isnan(earlier)])[-1]
    missing = np.isnan(filled)
    for row in (np.flatnonzero(missing[1:].any(axis=1)) + 1).tolist():
        np.copyto(filled[row], filled[row - 1], where=missing[row])
    return filled

"""Returns in each security's own currency. The earlier price is taken through every action but regular dividends."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from calculations.actions import DIVIDENDS, theoretical_price
from calculations.arrays import Days, Floats, day64, row_sums
from calculations.calendars import months_before
from calculations.errors import CalculationError
from calculations.pricing import Prices
from calculations.rounding import round_array
from calculations.rulebook.selection import Returns


def annualised_returns(days: Days, series: Floats, span: int, adjustment: Floats | None = None) -> Floats:
    """`series` is by day and security; the result is by security and day. `adjustment` scales the earlier price."""
    earlier = series[:-span] if adjustment is None else series[:-span] * adjustment
    years = np.sqrt(365 / (days[span:] - days[:-span]).astype(float))
    with np.errstate(all="ignore"):
        returns: Floats = np.log(series[span:] / earlier)
        returns *= years[:, None]
    returns[~np.isfinite(returns)] = np.nan
    return returns.T


def volatility(returns: Floats) -> Floats:
    result: Floats = np.sqrt(row_sums(returns**2) / returns.shape[-1])
    return result


def security_returns(prices: Prices, row: int, rule: Returns) -> Floats:
    """Overlapping, annualised log returns. NaN for a security that lacks any of the prices."""
    if prices.last_returns is None or prices.last_returns[0] != (row, rule):
        days, series, adjustment = _window(prices, row, rule.days, rule.span)
        returns = annualised_returns(days, series, rule.span, adjustment)
        returns.flags.writeable = False
        prices.last_returns = (row, rule), returns
    return prices.last_returns[1]


def stdev(prices: Prices, day: date, count: int) -> Floats:
    """The sample standard deviation of the last `count` returns from one calculation day to the next."""
    prices = prices.covering(prices.calendar.shift(day, -count), day)
    _, series, adjustment = _window(prices, prices.row(day), count, 1)
    returns = (series[1:] / (series[:-1] * adjustment) - 1).T
    deviations = returns - (row_sums(returns) / count)[:, None]
    return _known(np.sqrt(row_sums(deviations**2) / (count - 1)))


def price_return(prices: Prices, day: date, earlier: int, later: int = 0) -> Floats:
    """Between the days so many months before this one, which needn't be calculation days."""
    first, last = months_before(day, earlier), months_before(day, later)
    prices = prices.covering(first, day)
    start = np.where(prices.market.closes.first > day64(first), np.nan, _price_on(prices, first))
    for _, column, factor in _factors(prices, first, last):
        start[column] *= factor
    return _known(_price_on(prices, last) / start - 1)


def _known(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _window(prices: Prices, row: int, count: int, span: int) -> tuple[Days, Floats, Floats]:
    """The days and prices of `count` returns up to a row, and what each return's earlier price is multiplied by."""
    first = row - count - span + 1
    days = prices.days[first : row + 1]
    series = prices.close[first : row + 1].copy()
    series[:, prices.market.closes.first > days[0]] = np.nan
    adjustment = np.ones_like(series[span:])
    for opens, column, factor in _factors(prices, prices.dates[first], prices.dates[row]):
        adjustment[max(opens - first - span, 0) : opens - first, column] *= factor
    return days, series, adjustment


def _factors(prices: Prices, after: date, until: date) -> Iterator[tuple[int, int, float]]:
    """For the actions that go ex in this time: the row of their open, the security, and p′/p."""
    table = prices.market.actions
    # An open also has the actions of the days since the last close, and each starts from the price that those left.
    last_close = prices.days[np.searchsorted(prices.days, day64(after), side="right") - 1]
    within = np.arange(*np.searchsorted(table.ex_date, [last_close, day64(until)], side="right"))
    opens = np.searchsorted(prices.days, table.ex_date[within])
    columns = table.column[within]
    adjusting = ~table.is_regular_dividend[within] & (table.ex_date[within] > day64(after))
    for row, column in sorted(set(zip(opens[adjusting].tolist(), columns[adjusting].tolist(), strict=True))):
        price = float(prices.close[row - 1, column])
        factor = 1.0
        try:
            for action in prices.actions(within[(opens == row) & (columns == column)]):
                counted = replace(action, amount=action.special) if action.type in DIVIDENDS else action
                factor *= theoretical_price(counted, price) / price if price and action.ex_date > after else 1.0
                price = theoretical_price(action, price)
        except CalculationError:
            factor = np.nan  # the review then says that its returns are missing
        yield row, column, factor


def _price_on(prices: Prices, day: date) -> Floats:
    """On a day without a level, a security's own exchange may yet have traded, or its actions have gone ex."""
    closes, table = prices.market.closes, prices.market.actions
    row = int(np.searchsorted(prices.days, day64(day), side="right")) - 1
    price: Floats = prices.close[row].copy()
    for one in np.arange(prices.days[row] + 1, day64(day) + 1):
        due = np.arange(*np.searchsorted(table.ex_date, [one, one + 1]))
        for column in np.unique(table.column[due]).tolist():
            try:
                for action in prices.actions(due[table.column[due] == column]):
                    price[column] = theoretical_price(action, float(price[column]))
            except CalculationError:
                price[column] = np.nan
        for quotes in closes.close[slice(*np.searchsorted(closes.dates, [one, one + 1]))]:
            price = np.where(np.isnan(quotes), price, round_array(quotes, prices.decimals.close))
    return price

"""How much and how often securities trade, over their own exchanges' sessions."""

from datetime import date, timedelta

import numpy as np

from calculations.arrays import Floats, Ints, Mask, row_sums
from calculations.calendars import months_before
from calculations.pricing import Prices
from calculations.rounding import round_array


def trading(prices: Prices, day: date, months: int, scope: Mask, currency: str | None) -> Floats:
    """The value traded per session in `currency`; with none, the share of sessions with any volume."""
    market = prices.market
    securities = prices.market.securities
    closes = prices.market.closes
    result = np.full(len(securities), np.nan)
    if closes.volume is None:
        return result
    exchanges, listed_on = securities.exchanges()
    for exchange in np.unique(listed_on[scope]).tolist():
        columns = np.flatnonzero(scope & (listed_on == exchange))
        sessions = market.calendar(exchanges[exchange]).between(months_before(day, months) + timedelta(1), day)
        rows = np.minimum(np.searchsorted(closes.dates, sessions), len(closes.dates) - 1)
        close, volume = (_cells(values, rows, columns) for values in (closes.close, closes.volume))
        unquoted = closes.dates[rows] != sessions
        close[unquoted] = volume[unquoted] = np.nan
        traded = (volume > 0).astype(float)
        if currency:
            traded = round_array(close, prices.decimals.close) * volume
            codes, sources = np.unique(securities.currency_code[columns], return_inverse=True)
            rates = [
                market.fx.on(sessions, one, currency, prices.decimals.fx)
                for one in securities.currencies[codes].tolist()
            ]
            traded *= np.stack(rates, axis=1).take(sources, axis=1)
            traded = np.where(volume > 0, traded, 0.0)
        counted = len(sessions) - sessions.searchsorted(closes.first[columns])
        # Closes that never come with a volume say nothing of liquidity.
        unknown = (counted == 0) | (np.isnan(volume).all(axis=0) & ~np.isnan(close).all(axis=0))
        result[columns] = np.where(unknown, np.nan, row_sums(traded.T) / np.maximum(counted, 1))
    return result


def _cells(values: Floats, rows: Ints, columns: Ints) -> Floats:
    """Rising rows. In two steps, which is several times quicker than in one."""
    first, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
    cells: Floats = values[first:end].take(columns, axis=1)[rows - first]
    return cells

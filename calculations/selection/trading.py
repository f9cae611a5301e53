"""How much and how often securities trade, over their own exchanges' sessions."""

from datetime import date, timedelta

import numpy as np

from calculations.arrays import Floats, Mask, row_sums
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
    for exchange in np.unique(securities.exchange[scope]).tolist():
        columns = np.flatnonzero(scope & (securities.exchange == exchange))
        sessions = market.calendar(exchange).between(months_before(day, months) + timedelta(1), day)
        rows = np.minimum(np.searchsorted(closes.dates, sessions), len(closes.dates) - 1)
        cells = np.ix_(rows, columns)
        quoted = (closes.dates[rows] == sessions)[:, None]
        close, volume = (np.where(quoted, values[cells], np.nan) for values in (closes.close, closes.volume))
        traded = (volume > 0).astype(float)
        if currency:
            traded = round_array(close, prices.decimals.close) * volume
            for source in np.unique(securities.currency[columns]).tolist():
                rates = market.fx.on(sessions, source, currency, prices.decimals.fx)
                traded[:, securities.currency[columns] == source] *= rates[:, None]
            traded = np.where(volume > 0, traded, 0.0)
        counted = (sessions[:, None] >= closes.first[columns]).sum(axis=0)
        # Closes that never come with a volume say nothing of liquidity.
        unknown = (counted == 0) | (np.isnan(volume).all(axis=0) & ~np.isnan(close).all(axis=0))
        result[columns] = np.where(unknown, np.nan, row_sums(traded.T) / np.maximum(counted, 1))
    return result

"""Overlapping, annualised log returns in each security's own currency, and their volatility."""

from dataclasses import replace

import numpy as np

from calculations.actions import DIVIDENDS, theoretical_price
from calculations.arrays import Days, Floats, row_sums
from calculations.errors import CalculationError
from calculations.pricing import Prices
from calculations.rulebook.selection import Returns


def annualised_returns(days: Days, series: Floats, span: int, adjustment: Floats | None = None) -> Floats:
    """`series` is by day and security; the result is by security and day. `adjustment` scales the earlier price."""
    earlier = series[:-span] if adjustment is None else series[:-span] * adjustment
    years = np.sqrt(365 / (days[span:] - days[:-span]).astype(float))
    with np.errstate(all="ignore"):
        returns = (np.log(series[span:] / earlier) * years[:, None]).T
    return np.where(np.isfinite(returns), returns, np.nan)


def volatility(returns: Floats) -> Floats:
    result: Floats = np.sqrt(row_sums(returns**2) / returns.shape[-1])
    return result


def security_returns(prices: Prices, row: int, rule: Returns) -> Floats:
    """NaN for a security that lacks any of the prices."""
    first = row - rule.days - rule.span + 1
    table = prices.market.actions
    days = prices.days[first : row + 1]
    series = prices.close[first : row + 1].copy()
    series[:, prices.market.closes.first > days[0]] = np.nan
    adjustment = np.ones_like(series[rule.span :])
    within = np.arange(*np.searchsorted(table.ex_date, days[[0, -1]], side="right"))
    opens = np.searchsorted(days, table.ex_date[within])
    columns = table.column[within]
    adjusting = ~table.of_type("cash_dividend")[within]
    for at, column in sorted(set(zip(opens[adjusting].tolist(), columns[adjusting].tolist(), strict=True))):
        price = float(series[at - 1, column])
        factor = 1.0
        try:
            for action in prices.actions(within[(opens == at) & (columns == column)]):
                counted = replace(action, amount=action.special) if action.type in DIVIDENDS else action
                factor *= theoretical_price(counted, price) / price if price else 1.0
                price = theoretical_price(action, price)
        except CalculationError:
            factor = np.nan  # the review then says that its returns are missing
        adjustment[max(at - rule.span, 0) : at, column] *= factor
    return annualised_returns(days, series, rule.span, adjustment)

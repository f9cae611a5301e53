"""A run of days whose only events are plain dividends, calculated as whole arrays."""

from typing import NamedTuple

import numpy as np

from calculations.arrays import Floats, Ints, row_sums
from calculations.rounding import round_array, round_number
from calculations.rulebook import Rulebook


class Paid(NamedTuple):
    """One variant's dividends within a block, by day. Day 0 is the close before the block."""

    days: Ints
    holdings: Ints
    taken: Floats
    price: Floats
    fx: Floats


NOTHING_PAID = Paid(*np.empty((2, 0), dtype=np.intp), *np.empty((3, 0)))


class Block(NamedTuple):
    """One variant, from the close before the block to its last."""

    shares: Floats  # at the end
    holdings: Floats  # the value of each holding on each day
    market_values: Floats
    divisors: Floats
    shares_before: Floats  # by dividend
    shares_after: Floats
    closing_divisors: Floats  # after each close, where dividends are reinvested then

    def log(self, paid: Paid, ex_prices: Floats) -> Floats:
        """The figures of `DividendRows`."""
        divisors = self.closing_divisors[paid.days - 1], self.divisors[paid.days]
        return np.stack((self.shares_before, self.shares_after, paid.price, ex_prices, *divisors))


def calculate_block(
    rulebook: Rulebook, values: Floats, shares: Floats, divisor: float, paid: Paid, income: Floats | None
) -> Block:
    """By day, `values` is the price of each holding in the index currency, and `income` what its close reinvests."""
    if rulebook.calculation.formula == "shares":
        return _reinvest_in_payers(values, shares, divisor, paid, rulebook.calculation.decimals.shares)
    return _reinvest_in_index(values, shares, divisor, paid, income, rulebook.calculation.decimals.divisor)


def _reinvest_in_payers(values: Floats, shares: Floats, divisor: float, paid: Paid, decimals: int | None) -> Block:
    holdings = values * shares
    shares = shares.copy()
    before = np.empty(len(paid.days))
    after = np.empty(len(paid.days))
    waiting = np.arange(len(paid.days))
    while len(waiting):
        # Each payer's next dividend; a later one starts from the rounded shares of this one.
        payers, first = np.unique(paid.holdings[waiting], return_index=True)
        now = waiting[first]
        waiting = np.delete(waiting, first)
        before[now] = shares[payers]
        growth = paid.price[now] / (paid.price[now] - paid.taken[now])
        after[now] = shares[payers] = round_array(before[now] * growth, decimals)
        since = np.arange(len(values))[:, None] >= paid.days[now]
        holdings[:, payers] = np.where(since, values[:, payers] * after[now], holdings[:, payers])
    divisors = np.full(len(values), divisor)
    return Block(shares, holdings, row_sums(holdings), divisors, before, after, divisors)


def _reinvest_in_index(
    values: Floats, shares: Floats, divisor: float, paid: Paid, income: Floats | None, decimals: int | None
) -> Block:
    holdings = values * shares
    market_values = row_sums(holdings)
    paid_on = shares[paid.holdings]
    divisors = np.full(len(values), divisor)
    closing = divisors if income is None else divisors.copy()
    if len(paid.days) or income is not None:
        changes = np.bincount(paid.days, -paid_on * paid.taken * paid.fx, minlength=len(values))[1:]
        factors = np.divide(market_values[:-1] + changes, market_values[:-1], np.ones(len(changes)), where=changes != 0)
        for day, factor in enumerate(factors.tolist(), start=1):
            divisors[day] = divisor = divisor if factor == 1 else round_number(divisor * factor, decimals)
            if income is not None:
                if income[day]:
                    divisor = round_number(
                        divisor * (market_values[day] / (market_values[day] + income[day])), decimals
                    )
                closing[day] = divisor
    return Block(shares, holdings, market_values, divisors, paid_on, paid_on, closing)

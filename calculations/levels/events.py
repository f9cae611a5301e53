"""Actions placed on the calculation days at whose open they apply.

Nearly all are plain dividends, which a block of days takes in its stride. Any other event makes its day eventful, and
ends the block. That depends on the day's data alone, so a resumed run takes the same path as an unbroken one.
"""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from calculations.arrays import Days, Floats, Ints, Mask
from calculations.errors import CalculationError
from calculations.market import Market
from calculations.pricing import Prices
from calculations.rulebook import Rulebook

Amounts = TypeVar("Amounts", float, Floats)


def _taken(variant: str, amount: Amounts, special: Amounts, tax: Amounts) -> Amounts:
    """The part of a dividend that a variant reinvests."""
    if variant == "PR":
        return special
    return amount * (1 - tax) if variant == "NTR" else amount


def dividend_parts(rulebook: Rulebook, amount: Amounts, special: Amounts, tax: Amounts) -> tuple[Floats, Floats]:
    """What each variant reinvests at the open, and what at the close, of one dividend or of each of many."""
    if not rulebook.reinvests_at_close:
        at_open = np.array([_taken(variant, amount, special, tax) for variant in rulebook.variants])
        return at_open, np.zeros(at_open.shape)
    return (
        np.array([_taken(variant, special, special, tax) for variant in rulebook.variants]),
        np.array([_taken(variant, amount - special, 0 * special, tax) for variant in rulebook.variants]),
    )


def taxes_on(rulebook: Rulebook, market: Market, day: date) -> dict[str, float]:
    """Withholding tax by country: the rulebook's own rate, or else the table's."""
    return market.countries.taxes(day) | rulebook.calculation.withholding_tax


def _withholding_taxes(rulebook: Rulebook, prices: Prices, columns: Ints, ex_dates: Days) -> Floats:
    """The rate of each payer's country of incorporation on the ex-date; NaN where it has none. Only NTR bears it."""
    if "NTR" not in rulebook.variants:
        return np.zeros(len(columns))
    names, codes = np.unique(prices.market.securities.domiciles(columns, ex_dates), return_inverse=True)
    changes = prices.market.countries.change_dates
    tables = [taxes_on(rulebook, prices.market, day) for day in changes]
    rates = np.array([[taxes.get(name, np.nan) for name in names.tolist()] for taxes in tables])
    periods = np.searchsorted(np.array(changes, dtype="datetime64[D]"), ex_dates, side="right") - 1
    result: Floats = rates[periods, codes]
    return result


@dataclass(frozen=True)
class Dividends:
    """At most one for each day and security, in that order."""

    rows: Ints
    columns: Ints
    amount: Floats
    special_only: Mask
    taken: Floats  # at the open: variants by dividends
    at_close: Floats

    def between(self, first: int, last: int) -> Ints:
        """The positions of those that go ex at these days' opens."""
        return np.arange(bisect_left(self.rows.data, first), bisect_left(self.rows.data, last + 1))


class Events:
    def __init__(self, rulebook: Rulebook, prices: Prices) -> None:
        self._prices = prices
        table = prices.market.actions
        self.rows = np.searchsorted(prices.days, table.ex_date)
        # With no price given, the index bears an insolvency's fall through one more close.
        self.removal_rows = self.rows + (table.of_type("insolvency") & ~table.has_price)
        within = (self.rows > 0) & (self.rows < len(prices.days))
        self.dividends, awkward = self._plain_dividends(rulebook, np.flatnonzero(within & table.is_dividend))
        others = np.flatnonzero(~table.is_dividend)
        rows = np.concatenate((self.rows[others], self.removal_rows[others], self.dividends.rows[awkward]))
        columns = np.concatenate((table.column[others], table.column[others], self.dividends.columns[awkward]))
        order = np.argsort(rows, kind="stable")
        self._eventful_rows: list[int] = rows[order].tolist()
        self._eventful_columns = columns[order]

    def first_eventful(self, first: int, last: int, held: Mask) -> int | None:
        start = bisect_left(self._eventful_rows, first)
        end = bisect_left(self._eventful_rows, last + 1)
        if start >= end:
            return None
        hits = np.flatnonzero(held[self._eventful_columns[start:end]])
        return self._eventful_rows[start + hits[0]] if len(hits) else None

    def between(self, first: int, last: int) -> Ints:
        """The positions in the action table of all that goes ex at these days' opens."""
        return np.arange(*np.searchsorted(self.rows, (first, last + 1)))

    def _in_own_currency(self, positions: Ints) -> Floats:
        """The amounts, at the previous calculation day's rates; NaN where there is no rate."""
        prices = self._prices
        table = self._prices.market.actions
        amounts: Floats = table.amount[positions]
        named = np.flatnonzero(table.names_currency[positions])
        sources = table.currency[positions[named]]
        owns = prices.market.securities.currency[table.column[positions[named]]]
        for source, own in set(zip(sources.tolist(), owns.tolist(), strict=True)):
            alike = named[(sources == source) & (owns == own)]
            try:
                amounts[alike] *= prices.market.fx.on(
                    prices.days[self.rows[positions[alike]] - 1], source, own, prices.decimals.fx
                )
            except CalculationError:
                amounts[alike] = np.nan
        return amounts

    def _plain_dividends(self, rulebook: Rulebook, positions: Ints) -> tuple[Dividends, Mask]:
        """Also marks those that need a closer look: several ex-dates at one open, or no way to apply them."""
        prices = self._prices
        table = self._prices.market.actions
        amounts = self._in_own_currency(positions)
        keys = self.rows[positions] * len(prices.market.securities) + table.column[positions]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        leading = positions[first]
        rows = self.rows[leading]
        columns = table.column[leading]
        ex_dates = table.ex_date[leading]
        is_special = table.of_type("special_dividend")[positions]
        amount = np.bincount(group, amounts).astype(float)
        special = np.bincount(group, np.where(is_special, amounts, 0.0)).astype(float)
        tax = _withholding_taxes(rulebook, prices, columns, ex_dates)
        taken, at_close = dividend_parts(rulebook, amount, special, tax)
        several = np.bincount(group, table.ex_date[positions] != ex_dates[group]) > 0
        awkward = several | ~(amount < prices.close[rows - 1, columns]) | np.isnan(taken).any(axis=0)
        return Dividends(rows, columns, amount, is_special[first], taken, at_close), awkward

"""Exchange rates and interest rates: on any day, the latest on or before it."""

from datetime import date

import numpy as np
import polars as pl

from calculations.arrays import Days, Floats, as_date, day64, latest
from calculations.errors import CalculationError
from calculations.rounding import round_array

_NO_RATES = (np.array([], dtype="datetime64[D]"), np.array([]))
_MINOR_UNITS = {"GBX": "GBP", "GBp": "GBP", "ZAC": "ZAR", "ZAc": "ZAR", "ILA": "ILS"}


def major_currency(currency: str) -> str:
    return _MINOR_UNITS.get(currency, currency)


def _units(currency: str) -> float:
    return 100.0 if currency in _MINOR_UNITS else 1.0


def _series(frame: pl.DataFrame, *keys: str) -> dict[tuple[str, ...], tuple[Days, Floats]]:
    return {
        key: (part["date"].to_numpy().astype("datetime64[D]"), part["rate"].to_numpy())
        for key, part in frame.sort("date").partition_by(*keys, as_dict=True).items()
    }


class ExchangeRates:
    def __init__(self, frame: pl.DataFrame) -> None:
        self._pairs = _series(frame, "base", "quote")
        # A fixed order of cross currencies, so that the same data always gives the same rate.
        quoted = {currency for pair in self._pairs for currency in pair}
        self._crosses = sorted(quoted, key=lambda currency: (currency != "EUR", currency != "USD", currency))

    def on(self, days: Days, source: str, target: str, decimals: int | None = None) -> Floats:
        """Units of `target` per unit of `source`, NaN where there is no rate yet. Rounding is of the quotes."""
        base = major_currency(source)
        quote = major_currency(target)
        rates = np.ones(len(days)) if base == quote else self._quoted(days, base, quote, decimals)
        for cross in self._crosses:
            missing = np.isnan(rates)
            if not missing.any():
                break
            if cross not in (base, quote):
                crossed = self._quoted(days, cross, quote, decimals) / self._quoted(days, cross, base, decimals)
                rates = np.where(missing, crossed, rates)
        return rates * _units(target) / _units(source)

    def route(self, day: date, source: str, target: str) -> dict[tuple[str, ...], date]:
        """The pairs from which `on` makes the day's rate, each with the date of its quote."""
        base = major_currency(source)
        quote = major_currency(target)

        def leg(one: str, other: str) -> dict[tuple[str, ...], date]:
            for pair in filter(self._pairs.__contains__, ((one, other), (other, one))):
                if known := int(np.searchsorted(self._pairs[pair][0], day64(day), side="right")):
                    return {pair: as_date(self._pairs[pair][0][known - 1])}
            return {}

        crossed = (leg(cross, base) | leg(cross, quote) for cross in self._crosses)
        return {} if base == quote else leg(base, quote) or next((legs for legs in crossed if len(legs) == 2), {})

    def _quoted(self, days: Days, base: str, quote: str, decimals: int | None) -> Floats:
        given = self._given(days, base, quote, decimals)
        missing = np.isnan(given)
        return np.where(missing, 1 / self._given(days, quote, base, decimals), given) if missing.any() else given

    def _given(self, days: Days, base: str, quote: str, decimals: int | None) -> Floats:
        if (base, quote) not in self._pairs:
            return np.full(len(days), np.nan)
        rates = round_array(latest(*self._pairs[base, quote], days), decimals)
        if (rates == 0).any():
            raise CalculationError(f"The {base}/{quote} rate rounds to zero at {decimals} decimals; quote it inverted.")
        return rates


class InterestRates:
    def __init__(self, frame: pl.DataFrame) -> None:
        self._currencies = _series(frame, "currency")

    def on(self, day: date, currency: str) -> float:
        dates, rates = self._currencies.get((currency,), _NO_RATES)
        position = int(dates.searchsorted(day64(day), side="right"))
        if position == 0:
            raise CalculationError(f"The rates table has no 3-month {currency} rate on or before {day}.")
        return float(rates[position - 1])

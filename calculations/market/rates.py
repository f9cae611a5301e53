"""Exchange rates, interest rates and named series: on any day, the latest on or before it."""

from bisect import bisect_right
from collections.abc import Callable, Hashable
from datetime import date
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl

from calculations.arrays import Days, Floats, Mask, as_date, day64, day_number, latest
from calculations.currencies import MINOR_SPELLINGS, MINOR_UNITS
from calculations.editions import CURRENT, Edition
from calculations.errors import CalculationError, suggestion
from calculations.figures import listed
from calculations.rounding import round_array

_NO_RATES = (np.array([], dtype="datetime64[D]"), np.array([]))
_MINOR_UNITS = MINOR_UNITS | {spelling: MINOR_UNITS[code] for spelling, code in MINOR_SPELLINGS.items()}
# The other minor units were once unknown, so stored rates may quote them as currencies of their own.
_ALWAYS_MINOR = {"GBX", "GBp", "ZAC", "ZAc", "ILA"}
_SAME_RATE = 0.01
_DAY = ("base", "quote", "date")
_MOST_ANSWERS = 5000

Pair = tuple[str, str]
T = TypeVar("T")


def major_currency(currency: str) -> str:
    return _MINOR_UNITS.get(currency, (currency, 1))[0]


def _series(frame: pl.DataFrame, *keys: str, value: str = "rate") -> dict[tuple[str, ...], tuple[Days, Floats]]:
    if frame.is_empty():
        return {}
    return {
        key: (part["date"].to_numpy().astype("datetime64[D]"), part[value].to_numpy())
        for key, part in frame.sort("date").partition_by(*keys, as_dict=True).items()
    }


def rival_sources(rates: pl.DataFrame, usual: pl.DataFrame) -> list[str]:
    """The sources with a rate for a day on which the usual rates quote both its currencies, but not that very rate."""
    own = rates.drop_nulls("source").select(*_DAY, "rate", "source")
    new = own.join(usual, on=[*_DAY, "rate"], how="anti")
    quoted = pl.concat(usual.select("date", currency=side) for side in ("base", "quote"))
    for side in ("base", "quote"):
        new = new.join(quoted, left_on=["date", side], right_on=["date", "currency"], how="semi")
    return new["source"].unique().sort().to_list()


def _without_exclusive(frame: pl.DataFrame) -> pl.DataFrame:
    """A stored table has them marked. In a file, they are those of a source that rivals the rates with none."""
    if "exclusive" in frame.columns:
        return frame.filter(pl.col("exclusive").is_null())
    rivals = rival_sources(frame, frame.filter(pl.col("source").is_null()))
    return frame.remove(pl.col("source").is_in(rivals))


def rates_of(frame: pl.DataFrame, source: str | None) -> pl.DataFrame:
    """The rows that are read under this `fx_source`. With none, a pair's rate for a day is of whatever source.

    Of several, it is the one stored last, and then that with no source or the first by name. A `reserved` one serves
    only where the day has no other, either way round, and an `exclusive` one never.
    """
    if "source" not in frame.columns:
        return frame.clear() if source else frame
    if source:
        return frame.filter(source=source)
    if frame["source"].null_count() == len(frame):
        return frame
    frame = _without_exclusive(frame)
    is_reserved = pl.col("reserved").is_not_null() if "reserved" in frame.columns else pl.lit(False)
    stored = pl.col("batch") if "batch" in frame.columns else pl.lit(0)
    sides = pl.min_horizontal("base", "quote").alias("one"), pl.max_horizontal("base", "quote").alias("other")
    ranked = frame.with_columns(*sides, rank=pl.when(is_reserved).then(1).otherwise(-stored))
    ranked = ranked.filter((pl.col("rank") < 1) | (pl.col("rank").min().over("one", "other", "date") == 1))
    return ranked.sort("rank", "source").unique(_DAY, keep="first", maintain_order=True).select(frame.columns)


class ExchangeRates:
    """A pair is used as given or inverted, whichever is newer, and else crossed through one common currency.

    Where a source is named, a pair or a day that it lacks is never filled in from another.
    """

    def __init__(self, frame: pl.DataFrame, edition: Edition = CURRENT, source: str | None = None) -> None:
        self._frame, self._edition, self.source = frame, edition, source
        self.sources: list[str] = []  # all that the table names
        if len(frame) and "source" in frame.columns:
            self.sources = frame["source"].drop_nulls().unique().sort().to_list()
        self._pairs = _series(rates_of(frame, source), "base", "quote")
        # The first edition inverted a pair only until it was given, however old that rate then grew.
        self._takes_newer = edition > Edition.FIRST
        # A fixed order of cross currencies, so that the same data always gives the same rate.
        quoted = {currency for pair in self._pairs for currency in pair}
        self._crosses = sorted(quoted, key=lambda currency: (currency != "EUR", currency != "USD", currency))
        self._minor = {code: unit for code, unit in _MINOR_UNITS.items() if code not in quoted - _ALWAYS_MINOR}

    def of_source(self, source: str | None) -> "ExchangeRates":
        return self if source == self.source else ExchangeRates(self._frame, self._edition, source)

    @property
    def which(self) -> str:
        """For a message about a rate that is lacking: a sentence on the source read, where there is a choice."""
        others = listed([repr(one) for one in self.sources if one != self.source])
        besides = f"; the table has rates of {others}" * bool(others)
        return f" The source read is {self.source!r}{besides}." * bool(self.source)

    @property
    def contradiction(self) -> str:
        """In a file, where nothing says which of a day's rates is meant. A stored table has that settled."""
        if self.source or len(self.sources) < 2 or "reserved" in self._frame.columns:
            return ""
        is_open = (pl.col("rate").n_unique() > 1) & pl.col("source").is_not_null().all()
        found = (
            _without_exclusive(self._frame)
            .group_by(_DAY)
            .agg(pl.col("source").sort(), is_open=is_open)
            .filter("is_open")
        )
        for base, quote, day, sources, _ in found.sort("date", "base", "quote").head(1).rows():
            names = listed([repr(one) for one in sources])
            return (
                f"The fx table has different {base}/{quote} rates on {day}, of {names}. "
                "Name one as fx_source in the rulebook's [calculation]."
            )
        return ""

    @property
    def pairs(self) -> list[Pair]:
        return [(base, quote) for base, quote in self._pairs]

    def on(self, days: Days, source: str, target: str, decimals: int | None = None) -> Floats:
        """Units of `target` per unit of `source`, NaN where there is no rate yet. Rounding is of the quotes."""
        base, source_units = self._minor.get(source, (source, 1))
        quote, target_units = self._minor.get(target, (target, 1))
        rates = np.ones(len(days)) if base == quote else self._quoted(days, base, quote, decimals)
        for cross in self._crosses:
            missing = np.isnan(rates)
            if not missing.any():
                break
            if cross not in (base, quote):
                crossed = self._quoted(days, cross, quote, decimals) / self._quoted(days, cross, base, decimals)
                rates = np.where(missing, crossed, rates)
        return rates * target_units / source_units

    def dated(self, days: Days, base: str, quote: str) -> Days:
        """The date of the oldest quote in each day's rate; NaT where there is none."""

        def leg(one: str, other: str) -> Days:
            inverted = self._inverts(days, one, other)
            return np.where(inverted, self._dated(days, other, one), self._dated(days, one, other))

        dates = leg(base, quote)
        for cross in self._crosses if np.isnat(dates).any() else ():
            dates = np.where(np.isnat(dates), np.minimum(leg(cross, base), leg(cross, quote)), dates)
        return dates

    def route(self, day: date, source: str, target: str) -> dict[Pair, date]:
        """The pairs from which `on` makes the day's rate, each with the date of its quote."""
        base, quote = (self._minor.get(one, (one, 1))[0] for one in (source, target))
        days = np.array([day64(day)])

        def leg(one: str, other: str) -> dict[Pair, date]:
            pair = (other, one) if self._inverts(days, one, other)[0] else (one, other)
            dated = self._dated(days, *pair)[0]
            return {} if np.isnat(dated) else {pair: as_date(dated)}

        crossed = (leg(cross, base) | leg(cross, quote) for cross in self._crosses)
        return {} if base == quote else leg(base, quote) or next((legs for legs in crossed if len(legs) == 2), {})

    def usual_way(self, base: str, quote: str) -> Pair:
        """The way round in which the pair is given most."""
        return max(sorted(((base, quote), (quote, base))), key=lambda pair: len(self._pairs.get(pair, _NO_RATES)[0]))

    def quotes(self, base: str, quote: str) -> tuple[Days, Floats]:
        """The pair's rates with those given the other way round. A day has two only where they disagree."""
        dates, rates = self._pairs.get((base, quote), _NO_RATES)
        others, inverses = self._pairs.get((quote, base), _NO_RATES)
        new = ~(np.isin(others, dates) & np.isclose(latest(dates, rates, others) * inverses, 1, rtol=_SAME_RATE))
        dates, rates = np.concatenate((dates, others[new])), np.concatenate((rates, 1 / inverses[new]))
        order = np.argsort(dates, kind="stable")
        return dates[order], rates[order]

    def _dated(self, days: Days, base: str, quote: str) -> Days:
        dates = self._pairs.get((base, quote), _NO_RATES)[0]
        dated: Days = np.append(np.datetime64("NaT"), dates)[dates.searchsorted(days, side="right")]
        return dated

    def _inverts(self, days: Days, base: str, quote: str) -> Mask:
        given = self._dated(days, base, quote)
        inverts: Mask = np.isnat(given) | ((self._dated(days, quote, base) > given) & self._takes_newer)
        return inverts

    def _quoted(self, days: Days, base: str, quote: str, decimals: int | None) -> Floats:
        if (quote, base) not in self._pairs:
            return self._given(days, base, quote, decimals)
        inverted = self._inverts(days, base, quote)
        rates = np.empty(len(days))
        rates[~inverted] = self._given(days[~inverted], base, quote, decimals)
        rates[inverted] = 1 / self._given(days[inverted], quote, base, decimals)
        return rates

    def _given(self, days: Days, base: str, quote: str, decimals: int | None) -> Floats:
        if (base, quote) not in self._pairs:
            return np.full(len(days), np.nan)
        rates = round_array(latest(*self._pairs[base, quote], days), decimals)
        if (rates == 0).any():
            raise CalculationError(f"The {base}/{quote} rate rounds to zero at {decimals} decimals; quote it inverted.")
        return rates


class RememberedRates(ExchangeRates):
    """For many indices that ask the same of the same few days. Each answer is a copy."""

    def __init__(self, frame: pl.DataFrame, edition: Edition = CURRENT, source: str | None = None) -> None:
        super().__init__(frame, edition, source)
        self._answers: dict[Hashable, Any] = {}

    def _once(self, question: Hashable, answer: Callable[..., T], *arguments: object) -> T:
        if question not in self._answers:
            if len(self._answers) >= _MOST_ANSWERS:
                self._answers.clear()
            self._answers[question] = answer(*arguments)
        return cast("T", self._answers[question])

    def of_source(self, source: str | None) -> ExchangeRates:
        if source == self.source:
            return self
        return self._once(("source", source), RememberedRates, self._frame, self._edition, source)

    def on(self, days: Days, source: str, target: str, decimals: int | None = None) -> Floats:
        terms = source, target, decimals
        return self._once(("on", days.dtype, days.tobytes(), *terms), super().on, days, *terms).copy()

    def dated(self, days: Days, base: str, quote: str) -> Days:
        return self._once(("dated", days.dtype, days.tobytes(), base, quote), super().dated, days, base, quote).copy()

    def route(self, day: date, source: str, target: str) -> dict[Pair, date]:
        return self._once(("route", day, source, target), super().route, day, source, target).copy()

    def quotes(self, base: str, quote: str) -> tuple[Days, Floats]:
        dates, rates = self._once(("quotes", base, quote), super().quotes, base, quote)
        return dates.copy(), rates.copy()


class InterestRates:
    def __init__(self, frame: pl.DataFrame) -> None:
        self._currencies = _series(frame, "currency")

    @property
    def currencies(self) -> list[str]:
        return sorted(currency for (currency,) in self._currencies)

    def quotes(self, currency: str) -> tuple[Days, Floats]:
        return self._currencies.get((currency,), _NO_RATES)

    def on(self, day: date, currency: str) -> float:
        dates, rates = self.quotes(currency)
        position = bisect_right(dates.view(np.int64).data, day_number(day))
        if position == 0:
            raise CalculationError(f"The rates table has no 3-month {currency} rate on or before {day}.")
        return float(rates[position - 1])


class NamedSeries:
    """Outside index levels, and interest rates that go by a name."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._named = _series(frame, "series", value="value")

    @property
    def names(self) -> list[str]:
        return sorted(name for (name,) in self._named)

    def quotes(self, name: str) -> tuple[Days, Floats]:
        return self._named.get((name,), _NO_RATES)

    def last_day(self, name: str) -> date:
        if not len(dates := self.quotes(name)[0]):
            raise CalculationError(f"The series table has no series {name!r}{suggestion(name, self.names) or '.'}")
        return as_date(dates[-1])

    def on(self, day: date, name: str) -> tuple[date, float]:
        """The value in force, with its own date."""
        dates, values = self.quotes(name)
        position = int(dates.searchsorted(day64(day), side="right"))
        if position == 0:
            hint = f"; it begins on {dates[0]}." if len(dates) else suggestion(name, self.names) or "."
            raise CalculationError(f"The series table has no value of {name!r} on or before {day}{hint}")
        return as_date(dates[position - 1]), float(values[position - 1])

"""Why a level is what it is: the day's own step, taken again with the data as it was then known."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from calculations.archive.inputs import STORED, as_known
from calculations.arrays import Floats
from calculations.factors import Factors
from calculations.levels import State
from calculations.market.rates import rates_of
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in, state_after
from indexadmin.indices.models import Close, Composition
from indexadmin.market.models import Batch, Security


@dataclass(frozen=True)
class Holding:
    security: Security
    currency: str
    shares: float
    price: float
    fx: float
    value: float
    weight: float
    contribution: float | None  # to the day's move, in index points
    quoted_on: date | None
    remark: str  # where the price isn't simply the day's close
    batch: Batch | None
    row: int | None
    factors: Factors | None = None
    dividend: float | None = None  # reinvested at this close, in the index currency

    @property
    def source(self) -> str:
        return "" if self.batch is None else self.batch.source + (f", row {self.row}" if self.row else "")


@dataclass(frozen=True)
class Quote:
    """Of an FX rate."""

    base: str
    quote: str
    rate: float
    day: date
    batch: Batch
    row: int
    fixing: str | None = None  # its source, where it names one


@dataclass(frozen=True)
class Explanation:
    holdings: list[Holding]
    divisor: float
    level: float  # unrounded, as recalculated
    previous: float | None
    at_the_open: float | None  # at theoretical prices; differs by dividends left out, write-downs and rounding
    dividends: float = 0.0  # reinvested at this close, in the index currency; some may be of a holding that has left

    @property
    def factors(self) -> dict[str, Factors]:
        return {one.security.code: one.factors for one in self.holdings if one.factors}

    @property
    def market_value(self) -> float:
        return self.level * self.divisor - self.dividends


def previous_close(close: Close) -> Close | None:
    """The one that this close went on from."""
    if close.previous_day is None:
        return None
    earlier = close.index.closes.filter(date=close.previous_day, pk__lt=close.pk).exclude(status=Close.Status.REPLACED)
    return earlier.order_by("pk").last()


def composition_behind(close: Close) -> Composition | None:
    behind = close.index.compositions.filter(close__pk__lte=close.pk, close__date__lte=close.previous_day or close.date)
    return behind.select_related("close", "proposal").defer("text", "close__text").order_by("close__date", "pk").last()


class Step:
    """The day of an index that holds stocks, calculated once for all its variants."""

    def __init__(self, close: Close, family: Family | None = None) -> None:
        """`family` is as at the close."""
        family = family or Family.as_at(close)
        self._close = close
        # A back-tested day keeps no state of its own, and is reached from the last that does.
        base = previous_close(close)
        if base and not base.has_state:
            base = close.index.closes.filter(run=base.run_id, has_state=True, date__lt=base.date).latest("date")
        start = state_after(base) if base else close.state
        assert isinstance(start, State)
        codes = {*start.securities, *(held_in(close.state) if close.has_state else ())}
        days = (start.day, close.date)
        rows = family.closing_rows(close.index, days, codes)
        self._calculation = calculation = family.closing(close.index, days, codes, close.instructions, rows).calculation
        self._before = calculation.advance(start, close.previous_day) if close.previous_day else None
        self.state = calculation.advance(self._before, close.date) if self._before else start
        self._known = {kind: as_known(STORED[kind], rows[kind], family.batch) for kind in ("prices", "overrides", "fx")}
        self._columns = calculation.prices.market.securities.columns(self.state.securities)

    def variant(self, position: int) -> Explanation:
        calculation, state, before = self._calculation, self.state, self._before
        prices = calculation.prices
        currency = calculation.rulebook.currency
        row = prices.row(state.day)
        divisor = float(state.level_divisors[position])
        values = calculation.holding_values(state)[position]
        fx = prices.fx_on(row, currency)[self._columns]
        opening: Floats | None = None
        dividends: dict[str, float] = {}
        owed_at_the_open: dict[str, float] = {}
        if before:
            opened, theoretical, _ = calculation.preview_open(before)
            opening = (
                opened.shares[position]
                * theoretical
                * prices.fx_on(row - 1, currency)[self._columns]
                / opened.divisors[position]
            )
            for code, owed in opened.owed.items():
                column = prices.market.securities.position[code]
                dividends[code] = float(owed[position] * prices.fx_on(row, currency)[column])
                owed_at_the_open[code] = float(owed[position] * prices.fx_on(row - 1, currency)[column]) / divisor
        # A dividend that is owed is part of the index from the open on, so only its FX rate can move the level.
        on_dividends = [dividends.get(code, 0) / divisor - owed_at_the_open.get(code, 0) for code in state.securities]
        points = [None] * len(values) if opening is None else (values / divisor - opening + on_dividends).tolist()
        figures = zip(
            state.shares[position].tolist(),
            fx.tolist(),
            values.tolist(),
            (values / values.sum()).tolist(),
            points,
            strict=True,
        )
        holdings = [
            Holding(shares=shares, fx=rate, value=value, weight=weight, contribution=contribution, **priced)
            for priced, (shares, rate, value, weight, contribution) in zip(self._priced, figures, strict=True)
        ]
        if state.factors or dividends:
            holdings = [
                replace(one, factors=state.factors.get(code), dividend=dividends.get(code) or None)
                for code, one in zip(state.securities, holdings, strict=True)
            ]
        previous = float(before.levels[position]) if before else None
        at_the_open = None if opening is None else float(opening.sum()) + sum(owed_at_the_open.values())
        income = float(state.income.values[position]) if state.income else 0.0
        return Explanation(holdings, divisor, float(state.levels[position]), previous, at_the_open, income)

    def rates(self) -> list[Quote]:
        """The quotes from which the holdings' FX rates were made."""
        fx = self._calculation.prices.market.fx
        home = self._calculation.rulebook.currency
        pairs = {
            pair for one in {one["currency"] for one in self._priced} for pair in fx.route(self.state.day, one, home)
        }
        own = rates_of(self._known["fx"], fx.source)
        latest = own.sort("date").unique(["base", "quote"], keep="last").sort("base", "quote")
        used = [one for one in latest.to_dicts() if (one["base"], one["quote"]) in pairs]
        batches = Batch.objects.in_bulk({one["batch"] for one in used})
        return [
            Quote(one["base"], one["quote"], one["rate"], one["date"], batches[one["batch"]], one["row"], one["source"])
            for one in used
        ]

    @cached_property
    def _priced(self) -> list[dict[str, Any]]:
        state = self.state
        prices = self._calculation.prices
        row = prices.row(state.day)
        names = Security.named(state.securities)
        days = [prices.quote_date(row, column) for column in self._columns.tolist()]
        sources = {
            (one["security"], one["date"]): one
            for kind in ("prices", "overrides")
            for one in self._known[kind]
            .drop_nulls("close")
            .filter(pl.col("date").is_in([day for day in set(days) if day]))
            .to_dicts()
        }
        batches = Batch.objects.in_bulk({one["batch"] for one in sources.values()})
        priced = []
        for code, column, quoted in zip(state.securities, self._columns.tolist(), days, strict=True):
            source = sources.get((code, quoted), {})
            price = state.frozen.get(code, float(prices.close[row, column]))
            batch = batches.get(source.get("batch"))
            remark = (
                "Held at its last price"
                if code in state.frozen
                else _remark(state.day, quoted, price, batch, prices.age(row, column))
            )
            currency = str(prices.market.securities.currency[column])
            priced.append({"security": names[code], "currency": currency, "price": price, "quoted_on": quoted})
            priced[-1] |= {"remark": remark, "batch": batch, "row": source.get("row")}
        return priced


def explain(close: Close) -> Explanation:
    """The first variant."""
    return Step(close).variant(0)


def _remark(day: date, quoted: date | None, price: float, batch: Batch | None, age: int | None) -> str:
    remarks = [f"Overridden: {batch.reason}"] if batch and batch.kind == "overrides" else []
    if quoted is None:
        remarks.append("At its spin-off value, until its first close")
    elif price == 0:
        remarks.append("Insolvent, with no quote")
    elif quoted < day:
        remarks.append(f"Carried from {quoted} ({f'{age} session' + 's' * (age != 1) if age else 'exchange closed'})")
    return ". ".join(remarks)

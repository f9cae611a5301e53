"""Going on from the close up to which someone else has calculated an index."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
import polars as pl

from calculations.arrays import Floats, Mask, day64, finite, row_sums
from calculations.errors import CalculationError
from calculations.factors import Factors, through_actions
from calculations.figures import percent
from calculations.levels import State
from calculations.levels.calculation import FIRST_DIVISOR
from calculations.levels.sizes import Sizes
from calculations.market import Market
from calculations.pricing import Prices
from calculations.rounding import published, round_array, round_number
from calculations.rulebook import Rulebook
from calculations.schedule import Schedule
from calculations.tables.findings import listing

FORMER = "former calculator"
_WEIGHT_APART = 0.005  # more than rounding and a fund's cash explain
_SHARES_APART = 0.1
_ANOTHER_SCALE = 2


def as_given(level: float, decimals: int) -> Decimal:
    """With every digit that it has, and zeros up to the index's decimals."""
    given = Decimal(repr(level)).normalize()
    return Decimal(f"{given:.{max(decimals, -int(given.as_tuple().exponent))}f}")


class FormerLevels:
    """The history table up to the day, in the rulebook's variants."""

    def __init__(self, rulebook: Rulebook, market: Market) -> None:
        self._rulebook, day = rulebook, rulebook.first_day
        if not rulebook.calculation_days(market.calendars).is_open(day):
            raise CalculationError(f"The index is taken over on {day}, which is not one of its calculation days.")
        self._given = market.history.filter(pl.col("date") <= day).select("date", "variant", "level", "divisor")
        own = self._given.filter(pl.col("variant").is_in(rulebook.variants))
        self.frame = own.sort("date", pl.col("variant").cast(pl.Enum(rulebook.variants)))
        last = self.frame.filter(date=day)
        if lacking := [variant for variant in rulebook.variants if variant not in last["variant"]]:
            raise CalculationError(
                f"The index is taken over on {day}, but the history table has no level of {listing(lacking)} "
                "on that day."
            )
        self.levels: Floats = last["level"].to_numpy(writable=True)
        self.divisors: list[float | None] = last["divisor"].to_list()

    def warnings(self) -> Iterator[str]:
        if others := sorted(set(self._given["variant"]) - set(self._rulebook.variants)):
            yield f"The history of {listing(others)} is left out, as the rulebook has no such variant."


class Takeover:
    """The holdings table as a state. `prices` must reach back to the selection day of any review under way.

    Given the state that was `taken` over before, only its shares and divisors are worked out again, at these prices.
    """

    @finite
    def __init__(self, rulebook: Rulebook, prices: Prices, former: FormerLevels, taken: State | None = None) -> None:
        self._rulebook, self._prices, self._former, self._taken = rulebook, prices, former, taken
        self._day, self._market = rulebook.first_day, prices.market
        self._rows = self._by_variant()
        self._securities = tuple(self._rows[0]["security"])
        self._columns = self._market.securities.columns(self._securities)
        prices.require(prices.row(self._day), self._columns, rulebook.currency)
        self._unit = self._units_on(self._day)
        self._warnings: list[str] = []
        shares, divisors = map(np.array, zip(*map(self._sized, range(len(self._rows))), strict=True))
        if taken is not None:
            own = zip(self._securities, shares[0].tolist(), strict=True) if taken.factors else ()
            factors = {code: taken.factors[code].counting(count) for code, count in own}
            self.state = replace(taken, securities=self._securities, shares=shares, divisors=divisors, factors=factors)
            return
        children = self._children()
        factors = self._factors(shares)
        self.state = State(
            self._day,
            self._securities,
            shares,
            divisors,
            former.levels,
            frozenset(children),
            factors=factors,
            child_closes={child: closes for child, closes in children.items() if closes},
        )
        self._check_scale()

    def state_on(self, day: date) -> State:
        """The given holdings as a review under way sees them on an earlier day: before any split since then."""
        ratios = np.ones(len(self._market.securities))
        if not self._rulebook.price_weighted:
            ratios = through_actions(ratios, np.full(len(ratios), day64(day)), self._day, self._rulebook, self._prices)
        shares, unit = self.state.shares / ratios[self._columns], self._units_on(day)
        priced = ~np.isnan(unit)
        if not priced.any():
            raise CalculationError(
                f"A review is under way on {self._day}, but no holding has a price and an FX rate on its day, {day}."
            )
        shares = shares[:, priced]
        names = self._market.securities.names(self._columns[priced])
        own = zip(names, shares[0].tolist(), strict=True) if self.state.factors else ()
        factors = {code: self.state.factors[code].counting(count) for code, count in own}
        levels = row_sums(shares * unit[priced]) / self.state.divisors
        return State(day, names, shares, self.state.divisors, levels, factors=factors)

    def warnings(self) -> Iterator[str]:
        yield from dict.fromkeys(self._warnings)
        table = self._market.actions
        stays = np.isin(self._columns, table.column[table.of_type("insolvency")])
        if gone := self._named((table.exit_date[self._columns] <= day64(self._day)) & ~stays):
            yield f"The holdings name {gone} in spite of an exit by {self._day}; the last price is carried."
        yield from self._reviews_cut_short()

    def _by_variant(self) -> list[pl.DataFrame]:
        table, day = self._market.holdings, self._day
        given = table.filter(pl.coalesce("shares", "weight") > 0, date=day)
        if given.is_empty():
            dates = f"; it has {listing(table['date'].unique().sort(descending=True))}" if len(table) else ""
            raise CalculationError(f"The index is taken over on {day}, but the holdings table lacks that day{dates}.")
        given = given[np.argsort(self._market.securities.columns(given["security"].to_list()), kind="stable")]
        variants = self._rulebook.variants
        rows = [given.filter(pl.col("variant").fill_null(variant) == variant) for variant in variants]
        everything = {code for own in rows for code in own["security"]}
        for variant, own in zip(variants, rows, strict=True):
            if own.is_empty():
                raise CalculationError(f"The holdings of {day} are given by variant, but there are none of {variant}.")
            if lacking := sorted(everything - set(own["security"])):
                raise CalculationError(
                    f"All variants hold the same securities, but the holdings of {variant} lack {listing(lacking)}."
                )
        return rows

    def _units_on(self, day: date) -> Floats:
        row = self._prices.row(day)
        units: Floats = (self._prices.close[row] * self._prices.fx_on(row, self._rulebook.currency))[self._columns]
        return units

    def _named(self, among: Mask) -> str:
        return listing(self._market.securities.names(self._columns[among])) if among.any() else ""

    def _sized(self, at: int) -> tuple[Floats, float]:
        """One variant's shares and divisor."""
        rows, level, divisor = self._rows[at], float(self._former.levels[at]), self._former.divisors[at]
        decimals, weights = self._rulebook.calculation.decimals, rows["weight"].to_numpy()
        if rows["shares"].has_nulls():
            return round_array(self._of_weights(weights, level, divisor), decimals.shares), FIRST_DIVISOR
        shares = rows["shares"].to_numpy()
        value = float(row_sums(shares * self._unit))
        if not value > 0:
            raise CalculationError(f"The holdings of {self._day} are worth nothing.")
        if apart := self._named(abs(shares * self._unit / value - weights / weights.sum()) > _WEIGHT_APART):
            self._warnings.append(
                f"The holdings' shares are used, but at the closes of {self._day} they don't give the weights "
                f"beside them, for {apart}. Check that they are index shares, and of that day."
            )
        is_to_check = self._taken is None  # once accepted, it rests on no price
        if divisor and is_to_check and published(value / divisor, decimals.level) != published(level, decimals.level):
            raise CalculationError(
                f"With the given divisor of {divisor:.15g}, the holdings of {self._day} give a "
                f"{self._rulebook.variants[at]} level of {published(value / divisor, decimals.level)}, but the "
                f"history has {as_given(level, decimals.level)}. Check the shares, closes and FX rates of that day."
            )
        if self._rulebook.calculation.formula == "shares":
            return round_array(shares * FIRST_DIVISOR / (divisor or value / level), decimals.shares), FIRST_DIVISOR
        if not (divisor := divisor or round_number(value / level, decimals.divisor)):
            raise CalculationError(f"The divisor rounds to zero on {self._day}.")
        return shares, divisor

    def _of_weights(self, weights: Floats, level: float, divisor: float | None) -> Floats:
        if self._rulebook.weighting.factors or self._sizes_between_reviews:
            raise CalculationError("This index holds real shares, so its holdings need shares; weights won't do.")
        if worthless := self._named(self._unit <= 0):
            raise CalculationError(f"{worthless} can't be held by weight on {self._day}: the price is zero.")
        whole = float(row_sums(weights))
        if abs(whole - 1) > 2 * _WEIGHT_APART:
            self._warnings.append(f"The holdings' weights add up to {percent(whole, 2)}, and are scaled to 100%.")
        if divisor not in (None, FIRST_DIVISOR):
            self._warnings.append("The holdings are weights, so the given divisor is not used: it is 1,000,000.")
        return weights / whole * level * FIRST_DIVISOR / self._unit

    @property
    def _sizes_between_reviews(self) -> bool:
        """Whether maintenance brings in real share counts, which must be on the scale of those given."""
        rule = self._rulebook.maintenance
        return self._rulebook.holds_real_shares and bool(
            rule.share_changes is not None or rule.list_changes or rule.reserves
        )

    @cached_property
    def _sizes(self) -> Sizes:
        return Sizes(self._rulebook, self._prices, self._day, self._market.securities.mask(self._securities))

    def _factors(self, shares: Floats) -> dict[str, Factors]:
        """N follows from the shares. A free float that isn't given is the research's, and a capping factor is 1."""
        if not self._rulebook.weighting.factors:
            return {}
        if (shares != shares[0]).any():
            raise CalculationError("With factors, every variant holds the same shares, but the holdings' differ.")
        given = self._rows[0].select("free_float", "capping_factor").rows()
        factors = {}
        for code, column, count, (floating, capping) in zip(
            self._securities, self._columns.tolist(), shares[0].tolist(), given, strict=True
        ):
            floating = floating or self._sizes.renewed(column, Factors(0, 1)).free_float or 1.0
            factors[code] = Factors(0, floating, capping or 1.0).counting(count)
        return factors

    def _check_scale(self) -> None:
        if not self._sizes_between_reviews:
            return
        factors, entries = self.state.factors, map(self._sizes.entry, self._columns.tolist())
        held = [one.floating for one in factors.values()] or self.state.shares[0]
        ratios = np.array([one / entry.shares if entry else np.nan for one, entry in zip(held, entries, strict=True)])
        if np.isnan(ratios).all():
            return
        if not 1 / _ANOTHER_SCALE < (usual := float(np.nanmedian(ratios))) < _ANOTHER_SCALE:
            raise CalculationError(
                f"The holdings' shares are typically {usual:.3g} times those that the rulebook would give, so a "
                "change between reviews would upset the weights. Give the index's own shares and factors, not a fund's."
            )
        if factors and (apart := self._named(abs(ratios - 1) > _SHARES_APART)):
            self._warnings.append(
                f"The holdings' shares and factors are far from the research's for {apart}. "
                "Where one is capped, give its capping_factor, or its next share change undoes the cap."
            )

    def _children(self) -> dict[str, int]:
        """Those that are still to be dropped, each with its closes so far."""
        if not (needed := self._rulebook.maintenance.drop_children_after):
            return {}
        table, closes = self._market.actions, self._market.closes
        children: dict[str, int] = {}
        recent = (table.ex_date <= day64(self._day)) & (table.ex_date > closes.dates[0])
        for at in np.flatnonzero(table.of_type("spin_off") & recent).tolist():
            if (child := table[at].other) and {child, table[at].security} <= set(self._securities):
                since = (closes.dates >= table.ex_date[at]) & (closes.dates <= day64(self._day))
                count = int((~np.isnan(closes.close[since, self._market.securities.position[child]])).sum())
                children |= {child: count} if count < needed else {}
        return children

    def _reviews_cut_short(self) -> Iterator[str]:
        """They count as the former calculator's, though it can't have finished them."""
        schedule = Schedule(self._rulebook, self._market.calendars)
        exchanges = set(self._market.securities.exchange[self._columns].tolist())
        for review in schedule.lately_effective(self._day):
            if (last := schedule.closes_of(schedule.rolled(review, exchanges))[-1]) > self._day:
                yield (
                    f"The review of {review.selection} is skipped, though it is complete only on {last}. "
                    f"To follow it, take the index over before {review.effective}, or from {last} on."
                )

"""Waiting shares: target weights fixed on one day, and taken through actions until they take effect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from calculations.actions import DIVIDENDS, EXITS, theoretical_price
from calculations.arrays import Floats, every
from calculations.errors import CalculationError
from calculations.factors import Factors
from calculations.levels.events import Events
from calculations.levels.holder import effect_of
from calculations.levels.instructions import Instruction
from calculations.levels.maintenance import Maintenance
from calculations.levels.position import Position
from calculations.pricing import Prices
from calculations.rulebook import Rulebook


@dataclass(frozen=True, eq=False)
class Target:
    """Weights as fixed, by security in the order of their ids."""

    securities: tuple[str, ...]
    weights: Floats
    factors: tuple[Factors, ...] = ()  # of a benchmark, whose shares are their product
    price_factors: tuple[float, ...] = ()  # the shares of a price weighting with `by`
    reserves: tuple[str, ...] | None = None  # best first; none where nobody was ranked, so the last ones stay
    lists_until: date = date.max  # it follows the lists of members up to this day; later ones are swapped in
    phase_days: int = 1  # the closes over which it takes effect
    children: Mapping[str, int] = field(default_factory=dict)  # still to be dropped, each with its closes so far


@dataclass(frozen=True)
class Waiting:
    rulebook: Rulebook
    prices: Prices
    events: Events
    maintenance: Maintenance | None
    instructions_on: Callable[[int], list[Instruction]]

    def fixed(self, target: Target, market_values: Floats, day: date) -> Position:
        """At this day's close."""
        rulebook, prices = self.rulebook, self.prices
        row = prices.row(day)
        columns = prices.market.securities.columns(target.securities)
        prices.require(row, columns, rulebook.currency)
        unit = prices.close[row][columns] * prices.fx_on(row, rulebook.currency)[columns]
        if not every(unit > 0):
            raise CalculationError(
                f"{target.securities[int(unit.argmin())]} can't be bought on {day}: its price is zero."
            )
        position = Position(prices.market.securities, len(market_values))
        position.held[columns] = True
        position.children = dict(target.children)
        if target.factors:
            position.shares[:, columns] = [one.shares for one in target.factors]
            position.factors = dict(zip(target.securities, target.factors, strict=True))
        elif rulebook.price_weighted:
            position.shares[:, columns] = target.price_factors or 1.0
        else:
            for shares, value in zip(position.shares, market_values, strict=True):
                shares[columns] = target.weights * value / unit
        if self.maintenance:
            self.maintenance.swap(position, row, target.lists_until)
        return position

    def carry(self, position: Position, since: date, until: date, lists_until: date = date.max) -> None:
        """From after one close to after another, through each day's actions and maintenance."""
        row, last = self.prices.row(since), self.prices.row(until)
        while row < last:
            eventful = self.events.first_eventful(row + 1, last, position.held)
            end = last if eventful is None else eventful
            due = self.maintenance and self.maintenance.next_due(position.held, bool(position.children), row + 1, end)
            row = due or end
            if row == eventful:
                self.open(position, row)
            if self.maintenance:
                self.maintenance.apply(position, row, max(lists_until, self.prices.dates[row - 1]))

    def open(self, position: Position, row: int) -> None:
        """Through one day's actions."""
        prices = self.prices
        securities = prices.market.securities
        table = prices.market.actions
        due = self.events.between(row, row)
        price = prices.close[row - 1].copy()
        children = []
        for action in prices.actions(due[position.held[table.column[due]]]):
            column = securities.position[action.security]
            if action.type in (*EXITS, *DIVIDENDS):
                price[column] = theoretical_price(action, price[column])
                continue
            shares = position.shares[:, column]
            effect = effect_of(action, shares, price[column], self.rulebook, prices, self.instructions_on(row))
            position.move(column, effect.shares)
            price[column] = effect.price
            if effect.child_shares is not None:
                children.append(
                    (int(securities.columns([action.other or ""])[0]), effect.child_shares, action.security)
                )
        for child in children:
            position.gain_child(*child)
        for column in np.flatnonzero(position.held & (table.exit_date <= prices.days[row])).tolist():
            position.drop(column)

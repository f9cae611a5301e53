"""Waiting shares: target weights fixed on one day, and taken through actions until they take effect."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from calculations.actions import DIVIDENDS, EXITS, theoretical_price
from calculations.arrays import Floats, Ints
from calculations.errors import CalculationError
from calculations.levels.events import Events
from calculations.levels.holder import effect_of
from calculations.levels.instructions import Instruction
from calculations.pricing import Prices
from calculations.rulebook import Rulebook


@dataclass(frozen=True, eq=False)
class Target:
    """Weights as fixed, by security in the order of their ids."""

    securities: tuple[str, ...]
    weights: Floats


def waiting_shares(
    rulebook: Rulebook,
    prices: Prices,
    events: Events,
    instructions_on: Callable[[int], list[Instruction]],
    target: Target,
    market_values: Floats,
    days: tuple[date, date],
) -> tuple[Ints, Floats]:
    """The securities and shares by variant, from the first day's close to the second's."""
    securities = prices.market.securities
    table = prices.market.actions
    fixed, last = map(prices.row, days)
    columns = securities.columns(target.securities)
    prices.require(fixed, columns, rulebook.currency)
    unit = prices.close[fixed, columns] * prices.fx_on(fixed, rulebook.currency)[columns]
    if not (unit > 0).all():
        raise CalculationError(
            f"{target.securities[int(unit.argmin())]} can't be bought on {days[0]}: its price is zero."
        )
    shares = np.zeros((len(market_values), len(securities)))
    shares[:, columns] = 1.0 if rulebook.price_weighted else target.weights * market_values[:, None] / unit
    waiting = np.zeros(len(securities), dtype=bool)
    waiting[columns] = True

    row = fixed
    while (eventful := events.first_eventful(row + 1, last, waiting)) is not None:
        row = eventful
        positions = events.between(row, row)
        price = prices.close[row - 1].copy()
        children = []
        for action in prices.actions(positions[waiting[table.column[positions]]]):
            column = securities.position[action.security]
            if action.type in (*EXITS, *DIVIDENDS):
                price[column] = theoretical_price(action, price[column])
            else:
                effect = effect_of(action, shares[:, column], price[column], rulebook, prices, instructions_on(row))
                shares[:, column], price[column] = effect.shares, effect.price
                if effect.child_shares is not None:
                    children.append((securities.columns([action.other or ""])[0], effect.child_shares))
        for child, gained in children:
            shares[:, child] += gained
            waiting[child] = True
        waiting &= table.exit_date > prices.days[row]
    return np.flatnonzero(waiting), shares[:, waiting]

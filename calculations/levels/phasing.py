"""A composition that takes effect over several closes.

After each, the holdings go an equal part of the way that is left to the waiting shares, scaled to that close's market
value. Both are valued at the same prices, so to blend the shares is to blend the weights, and the divisor stays.
"""

from dataclasses import dataclass, replace

import numpy as np

from calculations.arrays import Floats, finite, row_sums
from calculations.errors import CalculationError
from calculations.levels.log import Adjustment
from calculations.levels.position import Position
from calculations.levels.state import Phase, State
from calculations.levels.waiting import Waiting
from calculations.market.securities import Securities
from calculations.rounding import round_array

PHASED_CHANGE = "phased_change"
_SOLD = "Leaves: the last of its shares are sold."


@dataclass(frozen=True)
class Phasing:
    waiting: Waiting

    def begin(self, state: State, waiting: Position, closes: int) -> State:
        """After the effective day's close, which is the first."""
        prices = self.waiting.prices
        row = prices.row(state.day)
        held = Position.of(state, self._securities)
        for code in self._securities.names(np.flatnonzero(waiting.held)):
            column = self._securities.position[code]
            # A composition ends a hold at the last price, and the holding keeps its value.
            if code in held.frozen and prices.close[row, column] > 0:
                held.shares[:, column] *= held.frozen.pop(code) / prices.close[row, column]
            held.children.pop(code, None)
        held.children |= waiting.children
        after = self._step(state, held, waiting, closes, 1)
        if after is None:
            raise CalculationError(f"The composition of {state.day} leaves nothing of value in the index.")
        return after

    def closed(self, state: State) -> State:
        """At a later close, the waiting shares have been through that day's actions, and a step is due."""
        assert state.phase
        waiting = self._position(state.phase)
        frozen = self._securities.columns(state.frozen)
        untouched = waiting.shares[:, frozen]
        self.waiting.open(waiting, self.waiting.prices.row(state.day))
        waiting.shares[:, frozen] = untouched
        self._keep_held(waiting, state)
        return replace(state, phase=self._phase(waiting, state.phase.closes, state.phase.taken, is_due=True))

    @finite
    def step(self, state: State, *, at_once: bool = False) -> tuple[State, list[Adjustment]]:
        """The one that is due after the state's close and its maintenance; or `at_once`, all that are left."""
        phase = state.phase
        if not (phase and (phase.is_due or at_once)):
            return state, []
        waiting, prices = self._position(phase), self.waiting.prices
        if self.waiting.maintenance and phase.is_due:
            row = prices.row(state.day)
            self.waiting.maintenance.apply(waiting, row, prices.dates[row - 1])
        self._keep_held(waiting, state)
        number = phase.closes if at_once else phase.taken + 1
        after = self._step(state, Position.of(state, self._securities), waiting, phase.closes, number)
        if after is None:
            after, note = replace(state, phase=None), "It ends early, as none of its members is left."
        else:
            note = f"Close {number} of {phase.closes}: {_how_far(phase.closes - number + 1)}"
        return after, self._log(state, after, note)

    @property
    def _securities(self) -> Securities:
        return self.waiting.prices.market.securities

    def _step(self, state: State, held: Position, waiting: Position, closes: int, number: int) -> State | None:
        """None where the waiting shares are worth nothing."""
        rulebook, prices = self.waiting.rulebook, self.waiting.prices
        row = prices.row(state.day)
        price = prices.close[row].copy()
        price[self._securities.columns(held.frozen)] = list(held.frozen.values())
        unit = price * prices.fx_on(row, rulebook.currency)

        def worth(position: Position) -> Floats:
            return row_sums(position.shares[:, position.held] * unit[position.held])

        if not (waiting.held.any() and (worth(waiting) > 0).all()):
            return None
        wanted = waiting.shares * (worth(held) / worth(waiting))[:, None]
        if number == closes:
            for column in np.flatnonzero(held.held & ~waiting.held).tolist():
                held.drop(column)
            held.shares = wanted
        else:
            held.shares += (wanted - held.shares) / (closes - number + 1)
        held.held |= waiting.held
        held.shares[:, held.held] = round_array(held.shares[:, held.held], rulebook.calculation.decimals.shares)
        return replace(held.into(state), phase=None if number == closes else self._phase(waiting, closes, number))

    def _keep_held(self, waiting: Position, state: State) -> None:
        """All have been held since the first close, so one that isn't was removed, and is not bought back."""
        for column in np.flatnonzero(waiting.held & ~self._securities.mask(state.securities)).tolist():
            waiting.drop(column)

    def _phase(self, waiting: Position, closes: int, taken: int, is_due: bool = False) -> Phase:
        names = self._securities.names(np.flatnonzero(waiting.held))
        return Phase(names, waiting.shares[:, waiting.held], dict(waiting.children), closes, taken, is_due)

    def _position(self, phase: Phase) -> Position:
        position = Position(self._securities, len(phase.shares))
        columns = self._securities.columns(phase.securities)
        position.held[columns] = True
        position.shares[:, columns] = phase.shares
        position.children = dict(phase.children)
        return position

    def _log(self, before: State, after: State, note: str) -> list[Adjustment]:
        gone = [(at, code) for at, code in enumerate(before.securities) if code not in after.securities]
        entries = []
        for number, variant in enumerate(self.waiting.rulebook.variants):
            divisors = (before.divisors[number],) * 2
            entries.append(
                Adjustment(before.day, variant, None, PHASED_CHANGE, None, None, None, None, *divisors, note)
            )
            entries += [
                Adjustment(
                    before.day,
                    variant,
                    code,
                    PHASED_CHANGE,
                    before.shares[number, at],
                    0.0,
                    None,
                    None,
                    *divisors,
                    _SOLD,
                )
                for at, code in gone
            ]
        return entries


def _how_far(left: int) -> str:
    if left == 1:
        return "the holdings reach the new composition."
    return f"each weight goes 1/{left} of the way that is left to the new composition."

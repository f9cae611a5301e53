"""The open of an eventful day, at the previous calculation day's prices and FX rates.

1. Each holding goes through its actions in order, each starting from the theoretical price of the one before.
2. Spun-off children join.
3. Exits leave, by the rulebook or as the committee chose, and reserves take their places.
4. The value that left or entered is offset, once: by the divisor, or by scaling all shares.
5. Shares and divisors are rounded, once.
"""

from dataclasses import replace

import numpy as np

from calculations.actions import Action
from calculations.arrays import Floats, Mask, row_sums
from calculations.errors import CalculationError
from calculations.factors import Factors
from calculations.levels.events import Events
from calculations.levels.holder import effect_of
from calculations.levels.instructions import Instruction
from calculations.levels.log import Adjustment
from calculations.levels.maintenance import RESERVE
from calculations.levels.offsetting import offset
from calculations.levels.position import Position
from calculations.levels.sizes import Sizes, in_words
from calculations.levels.state import State
from calculations.pricing import Prices
from calculations.rulebook import Rulebook


class Opening:
    """`kept` are those that the committee kept at the previous open, which spares an insolvent member at this one."""

    def __init__(
        self, rulebook: Rulebook, prices: Prices, state: State, instructions: list[Instruction], kept: set[str]
    ) -> None:
        self._kept = kept
        self._rulebook = rulebook
        self._prices = prices
        self._state = state
        self._instructions = instructions
        self._securities = securities = prices.market.securities
        self._row = prices.row(state.day) + 1
        columns = securities.columns(state.securities)
        self._position = position = Position.of(state, securities)
        self._held, self._shares, self._frozen = position.held, position.shares, position.frozen
        self.price = prices.close[self._row - 1].copy()  # theoretical, once the day is open
        self.price[securities.columns(self._frozen)] = list(self._frozen.values())
        self._fx = prices.fx_on(self._row - 1, rulebook.currency)
        self._value = row_sums(state.shares * (self.price * self._fx)[columns])
        if np.isnan(self._value).any():
            prices.require(self._row - 1, columns, rulebook.currency)
        self._change = np.zeros(len(rulebook.variants))
        self._entries: list[tuple[int, int, Adjustment]] = []
        self._owed: dict[str, Floats] = {}
        self._vacancies: list[tuple[str, Floats]] = []  # each exit, and the value that left with it

    def run(self, events: Events) -> tuple[State, list[Adjustment]]:
        table = self._prices.market.actions
        recent = events.between(self._row - 1, self._row)
        is_exit = table.is_exit[recent]
        today = events.rows[recent] == self._row
        ordinary = recent[today & ~is_exit & self._live()[table.column[recent]]]
        children = [self._apply(action) for action in self._prices.actions(ordinary)]
        for action, shares in filter(None, children):
            self._add_child(action, shares)

        is_exit &= self._live()[table.column[recent]]
        exits = {action.security: action for action in self._prices.actions(recent[today & is_exit])}
        decided = {one.security: one for one in self._instructions if one.treatment in ("hold", "keep", "remove")}
        for action in self._prices.actions(recent[is_exit & (events.removal_rows[recent] == self._row)]):
            spared = self._rulebook.calculation.insolvent_stays or action.security in self._kept
            stays = action.type == "insolvency" and spared
            if not stays and action.security not in decided:
                self._remove(Instruction(action.ex_date, action.security, "remove"), action)
        for security, instruction in sorted(decided.items()):
            self._carry_out(instruction, exits.get(security))
        for vacancy in self._vacancies if self._rulebook.maintenance.reserves else ():
            self._add_reserve(*vacancy)
        return self._offset()

    def _live(self) -> Mask:
        """The holdings that actions reach: all but those held at their last price."""
        live = self._held.copy()
        live[self._securities.columns(self._frozen)] = False
        return live

    def _apply(self, action: Action) -> tuple[Action, Floats] | None:
        column = self._securities.position[action.security]
        shares = self._shares[:, column]
        price = float(self.price[column])
        effect = effect_of(action, shares, price, self._rulebook, self._prices, self._instructions)
        self._change += effect.value * self._fx[column]
        if effect.owed is not None:
            self._owed[action.security] = self._owed.get(action.security, 0.0) + effect.owed
        self._set(column, action.type, effect.shares, effect.price, effect.note, effect.ignored)
        return None if effect.child_shares is None else (action, effect.child_shares)

    def _add_child(self, action: Action, shares: Floats) -> None:
        child = int(self._securities.columns([action.other or ""])[0])
        if not self._held[child]:
            if np.isnan(self.price[child]):
                self.price[child] = self._prices.in_own_currency(action, child).price
            else:
                self.price[child] = self._prices.opening_price(self._row, child)
        self._log(child, "spin_off", self._shares[:, child] + shares, self.price[child], f"From {action.security}.")
        self._position.gain_child(child, shares, action.security)

    def _carry_out(self, instruction: Instruction, action: Action | None) -> None:
        column = self._securities.position.get(instruction.security)
        if column is None or not self._held[column]:
            return
        if instruction.treatment == "remove":
            self._remove(instruction, action)
        elif instruction.treatment == "hold":
            self._hold(column, instruction, action)

    def _hold(self, column: int, terms: Instruction, action: Action | None) -> None:
        price, note = float(self.price[column]), "Held at its last price."
        if terms.price is not None:
            if not 0 < terms.price < np.inf:
                raise CalculationError(f"{terms.security} can't be held at a price of {terms.price:g}.")
            # Like a write-down, the difference reaches the level.
            self._value = self._value + self._shares[:, column] * (terms.price - price) * self._fx[column]
            price, note = terms.price, "Held at the price that was decided."
        self._frozen[terms.security] = price
        self._set(column, _kind(action), self._shares[:, column], price, note)

    def _remove(self, terms: Instruction, action: Action | None) -> None:
        security = terms.security
        price = action.price if action and terms.price is None else terms.price
        column = self._securities.position[security]
        if not self._held[column]:
            return
        shares = self._shares[:, column].copy()
        previous = float(self.price[column])
        price = previous if price is None else price
        if not 0 <= price < np.inf:
            raise CalculationError(f"{security} can't leave at a price of {price:g}.")
        # The market value is counted at the exit price, so a write-down reaches the level.
        self._value = self._value + shares * (price - previous) * self._fx[column]
        leaving = shares * price * self._fx[column]
        self._change -= leaving
        self._set(column, _kind(action), np.zeros_like(shares), price, "Leaves the index.")
        self._position.drop(column)
        if not terms.successor and self._prices.market.actions.exit_date[column] <= self._prices.days[self._row]:
            self._vacancies.append((security, leaving))
        grows = self._rulebook.calculation.acquirer_grows if terms.acquirer_grows is None else terms.acquirer_grows
        if terms.successor:
            self._add_successor(terms.successor, leaving, security)
        elif action and action.type == "acquisition" and grows and not self._rulebook.price_weighted:
            self._grow_acquirer(action, shares)

    def _add_successor(self, successor: str, value: Floats, predecessor: str) -> None:
        columns = self._securities.columns([successor])
        self._prices.require(self._row - 1, columns, self._rulebook.currency)
        column = int(columns[0])
        if successor == predecessor or self._prices.market.actions.exit_date[column] <= self._prices.days[self._row]:
            raise CalculationError(f"{successor} can't succeed {predecessor}: it has had an exit itself.")
        # It is bought at the open, so after its own actions of the day.
        if not self._held[column]:
            self.price[column] = self._prices.opening_price(self._row, column)
        unit = self.price[column] * self._fx[column]
        if not unit > 0:
            raise CalculationError(f"{successor} can't succeed {predecessor}: its price is zero.")
        shares = self._shares[:, column] + value / unit
        factors = None
        if self._rulebook.price_weighted:
            sizes = self._sizes(column)
            if not (entry := sizes.entry(column)):
                raise CalculationError(f"{successor} can't succeed {predecessor}: {sizes.lack(column)}.")
            shares = np.full(len(value), entry.shares)
            value = (shares - self._shares[:, column]) * unit
        elif self._state.factors:
            # The capping factor makes up the difference, so that a later share change moves it in proportion.
            own = self._position.factors.get(successor) or self._sizes(column).renewed(column, Factors(shares[0], 1.0))
            factors = own._replace(capping_factor=float(shares[0] / own.floating)) if own.floating else None
        self._change += value
        self._log(column, "successor", shares, self.price[column], f"Succeeds {predecessor}.")
        self._position.hold(column, shares, factors or (Factors(shares[0], 1.0) if self._state.factors else None))

    def _add_reserve(self, predecessor: str, value: Floats) -> None:
        """Like a successor, it is bought after its own actions of the day."""
        passed_over = ""
        for reserve in self._state.reserves:
            column = int(self._securities.columns([reserve])[0])
            if self._held[column] or not self._is_eligible(column):
                continue
            price = self._prices.opening_price(self._row, column)
            unit = price * self._fx[column]
            shares, factors = value / unit, None
            if self._rulebook.price_weighted or self._state.factors:
                sizes = self._sizes(column)
                if not (entry := sizes.entry(column)):
                    passed_over += f" {reserve} is passed over: {sizes.lack(column)}."
                    continue
                shares, factors = np.full(len(value), entry.shares), entry.factors
                value = shares * unit
            self._change += value
            self.price[column] = price
            note = f"Joins from the reserves in place of {predecessor}.{in_words(factors)}{passed_over}"
            self._log(column, RESERVE, shares, price, note)
            self._position.hold(column, shares, factors)
            return
        column = self._securities.position[predecessor]
        note = f"No reserve is left to take its place.{passed_over}"
        self._log(column, RESERVE, self._shares[:, column], self.price[column], note)

    def _is_eligible(self, column: int) -> bool:
        prices, before = self._prices, self._row - 1
        oldest = self._rulebook.selection.max_price_age
        return bool(
            prices.market.actions.exit_date[column] > prices.days[self._row]
            and prices.close[before, column] * self._fx[column] > 0
            and (oldest is None or (prices.age(before, column) or 0) <= oldest)
        )

    def _sizes(self, column: int) -> Sizes:
        only = np.arange(len(self._held)) == column
        return Sizes(self._rulebook, self._prices, self._state.day, only, until=self._prices.dates[self._row])

    def _grow_acquirer(self, action: Action, target_shares: Floats) -> None:
        column = self._securities.position.get(action.other or "")
        if column is not None and self._held[column] and action.ratio:
            gained = target_shares * action.ratio.numerator / action.ratio.denominator
            self._change += gained * self.price[column] * self._fx[column]
            note = f"Grows by acquiring {action.security}."
            self._set(column, "acquisition", self._shares[:, column] + gained, self.price[column], note)

    def _set(
        self, column: int, kind: str, shares: Floats, price: float, note: str | None, ignored: tuple[bool, ...] = ()
    ) -> None:
        self._log(column, kind, shares, price, note, ignored)
        self._position.move(column, shares)
        self.price[column] = price

    def _log(
        self, column: int, kind: str, shares: Floats, price: float, note: str | None, ignored: tuple[bool, ...] = ()
    ) -> None:
        day = self._prices.dates[self._row]
        security = str(self._securities.ids[column])
        for at, variant in enumerate(self._rulebook.variants):
            if not (ignored and ignored[at]):
                figures = (self._shares[at, column], shares[at], self.price[column], price, np.nan, np.nan)
                self._entries.append((at, column, Adjustment(day, variant, security, kind, *figures, note)))

    def _offset(self) -> tuple[State, list[Adjustment]]:
        state = self._state
        day = self._prices.dates[self._row]
        # The sums of values that cancel on paper may leave a trace, so what is left is counted afresh.
        left = row_sums((self._shares * self.price)[:, self._held])
        if not ((left > 0) & (self._value + self._change > 0)).all():
            raise CalculationError(f"Nothing of value is left in the index at the open of {day}.")
        if not (self._value > 0).all():
            raise CalculationError(
                f"The exits of {day} write off more than the index was worth; check their prices and the day's actions."
            )
        opened, scaled = offset(self._rulebook, state, self._position, self._value, self._value + self._change, day)
        shares, divisors = self._position.shares, opened.divisors
        last_entry = {(variant, column): at for at, (variant, column, _) in enumerate(self._entries)}
        log = []
        for at, (variant, column, entry) in enumerate(self._entries):
            # A security's last entry ends on the shares that the day really uses.
            after = shares[variant, column] if last_entry[variant, column] == at else entry.shares_after
            log.append(
                entry._replace(
                    shares_after=after, divisor_before=state.divisors[variant], divisor_after=divisors[variant]
                )
            )
        return replace(opened, owed=self._owed, income=None), log + scaled


def _kind(action: Action | None) -> str:
    return action.type if action else "committee_decision"

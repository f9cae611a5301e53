"""The day loop of a stock index.

1. Open: apply the actions that have gone ex since the previous calculation day.
2. Close: calculate the level.
3. After the close: do the maintenance that the rulebook prescribes, then put into effect any composition due,
   or the next step of one that is phased.

Every step takes a `State` and gives the next, so a backtest, a preview and the daily run are the same code.
"""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date

import numpy as np

from calculations.arrays import Floats, Ints, Mask, day64, every, finite, positions, row_sums, some
from calculations.errors import CalculationError
from calculations.frozen import replace
from calculations.levels.block import NOTHING_PAID, Block, Paid, calculate_block
from calculations.levels.events import Events
from calculations.levels.instructions import Instruction
from calculations.levels.log import REINVESTMENT, Adjustment, DividendRows, Log
from calculations.levels.maintenance import Maintenance
from calculations.levels.opening import Opening
from calculations.levels.phasing import Phasing
from calculations.levels.position import Position
from calculations.levels.state import Income, State
from calculations.levels.waiting import Target, Waiting
from calculations.market.rates import major_currency
from calculations.pricing import Prices
from calculations.rounding import round_array
from calculations.rulebook import Rulebook

FIRST_DIVISOR = 1_000_000.0
# Short enough for a block's arrays to stay in the processor's cache.
_LONGEST_BLOCK = 128


class Calculation:
    @finite
    def __init__(
        self, rulebook: Rulebook, prices: Prices, instructions: Iterable[Instruction] = (), exposures: bool = False
    ) -> None:
        self.rulebook, self.prices = rulebook, prices
        self.log = Log(rulebook.variants, prices.market.securities.ids)
        # Each currency's weight by variant, after each day's close and any rebalance at it. A hedge needs them.
        self.exposures: dict[date, dict[str, Floats]] | None = {} if exposures else None
        self._securities = prices.market.securities
        self._at_home = bool((self._securities.currencies == rulebook.currency).all())
        self._events = Events(rulebook, prices)
        self._maintenance = Maintenance(rulebook, prices) if rulebook.maintenance.follows_closes else None
        self._instructions: dict[int, list[Instruction]] = {}
        for instruction in instructions:
            row = int(np.searchsorted(prices.days, day64(instruction.day)))
            if instruction.at_close:
                # It comes first, so that what has been decided for the next open stands over it.
                self._instructions.setdefault(row + 1, []).insert(0, instruction)
            own = replace(instruction, treatment="keep") if instruction.at_close else instruction
            self._instructions.setdefault(row, []).append(own)

    @finite
    def start(self, target: Target, fixing: date | None = None) -> State:
        """The start day's close: the first composition is held, and the level is the base level."""
        day = self.rulebook.start
        levels = np.full(len(self.rulebook.variants), self.rulebook.base_level)
        divisors = np.full(len(levels), FIRST_DIVISOR)
        waiting = self._waiting(target, levels * divisors, fixing or day, day)
        if fixing and fixing < day and not self.rulebook.holds_real_shares:
            held = np.flatnonzero(waiting.held)
            waiting.shares[:, held] = self._worth(levels * divisors, held, waiting.shares[:, held], day)
        empty = State(day, (), waiting.shares[:, :0], divisors, levels)
        state = self._put_into_effect(empty, waiting, levels * divisors, target)
        if not self.rulebook.holds_real_shares and self.rulebook.calculation.decimals.shares is None:
            state = replace(state, divisors=divisors)
        self.log.closed(np.array([day64(day)]), levels[:, None], state.divisors[:, None])
        return state

    @finite
    def advance(self, state: State, until: date) -> State:
        """Open and close every calculation day after the state's, up to `until`."""
        last = bisect_right(self.prices.dates, until) - 1
        while (row := self.prices.row(state.day) + 1) <= last:
            state = self._logged(*self._overnight(state))
            held = self._securities.mask(state.securities)
            opened = self._next_eventful(held, row, row) is not None
            if opened:
                state, adjustments = self._opening(state).run(self._events)
                self.log.adjusted += adjustments
                held = self._securities.mask(state.securities)
            end = row if state.phase else min(last, row + _LONGEST_BLOCK)
            if self._maintenance:
                end = self._maintenance.next_due(held, bool(state.uncomposed), row, end) or end
            eventful = self._next_eventful(held, row + 1, end)
            state = self._close_days(state, row, end if eventful is None else eventful - 1, opened)
            state = self._phasing.closed(state) if state.phase else state
        return state

    def maintain(self, state: State) -> State:
        """`maintained`, with its changes logged."""
        return self._logged(*self._after_the_close(state))

    def maintained(self, state: State) -> State:
        """The holdings as the maintenance after the state's close leaves them, which is how reviews see them."""
        return self._after_the_close(state)[0]

    def overnight(self, state: State) -> State:
        """The holdings that go into the next day, after maintenance and any step of a phased change."""
        return self._overnight(state)[0]

    @finite
    def once_phased(self, state: State) -> State:
        """The holdings if a phased change were completed after the state's close."""
        return self._phasing.step(self.maintained(state), at_once=True)[0]

    @finite
    def rebalance(self, state: State, target: Target, fixing: State) -> State:
        """After the state's close, hold the target as fixed at the close of `fixing`."""
        state = self.maintain(state)
        fixed_at = self.market_values(self.maintained(fixing))
        waiting = self._waiting(target, fixed_at, fixing.day, state.day)
        after = self._put_into_effect(
            state, waiting, fixed_at if fixing is state else self.market_values(state), target
        )
        when = f"over {target.phase_days} closes, from this one" if after.phase else "after the close"
        note = f"{np.count_nonzero(waiting.held)} members take effect {when}."
        for variant, before, divisor in zip(
            self.rulebook.variants, state.divisors.tolist(), after.divisors.tolist(), strict=True
        ):
            entry = Adjustment(state.day, variant, None, "rebalance", None, None, None, None, before, divisor, note)
            self.log.adjusted.append(entry)
        return after

    @finite
    def preview_open(self, state: State) -> tuple[State, Floats, list[Adjustment]]:
        """The next day's opening holdings, their theoretical prices and the adjustments, with nothing logged.

        Any maintenance after the state's close comes first.
        """
        state, maintenance = self._overnight(state)
        opening = self._opening(state)
        opened, adjustments = opening.run(self._events)
        return opened, opening.price[self._securities.columns(opened.securities)], maintenance + adjustments

    def holding_values(self, state: State) -> Floats:
        """Each holding's value in the index currency at the state's close, by variant."""
        row = self.prices.row(state.day)
        values: Floats = (
            state.shares * self._unit_values(state, self._securities.columns(state.securities), row, row)[0]
        )
        return values

    def market_values(self, state: State) -> Floats:
        return row_sums(self.holding_values(state))

    def weights(self, state: State) -> Floats:
        """The current weights that rules read: the first variant's."""
        values = self.holding_values(state)[0]
        weights: Floats = values / row_sums(values)
        return weights

    def exposure(self, state: State) -> dict[str, Floats]:
        by_day = self._by_currency(self._securities.columns(state.securities), self.holding_values(state)[:, None, :])
        return {currency: weights[:, 0] for currency, weights in by_day.items()}

    def _worth(self, value: Floats, columns: Ints, shares: Floats, day: date) -> Floats:
        """The shares, scaled to have this value at the day's close."""
        row = self.prices.row(day)
        unit = self.prices.close[row, columns] * self.prices.fx_on(row, self.rulebook.currency)[columns]
        return shares * (value / row_sums(shares * unit))[:, None] if unit.any() else shares

    def _overnight(self, state: State) -> tuple[State, list[Adjustment]]:
        state, maintenance = self._after_the_close(state)
        if not state.phase:
            return state, maintenance
        state, step = self._phasing.step(state)
        return state, maintenance + step

    def _logged(self, state: State, adjustments: list[Adjustment]) -> State:
        self.log.adjusted += adjustments
        if adjustments and self.exposures is not None:
            self.exposures[state.day] = self.exposure(state)
        return state

    def _after_the_close(self, state: State) -> tuple[State, list[Adjustment]]:
        if state.factors and not self.rulebook.weighting.factors:  # an amendment has ended them
            state = replace(state, factors={})
        if not state.maintenance_due:
            return state, []
        if not self._maintenance:  # an amendment has ended it
            return replace(state, maintenance_due=False), []
        return self._maintenance.of_holdings(state)

    def _opening(self, state: State) -> Opening:
        row = self.prices.row(state.day)
        if row + 1 == len(self.prices.days):
            raise CalculationError(f"The prices end on {state.day}, so the next day can't be opened.")
        kept = {one.security for one in self._instructions_on(row) if one.treatment == "keep"}
        return Opening(self.rulebook, self.prices, state, self._instructions_on(row + 1), kept)

    def _instructions_on(self, row: int) -> list[Instruction]:
        return self._instructions.get(row, [])

    @property
    def _phasing(self) -> Phasing:
        return Phasing(Waiting(self.rulebook, self.prices, self._events, self._maintenance, self._instructions_on))

    def _waiting(self, target: Target, market_values: Floats, fixing: date, day: date) -> Position:
        waiting = Waiting(self.rulebook, self.prices, self._events, self._maintenance, self._instructions_on)
        position = waiting.fixed(target, market_values, fixing)
        waiting.carry(position, fixing, day, target.lists_until)
        return position

    def _next_eventful(self, held: Mask, first: int, last: int) -> int | None:
        rows = [row for row in self._instructions if first <= row <= last]
        if (row := self._events.first_eventful(first, last, held)) is not None:
            rows.append(row)
        return min(rows, default=None)

    def _unit_values(self, state: State, columns: Ints, first: int, last: int) -> Floats:
        """The price of each holding in the index currency, by day. They may be the closes themselves, uncopied."""
        values = self.prices.close[first : last + 1]
        if state.frozen or not self._securities.are_all(columns):
            values = values.take(columns, axis=1)
        for security, price in state.frozen.items():
            values[:, state.securities.index(security)] = price
        if self._at_home:
            return values
        fx = self.prices.fx(self.rulebook.currency)[first : last + 1]
        return values * fx.take(self._securities.currency_code[columns], axis=1)

    def _close_days(self, state: State, first: int, last: int, opened: bool) -> State:
        prices, columns = self.prices, self._securities.columns(state.securities)
        values = self._unit_values(state, columns, first - 1 + opened, last)
        if opened:
            # A child that joined at the open has no earlier price, and none is needed.
            values = np.concatenate((values[:1], values))
        due, holdings = self._dividends_due(state, columns, first + opened, last)
        income = self._income(state, due, holdings, first, last) if self.rulebook.reinvests_at_close else None
        blocks = []
        for variant, divisor in enumerate(state.divisors.tolist()):
            taken, paid = self._paid(variant, due, holdings, first)
            own = None if income is None else income[variant]
            blocks.append(block := calculate_block(self.rulebook, values, state.shares[variant], divisor, paid, own))
            if some(np.isnan(block.market_values)):
                day = int(np.isnan(values[1:]).any(axis=1).argmax())
                prices.require(first + day, columns[np.isnan(values[day + 1])], self.rulebook.currency)
                prices.require(first - 1, columns, self.rulebook.currency)
            if len(taken):
                self._log_dividends(variant, taken, paid, block)

        divisors = np.array([block.divisors[1:] for block in blocks])
        market_values = np.array([block.market_values[1:] for block in blocks])
        if not every(valued := (market_values > 0) & (divisors > 0)):
            at = int(valued.all(axis=0).argmin())
            cause = "Nothing of value is left in the index" if divisors[:, at].all() else "The divisor rounds to zero"
            raise CalculationError(f"{cause} on {prices.dates[first + at]}.")
        levels = (market_values if income is None else market_values + income[:, 1:]) / divisors
        self.log.closed(prices.days[first : last + 1], levels, divisors)
        if self.exposures is not None:
            by_day = self._by_currency(columns, np.array([block.holdings[1:] for block in blocks]))
            for at, day_closed in enumerate(prices.dates[first : last + 1]):
                self.exposures[day_closed] = {currency: weights[:, at] for currency, weights in by_day.items()}
        shares = np.array([block.shares for block in blocks])
        if income is not None:
            self._log_income(income, blocks, first)
        return replace(
            state,
            day=prices.dates[last],
            shares=shares,
            divisors=np.array([block.closing_divisors[-1] for block in blocks]),
            levels=levels[:, -1],
            income=Income(income[:, -1], divisors[:, -1]) if income is not None and income[:, -1].any() else None,
            owed={},
            maintenance_due=self._maintenance is not None,
        )

    def _dividends_due(self, state: State, columns: Ints, first: int, last: int) -> tuple[Ints, Ints]:
        """The positions of the holdings' dividends at these opens, and of their payers among the holdings."""
        dividends = self._events.dividends
        if not len(due := dividends.between(first, last)):
            return due, due
        holding = np.full(len(self._securities), -1)
        holding[columns] = np.arange(len(columns))
        if state.frozen:
            holding[self._securities.columns(state.frozen)] = -1
        holdings = holding[dividends.columns[due]]
        return due[holdings >= 0], holdings[holdings >= 0]

    def _paid(self, variant: int, due: Ints, holdings: Ints, first: int) -> tuple[Ints, Paid]:
        """Those of the dividends that a variant takes."""
        if not len(due):
            return due, NOTHING_PAID
        dividends = self._events.dividends
        takes = dividends.taken[variant, due] + dividends.at_close[variant, due] > 0
        taken = due[takes]
        rows, payers = dividends.rows[taken], dividends.columns[taken]
        fx = self.prices.fx(self.rulebook.currency)[rows - 1, self._securities.currency_code[payers]]
        price = self.prices.close[rows - 1, payers]
        return taken, Paid(rows - first + 1, holdings[takes], dividends.taken[variant, taken], price, fx)

    def _log_dividends(self, variant: int, taken: Ints, paid: Paid, block: Block) -> None:
        dividends = self._events.dividends
        days, variants = self.prices.days[dividends.rows[taken]], np.full(len(taken), variant)
        special = dividends.special_only[taken].astype(np.intp)
        figures = block.log(paid, paid.price - dividends.amount[taken])
        self.log.dividends.append(DividendRows(days, variants, dividends.columns[taken], special, figures))

    def _income(self, state: State, due: Ints, holdings: Ints, first: int, last: int) -> Floats:
        """The dividends that each close reinvests, at its own FX rates: variants by the days of a block."""
        dividends = self._events.dividends
        fx = self.prices.fx(self.rulebook.currency)
        rows, payers = dividends.rows[due], dividends.columns[due]
        paid = state.shares[:, holdings] * dividends.at_close[:, due]
        paid *= fx[rows, self._securities.currency_code[payers]]
        income = np.array([np.bincount(rows - first + 1, one, last - first + 2) for one in paid], dtype=float)
        for payer, owed in state.owed.items():
            income[:, 1] += owed * fx[first, self._securities.currency_code[self._securities.position[payer]]]
        return income

    def _log_income(self, income: Floats, blocks: list[Block], first: int) -> None:
        for day, at in np.argwhere(income.T).tolist():
            before, after = blocks[at].divisors[day], blocks[at].closing_divisors[day]
            note = f"Dividends of {income[at, day] / before:,.4f} points are reinvested after the close."
            about = (self.prices.dates[first + day - 1], self.rulebook.variants[at], None, REINVESTMENT)
            self.log.adjusted.append(Adjustment(*about, None, None, None, None, before, after, note))

    def _by_currency(self, columns: Ints, holdings: Floats) -> dict[str, Floats]:
        majors = np.array([major_currency(currency) for currency in self._securities.currencies.tolist()])
        held = majors[self._securities.currency_code[columns]]
        total = row_sums(holdings)
        return {currency: row_sums(holdings[..., held == currency]) / total for currency in np.unique(held).tolist()}

    def _put_into_effect(self, state: State, waiting: Position, value: Floats, target: Target) -> State:
        self.prices.require(self.prices.row(state.day), positions(waiting.held), self.rulebook.currency)
        if target.reserves is not None or state.income or state.phase:
            reserves = state.reserves if target.reserves is None else target.reserves
            state = replace(state, reserves=reserves, income=None, phase=None)
        if target.phase_days > 1:
            state = self._phasing.begin(state, waiting, target.phase_days)
        else:
            state = self._at_once(waiting.into(state), value)
        if self.exposures is not None:
            self.exposures[state.day] = self.exposure(state)
        return state

    def _at_once(self, state: State, value: Floats) -> State:
        decimals = self.rulebook.calculation.decimals
        row, columns = self.prices.row(state.day), self._securities.columns(state.securities)
        shares = state.shares
        unit = self._unit_values(state, columns, row, row)[0]
        if self.rulebook.calculation.formula == "shares" and unit.any():
            shares = shares * (value / row_sums(shares * unit))[:, None]
        shares, divisors = round_array(shares, decimals.shares), state.divisors
        value = row_sums(shares * unit)
        if self.rulebook.calculation.formula == "divisor":
            divisors = round_array(value / state.levels, decimals.divisor)
        if not every(value > 0):
            raise CalculationError(f"The composition of {state.day} leaves nothing of value in the index.")
        if not every(divisors != 0):
            raise CalculationError(f"The divisor rounds to zero on {state.day}.")
        return replace(state, shares=shares, divisors=divisors)

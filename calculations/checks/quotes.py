"""Each security's closes as a series of steps, beside what its actions and the market lead one to expect."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from calculations.actions import Action, merge_dividends, share_ratio, theoretical_price
from calculations.arrays import Days, Floats, Ints, as_date, day64
from calculations.checks.findings import Finding, Severity
from calculations.checks.research import SHARES
from calculations.checks.scope import Scope
from calculations.checks.series import FEWEST, USUAL_OVER, shown, usual_move
from calculations.errors import CalculationError

# Securities are taken out of the matrix a few at a time, so that no copy of the whole is made.
_AT_ONCE = 64
_LEAST_NOISE = 0.005
_USUAL_NOISE = 0.02


class Tape:
    """All the closes and actions up to the scope's last day."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.market = market = scope.market
        self.dates = market.closes.dates[: market.closes.dates.searchsorted(day64(scope.last), side="right")]
        table = market.actions
        due = np.flatnonzero((table.ex_date <= day64(scope.last)) & ~table.is_exit)
        self._due = due[np.argsort(table.column[due], kind="stable")]
        self._starts = np.searchsorted(table.column[self._due], np.arange(len(market.securities) + 1)).tolist()
        self._day_moves: dict[tuple[int, int], Floats] = {}

    def __iter__(self) -> Iterator["Quotes"]:
        return self.of(self.scope.columns)

    def of(self, securities: Ints) -> Iterator["Quotes"]:
        every_row = np.arange(len(self.dates))
        # From its exit on a security's closes are what they are: an insolvent one is expected to collapse.
        ends = self.dates.searchsorted(self.market.actions.exit_date).tolist()
        for start in range(0, len(securities), _AT_ONCE):
            columns = securities[start : start + _AT_ONCE]
            block = np.ascontiguousarray(self.market.closes.close[: len(self.dates)].take(columns, axis=1).T)
            for column, closes in zip(columns.tolist(), block, strict=True):
                quoted = closes[: ends[column]] > 0
                kept = slice(len(quoted)) if quoted.all() else np.flatnonzero(quoted)
                if len(rows := every_row[kept]):
                    actions = self._due[self._starts[column] : self._starts[column + 1]]
                    yield Quotes(self, column, rows, self.dates[kept], closes[kept], actions)

    @cached_property
    def conversions(self) -> Floats:
        """From each action's currency to its security's, on the day before; NaN where there is no rate."""
        table = self.market.actions
        rates = np.ones(len(table))
        named = np.flatnonzero(table.names_currency)
        sources, owns = table.currency[named], self.market.securities.currency[table.column[named]]
        for source, own in set(zip(sources.tolist(), owns.tolist(), strict=True)):
            alike = named[(sources == source) & (owns == own)]
            rates[alike] = self.market.fx.on(table.ex_date[alike] - 1, source, own)
        return rates

    def day_moves(self, before: int, after: int) -> Floats:
        """Every security's factor from one row to another."""
        if (before, after) not in self._day_moves:
            close = self.market.closes.close
            self._day_moves = {(before, after): close[after] / close[before]}
        return self._day_moves[before, after]


@dataclass(frozen=True, eq=False)
class Quotes:
    """Step `at` leads from the close at that place to the next."""

    tape: Tape
    column: int
    rows: Ints
    dates: Days
    close: Floats
    actions: Ints  # places in the action table, in their order

    @property
    def scope(self) -> Scope:
        return self.tape.scope

    @property
    def code(self) -> str:
        return str(self.tape.market.securities.ids[self.column])

    @property
    def name(self) -> str:
        return self.scope.named(self.code)

    @property
    def exchange(self) -> str:
        return str(self.tape.market.securities.exchange[self.column])

    @cached_property
    def factors(self) -> Floats:
        return self.close[1:] / self.close[:-1]

    @cached_property
    def action_steps(self) -> Ints:
        """The step within which each action goes ex: -1 before the first close, and past the last step after it."""
        return self.dates.searchsorted(self.tape.market.actions.ex_date[self.actions]) - 1

    @cached_property
    def amounts(self) -> Floats:
        amounts: Floats = self.tape.market.actions.amount[self.actions] * self.tape.conversions[self.actions]
        return amounts

    @cached_property
    def implied(self) -> Floats:
        """The factor that each step's actions imply; NaN where they can't be applied."""
        steps = self.action_steps
        within = (steps >= 0) & (steps < len(self.factors))
        dividend = self.tape.market.actions.is_dividend[self.actions]
        paid = within & dividend
        implied = np.ones(len(self.factors))
        np.subtract.at(implied, steps[paid], self.amounts[paid] / self.close[steps[paid]])
        for at in set(steps[within & ~dividend].tolist()):
            price = before = float(self.close[at])
            try:
                for action in merge_dividends(self.actions_of(at)):
                    price = theoretical_price(action, price)
            except CalculationError:
                price = np.nan
            implied[at] = price / before
        implied[implied <= 0] = np.nan
        return implied

    def actions_of(self, at: int) -> list[Action]:
        """Those of a step, in the security's currency."""
        table, rates = self.tape.market.actions, self.tape.conversions
        return [table[one].converted(float(rates[one])) for one in self.actions[self.action_steps == at].tolist()]

    def day(self, at: int) -> date:
        """On which a step ends."""
        return as_date(self.dates[at + 1])

    def move(self, at: int) -> str:
        return f"{self.name} went from {shown(self.close[at])} to {shown(self.close[at + 1])}"

    def noise(self, at: int) -> float:
        """How far the close usually moves over as many days as this step takes."""
        days = int(np.busday_count(self.dates[at], self.dates[at + 1]))
        return usual_move(self.factors, at, _LEAST_NOISE, _USUAL_NOISE) * float(np.sqrt(max(days, 1)))

    def markets(self, at: int) -> list[float]:
        """The typical factor over this step of the other securities, and of those in its currency."""
        moves = self.tape.day_moves(int(self.rows[at]), int(self.rows[at + 1]))
        others = moves > 0
        others[self.column] = False
        codes = self.tape.market.securities.currency_code
        groups = (moves[others], moves[others & (codes == codes[self.column])])
        return [float(np.median(group)) for group in groups if len(group) >= 2]

    def volumes(self, first: int, end: int) -> Floats:
        volume = self.tape.market.closes.volume
        rows = self.rows[max(first, 0) : end]
        return np.full(len(rows), np.nan) if volume is None else volume[rows, self.column]

    def surge(self, at: int) -> float | None:
        """The volume at the end of a step as a multiple of the usual one, where both are known."""
        *before, last = self.volumes(at + 1 - USUAL_OVER, at + 2).tolist()
        if len(before) < FEWEST:
            before += self.volumes(at + 2, at + 2 + USUAL_OVER).tolist()
        traded = [volume for volume in before if volume > 0]
        return last / float(np.median(traded)) if traded and last >= 0 else None

    def share_change(self, at: int) -> float:
        """From the count before a step to that after it, beyond what actions explain; NaN without both."""
        columns, values = self.tape.market.research.history(SHARES)
        own = np.flatnonzero(columns == self.column)
        own = own[values.dated[own] <= day64(self.scope.last)]
        later = int(values.dated[own].searchsorted(self.dates[at + 1]))
        if not 0 < later < len(own):
            return np.nan
        before, after = own[later - 1 : later + 1]
        table = self.tape.market.actions
        days = table.ex_date[self.actions]
        between = self.actions[(days > values.dated[before]) & (days <= values.dated[after])].tolist()
        explained = np.prod([float(share_ratio(table[one])) for one in between])
        return float(values.number[after] / values.number[before] / explained)

    def finding(
        self, day: date, check: str, severity: Severity, message: str, values: str, until: date | None = None
    ) -> Finding:
        return Finding(day, self.code, check, severity, message, "prices", values=values, until=until)

"""Dividends that don't fit the price, or the dividends before them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calculations.actions import SHARE_CHANGES, share_ratio
from calculations.arrays import Floats, Ints, as_date
from calculations.checks.findings import NOTE, SUSPECT, Finding, Severity, values_of
from calculations.checks.quotes import Quotes
from calculations.checks.series import power_of_ten, shown, size
from calculations.currencies import MINOR_UNITS
from calculations.figures import figure, percent

LARGE_DIVIDEND = 0.1
# Shorter than the gap between monthly dividends.
DOUBLED_WITHIN = 20
_SAME_AMOUNT = 0.01
_SAME_CONVERTED = 0.04
_RAISE = 0.2
# A hundredth of the yield of an ordinary dividend.
_TOKEN_YIELD = 0.0004
_YEAR = 370


def check_dividends(quotes: Quotes) -> Iterator[Finding]:
    if len(quotes.actions):
        yield from _Dividends(quotes).findings()


class _Dividends:
    def __init__(self, quotes: Quotes) -> None:
        self._quotes = quotes
        self._table = table = quotes.tape.market.actions
        paid = table.is_dividend[quotes.actions] & (quotes.amounts > 0)
        self._positions = quotes.actions[paid]
        self._amounts = quotes.amounts[paid]
        self._days = table.ex_date[self._positions].astype(np.intp)
        steps = quotes.action_steps[paid]
        self._prices = np.where(steps >= 0, quotes.close[steps], np.nan)
        self._regular = ~table.is_special[self._positions]
        self._told: set[int] = set()

    def findings(self) -> Iterator[Finding]:
        yield from self._large()
        yield from self._doubled()
        yield from self._adjusted()
        yield from self._in_another_unit()

    def _finding(self, at: int, check: str, message: str, severity: Severity = SUSPECT) -> Iterator[Finding]:
        """Only the first thing that is found of a dividend."""
        if at not in self._told:
            self._told.add(at)
            action = self._table[int(self._positions[at])]
            said = f"The dividend of {self._quotes.name}, {shown(action.amount or 0)} {self._currency(at)}, {message}"
            values = values_of(action.ex_date, action.type, action.amount, self._currency(at), check)
            yield Finding(action.ex_date, action.security, check, severity, said, "actions", values=values)

    def _currency(self, at: int | None = None) -> str:
        named = None if at is None else self._table.currency[self._positions[at]]
        return str(named or self._quotes.tape.market.securities.currency[self._quotes.column])

    def _day(self, at: int) -> str:
        return str(as_date(self._table.ex_date[self._positions[at]]))

    def _large(self) -> Iterator[Finding]:
        shares = self._amounts / self._prices
        for at in np.flatnonzero(shares > LARGE_DIVIDEND).tolist():
            message = (
                f"is {percent(shares[at])} of its price of {shown(self._prices[at])} {self._currency()}. If it is in "
                "another unit, such as pence given as pounds, or is a spin-off or a special dividend, amend it."
            )
            # A special one may be as large. Whether the close bears it out is checked with the moves.
            borne_out = not self._regular[at] and shares[at] < 1 and self._day(at) <= str(self._quotes.dates[-1])
            yield from self._finding(at, "large dividend", message, NOTE if borne_out else SUSPECT)

    def _doubled(self) -> Iterator[Finding]:
        gaps = self._days[1:] - self._days[:-1]
        near = np.flatnonzero(gaps < DOUBLED_WITHIN)
        # Some funds do pay every week.
        if len(near) >= 3 and gaps[near].min() > 0 and len(near) > 0.8 * len(gaps):
            return
        for at in (near + 1).tolist():
            for other in np.flatnonzero(self._days[:at] > self._days[at] - DOUBLED_WITHIN).tolist():
                # A regular and a special dividend on one day are both real, even of one amount.
                both = self._days[other] == self._days[at] and self._regular[other] != self._regular[at]
                within = _SAME_AMOUNT if self._currency(at) == self._currency(other) else _SAME_CONVERTED
                if not both and size(self._amounts[at] / self._amounts[other]) <= within:
                    message = f"is also recorded on {self._day(other)}. If it was paid once, cancel one of the two."
                    yield from self._finding(at, "doubled dividend", message)
        if self._quotes.scope.closing and len(self._days):
            yield from self._announced_again(len(self._days) - 1)

    def _announced_again(self, at: int) -> Iterator[Finding]:
        """The earlier of two may be the wrong one, so a level doesn't wait for the later to be doubted."""
        table, position = self._table, int(self._positions[at])
        ahead = (table.ex_date - table.ex_date[position]).astype(int)
        soon = table.is_dividend & (table.column == self._quotes.column) & (ahead > 0) & (ahead < DOUBLED_WITHIN)
        due = table[position]
        for later in (table[one] for one in np.flatnonzero(soon).tolist()):
            if (later.amount, later.currency) == (due.amount, due.currency):
                message = f"is also recorded on {later.ex_date}. If it is paid once, cancel one of the two."
                # Under the later one's key, so that accepting it once serves for both.
                values = values_of(later.ex_date, later.type, later.amount, self._currency(at), "doubled dividend")
                yield from (replace(one, values=values) for one in self._finding(at, "doubled dividend", message))

    def _adjusted(self) -> Iterator[Finding]:
        """Vendors divide earlier dividends by later splits, which leaves the amount level across a split."""
        regular = np.flatnonzero(self._regular)
        for day, ratio in self._splits():
            before, after = regular[self._days[regular] <= day][::-1][:4], regular[self._days[regular] > day][:1]
            if not (len(before) and len(after) and self._days[after[0]] - self._days[before[0]] <= _YEAR):
                continue
            change = size(self._amounts[after[0]] / self._amounts[before[0]])
            # Where the amounts vary anyway, one may be near another by chance.
            steady = np.ptp(np.log(self._amounts[before])) < _RAISE
            if size(ratio) > size(1.4) and change < (min(size(ratio) / 4, _RAISE) if steady else _SAME_AMOUNT):
                yield from self._finding(
                    int(after[0]),
                    "adjusted dividends",
                    f"is much the same as that of {self._day(before[0])}, though each share has since become "
                    f"{figure(ratio)}. If dividends were adjusted for that, give each as it was paid on its day.",
                )

    def _splits(self) -> list[tuple[int, float]]:
        others = self._quotes.actions[~self._table.is_dividend[self._quotes.actions]].tolist()
        return [
            (int(self._table.ex_date[one].astype(np.intp)), float(share_ratio(self._table[one])))
            for one in others
            if self._table[one].type in SHARE_CHANGES
        ]

    def _in_another_unit(self) -> Iterator[Finding]:
        """By their yields, which splits leave alone."""
        regular: Ints = np.flatnonzero(self._regular & (self._prices > 0))
        yields: Floats = self._amounts[regular] / self._prices[regular]
        if not len(yields) or (yields.min() > _TOKEN_YIELD and yields.max() < 50 * yields.min()):
            return
        for place, at in enumerate(regular.tolist()):
            others = np.delete(yields, place)[max(place - 4, 0) : place + 4]
            usual = float(np.sort(others)[len(others) // 2]) if len(others) else None
            seen = f"is {percent(yields[place], 2)} of its price"
            mend = "Is it in another unit or currency, such as pounds given as pence? Amend it."
            if usual and (power_of_ten(yields[place] / usual, 0.5) or 0) >= 100:
                # Of two that disagree, the plausible one is right.
                if not _TOKEN_YIELD < yields[place] < LARGE_DIVIDEND / 2:
                    yield from self._finding(
                        at, "dividend's unit", f"{seen}, against {percent(usual, 2)} as a rule. {mend}"
                    )
            elif yields[place] < _TOKEN_YIELD and (
                self._currency(at) in MINOR_UNITS or self._currency(at) != self._currency()
            ):
                yield from self._finding(at, "dividend's unit", f"{seen}. {mend}")

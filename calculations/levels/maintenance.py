"""What a rulebook prescribes after a close, between reviews. Held and waiting shares both go through here.

1. Children that have had their closes are dropped.
2. New share counts and free floats are taken, where they differ by enough.
3. A new list of members is swapped in.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from calculations.arrays import Days, Floats, Ints, Mask, day64, finite, row_sums
from calculations.errors import CalculationError
from calculations.factors import Factors
from calculations.figures import counted, percent
from calculations.levels.log import Adjustment
from calculations.levels.offsetting import offset
from calculations.levels.position import Position
from calculations.levels.sizes import Sizes, in_words, size_fields
from calculations.levels.state import State
from calculations.pricing import Prices
from calculations.rulebook import Rulebook

CHILD_DROPPED, SHARE_CHANGE, SWAP, RESERVE = "child_dropped", "share_change", "swap", "reserve"
# The types of adjustment that [maintenance] makes. A reserve enters at an open.
MAINTENANCE = (CHILD_DROPPED, SHARE_CHANGE, SWAP, RESERVE)
_RESCALING = "rescaling_after_close"
AFTER_THE_CLOSE = (CHILD_DROPPED, SHARE_CHANGE, SWAP, _RESCALING)
# A change of exactly the threshold on paper may fall short of it in floats.
_NOISE = 1e-12


class Change(NamedTuple):
    """To one security's shares, by variant."""

    column: int
    type: str
    before: Floats
    after: Floats
    note: str


class Maintenance:
    def __init__(self, rulebook: Rulebook, prices: Prices) -> None:
        self._rulebook, self._prices = rulebook, prices
        self._rule = rulebook.maintenance
        self._securities = prices.market.securities
        self._list_dates: Days = np.array([], dtype="datetime64[D]")
        if rulebook.swaps_lists:
            self._list_dates = prices.market.members["date"].unique().sort().to_numpy().astype("datetime64[D]")
        self._list_rows = np.searchsorted(prices.days, self._list_dates)

    def next_due(self, held: Mask, has_children: bool, first: int, last: int) -> int | None:
        """The first of these days after whose close something may change."""
        if first > last:
            return None
        if has_children and self._rule.drop_children_after:
            return first
        rows, columns = self._new_values(first, last)
        lists = self._list_rows[(self._list_rows >= first) & (self._list_rows <= last)]
        return min(rows[held[columns]][:1].tolist() + lists[:1].tolist(), default=None)

    @finite
    def of_holdings(self, state: State) -> tuple[State, list[Adjustment]]:
        """After the state's close, with what doesn't net out offset once."""
        row = self._prices.row(state.day)
        position = Position.of(state, self._securities)
        price, unit = self._priced(position, row)
        columns = np.flatnonzero(position.held)
        changes = self.apply(position, row, self._prices.dates[row - 1])
        log: list[Adjustment] = []
        if all((one.before == one.after).all() for one in changes):
            after = position.into(state)
        else:
            value = row_sums(state.shares * unit[columns])
            if np.isnan(value).any():
                self._prices.require(row, columns, self._rulebook.currency)
            left = row_sums((position.shares * unit)[:, position.held])
            if not (left > 0).all():
                raise CalculationError(f"Nothing of value is left in the index after the close of {state.day}.")
            after, log = offset(self._rulebook, state, position, value, left, state.day, _RESCALING)
        last = {one.column: at for at, one in enumerate(changes)}
        known = {column: None if np.isnan(price[column]) else price[column] for column in last}
        entries = [
            Adjustment(
                state.day,
                variant,
                str(self._securities.ids[one.column]),
                one.type,
                one.before[at],
                # A security's last entry ends on the shares that the next day really uses.
                position.shares[at, one.column] if last[one.column] == number else one.after[at],
                known[one.column],
                known[one.column],
                state.divisors[at],
                after.divisors[at],
                one.note,
            )
            for number, one in enumerate(changes)
            for at, variant in enumerate(self._rulebook.variants)
        ]
        return replace(after, maintenance_due=False), entries + log

    def apply(self, position: Position, row: int, lists_until: date) -> list[Change]:
        """After this day's close, to shares that follow the lists up to the day named."""
        changes = [*self._drop_children(position, row), *self._change_shares(position, row)]
        return changes + self.swap(position, row, lists_until)

    def swap(self, position: Position, row: int, lists_until: date) -> list[Change]:
        """Several lists can be due at one close, as after a weekend. Each is a swap of its own."""
        due = np.searchsorted(self._list_dates, [day64(lists_until), self._prices.days[row]], side="right").tolist()
        return [change for number in range(*due) for change in self._swap(position, row, number)]

    def _swap(self, position: Position, row: int, number: int) -> list[Change]:
        dated = self._list_dates[number]
        # A live index has no data at hand of those that have left it already.
        before = np.isin(self._securities.ids, self._listed(number - 1)) if number else position.held
        after = self._securities.mask(self._listed(number))
        leaving = np.flatnonzero(before & ~after & position.held)
        named = after & ~before
        for column in np.flatnonzero(named & position.held).tolist():
            position.children.pop(str(self._securities.ids[column]), None)  # a member from now on
        exited = self._prices.market.actions.exit_date <= self._prices.days[row]
        joining = named & ~position.held & ~exited
        entries = list(self._entries(position, row, joining, leaving))
        nothing = np.zeros(len(position.shares))
        changes = [
            Change(column, SWAP, nothing, nothing, f"Is on the list of {dated}, but has had an exit.")
            for column in np.flatnonzero(named & ~position.held & exited).tolist()
        ]
        changes += [_dropped(position, at, SWAP, f"Leaves: not on the list of {dated}.") for at in leaving.tolist()]
        for column, shares, factors in entries:
            position.hold(column, shares, factors)
            changes.append(Change(column, SWAP, nothing, shares, f"Joins: on the list of {dated}.{in_words(factors)}"))
        return changes

    def _entries(
        self, position: Position, row: int, joining: Mask, leaving: Ints
    ) -> Iterator[tuple[int, Floats, Factors | None]]:
        """A given list is an instruction, so a joiner that can't be bought stops the calculation."""
        rulebook, day = self._rulebook, self._prices.dates[row]
        columns = np.flatnonzero(joining)
        self._prices.require(row, columns, rulebook.currency)
        _, unit = self._priced(position, row)
        sizes = Sizes(rulebook, self._prices, day, joining)
        among = leaving if len(leaving) else np.flatnonzero(position.held)
        value = row_sums(position.shares[:, among] * unit[among])
        for column in columns.tolist():
            refused = f"{self._securities.ids[column]} can't join after the close of {day}"
            if not unit[column] > 0:
                raise CalculationError(f"{refused}: its price is zero.")
            # An index that has only just been amended to factors holds no real shares until its next composition.
            if not (rulebook.price_weighted or position.factors):
                yield column, value / (len(columns) if len(leaving) else len(among)) / unit[column], None
            elif entry := sizes.entry(column):
                yield column, np.full(len(value), entry.shares), entry.factors
            else:
                raise CalculationError(f"{refused}: {sizes.lack(column)}.")

    def _drop_children(self, position: Position, row: int) -> Iterator[Change]:
        if not (needed := self._rule.drop_children_after):
            return
        closes = self._prices.market.closes
        today = slice(*np.searchsorted(closes.dates, self._prices.days[row - 1 : row + 1], side="right"))
        for child in sorted(position.children):
            column = self._securities.position[child]
            position.children[child] += int((~np.isnan(closes.close[today, column])).sum())
            if position.children[child] >= needed:
                note = f"Leaves: a spun-off child that has had {counted(needed, 'close')} of its own."
                yield _dropped(position, column, CHILD_DROPPED, note)

    def _change_shares(self, position: Position, row: int) -> Iterator[Change]:
        _, columns = self._new_values(row, row)
        if not position.held[columns].any():
            return
        news = np.zeros_like(position.held)
        news[columns] = position.held[columns]
        sizes = Sizes(self._rulebook, self._prices, self._prices.dates[row], news)
        for column in np.flatnonzero(news).tolist():
            code = str(self._securities.ids[column])
            # Actions don't reach one that is held at its last price, so its share count mustn't either.
            if (old := position.factors.get(code)) is None or code in position.frozen:
                continue
            new = sizes.renewed(column, old)
            difference = abs(new.floating - old.floating)
            same = np.allclose(new, old, rtol=_NOISE, atol=0)
            if not same and difference >= ((self._rule.share_changes or 0) - _NOISE) * old.floating:
                before = position.shares[:, column].copy()
                position.hold(column, after := np.full(len(before), new.shares), new)
                yield Change(column, SHARE_CHANGE, before, after, _what_changed(old, new))

    def _new_values(self, first: int, last: int) -> tuple[Ints, Ints]:
        """The day and security of each share count or free float that these days bring."""
        rows, columns = self._values
        within = slice(*np.searchsorted(rows, (first, last + 1)))
        return rows[within], columns[within]

    @cached_property
    def _values(self) -> tuple[Ints, Ints]:
        if self._rule.share_changes is None:
            return np.array([], dtype=np.intp), np.array([], dtype=np.intp)
        histories = [self._prices.market.research.history(name) for name in size_fields(self._rulebook)]
        rows = np.searchsorted(self._prices.days, np.concatenate([values.dated for _, values in histories]))
        order = np.argsort(rows, kind="stable")
        return rows[order], np.concatenate([columns for columns, _ in histories])[order]

    def _listed(self, number: int) -> list[str]:
        return self._prices.market.members.filter(pl.col("date") == self._list_dates[number].item())[
            "security"
        ].to_list()

    def _priced(self, position: Position, row: int) -> tuple[Floats, Floats]:
        """Each security's price, in its own currency and in the index's."""
        price = self._prices.close[row].copy()
        price[self._securities.columns(position.frozen)] = list(position.frozen.values())
        return price, price * self._prices.fx_on(row, self._rulebook.currency)


def _dropped(position: Position, column: int, kind: str, note: str) -> Change:
    before = position.shares[:, column].copy()
    position.drop(column)
    return Change(column, kind, before, np.zeros_like(before), note)


def _what_changed(old: Factors, new: Factors) -> str:
    parts = []
    if round(old.shares_outstanding) != round(new.shares_outstanding) or old.free_float == new.free_float:
        parts.append(f"Shares outstanding go from {old.shares_outstanding:,.0f} to {new.shares_outstanding:,.0f}.")
    if old.free_float != new.free_float:
        parts.append(f"The free float goes from {percent(old.free_float, 6)} to {percent(new.free_float, 6)}.")
    return " ".join(parts)

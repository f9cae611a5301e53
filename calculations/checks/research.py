"""Research values that are out of all proportion: share counts, and percentages given for fractions."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from calculations.actions import SHARE_CHANGES, share_ratio
from calculations.arrays import NEVER, Days, Floats, Ints, Mask, as_date, day64
from calculations.checks.findings import NOTE, SUSPECT, Finding, Severity, values_of
from calculations.checks.scope import Scope
from calculations.checks.series import USUAL_OVER, power_of_ten, shown, size
from calculations.expressions.parse import COMPARISONS
from calculations.figures import figure, percent
from calculations.rulebook.vocabulary import STANDARD_FIELDS

SHARES = "shares_outstanding"
# No issue or buyback multiplies a share count by this. Smaller leaps are noted.
_LEAP = 8
_NOTED_LEAP = 1.8
_LARGEST_SPLIT = 60
_SHARES_MEND = "If it is in thousands or millions, or the others are, give each in single shares."
_OUT_OF_LINE = 100
_FEWEST_PEERS = 4
_STEADY = 0.25
_MOSTLY = 0.7
# The most that each can be. Of other proportions it is 1, unless they can be negative, as growth can.
_MOST = {"free_float": 1.0, "dividend_yield": 0.5}
_MOST_GROWTH = 5.0


class _Field:
    """Its numbers up to the scope's last day, by security and date."""

    def __init__(self, scope: Scope, name: str) -> None:
        self._scope, self.name = scope, name
        columns, values = scope.market.research.history(name)
        kept = np.flatnonzero(np.isfinite(values.number) & (values.dated <= day64(scope.last)))
        kept = kept[np.argsort(columns[kept], kind="stable")]
        self.columns: Ints = columns[kept]
        self.dates: Days = values.dated[kept]
        self.numbers: Floats = values.number[kept]
        self.follows: Mask = np.diff(self.columns, prepend=-1) == 0
        self._ends: Days = np.where(np.roll(self.follows, -1), np.roll(self.dates, -1) - 1, NEVER)
        self.in_force: Mask = (self._ends >= day64(scope.first)) & np.isin(self.columns, scope.columns)

    def said(self, at: int) -> str:
        name = self._scope.named(str(self._scope.market.securities.ids[self.columns[at]]))
        return f"The {self.name} of {name} on {self.dates[at]} is {figure(self.numbers[at], 6)}"

    def finding(self, at: int, check: str, message: str, severity: Severity = SUSPECT) -> Finding:
        scope = self._scope
        code = str(scope.market.securities.ids[self.columns[at]])
        day, until = max(as_date(self.dates[at]), scope.first), min(as_date(self._ends[at]), scope.last)
        # Without the date, as vendors send the same value again and again.
        values = values_of(float(self.numbers[at]))
        return Finding(day, code, check, severity, self.said(at) + message, "research", self.name, values, until)


def check_research(scope: Scope) -> Iterator[Finding]:
    supplied = scope.market.research.fields
    if SHARES in supplied and scope.reads(SHARES):
        shares = _Field(scope, SHARES)
        yield from _share_leaps(scope, shares)
        yield from _shares_out_of_line(scope, shares)
    for name in sorted(_proportions(scope) & supplied):
        yield from _percentages(_Field(scope, name))
    for name in sorted(name for name in supplied - {SHARES} if scope.reads(name) and (scope.stakes or name in _MOST)):
        yield from _changes_of_unit(_Field(scope, name))
    yield from _shadowed(scope)


def _share_leaps(scope: Scope, shares: _Field) -> Iterator[Finding]:
    positive = shares.numbers > 0
    for at in np.flatnonzero(~positive & shares.in_force).tolist():
        yield shares.finding(at, "share count", ". Send the number of shares.")
    split = _split_so_far(scope, shares)
    levels = np.log(np.where(positive, shares.numbers, np.nan) / split)
    steps = np.nan_to_num(np.diff(levels, prepend=np.nan)) * shares.follows
    for column in np.unique(shares.columns[np.abs(steps) > size(_NOTED_LEAP)]).tolist():
        own = np.flatnonzero(shares.columns == column)
        leaps = np.where(np.abs(steps[own]) > size(_LEAP), steps[own], 0).cumsum()
        # The size that most of its counts have is taken as right, and the earlier on a tie.
        usual = leaps[(np.abs(leaps[:, None] - leaps) < size(_LEAP)).sum(axis=1).argmax()]
        for place, at in enumerate(own.tolist()):
            off, step = float(np.exp(leaps[place] - usual)), float(np.exp(steps[at]))
            if not shares.in_force[at]:
                continue
            if size(off) > size(_LEAP):
                mend = _SHARES_MEND if size(off) > size(_LARGEST_SPLIT) else "Correct it, or enter the missing split."
                yield shares.finding(at, "share count", f", {_times(off)} its other counts. {mend}")
            elif size(_NOTED_LEAP) < size(step) <= size(_LEAP):
                yield _smaller_leap(shares, at, step, float(split[at] / split[at - 1]))


def _smaller_leap(shares: _Field, at: int, step: float, split: float) -> Finding:
    if size(step * split) < size(step) / 5:
        message = f", as before, though each share has become {figure(split)}. Send the count after the split."
        return shares.finding(at, "share count", message)
    message = f", {_times(step)} the count before, and no action explains it. Is a split missing?"
    return shares.finding(at, "share count", message, NOTE)


def _times(factor: float) -> str:
    round_number = power_of_ten(factor, 0.3)
    times = f"{round_number:,}" if round_number else figure(max(factor, 1 / factor))
    return f"about {times} times" if factor > 1 else f"about 1/{times} of"


def _split_so_far(scope: Scope, shares: _Field) -> Floats:
    table = scope.market.actions
    split = np.ones(len(shares.numbers))
    for position in np.flatnonzero(table.of_type(*SHARE_CHANGES)).tolist():
        first, end = shares.columns.searchsorted([table.column[position], table.column[position] + 1])
        first += shares.dates[first:end].searchsorted(table.ex_date[position])
        split[first:end] *= float(share_ratio(table[position]))
    return split


def _shares_out_of_line(scope: Scope, shares: _Field) -> Iterator[Finding]:
    """A count that has been wrong from the start makes no leap, but makes nonsense of the volume or of the size."""
    closes = scope.market.closes
    latest = np.flatnonzero(shares.in_force & ~np.roll(shares.follows, -1) & (shares.numbers > 0))
    end = int(closes.dates.searchsorted(day64(scope.last), side="right"))
    if not end or len(latest) < _FEWEST_PEERS:
        return
    days, columns = slice(max(end - USUAL_OVER, 0), end), shares.columns[latest]
    caps = np.fmax.reduce(closes.close[days].take(columns, axis=1)) * _fx(scope, columns) * shares.numbers[latest]
    volumes = np.zeros((1, len(columns))) if closes.volume is None else closes.volume[days].take(columns, axis=1)
    traded = np.median(np.nan_to_num(volumes), axis=0)
    if np.count_nonzero(traded) < _FEWEST_PEERS:
        for place in _apart(caps).tolist():
            message = f", which makes it {_times(caps[place] / np.nanmedian(caps))} the typical size. {_SHARES_MEND}"
            yield shares.finding(int(latest[place]), "share count", message)
        return
    latest, caps, traded = latest[traded > 0], caps[traded > 0], traded[traded > 0]
    turnover = traded / shares.numbers[latest]
    usual_turnover = float(np.median(turnover))
    usual_cap = float(np.median(caps[caps > 0])) if (caps > 0).any() else np.nan
    # An illiquid stock is seldom a giant, nor a tiny one traded many times over.
    large = (turnover < usual_turnover / _OUT_OF_LINE) & (caps > usual_cap * _OUT_OF_LINE)
    small = (turnover > usual_turnover * _OUT_OF_LINE) & (caps < usual_cap / _OUT_OF_LINE)
    for place in np.flatnonzero(large | small | (turnover > 2)).tolist():
        message = f", of which {percent(turnover[place], 2)} would trade each day. {_SHARES_MEND}"
        yield shares.finding(int(latest[place]), "share count", message)


def _apart(sizes: Floats) -> Ints:
    """The few that a wide gap parts from the rest. Sizes differ widely, but without gaps."""
    order = np.argsort(sizes)[: np.count_nonzero(sizes > 0)]
    sides = np.append(0, np.diff(np.log(sizes[order])) > size(_OUT_OF_LINE)).cumsum()
    return order[sides != sides[len(sides) // 2]] if len(order) >= _FEWEST_PEERS else order[:0]


def _fx(scope: Scope, columns: Ints) -> Floats:
    securities = scope.market.securities
    codes = securities.currency_code[columns]
    common = str(securities.currencies[np.bincount(codes).argmax()])
    day = np.array([day64(scope.last)])
    rates: Floats = np.array([scope.market.fx.on(day, one, common)[0] for one in securities.currencies.tolist()])[codes]
    return rates


def _proportions(scope: Scope) -> set[str]:
    """The fields that a rulebook shows as percentages, or holds against one."""
    names = set(_MOST)
    for stake in scope.stakes or ():
        names |= {name for name, field in stake.rulebook.fields.items() if field.unit == "percent"}
    for node in (part for formula in scope.formulas() for part in formula.walk() if part.kind in COMPARISONS):
        if any(part.kind == "number" and part.source.endswith("%") and part.number <= 1 for part in node.parts):
            names |= {part.name for part in node.parts if part.kind == "field"}
    return set(filter(scope.reads, names))


def _percentages(field: _Field) -> Iterator[Finding]:
    most = _MOST.get(field.name) or (_MOST_GROWTH if (field.numbers < 0).any() else 1.0)
    for at in np.flatnonzero(field.in_force & (field.numbers > most)).tolist():
        number = field.numbers[at]
        message = f", which is {percent(number)}. If {shown(number)}% is meant, write that, or {shown(number / 100)}."
        yield field.finding(at, "percentage for a fraction", message)


def _changes_of_unit(field: _Field) -> Iterator[Finding]:
    """Only of a field that is steady as a rule. Others may change by any factor."""
    steps = np.where(field.follows, np.diff(np.log(field.numbers), prepend=np.nan), np.nan)
    known = np.abs(steps[np.isfinite(steps)])
    if not len(known) or (field.numbers < 0).any() or np.mean(known < _STEADY) < _MOSTLY:
        return
    for at in np.flatnonzero(np.isfinite(steps) & (np.abs(steps) > size(_LARGEST_SPLIT)) & field.in_force).tolist():
        factor, goes_back = float(np.exp(steps[at])), abs(steps[at] + steps[at - 1]) < 2 * _STEADY
        if power_of_ten(factor, _STEADY) and not goes_back:
            message = f", {_times(factor)} the value before. Give every value in one unit."
            yield field.finding(at, "change of unit", message)


def _shadowed(scope: Scope) -> Iterator[Finding]:
    """Columns that no rule can read, as the name means something else."""
    derived = {name for stake in scope.stakes or () for name, field in stake.rulebook.fields.items() if field.formula}
    for name in sorted(scope.market.research.fields & (STANDARD_FIELDS.keys() | derived) - {SHARES}):
        _, values = scope.market.research.history(name)
        if len(values.dated) and (since := as_date(values.dated[0])) <= scope.last:
            whose = "the rulebook's own formula" if name in derived else "the built-in field"
            message = (
                f"The research has a column {name}, but rules that name it read {whose}, so the column is not used. "
                f"To use it, rename it, say to vendor_{name}, and name that in the rulebook."
            )
            day: date = max(since, scope.first)
            severity = SUSPECT if scope.reads(name) else NOTE
            yield Finding(day, name, "unused column", severity, message, "research", values="shadowed")

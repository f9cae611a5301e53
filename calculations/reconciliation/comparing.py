"""Finding the breaks, and going through them in order of date."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
import polars as pl

from calculations.arrays import Floats, Ints
from calculations.errors import CalculationError
from calculations.figures import counted, listed
from calculations.history import History
from calculations.reconciliation import dividends, events, holdings, quotes
from calculations.reconciliation.constituents import Constituents
from calculations.reconciliation.ours import Ours
from calculations.reconciliation.results import Break, Cause, Comparison, Explanation, Reconciliation
from calculations.reconciliation.theirs import Constituent, Level, decimals_of
from calculations.reconciliation.theories import Theories, Window, named
from calculations.reconciliation.verdicts import UNCLEAR, verdict
from calculations.reconciliation.weighing import Evidence, Fit, fits, unexplained
from calculations.rounding import published

_BP = 1e-4
_DAYS_AFTER = 15  # that are read as evidence
_LONGEST_SPAN = 7  # calculation days between two of their levels, beyond which too much may have happened
_ENOUGH_LEVELS = 5  # to tell that they publish fewer decimals than we do
_LEAST_NOISE = 0.003 * _BP
_MOST_NOISE = 0.1 * _BP  # more than this on every day is itself a fault to explain


def reconcile(
    history: History,
    levels: Iterable[Level],
    *,
    constituents: Iterable[Constituent] = (),
    tolerance_bp: float = 1.0,
) -> Reconciliation:
    """A break is a day on which the returns differ by more than the tolerance, beyond what rounding explains."""
    if not 0 <= tolerance_bp < np.inf:
        raise CalculationError(f"The tolerance is a number of basis points from 0 up, not {tolerance_bp}.")
    levels, constituents = list(levels), list(constituents)
    sides = _Sides.of(history, levels)
    compared = list(sides.compared())
    if not compared:
        raise CalculationError(
            f"There is no return to compare: that takes their levels on two of our days, from {sides.days[0]} to "
            f"{sides.days[-1]}, in {listed(history.rulebook.variants, 'or')}."
        )
    broken: dict[date, list[Comparison]] = {}
    for one in compared:
        if abs(one.difference_bp) > tolerance_bp + one.rounding_bp + 1e-6:
            broken.setdefault(one.date, []).append(one)
    inquiry = _Inquiry(history, sides, constituents, tolerance_bp)
    breaks: list[Break] = []
    with np.errstate(all="ignore"):  # securities without a price are NaN throughout
        for day, found in broken.items():
            explanation = inquiry.explain(day, [one.variant for one in found])
            breaks += (Break(**vars(one), explanation=explanation) for one in found)
    return Reconciliation(tuple(compared), tuple(breaks), tuple(_notes(history, sides, levels, constituents)))


@dataclass(frozen=True)
class _Sides:
    """Days by variants, on the days that we calculated."""

    days: list[date]
    variants: Sequence[str]
    ours: Floats
    theirs: Floats  # NaN where they have none
    decimals: int
    rounding: Floats  # the most by which each of theirs can be off, as a share of it

    @classmethod
    def of(cls, history: History, levels: Sequence[Level]) -> "_Sides":
        variants, decimals = history.rulebook.variants, history.rulebook.calculation.decimals.level
        own = history.levels.filter(pl.col("date") >= min(history.states))
        days = own["date"].unique().sort().to_list()
        rows = {day: row for row, day in enumerate(days)}
        ours, theirs = np.full((2, len(days), len(variants)), np.nan)
        for day, variant, level in own.select("date", "variant", "level").iter_rows():
            ours[rows[day], variants.index(variant)] = level
        for one in (one for one in levels if one.date in rows and one.variant in variants):
            place = rows[one.date], variants.index(one.variant)
            if not 0 <= one.level < np.inf or not (np.isnan(theirs[place]) or theirs[place] == one.level):
                raise CalculationError(f"Their {one.variant} level of {one.date} must be one number, from 0 up.")
            theirs[place] = one.level
        given = [column[~np.isnan(column)] for column in theirs.T]
        places = [min(decimals_of(one), decimals) if len(one) >= _ENOUGH_LEVELS else decimals for one in given]
        rounding = 0.5 * 10.0 ** -np.array(places) / np.where(theirs > 0, theirs, np.inf)
        return cls(days, variants, ours, theirs, decimals, rounding)

    def compared(self) -> Iterator[Comparison]:
        last: dict[int, int] = {}
        for row, at in np.argwhere(~np.isnan(self.theirs)).tolist():
            before, last[at] = last.get(at), row
            if before is None:
                continue
            # An overlay's level may be zero, and then stays so.
            ours, theirs = (side[row, at] / side[before, at] if side[before, at] else 1.0 for side in self._levels)
            given = Decimal(repr(float(self.theirs[row, at])))
            padded = published(float(given), self.decimals)
            yield Comparison(
                self.days[row],
                self.variants[at],
                published(float(self.ours[row, at]), self.decimals),
                padded if padded == given else given,
                float(ours - theirs) / _BP,
                float(theirs * (self.rounding[row, at] + self.rounding[before, at])) / _BP,
            )

    @property
    def _levels(self) -> tuple[Floats, Floats]:
        return self.ours, self.theirs


class _Inquiry:
    def __init__(self, history: History, sides: _Sides, constituents: list[Constituent], tolerance_bp: float) -> None:
        self._history, self._sides, self._given = history, sides, constituents
        self._tolerance = tolerance_bp * _BP
        self._rows = {day: row for row, day in enumerate(sides.days)}
        with np.errstate(all="ignore"):
            self._gaps = np.log(sides.theirs / sides.ours)
        # What the explanations so far leave of those, and their own parts.
        self._left = self._gaps.copy()
        self._explained: list[tuple[int, Explanation, Floats]] = []
        self._differing: dict[int, date] = {}  # securities whose shares differ, until the next composition
        # Real feeds differ a little every day. The lower quartile of a normal's size is 0.32 of its deviation.
        moves = np.concatenate([np.abs(np.diff(one[np.isfinite(one)])) for one in self._gaps.T])
        usual = float(np.quantile(moves, 0.25)) / 0.32 if len(moves) else 0.0
        self._background = max(min(usual, _MOST_NOISE), _LEAST_NOISE)

    @cached_property
    def _ours(self) -> Ours:
        return Ours(self._history)

    @cached_property
    def _constituents(self) -> Constituents:
        return Constituents(self._ours, self._given)

    def explain(self, day: date, names: Sequence[str]) -> Explanation:
        sides, row = self._sides, self._rows[day]
        broken = np.array([sides.variants.index(name) for name in names])
        known = np.isfinite(self._gaps)
        if not (known[row, broken].all() and len(earlier := np.flatnonzero(known[:row, broken].all(axis=1)))):
            return Explanation(None, f"{UNCLEAR}: one side's level is zero, or has no like on the day before")
        before = int(earlier[-1])
        variants = np.flatnonzero(known[row] & known[before])
        if follows := self._follows(before, row, broken):
            return follows
        end = min(row + _DAYS_AFTER + 1, len(sides.days))
        rows = row + np.flatnonzero(known[row:end][:, variants].all(axis=1))
        rounding = sides.rounding[rows][:, variants]
        gaps = np.expm1(self._left[rows] - self._left[before])[:, variants]
        taken_out = np.abs(np.diff((self._gaps - self._left)[[before, *rows]], axis=0))[:, variants]
        noise = np.hypot(np.maximum(rounding * np.sqrt(2 / 3), self._background), 0.03 * taken_out)
        evidence = Evidence(gaps, noise, rows - before - 1, variants)
        seen = self._describe(evidence, names)
        if not self._history.rulebook.holds_stocks:
            return self._of_an_overlay(evidence, before, rows, seen)
        if row - before > _LONGEST_SPAN:
            return Explanation(None, f"{UNCLEAR}: they have no level since {sides.days[before]}")
        self._ours.forget(sides.days[before])
        days = [self._ours.day(one) for one in sides.days[before + 1 : end]]
        evidence = replace(evidence, unlike=float(np.abs(days[0].weights - days[0].weights[0]).sum(axis=1).max()))
        found: list[Fit] = []
        for delay in range(row - before):
            for some in self._theories(Window(self._ours, days[delay:]), int(broken[0])):
                found += fits(some, evidence, delay)
        if days[0].is_recomposed:
            seen += ", and a composition has just taken effect"
        explanation, best = verdict(found, unexplained(evidence), self._history.ids, seen)
        if best:
            self._take_out(before, row, explanation, best.gaps)
            if explanation.securities and explanation.cause in (Cause.SHARES, Cause.ACTION):
                self._differing |= dict.fromkeys(best.about, day)
        return explanation

    def _theories(self, window: Window, variant: int) -> Iterator[Theories]:
        composed = [one.review.effective for one in self._history.took_effect]
        last = max((day for day in composed if day < window.first.date), default=date.min)
        kinds = (
            quotes.of_closes,
            quotes.of_rates,
            quotes.of_any_quote,
            quotes.of_rounding,
            dividends.of_our_dividends,
            dividends.of_their_dividends,
            events.of_our_actions,
            events.of_their_actions,
            holdings.of_compositions,
        )
        theories = [some for kind in kinds for some in kind(window)]
        theories += holdings.of_shares(window, [column for column, day in self._differing.items() if day > last])
        return self._constituents.weigh_in(window, variant, theories)

    def _take_out(self, before: int, row: int, explanation: Explanation, gaps: Floats) -> None:
        part = np.zeros_like(self._left)
        part[before + 1 : before + 1 + len(gaps)] = logs = np.log(np.maximum(1 + gaps, 1e-9))
        part[before + 1 + len(gaps) :] = logs[-1]
        self._left -= part
        self._explained = [one for one in self._explained if one[0] + _DAYS_AFTER >= row] + [(row, explanation, part)]

    def _follows(self, before: int, row: int, broken: Ints) -> Explanation | None:
        """The earlier break that accounts for this one, if any does."""
        moved, left = (np.abs(gaps[row] - gaps[before])[broken] for gaps in (self._gaps, self._left))
        rounding = (self._sides.rounding[row] + self._sides.rounding[before])[broken]
        if (left > np.minimum(self._tolerance + rounding + 0.1 * moved, moved / 2)).any():
            return None
        since, explanation, part = max(self._explained, key=lambda one: np.abs(one[2][row] - one[2][before]).max())
        closes = np.abs(part[row]).max() < np.abs(part[before]).max() / 10
        day = self._sides.days[since]
        cause, _, rest = explanation.text.partition(": ")
        text = f"{cause}: {'reverses' if closes else 'follows from'} the break of {day} ({rest})"
        return replace(explanation, text=text, since=day)

    def _describe(self, evidence: Evidence, names: Sequence[str]) -> str:
        which = f"only {listed(names)} breaks, and " * (len(names) < len(evidence.variants))
        if len(evidence.gaps) < 2:
            return f"{which}there is no later level yet to show whether the gap closes"
        return f"{which}the gap {'closes' if _closes_again(evidence) else 'stays'} on the next day"

    def _of_an_overlay(self, evidence: Evidence, before: int, rows: Ints, seen: str) -> Explanation:
        inputs = "a basket's level" if self._history.rulebook.baskets else "the outside series"
        if not _closes_again(evidence):
            return Explanation(None, f"{UNCLEAR}: {inputs}, a rate or the overlay's terms differ; {seen}")
        explanation = Explanation(None, f"{UNCLEAR}: a price or an FX rate behind {inputs} differs for a day")
        gaps = np.zeros((rows[1] - before, len(self._sides.variants)))
        gaps[evidence.days[0] : -1, evidence.variants] = evidence.gaps[0]
        self._take_out(before, int(rows[0]), explanation, gaps)
        return explanation


def _closes_again(evidence: Evidence) -> bool:
    sizes = np.abs(evidence.gaps).max(axis=1)
    return len(sizes) > 1 and bool(sizes[1] < sizes[0] / 3)


def _notes(history: History, sides: _Sides, levels: list[Level], constituents: list[Constituent]) -> Iterator[str]:
    days = set(sides.days)
    if others := sorted({one.variant for one in levels} - set(sides.variants)):
        yield f"The rulebook has no {listed(others, 'or')}, so those levels of theirs are not compared."
    if strays := sorted({one.date for one in levels if one.date not in days and one.date > sides.days[0]}):
        yield f"We have no level on {counted(len(strays), 'day')} of theirs: {named([str(day) for day in strays])}."
    for variant, theirs in zip(sides.variants, sides.theirs.T, strict=True):
        given = np.flatnonzero(~np.isnan(theirs))
        if len(given) < 2:
            yield f"They have too few {variant} levels to compare."
        elif lacking := [str(sides.days[row]) for row in range(given[0], len(theirs)) if np.isnan(theirs[row])]:
            yield f"They have no {variant} level on {counted(len(lacking), 'day')} of ours: {named(lacking)}."
        if (
            len(given)
            and abs(theirs[given[0]] - (own := sides.ours[given[0], sides.variants.index(variant)])) > own / 1e3
        ):
            first = f"{variant} stands at {own:,.2f} against their {theirs[given[0]]:,.2f} on {sides.days[given[0]]}"
            yield f"{first}, the first day in common; only returns are compared."
    if unknown := sorted({one.security for one in constituents} - set(history.ids.tolist())):
        yield f"Their constituents {named(unknown)} are not among our securities."

"""What the other side's constituents add: whose shares or weight parted from ours on the day, and whose had before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from calculations.arrays import Floats, Mask
from calculations.figures import percent
from calculations.history import History
from calculations.reconciliation.dividends import MOST_DAYS_APART
from calculations.reconciliation.holdings import weighted
from calculations.reconciliation.ours import Ours
from calculations.reconciliation.results import Cause, Weighing
from calculations.reconciliation.theirs import Constituent, decimals_of
from calculations.reconciliation.theories import Theories, Window, mostly, near, saying

_SAME = 2e-4
_LEAST_WEIGHT = 5e-5  # that shows in a percentage with two decimals
_BORNE_OUT = 300.0  # times the odds


@dataclass(frozen=True)
class _Ratios:
    """Their holdings over ours, scaled so that the usual one is 1."""

    of: Floats
    doubt: Floats  # from the rounding of theirs
    by_weight: bool
    weights: Floats  # theirs, at our prices where they give shares
    own_weights: Floats


def differing_weights(history: History, given: Sequence[Constituent]) -> tuple[date | None, tuple[Weighing, ...]]:
    """On the last of our days for which they give constituents, with the largest difference first."""
    days = {one.date for one in given if one.date >= min(history.states)} & set(history.levels["date"])
    if not (days and history.rulebook.holds_stocks):
        return None, ()
    day = max(days)
    with np.errstate(all="ignore"):  # securities without a price are NaN throughout
        found = Constituents(Ours(history), (one for one in given if one.date == day)).weighings(day)
    return (None, ()) if found is None else (day, found)


class Constituents:
    def __init__(self, ours: Ours, given: Iterable[Constituent]) -> None:
        self._ours = ours
        self._lists: dict[tuple[date, str | None], list[Constituent]] = defaultdict(list)
        for one in given:
            self._lists[one.date, one.variant].append(one)

    def weigh_in(self, window: Window, variant: int, theories: Iterable[Theories]) -> Iterator[Theories]:
        """The theories with their odds revised, and those that the constituents suggest."""
        before = self._ratios(self._ours.prices.dates[window.first.row - 1], variant)
        after = self._ratios(window.first.date, variant)
        if before:
            gaps = weighted(window, np.tile(before.weights, (len(window.first.weights), 1)))
            gaps[~(np.abs(before.of - 1) > before.doubt)] = 0.0
            text = "their constituents differ from ours, most tellingly in {}"
            yield from mostly(Cause.SHARES, _BORNE_OUT, gaps, text, 0.03)
        # A composition on the day hides what happened before its close.
        if not after or (len(window.days) > 1 and window.days[1].is_recomposed):
            yield from theories
            return
        before = before if before and before.by_weight == after.by_weight else None
        change = after.of / np.where(before.of > 0, before.of, np.nan) - 1 if before else after.of - 1
        moved = np.abs(change) > after.doubt + (before.doubt if before else 0.0)
        for some in theories:
            yield replace(some, odds=some.odds * np.array([_support(some, one, moved, after) for one in some.about]))
        if after.by_weight:
            yield from _quotes(window, change, moved)

    def weighings(self, day: date) -> tuple[Weighing, ...] | None:
        """None where no security is held on both sides."""
        if not (ratios := self._ratios(day, 0)):
            return None
        ours, theirs = ratios.own_weights, ratios.weights / ratios.weights.sum()
        differs = (np.abs(ratios.of - 1) > ratios.doubt) & (np.abs(ours - theirs) > _LEAST_WEIGHT)
        columns = np.flatnonzero(differs | ((ours > 0) != (theirs > 0)))
        columns = columns[np.argsort(-np.abs(ours - theirs)[columns], kind="stable")]
        names = self._ours.market.securities.names(columns)
        return tuple(map(Weighing, names, ours[columns].round(6).tolist(), theirs[columns].round(6).tolist()))

    def _ratios(self, day: date, variant: int) -> _Ratios | None:
        ours = self._ours
        variants, position = ours.rulebook.variants, ours.market.securities.position
        named = ((variant, variants[variant]), (variant, None), *enumerate(variants))
        variant, name = next(((at, name) for at, name in named if (day, name) in self._lists), (variant, None))
        if not (given := [one for one in self._lists.get((day, name), ()) if one.security in position]):
            return None
        by_weight = all(one.weight is not None for one in given)
        theirs = np.zeros(len(position))
        for one in given:
            theirs[position[one.security]] += (one.weight if by_weight else one.shares) or 0.0
        shares, weights = (part[variant] for part in ours.values(ours.after(day)))
        own = weights if by_weight else shares
        if not (both := (own > 0) & (theirs > 0)).any():
            return None
        ratios = theirs / own
        ratios /= np.median(ratios[both])
        rounding = np.where(theirs > 0, 10.0 ** -decimals_of(theirs) / theirs, 0.0)
        row = ours.prices.row(day)
        unit = np.nan_to_num(ours.prices.close[row] * ours.prices.fx_on(row, ours.rulebook.currency))
        doubt = _SAME + rounding + np.median(rounding[both])
        return _Ratios(ratios, doubt, by_weight, theirs if by_weight else theirs * unit, weights)


def _support(some: Theories, about: tuple[int, ...], moved: Mask, after: _Ratios) -> float:
    is_quote = some.cause in (Cause.PRICE, Cause.FX)
    if is_quote and not after.by_weight:
        return 1.0
    own = moved[list(about)]
    if own.any() and own.sum() >= moved.sum() / 2:
        return _BORNE_OUT * float(own.mean())
    # Where most holdings move alike, it is the rest that seem to.
    is_most = len(about) > np.isfinite(after.of).sum() / 2
    return 1 / _BORNE_OUT if about and (is_quote or some.moves_shares) and not is_most else 1.0


def _quotes(window: Window, change: Floats, moved: Mask) -> Iterator[Theories]:
    held = window.held
    once = window.closing_weights * window.lasting(1)
    known = held[np.isfinite(change[held]) & (change[held] > -1)]
    logs = np.log1p(change[known])
    for pair, powers in window.fx_pairs.items() if moved.any() else ():
        if len(known) and np.ptp(powers[known]):
            slope, level = np.polyfit(powers[known], logs, 1)
            if np.abs(logs - level - slope * powers[known]).max() < abs(slope) / 3:
                gaps, size, columns = window.per_rate(powers), float(np.expm1(slope)), np.flatnonzero(powers)
                text = f"by their weights, their {'/'.join(pair)} rate differs by {percent(size)}, which bears on {{}}"
                odds = _BORNE_OUT * (1.0 if len(columns) > 1 else 0.01)
                about, sizes = [tuple(columns.tolist())], near(size, abs(size) / 10)
                yield Theories(Cause.FX, odds, about, saying(text), 0 * gaps, gaps, sizes)
    if len(columns := held[moved[held] & np.isfinite(change[held])]):
        gaps = (once * np.nan_to_num(change, posinf=0.0)[:, None, None])[columns].sum(axis=0, keepdims=True)
        size_in_words = f" by {percent(change[columns[0]])}" * (len(columns) == 1)
        words = saying(f"by their weights, their close of {{}} differs{size_in_words}")
        # An action on another day moves a weight just as a wrong close does.
        acting = {one.security for day in window.days[: MOST_DAYS_APART + 1] for one in day.actions}
        is_acting = not acting.isdisjoint(window.ours.market.securities.names(columns))
        odds = (0.1 if is_acting else _BORNE_OUT / 30) / len(columns) ** 2
        yield Theories(Cause.PRICE, odds, [tuple(columns.tolist())], words, 0 * gaps, gaps, near(1.0, 0.05))

"""Closes that move otherwise than their actions imply, and the likeliest cause of each."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from calculations.actions import DIVIDENDS, SHARE_CHANGES, Action
from calculations.arrays import day64
from calculations.checks.dividends import LARGE_DIVIDEND
from calculations.checks.findings import NOTE, SUSPECT, Finding, Severity, values_of
from calculations.checks.quotes import Quotes
from calculations.checks.scope import Scope
from calculations.checks.series import power_of_ten, shown, size
from calculations.figures import figure, listed, percent

# Nothing smaller can be told from an ordinary day's move, and nor can anything within so many usual moves.
_VISIBLE = 0.04
_SHARP = 0.1
_UNUSUAL = 6
_MIS_SIZED = 0.15
# No market moves by this factor in a day, and no stock by the next on news alone.
_NO_MARKET = 1.8
_NO_NEWS = 8
# A fall of a quarter is as often a missing demerger or split as it is news. Those too bring some volume.
_DEEP_FALL = 0.75
_VOLUME_OF_NEWS = 2
_VOLUME_OF_BAD_NEWS = 5.5
_VALUE_OF_BAD_NEWS = 2.5
_SPLITS = {1.25: (5, 4), 4 / 3: (4, 3), 1.5: (3, 2), 2.5: (5, 2)} | {
    whole: (whole, 1) for whole in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
}
_SMALLEST_REVERSE = 1.5
_SAME_COUNT = 0.02
_CHILD_RATIOS = (3, 2, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 10)
_MISDATED_WITHIN = 30  # closes
_LONG_GAP = np.timedelta64(28, "D")

Cause = tuple[str, Severity, str]


def ordinary_factors(scope: Scope) -> tuple[float, float]:
    """The least and the greatest by which a close may move, on a day with no action, and not be looked into."""
    sharp = min(_SHARP, scope.large_move)
    return 1 - sharp, 1 + sharp


def check_moves(quotes: Quotes, *, only_gross: bool = False) -> Iterator[Finding]:
    low, high = (1 / _NO_MARKET, _NO_MARKET) if only_gross else ordinary_factors(quotes.scope)
    unexplained = quotes.factors / quotes.implied if len(quotes.actions) else quotes.factors
    doubtful = (unexplained < low) | (unexplained > high)
    if len(quotes.actions):
        doubtful |= (quotes.implied < 1 - _VISIBLE) | (quotes.implied > 1 + _VISIBLE)
    if not len(steps := doubtful.nonzero()[0]):
        return
    for at in steps[quotes.dates[steps + 1] >= day64(quotes.scope.first)].tolist():
        if quotes.implied[at] > 0 and (cause := _Step(quotes, at).cause()):
            values = values_of(quotes.day(at), *quotes.close[at : at + 2].tolist(), float(quotes.implied[at]))
            yield quotes.finding(quotes.day(at), *cause, values)


class _Step:
    def __init__(self, quotes: Quotes, at: int) -> None:
        self._quotes, self._at = quotes, at
        self._implied = float(quotes.implied[at])
        self._factor = float(quotes.factors[at]) / self._implied
        self._noise = quotes.noise(at)

    def cause(self) -> Cause | None:
        # Most of a volatile stock's sharp moves end here, before the market's are worked out.
        if not (self._is_large(self._factor) or size(self._factor) > max(_VISIBLE, 3 * self._noise)):
            return None
        markets = [one for one in self._quotes.markets(self._at) if size(one) < size(_NO_MARKET)]
        own = min((self._factor / market for market in (1.0, *markets)), key=size)
        if size(self._implied) > _VISIBLE and (cause := self._wrong_action(own, markets)):
            return cause
        if self._is_large(own) or size(own) > max(_SHARP, _UNUSUAL * self._noise):
            return self._no_action(own)
        if self._is_large(self._factor) and markets and self._is_large(markets[0]):
            return self._large(f"{self._quotes.move(self._at)}, as the typical stock moved by {_change(markets[0])}.")
        return None

    def _is_large(self, factor: float) -> bool:
        return abs(factor - 1) > self._quotes.scope.large_move

    def _large(self, message: str) -> Cause:
        """It looks real, but the rulebook has such a move seen before its level is published."""
        return "large move", SUSPECT if self._quotes.scope.closing else NOTE, message

    def _wrong_action(self, own: float, markets: list[float]) -> Cause | None:
        quotes, at, implied = self._quotes, self._at, self._implied
        actions = quotes.actions_of(at)
        reshaping = [action for action in actions if action.type not in DIVIDENDS]
        what = listed(list(dict.fromkeys(action.type.replace("_", " ") for action in reshaping or actions)))
        seen = f"{quotes.move(at)}, but its {what} implies about {shown(quotes.close[at] * implied)}."
        moved = min(size(self._factor * implied / market) for market in (1.0, *markets))
        visible = size(implied) > 4 * self._noise and size(own) > 2.5 * self._noise
        unmoved = visible and moved < min(size(own), size(implied)) / 2
        inverted = size(own * implied * implied) < max(size(implied) / 4, min(size(implied) / 2, 2 * self._noise))
        least = max(0 if inverted else _MIS_SIZED, _UNUSUAL * self._noise, size(implied) / 20)
        if not (unmoved or size(own) > least):
            return None
        if not reshaping:
            mend = "Is the dividend in another unit or currency, such as pence given as pounds? Amend it."
            # So large a regular dividend is suspect in any case, and one alarm will do.
            told = implied < 1 - LARGE_DIVIDEND and all(action.type == "cash_dividend" for action in actions)
            return ("dividend without a fall", NOTE if told else SUSPECT, f"{seen} {mend}") if unmoved else None
        if len({(one.type, one.ratio) for one in reshaping}) < len(reshaping):
            return "doubled action", SUSPECT, f"{seen} It is recorded twice on that day: cancel one."
        if unmoved:
            return self._unmoved(seen, reshaping[0])
        if reshaping[0].type not in SHARE_CHANGES:
            return "mis-sized action", SUSPECT, f"{seen} Check its ratio, and the unit of its price."
        if inverted:
            return "inverted split", SUSPECT, f"{seen} The ratio looks upside down: amend it."
        like = _split_like(own * implied, self._noise) or f"a factor of {figure(1 / (own * implied))}"
        return "mis-sized action", SUSPECT, f"{seen} The closes suggest {like}: check the ratio."

    def _unmoved(self, seen: str, action: Action) -> Cause:
        quotes = self._quotes
        for other in self._nearby():
            if size(quotes.factors[other] / self._implied) > size(self._implied) / 4:
                continue
            if size(quotes.implied[other] / self._implied) < size(self._implied) / 4:
                return "doubled action", SUSPECT, f"{seen} It is also recorded on {quotes.day(other)}: cancel this one."
            return "misdated action", SUSPECT, f"{seen} The close moves so on {quotes.day(other)}: amend the ex-date."
        return (
            "action without a move",
            SUSPECT,
            f"{seen} Either the closes are already adjusted for it, and unadjusted ones are needed, "
            f"or it didn't go ex on {action.ex_date}: amend or cancel it.",
        )

    def _nearby(self) -> list[int]:
        steps = range(max(self._at - _MISDATED_WITHIN, 0), min(self._at + _MISDATED_WITHIN, len(self._quotes.factors)))
        return sorted((one for one in steps if one != self._at), key=lambda one: abs(one - self._at))

    def _no_action(self, own: float) -> Cause | None:
        quotes, at = self._quotes, self._at
        seen = f"{quotes.move(at)} ({_change(self._factor)})"
        if (power := power_of_ten(own, 0.25)) and power >= 100:
            split = "split" if own < 1 else "reverse split"
            mend = f"Give every close in the security's own currency; or if there was a {split}, enter it."
            return (
                "change of unit",
                SUSPECT,
                f"{seen}: a {power:,}-fold change of unit, such as pence for pounds. {mend}",
            )
        if quotes.dates[at + 1] - quotes.dates[at] >= _LONG_GAP:
            return (
                "reused ticker",
                SUSPECT,
                f"{seen} after no close since {quotes.dates[at]}. If the ticker has passed to another company, "
                "give that an id of its own and enter this one's exit; else an action may be missing.",
            )
        if (due := self._due_elsewhere(own)) is not None:
            return "misdated action", SUSPECT, f"{seen}, as its action of {due} implies: amend that one's ex-date."
        if child := self._child():
            mend = "If that is a demerger, enter the spin-off."
            return "likely demerger", SUSPECT, f"{seen} on the day that {child} starts at about the difference. {mend}"
        surge = quotes.surge(at)
        if (surge or 0) * own < _VALUE_OF_BAD_NEWS and (like := self._counted_split(own)):
            return "likely split", SUSPECT, f"{seen}, and its share count changes as in {like}. Enter the split."
        if size(own) < size(_NO_NEWS) and surge is not None and _is_news(own, surge):
            return self._large(f"{seen} on {figure(surge, 2)} times its usual volume.") if self._is_large(own) else None
        return self._unexplained(own, seen, surge)

    def _unexplained(self, own: float, seen: str, surge: float | None) -> Cause | None:
        quotes, at = self._quotes, self._at
        for other, when in ((at + 1, "and goes back with the next close"), (at - 1, "back to where it was")):
            if 0 <= other < len(quotes.factors) and size(quotes.factors[other] * self._factor) < size(own) / 5:
                day = quotes.day(min(at, other))
                return "wrong close", SUSPECT, f"{seen}, {when}. Check the close of {day}, and send the right one."
        like = _split_like(self._factor, self._noise) or _split_like(own, self._noise)
        if size(own) < min(size(_NO_MARKET), _UNUSUAL * self._noise):
            return self._large(f"{seen}, after other sharp moves.")
        # Without volumes, a smaller move can't be told from news.
        if not (self._is_large(own) or (surge is not None and (like or own < _DEEP_FALL))):
            return None
        if like and (size(own) > size(_NO_MARKET) or (surge or 0) < _VOLUME_OF_BAD_NEWS / 2):
            mend = "Enter it, or correct the close."
            return "likely split", SUSPECT, f"{seen}, which looks like {like}, and no action explains it. {mend}"
        causes = "a demerger, a split or a special dividend" if own < 1 else "a reverse split or a merger"
        return (
            "large move",
            SUSPECT,
            f"{seen}, and no action explains it. If there was {causes}, enter it; else check the close.",
        )

    def _counted_split(self, own: float) -> str:
        """The share counts tell a small split from news, where the volume can't."""
        ratio = _nearest_split(own)
        if abs(size(own) - size(ratio)) > min(3 * self._noise, 0.08):
            return ""
        counted = self._quotes.share_change(self._at)
        is_split = counted > 0 and size(counted / (ratio if own < 1 else 1 / ratio)) < _SAME_COUNT
        return _in_words(ratio, own) if is_split else ""

    def _due_elsewhere(self, own: float) -> date | None:
        """The day of an action that implies this very move, and brought none."""
        quotes = self._quotes
        for other in self._nearby() if len(quotes.actions) else ():
            if size(quotes.implied[other] / own) < size(own) / 4 and size(quotes.factors[other]) < size(own) / 2:
                return quotes.day(other)
        return None

    def _child(self) -> str:
        quotes, at = self._quotes, self._at
        market = quotes.tape.market
        fall = float(quotes.close[at] * self._implied - quotes.close[at + 1])
        new = market.closes.first == quotes.dates[at + 1]
        for column in (
            np.flatnonzero(new & (market.securities.exchange == quotes.exchange)).tolist() if fall > 0 else ()
        ):
            close = float(market.closes.close[quotes.rows[at + 1], column])
            if any(size(close * ratio / fall) < 0.12 for ratio in _CHILD_RATIOS):
                return quotes.scope.named(str(market.securities.ids[column]))
        return ""


def _is_news(factor: float, surge: float) -> bool:
    """News brings trading. A split multiplies the volume too, but not the value traded."""
    if factor < _DEEP_FALL:
        return surge >= _VOLUME_OF_BAD_NEWS and surge * factor >= _VALUE_OF_BAD_NEWS
    return surge >= _VOLUME_OF_NEWS


def _nearest_split(factor: float) -> float:
    return min(_SPLITS, key=lambda ratio: abs(size(factor) - math.log(ratio)))


def _split_like(factor: float, noise: float) -> str:
    nearest = _nearest_split(factor)
    # The market moves on the day of a split too, but the small ratios lie close together.
    if abs(size(factor) - math.log(nearest)) > (0.08 if nearest >= 2 else min(2.5 * noise, 0.05)):
        return ""
    return "" if factor > 1 and nearest < _SMALLEST_REVERSE else _in_words(nearest, factor)


def _in_words(ratio: float, factor: float) -> str:
    more, fewer = _SPLITS[ratio]
    return f"a {more} for {fewer} split" if factor < 1 else f"a {fewer} for {more} reverse split"


def _change(factor: float) -> str:
    return f"{'+' if factor > 1 else ''}{percent(factor - 1)}"

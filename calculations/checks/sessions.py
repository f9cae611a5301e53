"""Closes against their exchange's sessions: too many, too few, or only repeated."""

import hashlib
from collections.abc import Iterator
from datetime import date

import numpy as np

from calculations.arrays import Days, Ints, as_date, day64
from calculations.checks.findings import NOTE, SUSPECT, Finding, values_of
from calculations.checks.quotes import Quotes, Tape
from calculations.checks.series import FEWEST, shown, size, standstills
from calculations.figures import counted
from calculations.reviews.warnings import STALE_SESSIONS

# Fewer missing sessions are seldom worth a line, once later closes have come.
_SHORT_GAP = 3
_SHIFTED_FROM = 3
_RENAMED_WITHIN = np.timedelta64(7, "D")
_RENAMED_MOVE = 0.15


class Sessions:
    def __init__(self, tape: Tape) -> None:
        self._tape, self._scope = tape, tape.scope
        # A session that is still to come lacks nothing.
        self._end = day64(min(tape.scope.last, tape.scope.today or date.max)) + 1
        self._placed: dict[str, tuple[Ints, Ints]] = {}

    def check(self, quotes: Quotes) -> Iterator[Finding]:
        sessions, _, _ = self._scope.sessions(quotes.exchange)
        passed, closed = self._place(quotes.exchange)
        yield from _closed_days(quotes, closed)
        yield from _padding(quotes)
        if quotes.code not in self._scope.excused:
            yield from self._gaps(quotes, sessions, passed)

    def are_the_dates(self, exchange: str) -> bool:
        """Whether its sessions within the scope are just the dates that the closes have."""
        first, dates = day64(self._scope.first), self._tape.dates
        sessions, _, _ = self._scope.sessions(exchange)
        return np.array_equal(sessions[sessions >= first], dates[dates >= first])

    def unless_most(self, unquoted: list[Finding]) -> list[Finding]:
        """Where most closes are missing, a file is. That is no standing oddity, so each such day is a new finding."""
        scope, securities = self._scope, self._tape.market.securities
        held = scope.held.during(scope.last, scope.last) & ~np.isin(securities.ids, list(scope.excused))
        held &= self._tape.market.actions.exit_date > day64(scope.last)
        exchanges = securities.exchange[held].tolist() if len(unquoted) > 1 else []
        trading = {one for one in set(exchanges) if (scope.sessions(one)[0] >= day64(scope.first)).any()}
        expected = sum(one in trading for one in exchanges)
        lacking = sorted(one.subject for one in unquoted if held[securities.position[one.subject]])
        if not (expected and len(lacking) > min(max(FEWEST, expected / 2), expected - 1)):
            return unquoted
        message = (
            f"{len(lacking):,} of the {expected:,} securities whose exchange was open have no close. "
            "Send the day's prices, or declare a disruption."
        )
        return [
            Finding(scope.last, "", "missing prices", SUSPECT, message, "prices", values=_digest(scope.last, lacking))
        ]

    def _place(self, exchange: str) -> tuple[Ints, Ints]:
        """For each date of the closes, how many sessions have passed with it; and the rows of those that are none."""
        if exchange not in self._placed:
            sessions, first, last = self._scope.sessions(exchange)
            dates = self._tape.dates
            covered = (dates >= day64(max(first, self._scope.first))) & (dates <= day64(last))
            passed = sessions.searchsorted(dates, side="right")
            self._placed[exchange] = passed, np.flatnonzero(covered & (passed == sessions.searchsorted(dates)))
        return self._placed[exchange]

    def _gaps(self, quotes: Quotes, sessions: Days, passed: Ints) -> Iterator[Finding]:
        passed = passed.take(quotes.rows)
        for at in (passed[1:] - passed[:-1] > _SHORT_GAP).nonzero()[0].tolist():
            yield from _gap(quotes, at, sessions[passed[at] : sessions.searchsorted(quotes.dates[at + 1])])
        end = min(self._tape.market.actions.exit_date[quotes.column], self._end)
        yield from _gap(quotes, len(passed) - 1, sessions[passed[-1] : sessions.searchsorted(end)])


def _gap(quotes: Quotes, at: int, lacking: Days) -> Iterator[Finding]:
    scope = quotes.scope
    if not len(lacking) or lacking[-1] < day64(scope.first):
        return
    ends = at == len(quotes.close) - 1
    last = f"{shown(quotes.close[at])} on {quotes.dates[at]}"
    stale = len(lacking) >= STALE_SESSIONS
    if ends and (successor := _successor(quotes)):
        check, severity = "renamed ticker", SUSPECT
        message = (
            f"The closes of {quotes.name} end with {last}, just as those of {successor} begin at about that price. "
            "If it is one company, give all its closes under one id."
        )
    elif stale:
        check, severity = "stale price", SUSPECT if scope.stakes else NOTE
        message = (
            f"The price of {quotes.name}, {last}, has been carried for {counted(len(lacking), 'session')}. "
            "Unless it is suspended, send its closes or enter its exit."
        )
    else:
        check, severity = "missing price", SUSPECT if scope.closing and ends else NOTE
        message = f"{quotes.name} has no close since {last}, though its exchange was open. Send it, if it has traded."
    # Once when it goes missing, and once more when it has grown stale.
    values = values_of(quotes.dates[at], float(quotes.close[at]), "stale" if stale else "missing")
    day = max(as_date(lacking[STALE_SESSIONS - 1 if check == "stale price" else 0]), scope.first)
    yield quotes.finding(day, check, severity, message, values, as_date(lacking[-1]))


def _digest(day: date, codes: list[str]) -> str:
    return values_of(day, hashlib.sha256("\x1f".join(codes).encode()).hexdigest())


def _successor(quotes: Quotes) -> str:
    market = quotes.tape.market
    first, last = market.closes.first, quotes.dates[-1]
    new = (first >= last) & (first <= min(last + _RENAMED_WITHIN, day64(quotes.scope.last))) & (first > quotes.dates[0])
    for column in np.flatnonzero(new & (market.securities.exchange == quotes.exchange)).tolist():
        close = market.closes.close[market.closes.dates.searchsorted(first[column]), column]
        if size(close / quotes.close[-1]) < _RENAMED_MOVE:
            return quotes.scope.named(str(market.securities.ids[column]))
    return ""


def _closed_days(quotes: Quotes, closed: Ints) -> Iterator[Finding]:
    if not len(closed):
        return
    places = np.minimum(quotes.rows.searchsorted(closed), len(quotes.rows) - 1)
    places = places[quotes.rows[places] == closed]
    # Vendors often repeat the last close over a holiday, which changes nothing.
    places = places[(places == 0) | (quotes.close[places] != quotes.close[places - 1])]
    shut = f"when {quotes.exchange} was closed"
    mend = "Correct the date, or the calendar if there was a session."
    if len(places) < _SHIFTED_FROM:
        for at in places.tolist():
            day = as_date(quotes.dates[at])
            message = f"{quotes.name} has a new close, {shown(quotes.close[at])}, on {day:%A} {day}, {shut}. {mend}"
            yield quotes.finding(day, "closed day", SUSPECT, message, values_of(day, float(quotes.close[at])))
        return
    days = quotes.dates[places[[0, -1]]].tolist()
    for weekday, shift in (("Sun", "early, as when local midnight is written in UTC"), ("Sat", "late")):
        if np.is_busday(quotes.dates[places], weekmask=weekday).mean() > 0.5:
            mend = f"Its dates look a day {shift}: give each close its exchange's own date."
    message = f"{quotes.name} has {len(places):,} new closes on days {shut}, from {days[0]} to {days[-1]}. {mend}"
    yield quotes.finding(days[0], "closed day", SUSPECT, message, values_of(days[0], days[-1], len(places)), days[-1])


def _padding(quotes: Quotes) -> Iterator[Finding]:
    def is_dead(first: int, last: int) -> bool:
        return last - first >= STALE_SESSIONS and bool((quotes.volumes(first + 1, last + 1) == 0).all())

    for first, last in standstills(quotes.factors, FEWEST, is_dead):
        volumes = quotes.volumes(first, last + 1)
        traded = volumes[1:][volumes[1:] > 0]
        untraded = volumes[0] > 0 and (traded == volumes[0]).all()
        needed = FEWEST if untraded else STALE_SESSIONS
        if last - first >= needed and quotes.dates[last] >= day64(quotes.scope.first):
            yield quotes.finding(
                max(as_date(quotes.dates[first + needed]), quotes.scope.first),
                "padded closes",
                SUSPECT,
                f"The close of {quotes.name}, {shown(quotes.close[first])} on {quotes.dates[first]}, is repeated "
                f"{last - first:,} times{' with no new volume' if untraded else ''}. If it no longer trades, enter its "
                "exit or declare a disruption; else send its real closes.",
                # Without its first day, which a live index soon ceases to read.
                values_of(float(quotes.close[first]), "padded"),
                as_date(quotes.dates[last]),
            )


def check_future(quotes: Quotes) -> Iterator[Finding]:
    today = quotes.scope.today
    if today and quotes.dates[-1] > day64(today):
        early = quotes.dates[quotes.dates > day64(today)].tolist()
        yield quotes.finding(
            max(early[0], quotes.scope.first),
            "future close",
            SUSPECT,
            f"{quotes.name} has {counted(len(early), 'close')} dated after today, first on {early[0]}. "
            "Are the day and month swapped, or the year mistyped? Correct the dates.",
            values_of(early[0], early[-1], "future"),
            early[-1],
        )


def check_repeated_days(tape: Tape) -> Iterator[Finding]:
    """A day on which every close is that of the day before."""
    close = tape.market.closes.close
    columns = tape.scope.columns
    if len(columns) < FEWEST or len(tape.dates) < 2:
        return
    # A few securities rule out nearly every day.
    sample = close[: len(tape.dates)].take(columns[:: max(len(columns) // 50, 1)], axis=1)
    moved = np.asarray((np.abs(sample[1:] - sample[:-1]) > 0).any(axis=1))
    possible = ~moved & (tape.dates[1:] >= day64(tape.scope.first))
    if not tape.scope.closing:
        # Looking back, a run of such days is one finding, and closes that have never moved are none.
        possible &= np.append(False, moved[:-1])
    for row in (np.flatnonzero(possible) + 1).tolist():
        moves = close[row, columns] - close[row - 1, columns]
        day = as_date(tape.dates[row])
        exchanges = tape.market.securities.exchange[columns[moves == 0]]
        traded = any(tape.dates[row] in tape.scope.sessions(one)[0] for one in set(exchanges.tolist()))
        if traded and len(exchanges) >= FEWEST and not (np.abs(moves) > 0).any():
            message = (
                f"All {len(exchanges):,} closes of {day} are the same as those before. "
                "If an old file was sent again, send the right one."
            )
            yield Finding(
                day,
                "",
                "stale prices",
                SUSPECT,
                message,
                "prices",
                values=_digest(day, tape.market.securities.ids[columns].tolist()),
            )

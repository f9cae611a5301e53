"""Counting open days on one calendar."""

from array import array
from bisect import bisect_left, bisect_right
from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from calculations.arrays import Days, as_date, day64, day_number
from calculations.calendars.library import STORED_YEARS, installed_years
from calculations.calendars.years import MONDAY_TO_FRIDAY, Session, Sessions, Year, days_of
from calculations.errors import CalculationError
from calculations.exchanges import calendar_name

WEEKDAYS = "weekdays"

# Building a calendar costs about the same for any span, so one span serves nearly every question.
_USUAL_YEARS = (1995, 2040)
_KNOWN_YEARS = (1900, 2199)
_LONGEST_CLOSURE = timedelta(days=370)


class BeyondCalendarError(CalculationError):
    """A calendar was asked about a day that it doesn't reach."""


class Entry(NamedTuple):
    """A day that stands over its calendar."""

    date: date
    session: Session | None  # none where it was taken back


def months_before(day: date, months: int) -> date:
    """The same day of the month, or that month's last day where it has none."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@dataclass(frozen=True)
class _Span:
    sessions: Days
    unknown: Days  # on these, the sessions are only the usual week's

    @cached_property
    def _numbers(self) -> "array[int]":
        """For one day, `bisect` on these is several times quicker than NumPy's search."""
        return array("q", self.sessions.tobytes())

    def before(self, day: date) -> int:
        """How many sessions there are before the day."""
        return bisect_left(self._numbers, day_number(day))

    def until(self, day: date) -> int:
        return bisect_right(self._numbers, day_number(day))


@dataclass(frozen=True)
class Calendar:
    name: str = WEEKDAYS  # or an exchange's MIC
    years: tuple[Year, ...] | None = None  # the installed library's, unless given; with no year, every weekday is open
    entries: tuple[Entry, ...] = ()  # a later one stands over an earlier one
    assumes_usual_week: bool = False  # where the holidays aren't known, rather than refusing to say
    closed_yearly: tuple[str, ...] = ()  # "12-25"
    also_open: date | None = None  # an index's start day counts even where its calendar is closed
    full_sessions: bool = False

    def without_early_closes(self) -> "Calendar":
        return replace(self, full_sessions=True)

    def known_range(self) -> tuple[date, date]:
        """The first unbroken stretch of days whose holidays are known."""
        known = np.setdiff1d(days_of(*_USUAL_YEARS), self._usual.unknown, assume_unique=True)
        first = as_date(known[0])
        lapses = self.first_unknown(first, as_date(known[-1]))
        return first, lapses - timedelta(1) if lapses else as_date(known[-1])

    def known_until(self, day: date) -> date:
        """The last day before the holidays next run out or, where they have by `day`, last did."""
        unknown = self._spanning(day, date(STORED_YEARS[1] + 1, 1, 1)).unknown
        starts = unknown[np.diff(unknown, prepend=unknown[:1] - 2) > np.timedelta64(1, "D")]
        at = int(starts.searchsorted(day64(day), side="right")) - bool(self.first_unknown(day, day))
        return as_date(starts[at] - 1) if at < len(starts) else date(_KNOWN_YEARS[1], 12, 31)

    def first_unknown(self, first: date, last: date) -> date | None:
        """The first day from one to the other whose holidays aren't known."""
        unknown = self._spanning(first, last).unknown
        at = unknown.searchsorted(day64(first)) if len(unknown) else 0
        return as_date(unknown[at]) if at < len(unknown) and unknown[at] <= day64(last) else None

    def between(self, first: date, last: date) -> Days:
        """The open days from `first` to `last`, both included."""
        self._require(first, last)
        span = self._spanning(first, last)
        return span.sessions[span.before(first) : span.until(last)]

    def is_open(self, day: date) -> bool:
        return bool(len(self.between(day, day)))

    def shift(self, day: date, count: int) -> date:
        """The `count`th open day after `day`, or before it where negative. `day` itself needn't be open."""
        if count == 0:
            return day
        self._require(day, day)  # also refuses a day so remote that the arithmetic below would overflow
        reach = day + (timedelta(days=2 * count) + (_LONGEST_CLOSURE if count > 0 else -_LONGEST_CLOSURE))
        span = self._spanning(*sorted((day, reach)))
        position = (span.until(day) - 1 if count > 0 else span.before(day)) + count
        if not 0 <= position < len(span.sessions):
            raise self._beyond(f"{abs(count)} sessions {'after' if count > 0 else 'before'} {day}")
        found = as_date(span.sessions[position])
        self._require(*sorted((day, found)))
        return found

    def on_or_before(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, -1)

    def on_or_after(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, 1)

    @cached_property
    def _usual(self) -> _Span:
        return _span(self, *_USUAL_YEARS)

    def _spanning(self, first: date, last: date) -> _Span:
        if _USUAL_YEARS[0] <= first.year and last.year <= _USUAL_YEARS[1]:
            return self._usual
        years = [first.year, last.year, *_USUAL_YEARS]
        # In steps of five years, so that nearby questions share a span.
        return _span(self, max(min(years) // 5 * 5, _KNOWN_YEARS[0]), min(-(-max(years) // 5) * 5, _KNOWN_YEARS[1]))

    def _require(self, first: date, last: date) -> None:
        for day in (first, last):
            if not _KNOWN_YEARS[0] <= day.year <= _KNOWN_YEARS[1]:
                raise self._beyond(str(day))
        if not self.assumes_usual_week and (unknown := self.first_unknown(first, last)):
            raise self._beyond(f"{unknown}. Enter its holidays of {unknown.year} in the sessions table")

    def _beyond(self, wanted: str) -> BeyondCalendarError:
        first, last = self.known_range()
        return BeyondCalendarError(f"The {self.name} calendar is known from {first} to {last}, not for {wanted}.")


@lru_cache(maxsize=1024)
def _span(calendar: Calendar, first_year: int, last_year: int) -> _Span:
    days = days_of(first_year, last_year)
    sessions, unknown = _sessions(calendar.name, calendar.years, calendar.entries, first_year, last_year)
    is_open = sessions == Session.FULL if calendar.full_sessions else sessions != Session.CLOSED
    yearly = [f"{year}-{day}" for day in calendar.closed_yearly for year in range(first_year, last_year + 1)]
    is_open[(np.array(yearly, dtype="datetime64[D]") - days[0]).astype(int)] = False
    if calendar.also_open:
        is_open |= days == day64(calendar.also_open)
    return _Span(days[is_open], unknown)


@lru_cache(maxsize=256)
def _sessions(
    mic: str, years: tuple[Year, ...] | None, entries: tuple[Entry, ...], first_year: int, last_year: int
) -> tuple[Sessions, Days]:
    """Each day's session, and the days on which that is only the usual week's."""
    if years is None:
        name = calendar_name(mic)
        years = installed_years(name, first_year, last_year) if name else ()
    weeks = [year.week for year in years if year.week]
    days = days_of(first_year, last_year)
    sessions = np.is_busday(days, weekmask=weeks[-1] if weeks else MONDAY_TO_FRIDAY).astype(np.int8)
    known = np.full(len(days), not years)

    def from_day(day: date) -> slice:
        """Up to the end of its year."""
        return slice(*((one - date(first_year, 1, 1)).days for one in (day, date(day.year + 1, 1, 1))))

    for year in years:
        if year.week and first_year <= year.date.year <= last_year:
            sessions[from_day(year.date)] = year.sessions()
            known[from_day(year.date)] = True
    for day, session in dict(entries).items():
        if first_year <= day.year <= last_year:
            known[from_day(date(day.year, 1, 1))] = True
            if session is not None:
                sessions[from_day(day).start] = session
    return sessions, days[~known]

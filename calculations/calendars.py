"""Which days are open: an exchange's sessions, weekdays, or an index's calculation days."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from calculations.arrays import Days, as_date, day64
from calculations.errors import CalculationError
from calculations.exchanges import EXCHANGES

WEEKDAYS = "weekdays"
Closures = Mapping[str, frozenset[date]]

# Building a calendar costs about the same for any span, so one span serves nearly every question.
_USUAL_YEARS = (1995, 2040)
_KNOWN_YEARS = (1900, 2199)
_LONGEST_CLOSURE = timedelta(days=370)


class BeyondCalendarError(CalculationError):
    """A calendar was asked about a day that it doesn't reach."""


def months_before(day: date, months: int) -> date:
    """The same day of the month, or that month's last day where it has none."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@dataclass(frozen=True)
class _Span:
    first: date
    last: date
    sessions: Days
    early_closes: Days


@lru_cache(maxsize=256)
def _library_span(name: str | None, first_year: int, last_year: int) -> _Span:
    first = date(first_year, 1, 1)
    last = date(last_year, 12, 31)
    if name is None:
        days = np.arange(day64(first), day64(last + timedelta(1)))
        return _Span(first, last, days[np.is_busday(days)], days[:0])
    # Imported late: it brings pandas, which a weekday index never needs.
    from exchange_calendars import get_calendar

    try:
        built = get_calendar(name, start=first.isoformat(), end=last.isoformat())
    except ValueError:  # the library's holidays don't reach that far; take what it has
        usual = get_calendar(name)
        first = max(first, usual.bound_min().date()) if usual.bound_min() else first
        last = min(last, usual.bound_max().date()) if usual.bound_max() else last
        built = get_calendar(name, start=first.isoformat(), end=last.isoformat())
    return _Span(first, last, built.sessions.to_numpy("datetime64[D]"), built.early_closes.to_numpy("datetime64[D]"))


@dataclass(frozen=True)
class Calendar:
    name: str = WEEKDAYS  # or an exchange's MIC
    closed_yearly: tuple[str, ...] = ()  # "12-25"
    closures: frozenset[date] = field(default_factory=frozenset)
    also_open: date | None = None  # an index's start day counts even where its calendar is closed
    full_sessions: bool = False

    @classmethod
    def of(cls, name: str, closures: Closures | None = None) -> "Calendar":
        return cls(name, closures=(closures or {}).get(name, frozenset()))

    def without_early_closes(self) -> "Calendar":
        return replace(self, full_sessions=True)

    def known_range(self) -> tuple[date, date]:
        span = _span(self, *_USUAL_YEARS)
        return span.first, span.last

    def between(self, first: date, last: date) -> Days:
        """The open days from `first` to `last`, both included."""
        sessions = self._covering(first, last).sessions
        return sessions[sessions.searchsorted(day64(first)) : sessions.searchsorted(day64(last), side="right")]

    def is_open(self, day: date) -> bool:
        sessions = self._covering(day, day).sessions
        wanted = day64(day)
        at = sessions.searchsorted(wanted)
        return bool(at < len(sessions) and sessions[at] == wanted)

    def shift(self, day: date, count: int) -> date:
        """The `count`th open day after `day`, or before it where negative. `day` itself needn't be open."""
        if count == 0:
            return day
        self._covering(day, day)  # refuses a day so remote that the arithmetic below would overflow
        reach = day + (timedelta(days=2 * count) + (_LONGEST_CLOSURE if count > 0 else -_LONGEST_CLOSURE))
        span = self._covering(day, day, reach)
        if count > 0:
            position = int(np.searchsorted(span.sessions, day64(day), side="right")) + count - 1
        else:
            position = int(np.searchsorted(span.sessions, day64(day))) + count
        if not 0 <= position < len(span.sessions):
            raise self._beyond(span, f"{abs(count)} sessions {'after' if count > 0 else 'before'} {day}")
        return as_date(span.sessions[position])

    def on_or_before(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, -1)

    def on_or_after(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, 1)

    def _covering(self, first: date, last: date, reach: date | None = None) -> _Span:
        years = [first.year, last.year, (reach or last).year, *_USUAL_YEARS]
        # In steps of five years, so that nearby questions share a span.
        span = _span(self, max(min(years) // 5 * 5, _KNOWN_YEARS[0]), min(-(-max(years) // 5) * 5, _KNOWN_YEARS[1]))
        for day in (first, last):
            if not span.first <= day <= span.last:
                raise self._beyond(span, str(day))
        return span

    def _beyond(self, span: _Span, wanted: str) -> BeyondCalendarError:
        return BeyondCalendarError(
            f"The {self.name} calendar is known from {span.first} to {span.last}, not for {wanted}."
        )


@lru_cache(maxsize=1024)
def _span(calendar: Calendar, first_year: int, last_year: int) -> _Span:
    exchange = EXCHANGES.get(calendar.name)
    span = _library_span(exchange.calendar if exchange else None, first_year, last_year)
    years = range(first_year, last_year + 1)
    yearly = [f"{year}-{day}" for day in calendar.closed_yearly for year in years]
    closed = np.array([*yearly, *calendar.closures], dtype="datetime64[D]")
    if calendar.full_sessions:
        closed = np.concatenate((closed, span.early_closes))
    sessions = span.sessions[~np.isin(span.sessions, closed)]
    if calendar.also_open:
        sessions = np.union1d(sessions, [day64(calendar.also_open)])
    return replace(span, sessions=sessions)

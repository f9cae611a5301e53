"""Every exchange's calendar, as one calculation knows them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from calculations.calendars.days import Calendar, Entry
from calculations.calendars.years import Session, Year, years_of
from calculations.editions import CURRENT, Edition
from calculations.exchanges import calendar_name, keeps_days_of, market_code


class Calendars:
    """`years` are stored calendars, or else the library's are taken. `sessions` stand over either, later rows last."""

    def __init__(
        self, years: pl.DataFrame | None = None, sessions: pl.DataFrame | None = None, edition: Edition = CURRENT
    ) -> None:
        self._years = years
        self.edition = edition
        self._made: dict[tuple[str, bool], Calendar] = {}
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        rows = () if sessions is None else sessions.select("exchange", "date", "open", "early_close").iter_rows()
        for mic, day, is_open, is_early in rows:
            session = None if is_open is None else Session.of(is_open, is_early)
            self._entries[market_code(mic, edition)].append(Entry(day, session))

    @property
    def entered(self) -> list[str]:
        """The codes that `sessions` has rows for."""
        return list(self._entries)

    def named(self, name: str) -> Calendar:
        """One that a rulebook names. It refuses days whose holidays aren't known."""
        return self._calendar(name, False)

    def of_listing(self, mic: str) -> Calendar:
        """That of a security's exchange, which keeps its usual week rather than stop an index."""
        return self._calendar(mic, self.edition > Edition.FIRST)

    def assumptions(self, mics: Iterable[str], first: date, last: date) -> Iterator[str]:
        """A warning for each of these listings' exchanges that only keeps its usual week on some of the days."""
        for calendar in map(self.of_listing, sorted(set(mics))):
            if calendar.assumes_usual_week and (day := calendar.first_unknown(first, last)):
                yield (
                    f"The calendar of {calendar.name} has no holidays for {day.year}, so its usual week is assumed "
                    f"from {day}. Enter them in the sessions table."
                )

    def _calendar(self, mic: str, assumes_usual_week: bool) -> Calendar:
        if (mic, assumes_usual_week) not in self._made:
            if assumes_usual_week:
                made = replace(self.named(mic), assumes_usual_week=True)
            else:
                name = calendar_name(mic, self.edition)
                years = () if name is None else None if self._years is None else years_of(self._years, name)
                entries = (entry for one in keeps_days_of(mic, self.edition) for entry in self._entries.get(one, ()))
                if self.edition == Edition.FIRST and years:  # a closure didn't yet make its year known
                    entries = (entry for entry in entries if years[0].date <= entry.date <= _end_of(years[-1]))
                made = Calendar(mic, years, tuple(entries))
            self._made[mic, assumes_usual_week] = made
        return self._made[mic, assumes_usual_week]


def _end_of(year: Year) -> date:
    return date(year.date.year, 12, 31)

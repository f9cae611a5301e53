"""A calendar as data: a row for each year, with its usual week and the days that depart from it."""

from collections.abc import Iterable, Mapping
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from calculations.arrays import Days, day64

MONDAY_TO_FRIDAY = "1111100"
SUNDAY_TO_THURSDAY = "1111001"
YEAR_COLUMNS: dict[str, pl.DataType] = {
    "calendar": pl.String(),
    "date": pl.Date(),
    "week": pl.String(),
    "closed": pl.String(),
    "opened": pl.String(),
    "early": pl.String(),
}
Sessions = NDArray[np.int8]


class Session(IntEnum):
    CLOSED = 0
    FULL = 1
    EARLY_CLOSE = 2

    @classmethod
    def of(cls, is_open: bool, early_close: bool | None) -> "Session":
        return cls.CLOSED if not is_open else cls.EARLY_CLOSE if early_close else cls.FULL

    @property
    def in_words(self) -> str:
        return ("closed", "open", "closing early")[self]


class Year(NamedTuple):
    """A tuple, since thousands are compared and hashed. The lists of days read "01-01 12-25"."""

    date: date  # the first day that it covers, which is 1 January unless the calendar begins later
    week: str | None  # a digit for each day from Monday; with none, the year's holidays aren't known
    closed: str | None = None
    opened: str | None = None
    early: str | None = None

    @classmethod
    def of(cls, days: Days, sessions: Sessions, week: str) -> "Year":
        usual = np.is_busday(days, weekmask=week)
        is_open = sessions != Session.CLOSED
        departures = (usual & ~is_open, ~usual & is_open, sessions == Session.EARLY_CLOSE)
        return cls(days[0].item(), week, *(" ".join(str(day)[5:] for day in days[one]) or None for one in departures))

    def days(self) -> Days:
        return np.arange(day64(self.date), day64(date(self.date.year + 1, 1, 1)))

    def sessions(self) -> Sessions:
        """For each of its days."""
        sessions = np.is_busday(self.days(), weekmask=self.week or MONDAY_TO_FRIDAY).astype(np.int8)
        for listed, session in zip((self.closed, self.opened, self.early), Session, strict=True):
            if listed:
                days = np.array([f"{self.date.year}-{day}" for day in listed.split()], "datetime64[D]")
                sessions[(days - day64(self.date)).astype(int)] = session
        return sessions


def days_of(first_year: int, last_year: int) -> Days:
    return np.arange(day64(date(first_year, 1, 1)), day64(date(last_year + 1, 1, 1)))


def years_of(frame: pl.DataFrame, calendar: str) -> tuple[Year, ...]:
    rows = frame.filter(pl.col("calendar") == calendar).sort("date").select(Year._fields)
    return tuple(map(Year._make, rows.iter_rows()))


def as_frame(calendars: Mapping[str, Iterable[Year]]) -> pl.DataFrame:
    rows = [(name, *year) for name, years in calendars.items() for year in years]
    return pl.DataFrame(rows, YEAR_COLUMNS, orient="row")

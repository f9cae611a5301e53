"""Calendars from exchange_calendars: as installed, and as the first release had them."""

import hashlib
from collections import Counter
from datetime import date
from functools import cache, lru_cache
from importlib.metadata import version
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from calculations.calendars.years import (
    MONDAY_TO_FRIDAY,
    SUNDAY_TO_THURSDAY,
    YEAR_COLUMNS,
    Session,
    Year,
    as_frame,
    days_of,
    years_of,
)
from calculations.editions import Edition
from calculations.exchanges import calendar_names

STORED_YEARS = (1900, 2060)
# What exchange_calendars 4.13.4 gives. Homes and packs of the first release stored no calendars and replay on
# these, so the file never changes. While that version is installed, it also spares building them.
_SNAPSHOT = Path(__file__).with_name("first-release.csv.gz")
_SNAPSHOT_OF = "da17de70e79ade393ce4c73375b06caaac7854636083336df6b126937f581a58"
# The library has no holidays for these. Each trades from Sunday to Thursday up to this year.
_SUNDAY_WEEK_UNTIL = {"DSMD": date.max.year, "XCAI": date.max.year, "XKUW": date.max.year, "XADS": 2021}
# The library lists these markets' religious holidays year by year, and goes on without them where its lists end.
_LISTED_YEARLY = ("XBKK", "XIDX", "XKAR", "XKLS", "XPHS")
_SNAPSHOT_LISTED_UNTIL = {"XBKK": 2029, "XIDX": 2026, "XKAR": 2026, "XKLS": 2029, "XPHS": 2027}


@cache
def fingerprint() -> str:
    """Of the installed library's source, which is quicker to hash than to import."""
    found = find_spec("exchange_calendars")
    assert found and found.origin
    digest = hashlib.sha256()
    for file in sorted(Path(found.origin).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def release() -> str:
    return f"exchange_calendars {version('exchange_calendars')}"


def is_as_first_released() -> bool:
    return fingerprint() == _SNAPSHOT_OF


@cache
def _snapshot() -> pl.DataFrame:
    return pl.read_csv(_SNAPSHOT, schema=YEAR_COLUMNS)


@cache
def first_release() -> pl.DataFrame:
    """Every calendar. That release took those that it lacked to be open from Monday to Friday."""
    had = calendar_names(Edition.FIRST)
    weekdays = [Year(date(year, 1, 1), MONDAY_TO_FRIDAY) for year in range(STORED_YEARS[0], STORED_YEARS[1] + 1)]
    lacked = as_frame({name: weekdays for name in calendar_names() if name not in had})
    return pl.concat([_snapshot().filter(pl.col("calendar").is_in(had)), lacked])


@cache
def installed() -> pl.DataFrame:
    """Every calendar. Building them all takes some 20 seconds, unless the library is as first released."""
    return as_frame({name: installed_years(name, *STORED_YEARS) for name in calendar_names()})


def has_holidays(name: str) -> bool:
    return name not in _SUNDAY_WEEK_UNTIL


@lru_cache(maxsize=256)
def installed_years(name: str, first_year: int, last_year: int) -> tuple[Year, ...]:
    """At least those between the two for which the library knows the holidays."""
    if name in _SUNDAY_WEEK_UNTIL:
        return tuple(
            Year(date(year, 1, 1), SUNDAY_TO_THURSDAY if year <= _SUNDAY_WEEK_UNTIL[name] else MONDAY_TO_FRIDAY)
            for year in range(first_year, last_year + 1)
        )
    if last_year <= STORED_YEARS[1] and is_as_first_released():
        until = _SNAPSHOT_LISTED_UNTIL.get(name, last_year)
        return tuple(year for year in years_of(_snapshot(), name) if year.date.year <= until)
    return built_years(name, first_year, last_year)


def built_years(name: str, first_year: int, last_year: int) -> tuple[Year, ...]:
    # Imported late: it brings pandas, which most runs never need.
    from exchange_calendars import get_calendar

    first, last = date(first_year, 1, 1), date(last_year, 12, 31)
    try:
        built = get_calendar(name, start=first.isoformat(), end=last.isoformat())
    except ValueError:  # the library's holidays don't reach that far; take what it has
        bounds = _bounds(name)
        first, last = max(first, bounds[0]), min(last, bounds[1])
        built = get_calendar(name, start=first.isoformat(), end=last.isoformat())
    days = days_of(first_year, last_year)
    sessions = np.isin(days, built.sessions.to_numpy("datetime64[D]")).astype(np.int8)
    sessions[np.isin(days, built.early_closes.to_numpy("datetime64[D]"))] = Session.EARLY_CLOSE
    until = min(last.year, _listed_until(built)) if name in _LISTED_YEARLY else last.year
    whole_years = [year for year in range(first.year, until + 1) if date(year, 12, 31) <= last]
    years = []
    for year in whole_years:
        within = slice(*days.searchsorted(np.array([max(first, date(year, 1, 1)), date(year + 1, 1, 1)], days.dtype)))
        years.append(Year.of(days[within], sessions[within], built.weekmask))
    return tuple(years)


def _bounds(name: str) -> tuple[date, date]:
    from exchange_calendars.calendar_utils import _default_calendar_factories as factories

    # From the class: an instance built with its default range fails once today is far past its end.
    first, last = factories[name].bound_min(), factories[name].bound_max()
    return first.date() if first else date.min, last.date() if last else date.max


def _listed_until(built: Any) -> int:
    """The lists end where a year has no more one-off holidays than one of the 2040s, which has only a formula's."""
    counts = Counter(np.array(list(built.adhoc_holidays), "datetime64[Y]").astype(int) + 1970)
    by_formula = max(counts[year] for year in range(2040, 2050))
    return next(year for year in count(2026) if counts[year + 1] <= by_formula)

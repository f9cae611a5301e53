"""How a library's calendars differ from those stored, and the rows that take the difference in."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from calculations.arrays import day64
from calculations.calendars.years import Session, Year


@dataclass(frozen=True)
class ChangedDay:
    day: date
    before: Session
    after: Session


@dataclass(frozen=True)
class Update:
    calendar: str
    rows: tuple[Year, ...]  # to be stored
    days: tuple[ChangedDay, ...]
    years_gained: tuple[int, ...]
    years_lost: tuple[int, ...]
    days_kept: tuple[ChangedDay, ...]  # on which the library differs, but which are past


def update_of(
    calendar: str, stored: Collection[Year], offered: Collection[Year], kept_until: date, entered: Collection[int] = ()
) -> Update:
    """Days up to `kept_until` stay as they were known, also in the years that only `entered` days made known."""
    before = {year.date.year: year for year in stored if year.week}
    after = {year.date.year: year for year in offered}
    rows: list[Year] = []
    days: list[ChangedDay] = []
    kept: list[ChangedDay] = []
    for number in sorted(before.keys() | after.keys()):
        old, new = before.get(number), after.get(number)
        if old == new:
            continue
        if new is None or (old and old.date != new.date):
            # A year that is lost, or begins on another day, has no days to compare.
            assert old
            if old.date > kept_until:
                rows += [Year(old.date, None), *filter(None, [new])]
            continue
        if old is None and (new.date > kept_until or number not in entered):
            rows.append(new)
            continue
        assert new.week
        was, now = (old or Year(new.date, new.week)).sessions(), new.sessions()
        dates = new.days()
        is_past = dates <= day64(kept_until)
        for at in np.flatnonzero(was != now).tolist():
            (kept if is_past[at] else days).append(ChangedDay(dates[at].item(), Session(was[at]), Session(now[at])))
        if old is None or (was != now)[~is_past].any():
            rows.append(Year.of(dates, np.where(is_past, was, now), new.week))
    known = {year.date.year for year in rows if year.week}
    lost = {year.date.year for year in rows} - known
    return Update(
        calendar, tuple(rows), tuple(days), tuple(sorted(known - before.keys())), tuple(sorted(lost)), tuple(kept)
    )

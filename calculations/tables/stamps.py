"""Finds the exchange's own day in a time that is stamped in UTC, or counted in seconds since 1970.

Such a time may be the next day's midnight further east. It is read so where the security's week then runs from Sunday
to Thursday, and is a doubt where the file is too short to tell.
"""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import polars as pl

from calculations.tables.findings import Findings, RefusalError
from calculations.tables.text import distinct

_UTC = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)(?:\.\d+)? ?(?:Z|UTC|GMT|\+00(?::?00)?)")
_EPOCH = re.compile(r"(\d{9,10}?)(?:\d{3}){0,3}(?:\.0+)?")
_EPOCH_YEARS = range(1980, 2060)

# Midnight from Auckland to Paris, in UTC. New York closes at 20:00 or 21:00, which are left to the weekdays to tell.
_LIKELY_MIDNIGHTS = {dt.time(hour) for hour in (11, 12, 13, 14, 15, 16, 17, 22, 23)} | {dt.time(18, 30)}
# The Gulf's exchanges close before this, and trade from Sunday to Thursday, which looks like a week a day early.
_LATE = dt.time(13)
_FRIDAY, _SUNDAY = 5, 7


def local_days(cells: pl.DataFrame, column: str, timezone: str | None, findings: Findings) -> pl.DataFrame:
    """Such stamps become ISO dates; other cells stay as they are."""
    if cells[column].dtype == pl.Date:
        return cells
    text = cells[column].cast(pl.String)
    moments = {spelling: moment for spelling in distinct(text) if (moment := _moment(spelling))}
    if not moments:
        return cells
    if timezone:
        zone = _zone(timezone)
        # Midnight in UTC is how a bare date is stamped.
        days = {key: (one.astimezone(zone) if one.time() != dt.time() else one).date() for key, one in moments.items()}
        return cells.with_columns(text.replace({key: str(day) for key, day in days.items()}))
    naive = {key: moment.replace(tzinfo=None) for key, moment in moments.items()}
    stamped = pl.DataFrame({"moment": text.replace_strict(naive, default=None, return_dtype=pl.Datetime)})
    owner = cells["security"].cast(pl.String) if "security" in cells.columns else pl.lit("")
    return cells.with_columns(_days(stamped.with_columns(owner=owner), findings).fill_null(text).alias(column))


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise RefusalError(f"{name!r} is not a time zone; --timezone takes a name such as Asia/Tokyo") from None


def _moment(spelling: str) -> dt.datetime | None:
    if match := _UTC.fullmatch(spelling):
        try:
            moment = dt.datetime.fromisoformat(match[1]).replace(tzinfo=dt.UTC)
        except ValueError:
            return None
        return moment if 1900 < moment.year < 2200 else None
    # 2024011516 is a day and an hour.
    if (match := _EPOCH.fullmatch(spelling)) and not re.match(r"(?:19[89]|20\d)\d[01]\d[0-3]\d", spelling):
        moment = dt.datetime.fromtimestamp(int(match[1]), dt.UTC)
        return moment if moment.year in _EPOCH_YEARS else None
    return None


def _days(stamped: pl.DataFrame, findings: Findings) -> pl.Series:
    """Local midnight east of Greenwich is the day before in UTC, which shows in weeks of Sunday to Thursday."""
    moment = pl.col("moment")
    time, weekday = moment.dt.time(), moment.dt.weekday()
    possible = (time >= dt.time(11)) & (moment.dt.minute() % 30 == 0) & (moment.dt.second() == 0)
    sundays, fridays = ((possible & (weekday == day)).any().over("owner") for day in (_SUNDAY, _FRIDAY))
    late = (time >= _LATE).any().over("owner")
    stamped = stamped.with_columns(early=possible & sundays & ~fridays & late).with_columns(
        unsure=time.is_in(list(_LIKELY_MIDNIGHTS)) & ~pl.col("early") & ~fridays
    )
    if stamped["early"].any():
        findings.note("Times in UTC that run from Sunday to Thursday were read as local midnight of the next day.")
    for owner, first in (
        stamped.filter("unsure").group_by("owner", maintain_order=True).agg(moment.min()).head(20).rows()
    ):
        cause = f"{first:%Y-%m-%d %H:%M} UTC was read as that day, but may be midnight of the next; give --timezone"
        findings.doubt("utc_stamp", cause, owner or "", first.date())
    return stamped.select(
        (moment + pl.duration(days=pl.col("early").cast(pl.Int8))).dt.date().cast(pl.String)
    ).to_series()

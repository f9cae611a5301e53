"""When an index's days fall due, by its rulebook's own clock."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from calculations.calendars import Calendar
from calculations.rulebook.administration import Operations


def due_at(operations: Operations, calendar: Calendar, day: date) -> datetime:
    calculated_on = calendar.shift(day, 1) if operations.close_next_day else day
    return datetime.combine(calculated_on, operations.close_at, ZoneInfo(operations.time_zone))


def intraday_hours(operations: Operations, day: date) -> tuple[datetime, datetime] | tuple[None, None]:
    hours = operations.intraday
    zone = ZoneInfo(operations.time_zone)
    if hours is None:
        return None, None
    last_day = day + timedelta(hours.closes <= hours.opens)
    return datetime.combine(day, hours.opens, zone), datetime.combine(last_day, hours.closes, zone)

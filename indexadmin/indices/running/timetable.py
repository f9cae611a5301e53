"""When an index's days fall due, by its rulebook's own clock."""

from datetime import date, datetime, timedelta

from calculations.calendars import Calendar
from calculations.rulebook.administration import Operations


def due_at(operations: Operations, calendar: Calendar, day: date) -> datetime:
    calculated_on = calendar.shift(day, 1) if operations.close_next_day else day
    return operations.moment(calculated_on, operations.close_at)


def intraday_hours(operations: Operations, day: date) -> tuple[datetime, datetime] | tuple[None, None]:
    hours = operations.intraday
    if hours is None:
        return None, None
    opens = operations.moment(day, hours.opens)
    # The first after the opening, which may be on another date overnight or where their offsets differ.
    closings = (operations.moment(day + timedelta(days), hours.closes) for days in range(-2, 4))
    return opens, next(closes for closes in closings if closes > opens)

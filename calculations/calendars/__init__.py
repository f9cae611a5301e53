"""Which days are open: an exchange's sessions, weekdays, or an index's calculation days."""

from calculations.calendars.days import WEEKDAYS, BeyondCalendarError, Calendar, months_before
from calculations.calendars.markets import Calendars

__all__ = ["WEEKDAYS", "BeyondCalendarError", "Calendar", "Calendars", "months_before"]

"""The closes that were not published when their rulebooks said."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from indexadmin.core import clock
from indexadmin.desk.views.board import LATE
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.indices.models.runs import with_hindsight
from indexadmin.indices.running.timetable import due_at
from indexadmin.oversight.iosco.period import Period


@dataclass(frozen=True)
class LateClose:
    index: Index
    day: date
    due: datetime
    published_at: datetime | None


def late_closes(period: Period) -> list[LateClose]:
    found = (one for family in period.families for part in family.parts.values() for one in _of(period, family, part))
    return sorted(found, key=lambda one: one.day)


def _of(period: Period, family: Family, part: Index) -> Iterator[LateClose]:
    """A restatement is a correction, and a day that is withheld in a disruption is due no level."""
    calendar = family.calendar(part)
    first = period.closes.filter(~with_hindsight(), index=part, status=Close.Status.PUBLISHED, restates=None)
    published: dict[date, datetime | None] = dict(first.values_list("date", "published_at"))
    if part.status == Index.Status.LIVE and part.head:
        since = max(period.since, settled_day(part) + timedelta(1), family.root.approved_on or date.min)
        published |= dict.fromkeys(calendar.between(since, min(period.until, clock.today())).tolist())
    for day, moment in published.items():
        due = due_at(family.rules(part, day).operations, calendar, day)
        if (moment or clock.now()) > due + LATE:
            yield LateClose(part, day, due, moment)

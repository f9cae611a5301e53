"""The batches that an index has yet to see, and the days that they bear on."""

from datetime import date

from django.db.models import QuerySet

from calculations.archive.inputs import (
    READ_BY_A_CLOSE,
    read_by_maintenance,
)
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import Batch, Retraction


def has_only_later_news(family: Family, after: int, until: date) -> bool:
    """Whether the batches since the one named are all dated after this day, as a new day's are."""
    first = family.in_common(_first_day_of, after, family.batch)
    return first is not None and first > until


def news_for_closes(family: Family, after: int, until: date = date.max) -> tuple[QuerySet[Batch], date | None]:
    """The batches since the one named that can change a close up to this day, and the first day that they can."""
    unseen = Batch.objects.filter(number__gt=after, number__lte=family.batch)
    maintained = read_by_maintenance(version.rulebook for version in family.versions)
    news = unseen.filter(kind__in=(*READ_BY_A_CLOSE, "securities", *maintained), earliest__lte=until)
    if not family.reads_series:
        news = news.exclude(kind="series")
    days = list(news.values_list("earliest", flat=True))
    if maintained:
        # The retraction of these has no day of its own, as most indices' closes don't read them.
        retractions = Retraction.objects.filter(batch__gt=after, batch__lte=family.batch)
        undone = Batch.objects.filter(
            number__in=retractions.values("retracted"), kind__in=maintained, earliest__lte=until
        )
        days += undone.values_list("earliest", flat=True)
        news |= unseen.filter(number__in=retractions.filter(retracted__in=undone.values("number")).values("batch"))
    if unseen.filter(kind__in=("closures", "sessions", "retractions")).exists():
        reopened = [
            one for part in family.parts.values() for one in reopened_days(family, part).items() if one[1] > after
        ]
        days += [day for day, _ in reopened]
        news |= unseen.filter(number__in=[batch for _, batch in reopened])
    return news, min(filter(None, days), default=None)


def reopened_days(family: Family, part: Index) -> dict[date, int]:
    """The days that it went past as closed and that have since been opened, each with the batch that did so."""
    entered = family.known.days_entered(family.root.launched_on or date.max, settled_day(part))
    closed = part.closes.filter(date__in=entered).exclude(status=Close.Status.REPLACED)
    return {
        day: entered[day]
        for day in sorted(entered.keys() - set(closed.values_list("date", flat=True)))
        if family.rules(part, day).calculation_days(family.calendars).is_open(day)
    }


def _first_day_of(after: int, last: int) -> date | None:
    """That these batches can bear on. None where one of them doesn't say."""
    batches = Batch.objects.filter(number__gt=after, number__lte=last).values_list("kind", "earliest").distinct()
    days = [None if kind == "retractions" else day for kind, day in batches]
    return None if None in days else min(filter(None, days), default=date.max)

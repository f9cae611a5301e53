"""Published levels as series, for charts, returns and files."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from django.contrib.postgres.aggregates import StringAgg
from django.db.models import Max, Q, QuerySet, TextField
from django.db.models.functions import Cast

from calculations.arrays import Days, Floats
from calculations.calendars import months_before
from calculations.performance import return_since
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.models.runs import stands

VARIANT_NAMES = {"PR": "Price return", "NTR": "Net total return", "GTR": "Gross total return"}
PERIODS = {"month": "1 month", "quarter": "3 months", "ytd": "This year", "year": "1 year", "all": "Since start"}


def standing_closes(index: Index, known_at: datetime | None = None) -> QuerySet[Close]:
    return Close.objects.standing(known_at).filter(index=index)


def standing_levels(index: Index, known_at: datetime | None = None) -> QuerySet[Level]:
    """The levels of those closes, as a join that can be read in order of date."""
    return Level.objects.filter(stands(known_at, "close"), close__index=index)


@dataclass(frozen=True)
class Returns:
    """Of one variant, over the `PERIODS`. None where the index is younger."""

    variant: str
    month: float | None
    quarter: float | None
    ytd: float | None
    year: float | None
    all: float | None

    @property
    def name(self) -> str:
        return VARIANT_NAMES[self.variant]


@dataclass(frozen=True)
class Series:
    days: Days
    levels: dict[str, Floats]  # by variant
    backtested_until: date | None

    @classmethod
    def of(cls, index: Index, known_at: datetime | None = None) -> "Series":
        # One row for each variant: twenty years as rows of their own take several times as long to fetch.
        variants = list(
            standing_levels(index, known_at)
            .values("position", "variant")
            .annotate(
                days=StringAgg(Cast("close__date", TextField()), ",", filter=Q(position=0)),
                levels=StringAgg(Cast("level", TextField()), ",", order_by="close__date"),
                backtested=Max("close__date", filter=Q(close__backtested=True)),
            )
            .order_by("position")
        )
        if not variants:
            return cls(np.array([], "datetime64[D]"), {}, None)
        days = np.sort(np.array(variants[0]["days"].split(","), "datetime64[D]"))
        levels = {one["variant"]: np.array(one["levels"].split(","), float) for one in variants}
        return cls(days, levels, variants[0]["backtested"])

    def chart(self, link: str = "") -> object:
        """As JSON, for the page's script."""
        return {
            "days": self.days.astype(np.int64).tolist(),
            "series": [{"label": variant, "values": levels.tolist()} for variant, levels in self.levels.items()],
            "backtestedUntil": self.backtested_until,
            "link": link,
        }

    def returns(self) -> list[Returns]:
        first, last = self.days[0].item(), self.days[-1].item()
        year_end = date(last.year - 1, 12, 31)
        starts = (months_before(last, 1), months_before(last, 3), year_end, months_before(last, 12), first)
        return [
            Returns(variant, *(return_since(self.days, levels, day) for day in starts))
            for variant, levels in self.levels.items()
        ]

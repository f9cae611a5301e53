"""Published levels as series, for charts, returns and files."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from django.contrib.postgres.aggregates import StringAgg
from django.db.models import Aggregate, BinaryField, Max, Q, QuerySet, TextField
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


class _PackedDays(Aggregate):
    """In PostgreSQL's binary form: four bytes each, counted from its epoch."""

    EPOCH = np.datetime64("2000-01-01")
    template = "string_agg(date_send(%(expressions)s), '')"
    output_field = BinaryField()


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
    levels: dict[str, Floats]  # by variant; NaN where the former calculator gave none
    backtested_until: date | None
    former_until: date | None = None

    @classmethod
    def of(cls, index: Index, known_at: datetime | None = None) -> "Series":
        # One row for each variant: twenty years as rows of their own take several times as long to fetch.
        # Its days and levels come in the same order, whatever that is: sorting them there doubles the query's time.
        early = Q(close__date__lt=index.approved_on or date.min, close__date__gt=index.taken_over_on or date.min)
        rows = (
            standing_levels(index, known_at)
            .values("position", "variant")
            .annotate(
                days=_PackedDays("close__date"),
                levels=StringAgg(Cast("level", TextField()), ","),
                backtested=Max("close__date", filter=Q(close__backtested=True) | early),
            )
        )
        variants = sorted(rows, key=lambda one: one["position"])
        if not variants:
            return cls(np.array([], "datetime64[D]"), {}, None)
        own = [_PackedDays.EPOCH + np.frombuffer(one["days"], ">i4") for one in variants]
        days = np.unique(np.concatenate(own))
        levels = {one["variant"]: np.full(len(days), np.nan) for one in variants}
        for one, its_days in zip(variants, own, strict=True):
            levels[one["variant"]][np.searchsorted(days, its_days)] = np.array(one["levels"].split(","), float)
        return cls(days, levels, variants[0]["backtested"], index.taken_over_on)

    def of_variant(self, variant: str) -> tuple[Days, Floats]:
        given = ~np.isnan(self.levels[variant])
        return self.days[given], self.levels[variant][given]

    @property
    def shaded_until(self) -> date | None:
        """The last day that is not live."""
        return self.backtested_until or self.former_until

    @property
    def shading(self) -> str:
        spans = {"the former calculator's": self.former_until, "back-tested": self.backtested_until}
        told = "; then ".join(f"{basis}, up to {day}" for basis, day in spans.items() if day)
        return told and f"Shaded: {told}"

    def chart(self, link: str = "") -> object:
        """As JSON, for the page's script."""
        return {
            "days": self.days.astype(np.int64).tolist(),
            "series": [
                {"label": variant, "values": np.where(np.isnan(levels), np.array(None), levels).tolist()}
                for variant, levels in self.levels.items()
            ],
            "backtestedUntil": self.shaded_until,
            "link": link,
        }

    def returns(self) -> list[Returns]:
        last = self.days[-1].item()
        year_end = date(last.year - 1, 12, 31)
        starts = (months_before(last, 1), months_before(last, 3), year_end, months_before(last, 12))
        own = {variant: self.of_variant(variant) for variant in self.levels}
        return [
            Returns(variant, *(return_since(days, levels, day) for day in (*starts, days[0].item())))
            for variant, (days, levels) in own.items()
        ]

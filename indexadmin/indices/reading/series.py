"""Published levels as series, for charts, returns and files."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from django.db.models import Aggregate, BinaryField, F, Func, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce, NullIf

from calculations.arrays import Days, Floats, day64
from calculations.calendars import months_before
from calculations.performance import return_since
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.models.runs import stands
from indexadmin.indices.reading.stored_levels import levels_of_closes

VARIANT_NAMES = {"PR": "Price return", "NTR": "Net total return", "GTR": "Gross total return"}
PERIODS = {"month": "1 month", "quarter": "3 months", "ytd": "This year", "year": "1 year", "all": "Since start"}


def standing_closes(index: Index, known_at: datetime | None = None) -> QuerySet[Close]:
    return index.closes.filter(stands(known_at))


def standing_levels(index: Index, known_at: datetime | None = None) -> QuerySet[Level]:
    """The levels of those closes, as a join that can be read in order of date."""
    return Level.objects.filter(stands(known_at, "close"), close__index=index)


def with_day_change(levels: QuerySet[Level], known_at: datetime | None = None) -> QuerySet[Level]:
    """The stored `change` is outdated where the day before has been restated since, and this one has not."""
    restated = Level.objects.filter(
        close__index=OuterRef("close__index"),
        close__date=OuterRef("close__previous_day"),
        close__gt=OuterRef("close"),
        close__status=Close.Status.PUBLISHED,
        position=OuterRef("position"),
        **({"close__published_at__lte": known_at} if known_at else {}),
    )
    before = NullIf(Subquery(restated.order_by("-close").values("unrounded")[:1]), Value(0.0))
    return levels.annotate(day_change=Coalesce(F("unrounded") / before - Value(1.0), F("change")))


class _Packed(Aggregate):
    """Closes in PostgreSQL's binary form, as thousands of rows take several times as long to fetch."""

    FORM = np.dtype([("id", ">i8"), ("day", ">i4"), ("backtested", "?")])
    EPOCH = np.datetime64("2000-01-01")
    template = "string_agg(%(expressions)s, '')"
    arg_joiner = " || "
    output_field = BinaryField()

    def __init__(self) -> None:
        senders = {"id": "int8send", "date": "date_send", "backtested": "boolsend"}
        super().__init__(*(Func(name, function=sender) for name, sender in senders.items()))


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
        packed = standing_closes(index, known_at).aggregate(all=_Packed())["all"]
        closes = np.frombuffer(packed or b"", _Packed.FORM)
        closes = closes[closes["day"].argsort()]
        days = _Packed.EPOCH + closes["day"]
        levels = {name: own for (_, name), own in levels_of_closes(index, closes["id"].astype(np.int64)).items()}
        early = (days < day64(index.approved_on or date.min)) & (days > day64(index.taken_over_on or date.min))
        backtested = days[closes["backtested"] | early]
        former_until = index.taken_over_on if levels else None
        return cls(days, levels, backtested[-1].item() if len(backtested) else None, former_until)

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
        """For the `chart` tag."""
        return {
            "days": self.days.astype(np.int64),
            "series": [{"label": variant, "values": levels} for variant, levels in self.levels.items()],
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

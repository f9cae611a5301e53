"""Published levels as series, for charts, returns and files."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import polars as pl
from django.db.models import Q, QuerySet

from calculations.arrays import Days, Floats
from calculations.calendars import months_before
from calculations.performance import return_since
from indexadmin.indices.models import Close, Index, Level
from indexadmin.market.store import query

_SCHEMA = pl.Schema(
    {"date": pl.Date, "position": pl.Int32, "variant": pl.String, "level": pl.Float64, "backtested": pl.Boolean}
)
VARIANT_NAMES = {"PR": "Price return", "NTR": "Net total return", "GTR": "Gross total return"}


def standing_closes(index: Index, known_at: datetime | None = None) -> QuerySet[Close]:
    """Those published and not restated, now or at a past moment."""
    if known_at is None:
        return Close.objects.standing().filter(index=index)
    not_yet_restated = Q(restated_by=None) | Q(restated_by__published_at__gt=known_at)
    return index.closes.filter(not_yet_restated, status=Close.Status.PUBLISHED, published_at__lte=known_at)


@dataclass(frozen=True)
class Series:
    days: Days
    levels: dict[str, Floats]  # by variant
    backtested_until: date | None

    @classmethod
    def of(cls, index: Index, known_at: datetime | None = None) -> "Series":
        levels = Level.objects.filter(close__in=standing_closes(index, known_at))
        rows = levels.values_list("close__date", "position", "variant", "level", "close__backtested")
        frame = query(*rows.query.sql_with_params(), _SCHEMA).sort("date", "position")
        by_variant = {
            str(name): part["level"].to_numpy() for (name,), part in frame.group_by("variant", maintain_order=True)
        }
        last_tested: Any = frame.filter("backtested")["date"].max()
        return cls(frame.filter(position=0)["date"].to_numpy(), by_variant, last_tested)

    def chart(self, link: str = "") -> dict[str, Any]:
        return {
            "days": self.days.astype(np.int64).tolist(),
            "series": [{"label": variant, "values": levels.tolist()} for variant, levels in self.levels.items()],
            "backtestedUntil": self.backtested_until,
            "link": link,
        }

    def returns(self) -> list[dict[str, Any]]:
        """By variant, over the usual periods."""
        last: date = self.days[-1].item()
        starts = {
            "month": months_before(last, 1),
            "quarter": months_before(last, 3),
            "ytd": date(last.year - 1, 12, 31),
            "year": months_before(last, 12),
        }
        starts["all"] = self.days[0].item()
        return [
            {
                "variant": variant,
                "name": VARIANT_NAMES[variant],
                **{period: return_since(self.days, levels, day) for period, day in starts.items()},
            }
            for variant, levels in self.levels.items()
        ]


def chart_of(outcomes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Of backtests, by label."""
    days = sorted({day for outcome in outcomes.values() for day in outcome["days"]})
    series = [
        {"label": label, "values": [by_day.get(day) for day in days]}
        for label, outcome in outcomes.items()
        for by_day in [dict(zip(outcome["days"], outcome["levels"], strict=True))]
    ]
    return {"days": np.array(days, dtype="datetime64[D]").astype(np.int64).tolist(), "series": series}

"""What a parallel run has found."""

import json
from dataclasses import dataclass
from datetime import date

from calculations.documents import Document
from calculations.figures import counted
from calculations.history import BACK_TESTED
from calculations.reconciliation import Weighing
from indexadmin.indices.models import ParallelResult


@dataclass(frozen=True)
class Pair:
    """Our level and theirs, as published."""

    date: date
    variant: str
    level: str
    theirs: str | None = None
    difference_bp: float | None = None  # our return less theirs, since the last day that both have
    basis: str = BACK_TESTED  # of ours, as which the shadow's count


@dataclass(frozen=True, kw_only=True)
class Break(Pair):
    cause: str  # empty where none stands out
    likely_cause: str  # in words
    securities: tuple[str, ...] = ()  # that the evidence singles out
    possible: tuple[str, ...] = ()  # otherwise, the likeliest


@dataclass(frozen=True)
class Record(Document):
    tolerance_bp: float
    levels: tuple[Pair, ...] = ()
    breaks: tuple[Break, ...] = ()
    # Found earlier, and gone since with other data, rules or tolerance. Mending a break doesn't erase it.
    earlier_breaks: tuple[Break, ...] = ()
    weighed_on: date | None = None  # the last day of their constituents
    weights: tuple[Weighing, ...] = ()  # those that differ
    notes: tuple[str, ...] = ()
    obstacle: str = ""

    @classmethod
    def of(cls, result: ParallelResult) -> "Record":
        return cls.from_json(json.loads(result.text))

    @property
    def days_compared(self) -> list[date]:
        return sorted({one.date for one in self.levels if one.difference_bp is not None})

    @property
    def is_clean(self) -> bool:
        return bool(self.days_compared) and not self.breaks

    @property
    def summary(self) -> str:
        if self.obstacle:
            return f"It can't be calculated. {self.obstacle}"
        if not (days := self.days_compared):
            return f"Calculated up to {self.levels[-1].date}, with no level of theirs to compare yet."
        compared = f"{counted(len(days), 'day')} compared, up to {days[-1]}."
        broken = {one.date for one in self.breaks}
        return f"Breaks on {len(broken):,} of {compared}" if broken else f"No breaks in {compared}"

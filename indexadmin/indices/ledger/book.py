"""The stored levels that an overlay is built on."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Protocol

import numpy as np

from calculations.arrays import Days, Floats
from calculations.overlays import BasketClose, Book
from indexadmin.indices.models import Close, Index, Level


class _HasParts(Protocol):
    @property
    def parts(self) -> Mapping[str, Index]: ...


class StoredBook(Book):
    """Reads baskets' closes from the database as they are asked for. Those added in memory stand over them."""

    def __init__(self, family: _HasParts, before: int | None = None) -> None:
        super().__init__()
        self._family, self._before = family, before

    def _levels(self, part: str) -> Any:
        levels = Level.objects.filter(close__index=self._family.parts[part]).exclude(
            close__status=Close.Status.REPLACED
        )
        return levels.filter(close__lt=self._before) if self._before else levels

    def close(self, part: str, day: date) -> BasketClose:
        if day not in self._closes.get(part, {}):
            levels = list(
                self._levels(part).filter(close__date=day).select_related("close").order_by("-close", "position")
            )
            if levels:
                unrounded = np.array([level.unrounded for level in levels if level.close_id == levels[0].close_id])
                return BasketClose(unrounded, levels[0].close.exposure)
        return super().close(part, day)

    def levels(self, part: str, days: Sequence[date]) -> Floats:
        """In one query."""
        added = self._closes.get(part, {})
        rows = self._levels(part).filter(close__date__in=[day for day in days if day not in added]).order_by("close")
        stored: dict[date, dict[int, float]] = {}
        for day, position, level in rows.values_list("close__date", "position", "unrounded"):
            stored.setdefault(day, {})[position] = level
        by_day = {day: [level for _, level in sorted(levels.items())] for day, levels in stored.items()}
        return np.array([by_day.get(day) or self.close(part, day).levels for day in days])

    def first_variant(self, part: str) -> tuple[Days, Floats]:
        levels = dict(self._levels(part).filter(position=0).order_by("close").values_list("close__date", "unrounded"))
        levels |= {day: close.levels[0] for day, close in self._closes.get(part, {}).items()}
        days = sorted(levels)
        return np.array(days, dtype="datetime64[D]"), np.array([levels[day] for day in days])

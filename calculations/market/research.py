"""Research values: for each field and security, the latest non-empty value dated on or before a day."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import polars as pl

from calculations.arrays import NEVER, Days, Floats, Ints, Texts, day64
from calculations.market.securities import Securities, texts

FIELD_VALUES = pl.Schema({"date": pl.Date(), "security": pl.String(), "field": pl.String(), "value": pl.String()})


@cache
def _no_values() -> pl.DataFrame:
    return pl.DataFrame(schema=FIELD_VALUES | {"row": pl.Int64()})


def field_values(research: pl.DataFrame) -> pl.DataFrame:
    """A research table with a column per field, as one row per value. Empty cells stay, so no field is lost."""
    index = [name for name in ("date", "security", "row") if name in research.columns]
    fields = [name for name in research.columns if name not in index]
    if not fields:
        return _no_values()
    return research.unpivot(fields, index=index, variable_name="field", value_name="value")


@dataclass(frozen=True)
class Values:
    """A field across securities. Values stay text until a rule reads them as numbers or flags."""

    text: Texts  # empty where missing
    number: Floats  # NaN where missing, or where the text is no number
    dated: Days


@dataclass(frozen=True)
class _History:
    columns: Ints
    values: Values


class Research:
    def __init__(self, frame: pl.DataFrame, securities: Securities) -> None:
        self._count = len(securities)
        self.fields = frozenset(frame["field"].unique().to_list() if len(frame) else ())
        self._histories: dict[str, _History] = {}
        self._last_asked: dict[str, tuple[tuple[int, int], Values]] = {}
        if frame.is_empty():
            return
        frame = frame.drop_nulls("value").with_columns(column=securities.column_expression())
        self._histories = {
            str(field): _History(
                part["column"].to_numpy().astype(np.intp),
                Values(
                    texts(part["value"]),
                    part["value"].cast(pl.Float64, strict=False).to_numpy(),
                    part["date"].to_numpy().astype("datetime64[D]"),
                ),
            )
            for (field,), part in frame.sort("date", maintain_order=True).partition_by("field", as_dict=True).items()
        }

    def on(self, day: date, field: str, since: date | None = None) -> Values:
        """Values dated before `since` have lapsed."""
        history = self._histories.get(field)
        if history is None:
            return Values(np.full(self._count, ""), np.full(self._count, np.nan), np.full(self._count, NEVER))
        values = history.values
        first = int(np.searchsorted(values.dated, day64(since))) if since else 0
        last = int(np.searchsorted(values.dated, day64(day), side="right"))
        # Most days have the values of the day last asked for.
        asked = self._last_asked.get(field)
        if asked is None or asked[0] != (first, last):
            self._last_asked[field] = asked = (first, last), self._latest(history, first, last)
        return asked[1]

    def _latest(self, history: _History, first: int, last: int) -> Values:
        rows = np.full(self._count, -1)
        np.maximum.at(rows, history.columns[first:last], np.arange(first, last))
        known, values = rows >= 0, history.values
        text = np.where(known, values.text[rows], "")
        number = np.where(known, values.number[rows], np.nan)
        dated = np.where(known, values.dated[rows], NEVER)
        text.flags.writeable = number.flags.writeable = dated.flags.writeable = False
        return Values(text, number, dated)

    def history(self, field: str) -> tuple[Ints, Values]:
        """All its values by date, and the security of each."""
        if history := self._histories.get(field):
            return history.columns, history.values
        return np.array([], np.intp), Values(np.array([], str), np.array([]), np.array([], "datetime64[D]"))

    def last_arrival(self, until: date, ignoring: tuple[str, ...]) -> date | None:
        dated = (one.values.dated for field, one in self._histories.items() if field not in ignoring)
        known = (days[days <= day64(until)] for days in dated)
        return max((days[-1].item() for days in known if len(days)), default=None)

    def arrived(self, after: date, until: date, ignoring: tuple[str, ...]) -> bool:
        return any(
            ((history.values.dated > day64(after)) & (history.values.dated <= day64(until))).any()
            for field, history in self._histories.items()
            if field not in ignoring
        )

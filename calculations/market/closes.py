"""Unadjusted closes and volumes, as matrices of dates by securities."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from calculations.arrays import NEVER, Days, Floats, Ints
from calculations.market.securities import Securities
from calculations.tables.text import categories_in

# Long tables are spread into the matrix piece by piece, which keeps the index arrays small.
_PIECE = 1_000_000
# A close's table is quicker read row by row than by the operations that pay on a long one.
_SHORT = 5000


def _cut(frame: pl.DataFrame, securities: Securities) -> Iterator[tuple[pl.DataFrame, Ints]]:
    """Pieces, each with its rows' columns. Each distinct id is looked up once, and found by its category's code."""
    ids = frame["security"]
    ids = ids if ids.dtype == pl.Categorical else ids.cast(pl.Categorical)
    distinct = categories_in(ids)
    codes = distinct.to_physical().to_numpy()
    column_of = np.zeros(codes.max() + 1, dtype=np.intp)
    column_of[codes] = securities.columns(distinct.to_list())
    for piece in frame.with_columns(ids).iter_slices(_PIECE):
        yield piece, column_of[piece["security"].to_physical().to_numpy()]


@dataclass(frozen=True)
class Closes:
    dates: Days
    close: Floats  # NaN where there was no quote
    volume: Floats | None = None
    _padded: Floats | None = field(default=None, repr=False)  # `close`, after one row for the days before the first

    @classmethod
    def from_frame(cls, frame: pl.DataFrame, securities: Securities) -> "Closes":
        is_short = len(frame) <= _SHORT
        days = np.unique(frame["date"].to_numpy()) if is_short else frame["date"].unique().sort().to_numpy()
        dates = days.astype("datetime64[D]")
        shape = (len(dates), len(securities))
        padded = np.full((len(dates) + 1, len(securities)), np.nan)
        close = padded[1:]
        volume = np.full(shape, np.nan) if frame["volume"].null_count() < len(frame) else None
        if len(dates):
            numbers = dates.astype(np.int64)
            row_start = np.zeros(numbers[-1] - numbers[0] + 1, dtype=np.intp)
            row_start[numbers - numbers[0]] = np.arange(len(dates)) * len(securities)
            pieces = [(frame, securities.columns(frame["security"].to_list()))] if is_short else _cut(frame, securities)
            for piece, columns in pieces:
                cells = row_start[piece["date"].to_physical().to_numpy() - numbers[0]]
                cells += columns
                close.reshape(-1)[cells] = piece["close"].to_numpy()
                if volume is not None:
                    volume.reshape(-1)[cells] = piece["volume"].to_numpy()
        return cls(dates, close, volume, padded)

    def only(self, columns: Ints) -> "Closes":
        """Without the dates on which none of these has a close."""
        close = self.close.take(columns, axis=1)
        rows = np.flatnonzero(~np.isnan(close).all(axis=1))
        padded = np.concatenate([np.full((1, len(columns)), np.nan), close[rows]])
        volume = None if self.volume is None else self.volume.take(columns, axis=1)[rows]
        return Closes(
            self.dates[rows], padded[1:], None if volume is None or np.isnan(volume).all() else volume, padded
        )

    def at(self, rows: Ints) -> Floats:
        """These rising rows, of which -1 has no closes. A run of them is not copied, and so can't be written to."""
        if self._padded is not None and len(rows) and (np.diff(rows) == 1).all():
            run = self._padded[rows[0] + 1 : rows[-1] + 2]
            run.flags.writeable = False
            return run
        known = int(np.searchsorted(rows, 0))
        if known == len(rows):
            return np.full((len(rows), self.close.shape[1]), np.nan)
        close = self.close.take(rows, axis=0, mode="clip")
        close[:known] = np.nan
        return close

    @cached_property
    def first(self) -> Days:
        """The date of each security's first close."""
        if not len(self.dates):
            return np.full(self.close.shape[1], NEVER)
        first = np.full(self.close.shape[1], self.dates[0])
        late = np.flatnonzero(np.isnan(self.close[0]))
        quoted = ~np.isnan(self.close[:, late])
        first[late] = np.where(quoted.any(axis=0), self.dates[quoted.argmax(axis=0)], NEVER)
        return first

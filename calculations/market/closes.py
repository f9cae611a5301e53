"""Unadjusted closes and volumes, as matrices of dates by securities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from calculations.arrays import NEVER, Days, Floats
from calculations.market.securities import Securities

# Long tables are spread into the matrix piece by piece, which keeps the index arrays small.
_PIECE = 1_000_000


@dataclass(frozen=True)
class Closes:
    dates: Days
    close: Floats  # NaN where there was no quote
    volume: Floats | None = None

    @classmethod
    def from_frame(cls, frame: pl.DataFrame, securities: Securities) -> "Closes":
        dates = frame["date"].unique().sort().to_numpy().astype("datetime64[D]")
        shape = (len(dates), len(securities))
        close = np.full(shape, np.nan)
        volume = np.full(shape, np.nan) if frame["volume"].null_count() < len(frame) else None
        if len(dates):
            numbers = dates.astype(np.int64)
            row_start = np.zeros(numbers[-1] - numbers[0] + 1, dtype=np.intp)
            row_start[numbers - numbers[0]] = np.arange(len(dates)) * len(securities)
            ids = frame["security"]
            ids = ids if ids.dtype == pl.Categorical else ids.cast(pl.Categorical)
            # Each distinct id is looked up once, and its rows are found by their category's code.
            distinct = ids.unique()
            codes = distinct.to_physical().to_numpy()
            column_of = np.zeros(codes.max() + 1, dtype=np.intp)
            column_of[codes] = securities.columns(distinct.to_list())
            for piece in frame.with_columns(ids).iter_slices(_PIECE):
                cells = row_start[piece["date"].to_physical().to_numpy() - numbers[0]]
                cells += column_of[piece["security"].to_physical().to_numpy()]
                close.reshape(-1)[cells] = piece["close"].to_numpy()
                if volume is not None:
                    volume.reshape(-1)[cells] = piece["volume"].to_numpy()
        return cls(dates, close, volume)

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

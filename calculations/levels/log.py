"""What a calculation writes as it goes: each day's levels, and each adjustment with its before and after."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from calculations.arrays import Days, Floats, Ints, Texts

REINVESTMENT = "reinvestment"  # of a day's dividends, after its close
FIGURES = ("shares_before", "shares_after", "price_before", "price_after", "divisor_before", "divisor_after")
_DIVIDENDS = ("cash_dividend", "special_dividend")
ADJUSTMENTS = pl.Schema(
    {"date": pl.Date(), "variant": pl.String(), "security": pl.String(), "type": pl.String()}
    | dict.fromkeys(FIGURES, pl.Float64())
    | {"note": pl.String()}
)


class Adjustment(NamedTuple):
    date: date
    variant: str
    security: str | None
    type: str
    shares_before: float | None
    shares_after: float | None
    price_before: float | None
    price_after: float | None
    divisor_before: float
    divisor_after: float
    note: str | None = None


class DividendRows(NamedTuple):
    """Dividends are most of any log, so they are kept as arrays."""

    days: Days
    variant: Ints
    columns: Ints
    special_only: Ints
    figures: Floats  # one row for each of FIGURES


class Log:
    def __init__(self, variants: tuple[str, ...], ids: Texts) -> None:
        self._variants, self._ids = variants, ids
        self._days: list[Days] = [np.array([], dtype="datetime64[D]")]
        self._levels: list[Floats] = [np.empty((len(variants), 0))]
        self._divisors: list[Floats] = [np.empty((len(variants), 0))]
        self.adjusted: list[Adjustment] = []
        self.dividends: list[DividendRows] = []

    def closed(self, days: Days, levels: Floats, divisors: Floats) -> None:
        self._days.append(days)
        self._levels.append(levels)
        self._divisors.append(divisors)

    def levels(self) -> pl.DataFrame:
        """Unrounded levels, by date and then in the rulebook's order of variants."""
        days = np.concatenate(self._days)
        return pl.DataFrame(
            {
                "date": pl.Series(days.astype(np.int32).repeat(len(self._variants))).cast(pl.Date),
                "variant": pl.Series(self._variants)[np.tile(np.arange(len(self._variants)), len(days))],
                "level": np.concatenate(self._levels, axis=1).T.ravel(),
                "divisor": np.concatenate(self._divisors, axis=1).T.ravel(),
            }
        )

    def listed(self) -> list[Adjustment]:
        """The rows of `adjustments`, for a day's few, where making a frame would cost more than the day did."""
        rows = [
            Adjustment(day, self._variants[variant], str(self._ids[column]), _DIVIDENDS[special], *figures)
            for paid in self.dividends
            for day, variant, column, special, figures in zip(*(part.T.tolist() for part in paid), strict=True)
        ]
        for one in self.adjusted:
            figures = {name: float(value) for name in FIGURES if (value := getattr(one, name)) is not None}
            rows.append(one._replace(security=one.security and str(one.security), **figures))  # type: ignore[arg-type]
        return sorted(rows, key=self._place)

    def adjustments(self) -> pl.DataFrame:
        frame = pl.DataFrame(sorted(self.adjusted, key=self._place), schema=ADJUSTMENTS, orient="row")
        if not self.dividends:
            return frame
        days, variants, columns, special, figures = (
            np.concatenate(part, axis=-1) for part in zip(*self.dividends, strict=True)
        )
        paid = pl.DataFrame(
            {
                "date": days,
                "variant": pl.Series(self._variants)[variants],
                "security": pl.Series(self._ids.tolist())[columns],
                "type": pl.Series(_DIVIDENDS)[special],
                **dict(zip(FIGURES, figures, strict=True)),
            }
        )
        frame = pl.concat([paid, frame], how="diagonal")
        return frame.sort("date", pl.col("variant").cast(pl.Enum(self._variants)), maintain_order=True)

    def _place(self, adjustment: Adjustment) -> tuple[date, int]:
        return adjustment.date, self._variants.index(adjustment.variant)

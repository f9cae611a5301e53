"""Spots closes that jump as they would on a split or a change between pence and pounds."""

from typing import Any

import polars as pl

# A stock seldom moves by a whole factor on news alone; a move of 3 for 2 is too common to flag.
_SPLIT_FACTORS = (2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_MINOR_UNITS = 100

# The market moves on the day of a split too.
_TOLERANCE = 0.08


def price_warnings(frame: pl.DataFrame, stored: pl.DataFrame | None = None) -> list[str]:
    """A sentence for each suspect jump to or from a close of a prices frame, which may fall among `stored` closes.

    It knows no actions, so real splits are listed too.
    """
    close = pl.col("close")
    before = pl.col("before")
    closes = frame.lazy().select(pl.col("security").cast(pl.String), "date", "close", given=True)
    if stored is not None:
        others = stored.lazy().select("security", "date", "close", given=False)
        closes = pl.concat([closes, others.join(closes, on=["security", "date"], how="anti")])
    jumps = (
        closes.sort("security", "date")
        .with_columns(before=pl.when(pl.col("security") == pl.col("security").shift()).then(close.shift()))
        .with_columns(factor=pl.max_horizontal(close / before, before / close))
        .filter(pl.col("given") | pl.col("given").shift(), pl.col("factor") >= _SPLIT_FACTORS[0] * (1 - _TOLERANCE))
        .collect()
    )
    return [warning for jump in jumps.iter_rows(named=True) if (warning := _warning(jump))]


def _warning(jump: dict[str, Any]) -> str | None:
    fell = jump["close"] < jump["before"]
    like = likeness(jump["factor"], fell)
    move = f"{'falls' if fell else 'rises'} from {jump['before']:.8g} to {jump['close']:.8g}"
    return like and f"{jump['security']} on {jump['date']}: the close {move}, which looks like {like}."


def likeness(factor: float, fell: bool) -> str | None:
    if abs(factor / _MINOR_UNITS - 1) <= 3 * _TOLERANCE:
        return "a 100-fold change of unit, such as pence for pounds"
    nearest = min(_SPLIT_FACTORS, key=lambda usual: abs(factor / usual - 1))
    if abs(factor / nearest - 1) <= _TOLERANCE:
        return f"a {nearest} for 1 split" if fell else f"a 1 for {nearest} reverse split"
    # From here on the usual factors leave gaps, but no ordinary day's move is this large.
    return f"a {'split' if fell else 'reverse split'} or a wrong close" if factor > 4 else None

"""All corporate actions as columns, in the order in which they apply."""

from fractions import Fraction
from functools import cached_property

import numpy as np
import polars as pl

from calculations.actions import DIVIDENDS, EXITS, Action
from calculations.arrays import NEVER, Days, Ints, Mask
from calculations.market.securities import Securities, source_of
from calculations.tables.schema import ACTION_TYPES


def _in_order(frame: pl.DataFrame, securities: Securities) -> pl.DataFrame:
    """With each row's `column` and its type's `order`."""
    if frame.is_empty():
        return frame.hstack([pl.Series(name, [], pl.UInt32) for name in ("column", "order")])
    frame = frame.with_columns(
        column=securities.column_expression(), order=pl.col("type").cast(pl.Enum(ACTION_TYPES)).to_physical()
    )
    # The terms break ties, so that the order of a file's rows can't reach a result.
    return frame.sort("ex_date", "column", "order", "other", "amount", "price", "ratio", "currency")


class ActionTable:
    def __init__(self, frame: pl.DataFrame, securities: Securities) -> None:
        self._count = len(securities)
        self._frame = frame = _in_order(frame, securities)
        self.ex_date: Days = frame["ex_date"].to_numpy().astype("datetime64[D]")
        self.column = frame["column"].to_numpy().astype(np.intp)
        self.amount = frame["amount"].to_numpy()
        self.has_price = frame["price"].is_not_null().to_numpy()
        self.names_currency = frame["currency"].is_not_null().to_numpy()
        self.currency = frame["currency"].to_numpy()
        self._order = frame["order"].to_numpy()
        self._rows = np.arange(len(frame))  # of the frame
        self._read: dict[int, Action] = {}
        self._of_type: dict[tuple[str, ...], Mask] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, position: int) -> Action:
        if position not in self._read:
            row = self._frame.row(int(self._rows[position]), named=True)
            self._read[position] = Action(
                ratio=None if row["ratio"] is None else Fraction(row["ratio"]),
                source=source_of(row),
                **{key: row[key] for key in ("ex_date", "security", "type", "amount", "currency", "price", "other")},
            )
        return self._read[position]

    def only(self, columns: Ints) -> "ActionTable":
        """Those of these securities, which must be in order."""
        places = np.full(self._count, -1)
        places[columns] = np.arange(len(columns))
        kept = np.flatnonzero(places[self.column] >= 0)
        few = object.__new__(ActionTable)  # a copy would bring what has been worked out for the whole
        few._count, few._frame, few._read, few._of_type = len(columns), self._frame, {}, {}
        few.column = places[self.column[kept]]
        for name in ("ex_date", "amount", "has_price", "names_currency", "currency", "_order", "_rows"):
            setattr(few, name, getattr(self, name)[kept])
        return few

    def of_type(self, *types: str) -> Mask:
        """The array is shared, so it is not for writing to."""
        if types not in self._of_type:
            self._of_type[types] = mask = np.array([name in types for name in ACTION_TYPES]).take(self._order)
            mask.flags.writeable = False
        return self._of_type[types]

    @cached_property
    def is_dividend(self) -> Mask:
        return self.of_type(*DIVIDENDS)

    @cached_property
    def is_regular_dividend(self) -> Mask:
        return self.of_type("cash_dividend")

    @cached_property
    def is_special(self) -> Mask:
        return self.of_type("special_dividend")

    @cached_property
    def is_exit(self) -> Mask:
        return self.of_type(*EXITS)

    @cached_property
    def exit_date(self) -> Days:
        """For each security, the day from which it is never eligible again."""
        dates = np.full(self._count, NEVER)
        np.minimum.at(dates, self.column[self.is_exit], self.ex_date[self.is_exit])
        return dates

"""The security master. Securities are kept in the order of their ids, which fixes the order of every sum."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from calculations.arrays import Ints, Mask, Texts
from calculations.errors import CalculationError


def texts(column: pl.Series) -> Texts:
    """Text as an array, with an empty string for no value."""
    return np.array(column.fill_null("").to_list(), dtype=str)


def source_of(row: dict[str, object]) -> str:
    """The file and row that a record came from, where known."""
    return ", ".join(filter(None, (str(row.get("file") or ""), f"row {row['row']}" if row.get("row") else "")))


def _frozen(columns: Ints) -> Ints:
    columns.flags.writeable = False
    return columns


class Securities:
    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame = frame.sort("security")
        self.ids = texts(frame["security"])
        self.currency = texts(frame["currency"])
        self.exchange = texts(frame["exchange"])
        self.country = texts(frame["country"])
        self.company = texts(frame["company"].fill_null(frame["security"]))
        self.type = texts(frame["type"].fill_null("common"))
        self.listed = frame["listed"].to_numpy().astype("datetime64[D]")
        self.position: dict[str, int] = {security: column for column, security in enumerate(self.ids.tolist())}
        self._names = np.array(self.ids.tolist(), dtype=object)
        self._last_named: tuple[tuple[str, ...], Ints] = (), np.array([], dtype=np.intp)
        self.countries, self.country_code = np.unique(self.country, return_inverse=True)
        self.currencies, self.currency_code = np.unique(self.currency, return_inverse=True)

    def __len__(self) -> int:
        return len(self.ids)

    def columns(self, ids: Iterable[str]) -> Ints:
        """Each id's position. The array may be shared, so it is not for writing to."""
        named, columns = self._last_named
        return columns if ids is named else self._look_up(tuple(ids))

    def _look_up(self, ids: tuple[str, ...]) -> Ints:
        try:
            columns = np.fromiter(map(self.position.__getitem__, ids), dtype=np.intp, count=len(ids))
        except KeyError as error:
            raise CalculationError(f"Security {error.args[0]} is not among the securities.") from None
        return columns

    def column_expression(self, name: str = "security") -> pl.Expr:
        """The position of each id in a frame's column."""
        return pl.col(name).cast(pl.Enum(self._frame["security"])).to_physical()

    def mask(self, securities: Iterable[str]) -> Mask:
        mask = np.zeros(len(self), dtype=bool)
        mask[self.columns(securities)] = True
        return mask

    def names(self, columns: Ints) -> tuple[str, ...]:
        # A composition is asked for again and again while it is held, and most often is followed by its like.
        last = self._last_named
        if not np.array_equal(columns, last[1]):
            self._last_named = last = tuple(self._names[columns].tolist()), _frozen(columns.copy())
        return last[0]

    def source(self, column: int) -> str:
        return source_of(self._frame.row(int(column), named=True))

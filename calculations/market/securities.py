"""The security master. Securities are kept in the order of their ids, which fixes the order of every sum."""

from collections.abc import Iterable, Sequence
from copy import copy
from datetime import date
from itertools import repeat
from typing import NamedTuple

import numpy as np
import polars as pl

from calculations.arrays import Days, Ints, Mask, Texts, day64
from calculations.errors import CalculationError
from calculations.market.moves import Move


def _filled(column: pl.Series, defaults: Iterable[str]) -> list[str]:
    values = column.to_list()
    if not column.null_count():
        return values
    return [default if one is None else one for one, default in zip(values, defaults, strict=False)]


def texts(column: pl.Series) -> Texts:
    """Text as an array, with an empty string for no value."""
    return np.array(_filled(column, repeat("")), dtype=str)


def source_of(row: dict[str, object]) -> str:
    """The file and row that a record came from, where known."""
    return ", ".join(filter(None, (str(row.get("file") or ""), f"row {row['row']}" if row.get("row") else "")))


class _Named(NamedTuple):
    """The same securities in each of the forms that a calculation passes them in."""

    ids: tuple[str, ...]
    columns: Ints
    mask: Mask


class Securities:
    """As their latest records have them. `on` gives them as they were on a day."""

    def __init__(self, frame: pl.DataFrame, moves: Sequence[Move] = ()) -> None:
        self._moves = moves
        self._frame = frame = frame.sort("security")
        self.ids = texts(frame["security"])
        self.currency = texts(frame["currency"])
        self.exchange = texts(frame["exchange"])
        self.country = texts(frame["country"])
        self.company = np.array(_filled(frame["company"], self.ids.tolist()), dtype=str)
        self.type = np.array(_filled(frame["type"], repeat("common")), dtype=str)
        self.listed = frame["listed"].to_numpy().astype("datetime64[D]")
        self._rows = np.arange(len(frame))  # of the frame
        self._names = np.array(self.ids.tolist(), dtype=object)
        self._index()

    def _index(self) -> None:
        self.position: dict[str, int] = dict(zip(self._names.tolist(), range(len(self.ids)), strict=True))
        self._last_named = self._named(np.array([], dtype=np.intp))
        self._all = np.arange(len(self.ids), dtype=np.intp).tobytes()
        self._exchanges: tuple[Texts, list[str], Ints] | None = None
        self.currencies, self.currency_code = np.unique(self.currency, return_inverse=True)

    def __len__(self) -> int:
        return len(self.ids)

    def only(self, columns: Ints) -> "Securities":
        """The columns must be in order."""
        few = copy(self)
        for name in ("ids", "currency", "exchange", "country", "company", "type", "listed", "_rows", "_names"):
            setattr(few, name, getattr(self, name)[columns])
        few._index()
        few._moves = [move for move in self._moves if move.security in few.position]
        return few

    def exchanges(self) -> tuple[list[str], Ints]:
        """The distinct ones, and each security's position among them."""
        if self._exchanges is None or self._exchanges[0] is not self.exchange:
            mics, codes = np.unique(self.exchange, return_inverse=True)
            self._exchanges = self.exchange, mics.tolist(), codes
        return self._exchanges[1:]

    def label(self, column: int) -> str:
        """Its name, or with none its id."""
        return str(self._frame["name"][int(self._rows[column])] or self.ids[column])

    def on(self, day: date) -> "Securities":
        if not (later := [move for move in self._moves if day < move.day]):
            return self
        then = copy(self)
        for field in {move.field for move in later}:
            values = getattr(self, field).astype(object)
            for move in (move for move in later if move.field == field):
                values[self.position[move.security]] = move.former
            setattr(then, field, values.astype(str))
        return then

    def unmoved_since(self, day: date) -> "Securities":
        """As if none had changed its country or exchange after that day."""
        then = copy(self.on(day))
        then._moves = [move for move in self._moves if move.day <= day]
        return then

    def domiciles(self, columns: Ints, days: Days) -> Texts:
        """The country of each on its own day."""
        countries: Texts = self.country[columns]
        for move in (move for move in self._moves if move.field == "country"):
            was_there = (columns == self.position[move.security]) & (days < day64(move.day))
            countries = np.where(was_there, move.former, countries)
        return countries

    def columns(self, ids: Iterable[str]) -> Ints:
        """Each id's position. The array may be shared, so it is not for writing to."""
        last = self._last_named
        return last.columns if ids is last.ids else self._look_up(tuple(ids))

    def _look_up(self, ids: tuple[str, ...]) -> Ints:
        try:
            columns = np.fromiter(map(self.position.__getitem__, ids), dtype=np.intp, count=len(ids))
        except KeyError as error:
            raise CalculationError(f"Security {error.args[0]} is not among the securities.") from None
        return columns

    def are_all(self, columns: Ints) -> bool:
        """And in their order."""
        return columns.tobytes() == self._all

    def column_expression(self, name: str = "security") -> pl.Expr:
        """The position of each id in a frame's column."""
        return pl.col(name).cast(pl.Enum(self._frame["security"].gather(self._rows))).to_physical()

    def mask(self, securities: Iterable[str]) -> Mask:
        last = self._last_named
        return last.mask.copy() if securities is last.ids else self._mask_of(self._look_up(tuple(securities)))

    def _mask_of(self, columns: Ints) -> Mask:
        mask = np.zeros(len(self.ids), dtype=bool)
        mask[columns] = True
        return mask

    def names(self, columns: Ints) -> tuple[str, ...]:
        # A composition is asked for again and again while it is held, and most often is followed by its like.
        last, columns = self._last_named, np.array(columns, dtype=np.intp)
        if columns.tobytes() != last.columns.tobytes():
            self._last_named = last = self._named(columns)
        return last.ids

    def _named(self, columns: Ints) -> _Named:
        columns.flags.writeable = False
        return _Named(tuple(self._names[columns].tolist()), columns, self._mask_of(columns))

    def source(self, column: int) -> str:
        return source_of(self._frame.row(int(self._rows[column]), named=True))

"""The store as many indices read it at their close: each security's rows are fetched once, for all that hold it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import polars as pl

from calculations.archive.inputs import STORED, as_known
from calculations.arrays import Ints
from calculations.editions import Edition
from calculations.market.rates import ExchangeRates, RememberedRates
from indexadmin.market.known import Known, last_batch

# Enough for a close and its checks. A review or a correction may read years, which nobody else will ask for.
_LONGEST = timedelta(days=550)
_MOST_ROWS = 2_000_000
_MOST_SHELVES = 64
_MOST_RATES = 8
_NO_ROWS = np.array([], dtype=np.intp)
_Read = Callable[[list[str], date, date], pl.DataFrame]


@dataclass
class _Shelf:
    """One table's rows of one period, for the securities asked for so far."""

    rows: pl.DataFrame
    places: dict[str, Ints] = field(default_factory=dict)

    def add(self, codes: list[str], rows: pl.DataFrame) -> None:
        places = rows.with_row_index(offset=len(self.rows)).group_by("security").agg("index")
        self.rows = pl.concat([self.rows, rows], rechunk=True)
        self.places |= dict.fromkeys(codes, _NO_ROWS) | {code: np.array(own) for code, own in places.iter_rows()}


@dataclass
class Shared(Known):
    """Only for the daily run. Whatever verifies must read the store afresh."""

    _shelves: dict[tuple[str, date, date], _Shelf] = field(default_factory=dict)
    _ready: dict[tuple[int, Edition], tuple[pl.DataFrame, ExchangeRates]] = field(default_factory=dict)

    @staticmethod
    def latest() -> "Shared":
        return _remembered(*last_batch())

    def exchange_rates(self, rows: pl.DataFrame, edition: Edition) -> ExchangeRates:
        """Indices that close the same days have the very same rows. These are kept, so that their id stays theirs."""
        if (key := (id(rows), edition)) not in self._ready:
            if len(self._ready) >= _MOST_RATES:
                self._ready.clear()
            self._ready[key] = rows, RememberedRates(as_known(STORED["fx"], rows, self.batch), edition)
        return self._ready[key][1]

    def _prices(self, codes: list[str], since: date, until: date) -> pl.DataFrame:
        return self._take("prices", super()._prices, codes, since, until)

    def _actions(self, codes: list[str], since: date, until: date) -> pl.DataFrame:
        return self._take("actions", super()._actions, codes, since, until)

    def _take(self, kind: str, read: _Read, codes: list[str], since: date, until: date) -> pl.DataFrame:
        if until - since > _LONGEST:
            return read(codes, since, until)
        shelves, key = self._shelves, (kind, since, until)
        if len(shelves) > _MOST_SHELVES or sum(len(one.rows) for one in shelves.values()) > _MOST_ROWS:
            shelves.clear()
        shelf = shelves.get(key) or shelves.setdefault(key, _Shelf(STORED[kind].schema.to_frame()))
        if new := [code for code in codes if code not in shelf.places]:
            shelf.add(new, read(new, since, until))
        return shelf.rows[np.concatenate([_NO_ROWS, *(shelf.places[code] for code in codes)])]


@lru_cache(maxsize=1)
def _remembered(database: str, batch: int, writer: str) -> Shared:
    return Shared(batch)

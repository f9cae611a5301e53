"""Reading the part of the store that one calculation needs, in a time that doesn't grow with its history."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from django.db import connection

from calculations.archive.inputs import CALENDAR_TABLES, STORED, as_known, calendars_of, listings_without
from calculations.calendars import Calendars
from calculations.editions import CURRENT, Edition
from calculations.market.rates import ExchangeRates
from indexadmin.market.models import Batch, Closure, CurrencyPair, Retraction, Security, Session
from indexadmin.market.store import columns_of, query, select, table_of

# An action's currency is converted at the rate of the calculation day before its ex-date.
_BEFORE_AN_EX_DATE = timedelta(days=15)
_MOST_WINDOWS = 8


def current(kind: str, where: str = "true", parameters: Collection[object] = ()) -> pl.DataFrame:
    return Known.at().rows(kind, where, parameters)


def calendars() -> Calendars:
    return Known.at().calendars()


def spin_offs() -> pl.DataFrame:
    return select("actions", "type = 'spin_off' AND other <> ''").select("security", "other")


def related(codes: Collection[str], pairs: pl.DataFrame) -> list[str]:
    """With the children that these spin off, and the parents whose spin-offs price them."""
    touching = [pair for pair in pairs.iter_rows() if pair[0] in codes or pair[1] in codes]
    return sorted({*codes, *(code for pair in touching for code in pair)})


def with_listed_investees(codes: Collection[str], investees: pl.DataFrame) -> set[str]:
    """Whether an investee has gone public shows in its listings' closes, even where they are no candidates."""
    listings = Security.objects.filter(company__in=investees["company"].drop_nulls().to_list())
    return {*codes, *listings.values_list("code", flat=True)}


class Priced(NamedTuple):
    securities: list[str]  # with those that a spin-off ties to them
    prices: pl.DataFrame
    actions: pl.DataFrame
    oldest: date  # whose actions and FX rates can bear on those prices


@dataclass
class Known:
    """The store as known at one batch. That never changes, so what all indices share is read once by each process."""

    batch: int
    left_out: tuple[int, ...] = ()  # batches, as if they had never been stored
    _tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    _rates: dict[tuple[date, date], pl.DataFrame] = field(default_factory=dict)

    @staticmethod
    def at(batch: int | None = None) -> "Known":
        """The latest, unless one is named."""
        return _remembered(*last_batch(batch))

    def table(self, kind: str) -> pl.DataFrame:
        """One of the small tables, whole."""
        if kind not in self._tables:
            self._tables[kind] = self.rows(kind)
        return self._tables[kind]

    def rows(self, kind: str, where: str = "true", parameters: Collection[object] = ()) -> pl.DataFrame:
        return as_known(STORED[kind], self.versions(kind, where, parameters), self.batch)

    def versions(self, kind: str, where: str, parameters: Collection[object]) -> pl.DataFrame:
        """With superseded rows."""
        standing = f"batch <= %s AND batch <> ALL(%s::int[]) AND ({where})"
        if kind == "securities" and self.left_out:
            records = select(kind, standing, [self.batch, self._retracted, *parameters])
            return listings_without(records, self.left_out)
        return select(kind, standing, [self.batch, self._ignored, *parameters])

    @cached_property
    def _retracted(self) -> list[int]:
        retractions = Retraction.objects.filter(batch__lte=self.batch).exclude(batch__in=self.left_out)
        return list(retractions.values_list("retracted", flat=True))

    @property
    def _ignored(self) -> list[int]:
        return [*self._retracted, *self.left_out]

    def calendars(self, edition: Edition = CURRENT) -> Calendars:
        if self.left_out:
            return calendars_of({kind: self.table(kind) for kind in CALENDAR_TABLES}, edition)
        return _remembered_calendars(*self._calendars_batch, edition)

    def days_entered(self, after: date, until: date) -> dict[date, int]:
        """Those that have or had a closure or a session, each with the last batch that changed one."""
        retractions = dict(Retraction.objects.filter(batch__lte=self.batch).values_list("retracted", "batch"))
        closures, sessions = (
            model.objects.filter(date__gt=after, date__lte=until, batch__lte=self.batch).values_list("date", "batch")
            for model in (Closure, Session)
        )
        return dict(sorted((day, retractions.get(batch, batch)) for day, batch in closures.union(sessions)))

    @cached_property
    def _calendars_batch(self) -> tuple[str, int, str]:
        return last_batch(self.batch, (*CALENDAR_TABLES, "retractions"))

    @cached_property
    def _records(self) -> pl.DataFrame:
        """With each security's earlier ones, which say where it was incorporated and listed then."""
        several = f"SELECT security FROM {table_of('securities')} GROUP BY security HAVING count(*) > 1"
        versions, latest = self.versions("securities", f"security IN ({several})", ()), self.table("securities")
        return pl.concat([versions.join(latest, on=["security", "batch"], how="anti"), latest], rechunk=True)

    @cached_property
    def _record_places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for at, code in enumerate(self._records["security"].to_list()):
            places.setdefault(code, []).append(at)
        return places

    @cached_property
    def _disrupted(self) -> list[tuple[date, date | None]]:
        """Their first and last days, the latest first."""
        return self.table("disruptions").sort("date", descending=True)["date", "last_day"].rows()

    @cached_property
    def indices_disrupted(self) -> frozenset[str]:
        """The slugs of those that have ever been, as a whole."""
        return frozenset(self.table("disruptions").filter(scope="index")["target"])

    @cached_property
    def _spin_offs(self) -> pl.DataFrame:
        return spin_offs()

    def with_relatives(self, codes: Collection[str]) -> list[str]:
        return related(set(codes), self._spin_offs)

    def rows_for(
        self,
        codes: Collection[str] | None,
        since: date,
        until: date,
        kinds: Collection[str] = (),
        fields: Collection[str] = (),
    ) -> dict[str, pl.DataFrame]:
        """All that pricing these securities, or every one, needs from `since` on; and the further `kinds`.

        Of the research, only `fields` where any are named.
        """
        small = {"countries", "disruptions", "overrides", "securities", *kinds} - {"research"}
        rows = {kind: self.table(kind) for kind in small}
        if codes is None:
            codes = rows["securities"]["security"].to_list()
        elif "investees" in kinds:
            codes = with_listed_investees(codes, rows["investees"])
        codes, rows["prices"], rows["actions"], oldest = self.prices_and_actions(codes, since, until)
        places = sorted(at for code in codes for at in self._record_places.get(code, ()))
        rows["securities"] = self._records[np.array(places, dtype=np.intp)]
        rows["fx"] = self._fx(oldest, until)
        if "research" in kinds:
            only = (" AND field = ANY(%s)", [list(fields)]) if fields else ("", [])
            rows["research"] = self.versions("research", f"security = ANY(%s){only[0]}", [codes, *only[1]])
        return rows

    def prices_and_actions(self, codes: Collection[str], since: date, until: date) -> Priced:
        every = self.with_relatives(codes)
        # The last price before a disruption is carried through all of it.
        for first, last in self._disrupted:
            if first <= since and (last is None or since <= last + _BEFORE_AN_EX_DATE):
                since = first - timedelta(1)
        prices = self._prices(every, since, until)
        oldest = min(since, cast("date | None", prices["date"].min()) or since) - _BEFORE_AN_EX_DATE
        return Priced(every, prices, self._actions(every, oldest, until), oldest)

    def series(self, names: Collection[str], since: date, until: date) -> pl.DataFrame:
        return self._window("series", "unnest(%s::text[]) k(series)", [sorted(names)], since, until)

    def exchange_rates(self, rows: pl.DataFrame, edition: Edition) -> ExchangeRates | None:
        """Those of these rows, where they are kept ready."""
        return None

    def _prices(self, codes: list[str], since: date, until: date) -> pl.DataFrame:
        return self._window("prices", "unnest(%s::text[]) k(security)", [codes], since, until)

    def _actions(self, codes: list[str], since: date, until: date) -> pl.DataFrame:
        """Regular dividends of the period, and all other actions. Every version, as one may have moved the ex-date."""
        held = f"SELECT action_id FROM {table_of('actions')} WHERE security = ANY(%s)"
        wanted = f"{held} AND ex_date BETWEEN %s AND %s UNION {held} AND type <> 'cash_dividend'"
        return self.versions("actions", f"action_id = ANY(ARRAY({wanted}))", [codes, since, until, codes])

    def _fx(self, since: date, until: date) -> pl.DataFrame:
        rates = self._rates.get((since, until))
        if rates is None:
            if len(self._rates) >= _MOST_WINDOWS:
                self._rates.clear()
            rates = self._rates[since, until] = self._window("fx", _fx_keys(), [], since, until)
        return rates

    def _window(self, kind: str, keys: str, parameters: list[object], since: date, until: date) -> pl.DataFrame:
        """For each key, its rows from the last dated on or before `since`."""
        same = " AND ".join(f"t.{key} = k.{key}" for key in STORED[kind].keys if key != "date")
        rows = f"FROM {table_of(kind)} t WHERE {same} AND t.batch <= %s AND t.batch <> ALL(%s::int[])"
        last_before = f"SELECT t.date {rows} AND t.date <= %s ORDER BY t.date DESC LIMIT 1"
        # OFFSET 0 keeps the planner to one index range for each key.
        sql = (
            f"SELECT w.* FROM {keys}, LATERAL (SELECT {columns_of(kind)} {rows} "
            f"AND t.date BETWEEN coalesce(({last_before}), %s) AND %s OFFSET 0) w"
        )
        standing = (self.batch, self._ignored)
        return query(sql, [*parameters, *standing, *standing, since, since, until], STORED[kind].schema)


def _fx_keys() -> str:
    """Each pair with each source. The sources are found by stepping through the primary key, which begins with them."""
    rates = table_of("fx")
    following = f"SELECT (SELECT min(source) FROM {rates} WHERE source > s.source) FROM s WHERE s.source IS NOT NULL"
    sources = f"WITH RECURSIVE s(source) AS (SELECT min(source) FROM {rates} UNION ALL {following})"
    return f"({sources} SELECT * FROM s, {CurrencyPair._meta.db_table} WHERE source IS NOT NULL) k"


def last_batch(up_to: int | None = None, kinds: Collection[str] = STORED) -> tuple[str, int, str]:
    """With its database and the transaction that wrote it, as the number of one that was rolled back is used again."""
    with connection.cursor() as cursor:
        up_to = 2**31 - 1 if up_to is None else up_to
        batches = f"{Batch._meta.db_table} WHERE number <= %s AND kind = ANY(%s)"
        cursor.execute(f"SELECT number, xmin::text FROM {batches} ORDER BY number DESC LIMIT 1", [up_to, list(kinds)])
        number, writer = cursor.fetchone() or (0, "")
    return connection.settings_dict["NAME"], number, writer


@lru_cache(maxsize=4)
def _remembered_calendars(database: str, batch: int, writer: str, edition: Edition) -> Calendars:
    """They outlast many batches."""
    return calendars_of(dict(zip(CALENDAR_TABLES, map(Known(batch).table, CALENDAR_TABLES), strict=True)), edition)


@lru_cache(maxsize=4)
def _remembered(database: str, batch: int, writer: str) -> Known:
    return Known(batch)

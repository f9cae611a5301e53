"""Everything that a calculation may read, held as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from calculations.arrays import Mask, as_date
from calculations.calendars import Calendar, Calendars
from calculations.editions import CURRENT, Edition
from calculations.errors import CalculationError
from calculations.market.action_table import ActionTable
from calculations.market.closes import Closes
from calculations.market.countries import Countries
from calculations.market.moves import Move
from calculations.market.rates import ExchangeRates, InterestRates, NamedSeries
from calculations.market.research import Research, field_values
from calculations.market.securities import Securities
from calculations.tables import Table, read_folder
from calculations.tables.schema import COLUMNS
from calculations.tables.table import Doubt

IN_POOL = "in_pool"


@cache
def _empty(kind: str) -> pl.DataFrame:
    return pl.DataFrame(schema=COLUMNS[kind])


@dataclass(frozen=True)
class Market:
    securities: Securities
    closes: Closes
    fx: ExchangeRates
    interest: InterestRates
    actions: ActionTable
    research: Research
    countries: Countries
    members: pl.DataFrame
    investees: pl.DataFrame
    rounds: pl.DataFrame
    calendars: Calendars
    edition: Edition = CURRENT  # an earlier one only to replay what it calculated
    doubts: tuple[Doubt, ...] = ()  # what was noticed in reading its files
    series: NamedSeries = field(default_factory=lambda: NamedSeries(_empty("series")))
    # Another calculator's, for an index that is taken over.
    history: pl.DataFrame = field(default_factory=lambda: _empty("history"))
    holdings: pl.DataFrame = field(default_factory=lambda: _empty("holdings"))

    @classmethod
    def from_folder(cls, path: Path | str) -> "Market":
        """Read and check a data folder."""
        return cls.from_tables(read_folder(Path(path)))

    @classmethod
    def from_tables(cls, tables: Mapping[str, Table]) -> "Market":
        frames = {kind: table.frame for kind, table in tables.items()}
        for kind in frames.keys() & {"securities", "actions"}:
            if "file" not in frames[kind].columns:
                frames[kind] = frames[kind].with_columns(file=pl.lit(tables[kind].name))
        doubts = [doubt for table in tables.values() for doubt in table.doubts]
        notes = (f"{table.name}: {note}" for table in tables.values() for note in table.notes)
        doubts += [Doubt("reading", note, suspect=False) for note in notes]
        return replace(cls.from_frames(frames), doubts=tuple(doubts))

    @classmethod
    def from_frames(
        cls,
        frames: Mapping[str, pl.DataFrame],
        *,
        closes: Closes | None = None,
        fx: ExchangeRates | None = None,
        calendars: Calendars | None = None,
        edition: Edition = CURRENT,
        moves: Sequence[Move] = (),
    ) -> "Market":
        """From clean tables, which are taken as checked. `closes`, `fx` and `calendars` may stand in for tables."""

        def table(kind: str) -> pl.DataFrame:
            if kind not in frames:
                return _empty(kind)
            frame = frames[kind]
            if COLUMNS[kind].items() <= (given := frame.schema).items():
                return frame
            return frame.with_columns(
                pl.col(name).cast(dtype) if name in given else pl.lit(None, dtype).alias(name)
                for name, dtype in COLUMNS[kind].items()
                if given.get(name) != dtype and (kind, name) != ("prices", "security")
            )

        securities = Securities(table("securities"), moves)
        research = frames["field_values"] if "field_values" in frames else field_values(table("research"))
        return cls(
            securities,
            closes or Closes.from_frame(table("prices"), securities),
            fx or ExchangeRates(table("fx"), edition),
            InterestRates(table("rates")),
            ActionTable(table("actions"), securities),
            Research(research, securities),
            Countries(table("countries")),
            table("members"),
            table("investees"),
            table("rounds"),
            calendars or Calendars(sessions=table("sessions")),
            edition,
            series=NamedSeries(table("series")),
            history=table("history"),
            holdings=table("holdings"),
        )

    def for_valuing(self, ids: Iterable[str]) -> "Market":
        """As if it had only those of these securities that it has, and no research."""
        position = self.securities.position
        columns = np.array(sorted(position[one] for one in ids if one in position), dtype=np.intp)
        securities = self.securities.only(columns)
        closes, actions = self.closes.only(columns), self.actions.only(columns)
        research = Research(_empty("research"), securities)
        return replace(self, securities=securities, closes=closes, actions=actions, research=research)

    def with_fx_of(self, source: str | None) -> "Market":
        """With no source named, as it is."""
        return self if source in (None, self.fx.source) else replace(self, fx=self.fx.of_source(source))

    @property
    def last_close(self) -> date:
        if not len(self.closes.dates):
            raise CalculationError("There are no prices.")
        return as_date(self.closes.dates[-1])

    def calendar(self, exchange: str) -> Calendar:
        return self.calendars.of_listing(exchange)

    def candidates(self, day: date) -> Mask:
        """Every security, unless the research keeps a pool."""
        if IN_POOL not in self.research.fields:
            return np.ones(len(self.securities), dtype=bool)
        in_pool: Mask = self.research.on(day, IN_POOL).text == "true"
        return in_pool

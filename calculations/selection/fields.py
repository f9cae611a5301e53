"""The fields that rules read, for every security as of a selection day."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Self

import numpy as np

from calculations.arrays import Floats, Mask, day64, positions, some
from calculations.calendars import months_before
from calculations.editions import Edition
from calculations.errors import CalculationError
from calculations.exchanges import exchange_of, is_among, market_code
from calculations.expressions import Column, Kind, Node, Rows, Wording, is_missing
from calculations.expressions.texts import spelt_as
from calculations.factors import through_actions
from calculations.market.research import Values
from calculations.pricing import Prices
from calculations.rulebook import Rulebook
from calculations.rulebook.consistency import field_kind, formula_of, universe_of, unknown_field
from calculations.rulebook.selection import Universe
from calculations.rulebook.vocabulary import HELD_WEIGHT, STANDARD_FIELDS, STANDARD_RESEARCH
from calculations.selection.investees import companies_by_tie
from calculations.selection.lapsing import lapsed_before
from calculations.selection.returns import price_return, security_returns, stdev, volatility
from calculations.selection.trading import trading

FLAGS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}


class Fields(Rows):
    """Prices and share counts are read on `sizes_on`, which is the selection day unless a weighting asks otherwise."""

    held_weights: Floats | None = None  # at the selection day's close; none before the start
    review_name = ""  # some limits hold only at the reviews that they name
    is_trigger = False  # a review's `when` means the held weight, even where the research has one

    def __init__(
        self, rulebook: Rulebook, prices: Prices, day: date, members: Mask, sizes_on: date | None = None
    ) -> None:
        super().__init__(np.ones(len(members), dtype=bool))
        self.rulebook = rulebook
        self.prices = prices
        self.day = day
        self.list_day = day  # the members table is read as of this day
        self.members = members
        self.currency = rulebook.selection.currency or rulebook.currency
        self.market = prices.market
        self.securities = prices.market.securities.on(day)
        self.exact_texts = prices.market.edition == Edition.FIRST
        self._sizes_on = sizes_on or day
        # Shared by every scope, as these don't depend on who is still in the running.
        self._shared: dict[str, Column] = {}
        self._over_time: dict[tuple[str, date], tuple[Mask, Floats]] = {}
        self._lapsed_before: dict[date, date | None] = {}
        self.warnings: list[str] = []  # what the steps have to tell the committee
        self._homes: dict[Universe, Self] = {}
        self.universes: dict[Universe, Mask] = {}  # as the screening finds them
        self.baskets: Mapping[str, Rulebook] = rulebook.baskets  # its index's, should it have to be screened
        self._universe: Universe | None = None  # the one that these rows are the home of
        self._looking_back = False

    def within(self, scope: Mask, peers: Mask | None = None) -> Self:
        narrowed = object.__new__(type(self))  # `copy` costs ten times as much, for every rule of every review
        narrowed.__dict__ = self.__dict__.copy()
        Rows.__init__(narrowed, scope, peers)
        return narrowed

    def as_trigger(self) -> Self:
        """Among the holdings."""
        narrowed = self.within(self.members)
        narrowed.is_trigger = True
        return narrowed

    def home_of(self, name: str) -> Self:
        """A field with `over` keeps the value that it has on the selection day, among that universe."""
        universe = universe_of(self.rulebook, name)
        if universe in (None, self._universe) or self._looking_back:
            return self
        assert universe
        home = self._homes.get(universe)
        if home is None or (self.scope & ~home.scope).any():
            peers = self._members_of(universe)
            home = self._as_of(self.day, self.prices).within(self.scope | (home.scope if home else peers), peers)
            home._universe = universe
            self._homes[universe] = home
        return home

    def _members_of(self, universe: Universe) -> Mask:
        if universe not in self.universes:
            # A weighting has no selection before it on a later fixing day, nor where a review keeps its members.
            from calculations.selection.select import screened  # which is itself built on these fields

            everyone = self._as_of(self.day, self.prices).within(np.ones_like(self.scope))
            everyone._universe = None
            screened(everyone, self.baskets)
        return self.universes[universe]

    def _as_of(self, day: date, prices: Prices) -> Self:
        """With prices and share counts of that day too."""
        then = self.within(self.scope)
        then.is_trigger = False
        if (day, day) != (self.day, self._sizes_on):
            then.day, then._sizes_on, then.prices, then._shared = day, day, prices, {}
            then.securities = self.market.securities.on(day)
        return then

    @property
    def lapsed_before(self) -> date | None:
        if self.day not in self._lapsed_before:
            self._lapsed_before[self.day] = lapsed_before(self.rulebook, self.market, self.day)
        return self._lapsed_before[self.day]

    def returns(self) -> Floats:
        if self.rulebook.returns is None:
            raise CalculationError("Returns need a [returns] table in the rulebook.")
        return security_returns(self.prices, self.prices.row(self.day), self.rulebook.returns)

    def field_kind(self, name: str) -> Kind | None:
        return field_kind(self.rulebook, name)

    def formula(self, name: str) -> Node | None:
        return formula_of(self.rulebook, name)

    def wording(self, name: str) -> Wording:
        if name in STANDARD_FIELDS:
            return STANDARD_FIELDS[name].wording
        if own := self.rulebook.fields.get(name):
            return Wording(own.label or name.replace("_", " "), own.unit)
        if self._is_held_weight(name):
            return Wording("weight", "percent")
        return STANDARD_RESEARCH.get(name) or super().wording(name)

    def read(self, name: str, kind: Kind) -> Column:
        if name == "price":
            return self._price()
        if self._is_held_weight(name):
            if self._looking_back:
                raise CalculationError(f"average() can't read {name}, which is known only on the selection day.")
            if kind != "number":
                raise CalculationError(f"The rulebook reads {name} as a {kind}, but the held weight is a number.")
            return np.zeros(len(self.scope)) if self.held_weights is None else self.held_weights
        if name not in STANDARD_FIELDS:
            return self._researched(name, kind)
        if name not in self._shared:
            self._shared[name] = self._standard(name)
        return self._shared[name]

    def call(self, node: Node, arguments: list[Column]) -> Column:
        if node.name == "market_of":
            markets = self.market.countries.markets(self.day) | {"": ""}
            countries = arguments[0] if self.exact_texts else spelt_as(arguments[0], markets)
            return np.array([markets.get(country, "unclassified") for country in countries.tolist()], dtype=str)
        if node.name == "months_before":
            return np.full(len(self.scope), day64(months_before(self.day, int(node.parts[0].number))).astype(float))
        return self._remembered(node, self.day, lambda: self._look_back(node))

    def _remembered(self, node: Node, day: date, work_out: Callable[[], Floats]) -> Floats:
        """These are dear, and those of trading are right only for the scope that asked."""
        known = self._over_time.get((node.source, day))
        if known is None or (self.scope & ~known[0]).any():
            known = self._over_time[node.source, day] = self.scope.copy(), work_out()
        return known[1]

    def _look_back(self, node: Node) -> Floats:
        counts = [int(part.number) for part in node.parts]
        match node.name:
            case "price_return":
                return price_return(self.prices, self.day, *counts)
            case "stdev":
                return stdev(self.prices, self.day, counts[0])
            case "average":
                return self._average(node.parts[0], counts[1])
        if currency := self.currency if node.name == "value_traded" else None:
            self._price()
        return trading(self.prices, self.day, counts[0], self.scope, currency)

    def _average(self, node: Node, count: int) -> Floats:
        prices = self.prices.covering(self.prices.calendar.shift(self.day, 1 - count), self.day)
        last = prices.row(self.day)
        total, known = np.zeros((2, len(self.scope)))
        for day in prices.dates[last + 1 - count : last + 1]:
            then = self._as_of(day, prices)
            # A day on which a member had no FX rate yet is only missing.
            then.members, then._looking_back = np.zeros_like(self.members), True
            values = then.evaluate(node, "number")
            total += np.where(np.isnan(values), 0.0, values)
            known += ~np.isnan(values)
        mean: Floats = np.where(np.isfinite(total), total, np.nan) / known
        return mean

    def _compute(self, node: Node, kind: Kind) -> Column:
        if node.kind == "field" and self._universe == "eligible" and self.home_of(node.name) is not self:
            # Those that the screens turned down have no value to add to a figure of all the eligible.
            missing = "" if kind == "text" else np.nan
            return np.where(self._members_of("screened"), super()._compute(node, kind), missing)
        # A rule that names an exchange means it under any of its codes.
        others = [part for part in node.parts if part.kind != "text"]
        if node.kind not in ("==", "!=", "in") or [(one.kind, one.name) for one in others] != [("field", "exchange")]:
            return super()._compute(node, kind)
        named = [part.name for part in node.parts if part.kind == "text"]
        mics, codes = self.securities.exchanges()
        among = np.array([is_among(mic, named, self.market.edition) for mic in mics], dtype=bool)[codes]
        return np.where(self.securities.exchange == "", np.nan, among != (node.kind == "!="))

    def without_fx(self) -> Mask:
        """Those with a price that can't be taken to the rules' currency, or to the index's."""
        row = self.prices.row(self.day)
        lacking = self.prices.unpriced(row, self.currency) | self.prices.unpriced(row, self.rulebook.currency)
        return lacking & ~np.isnan(self.prices.close[row]) if some(lacking) else lacking

    def _is_held_weight(self, name: str) -> bool:
        if name != HELD_WEIGHT or name in self.rulebook.fields:
            return False
        return self.is_trigger or name not in self.market.research.fields

    def _price(self) -> Floats:
        row = self.prices.row(self._sizes_on)
        close = self.prices.close[row]
        fx = self.prices.fx_on(row, self.currency)
        self.prices.require(row, np.flatnonzero(self.scope & self.members & ~np.isnan(close)), self.currency)
        price: Floats = close * fx
        return price

    def _standard(self, name: str) -> Column:
        securities = self.securities
        edition = self.market.edition
        match name:
            case "security":
                return securities.ids
            case "company" | "type" | "currency" | "country":
                column: Column = getattr(securities, name)
                return column
            case "exchange":
                mics, codes = securities.exchanges()
                return np.array([market_code(mic, edition) for mic in mics], dtype=str)[codes]
            case "listing_country" | "regulated":
                mics, codes = securities.exchanges()
                known = [exchange_of(mic, edition) for mic in mics]
                if name == "regulated":
                    return np.array([exchange and exchange.regulated for exchange in known], dtype=float)[codes]
                return np.array([exchange.country if exchange else "" for exchange in known], dtype=str)[codes]
            case "member":
                return self.members.astype(float)
            case "listed":
                return np.where(np.isnat(securities.listed), np.nan, securities.listed.astype(float))
            case "shares_outstanding":
                return self._shares_outstanding()
            case "volatility":
                return volatility(self.returns())
        assert self.rulebook.investees
        ties = companies_by_tie(self.market, self.rulebook.investees, self.day, self.lapsed_before)
        return np.isin(securities.company, list(ties[name])).astype(float)

    def _shares_outstanding(self) -> Floats:
        values = self._values_of("shares_outstanding", self._sizes_on)
        shares = self._as("number", "shares_outstanding", values)
        return through_actions(shares, values.dated, self._sizes_on, self.rulebook, self.prices)

    def _values_of(self, name: str, day: date) -> Values:
        lapses = self.rulebook.lapse and name not in self.rulebook.lapse.never
        return self.market.research.on(day, name, self.lapsed_before if lapses else None)

    def _researched(self, name: str, kind: Kind) -> Column:
        own = self.rulebook.fields.get(name)
        supplied = self.market.research.fields
        if not (own or name in supplied or name in STANDARD_RESEARCH):
            raise CalculationError(unknown_field(name, self.rulebook, supplied))
        values = self._values_of(name, self._sizes_on if name == "free_float" else self.day)
        column = self._as(kind, name, values)
        return column if own is None or own.default is None else np.where(is_missing(column), own.default, column)

    def _as(self, kind: Kind, name: str, values: Values) -> Column:
        if kind == "text":
            return values.text
        column = np.where(np.isfinite(values.number), values.number, np.nan)
        if kind != "number":
            distinct, codes = np.unique(values.text, return_inverse=True)
            column = np.array([_read_as(kind, text) for text in distinct.tolist()])[codes]
        unread = positions(self.scope & np.isnan(column))
        for at in unread[values.text[unread] != ""].tolist():
            wanted = "true or false" if kind == "flag" else f"a {kind}"
            raise CalculationError(
                f"The research table gives {name} of {self.securities.ids[at]} on {values.dated[at]} "
                f"as {str(values.text[at])!r}, but the rulebook needs {wanted}."
            )
        return column


def _read_as(kind: Kind, text: str) -> float:
    if kind == "flag":
        return FLAGS.get(text.strip().lower(), np.nan)
    try:
        return float(day64(date.fromisoformat(text)).astype(float))
    except ValueError:
        return np.nan

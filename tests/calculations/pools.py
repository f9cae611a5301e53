"""One review of a shipped rulebook, over stocks that pass every rule unless a test says otherwise."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from calculations import Market, load_rulebook, parse_rulebook
from calculations.levels import Calculation, State
from calculations.market.closes import Closes
from calculations.pricing import Prices
from calculations.reviews import Draft, Reviewer
from calculations.rulebook import shipped_text
from calculations.rulebook.reading import with_alternative
from calculations.schedule import Review
from calculations.tables.schema import COLUMNS
from tests.calculations.tiny import table

DAY, LONG_AGO = date(2024, 5, 31), date(2020, 1, 1)
DATES = np.busday_offset(DAY, np.arange(-139, 1))
# `cap` is the market cap, `traded` the value of each day's trading, and `idle` how many last weekdays had no volume.
_STOCK = {
    "currency": "USD",
    "exchange": "XNYS",
    "country": "US",
    "price": 50.0,
    "cap": 5e9,
    "traded": 1e7,
    "free_float": 1,
}
_HARMLESS = dict.fromkeys(
    ["ungc_violation", "controversial_weapons", "defense_tailored", "coal_expanding"], False
) | dict.fromkeys(
    [
        "weapons_stake",
        "weapons_owned",
        "arms_revenue",
        "tobacco_making_revenue",
        "tobacco_selling_revenue",
        "coal_revenue",
        "coal_operations",
        "coal_tonnes",
    ],
    0,
)
EXCLUSION_FIELDS = list(_HARMLESS)
PASSING = {
    "wearables": {"pool": "core"},
    "online-retail-growth": _HARMLESS
    | {"online_revenue": 1, "segment": "online_retail", "quarter_revenue": 110, "quarter_revenue_prior": 100},
    "internet-of-things": {"exposure": "pure_play", "segment": "consumer"},
    "sharing-economy": {"industry": "food_delivery"},
    "europe-us-quality": {"industry": "utility", "piotroski": 8, "dividend_yield": 0.03},
}


def crowd(count, prefix="F", **each):
    """Stocks F000, F001, …; a value that is a function is asked with the stock's number."""
    return {
        f"{prefix}{at:03}": {key: value(at) if callable(value) else value for key, value in each.items()}
        for at in range(count)
    }


def alternative(name, key=""):
    """The shipped rulebook with its one named alternative taken."""
    (chosen,) = [
        reading.alternative
        for reading in load_rulebook(name).readings
        if reading.alternative and key in reading.alternative.key
    ]
    return parse_rulebook(with_alternative(shipped_text(name), chosen))


@dataclass
class Outcome:
    draft: Draft
    ids: list

    @property
    def selected(self):
        return {self.ids[column] for column in np.flatnonzero(self.draft.verdicts.selected)}

    @property
    def weights(self):
        return dict(zip(self.draft.plan.securities, self.draft.plan.weights, strict=True))

    def reason(self, security):
        return self.draft.verdicts.reasons_of(np.array([self.ids.index(security)]))[0]


class Pool:
    def __init__(
        self,
        name,
        stocks,
        members=(),
        *,
        rulebook=None,
        basket=None,
        reference=None,
        uncomposed=(),
        actions=(),
        **tables,
    ):
        """`members` are held equally, or at the weights given. `reference` is a basket's levels on `DATES`."""
        stocks = {security: _STOCK | PASSING[name] | stocks[security] for security in sorted(stocks)}
        index = (rulebook or load_rulebook(name)).starting(LONG_AGO)
        rulebook, market = index.parts[basket] if basket else index, _market(stocks, actions, tables)
        prices = Prices(rulebook, market, DAY, DAY)
        self.ids = list(stocks)
        self.calculation, calculated = Calculation(rulebook, prices), np.isin(DATES, prices.days)
        self.reviewer = Reviewer(self.calculation, index.parts, lambda _: (DATES[calculated], reference[calculated]))
        weights = members if isinstance(members, dict) else dict.fromkeys(members, 1)
        held, ones = tuple(sorted(weights)), np.ones(len(rulebook.variants))
        shares = np.outer(ones, [weights[security] / stocks[security]["price"] for security in held])
        self.state = State(DAY, held, shares, ones, ones, frozenset(uncomposed)) if held else None

    def review(self, name="full", *overrides):
        return Outcome(self.reviewer.draft(Review.on(name, DAY), self.state, overrides), self.ids)

    def choose(self):
        """The selection alone: the fixing day is still to come."""
        later = date(2024, 6, 28)
        return Outcome(self.reviewer.draft(Review("full", later, DAY, later, later), self.state), self.ids)


def _market(stocks, actions, tables):
    listings, research, close, volume = [], [], [], []
    for security, given in stocks.items():
        terms = dict(given)
        price, traded, idle, dated = (
            terms.pop("price"),
            terms.pop("traded"),
            terms.pop("idle", 0),
            terms.pop("dated", DAY),
        )
        close.append(price * terms.pop("path", np.ones(len(DATES))))
        volume.append(np.where(np.arange(len(DATES)) < len(DATES) - idle, traded / close[-1], 0))
        listings.append({"security": security} | {key: terms.pop(key) for key in given if key in COLUMNS["securities"]})
        shares = terms.pop("cap") / price
        research.append({"date": dated, "security": security, "shares_outstanding": shares} | terms)
    rows = {"securities": listings, "research": research, "actions": actions, "fx": [(LONG_AGO, "EUR", "USD", 1.0)]}
    frames = {kind: table(kind, given) for kind, given in (rows | tables).items()}
    return Market.from_frames(frames, closes=Closes(DATES, np.array(close).T, np.array(volume).T))


def passes(name, terms, member=False, **options):
    """Whether one stock is selected."""
    return "X" in Pool(name, {"X": terms}, ["X"] * member, **options).choose().selected

"""Top investees by funding, and the companies with a qualifying deal in one."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl

from calculations.arrays import day64
from calculations.editions import Edition
from calculations.expressions import Column, ExpressionError, Kind, Node, Rows
from calculations.expressions.texts import spelt_as
from calculations.market import Market
from calculations.market.securities import texts
from calculations.rulebook.selection import Investees
from calculations.rulebook.vocabulary import DEAL_FIELDS


class _Deals(Rows):
    def __init__(self, frame: pl.DataFrame, exact_texts: bool) -> None:
        super().__init__(np.ones(len(frame), dtype=bool))
        self._frame = frame
        self.exact_texts = exact_texts

    def field_kind(self, name: str) -> Kind:
        return DEAL_FIELDS[name]

    def read(self, name: str, kind: Kind) -> Column:
        return texts(self._frame[name]) if kind == "text" else self._frame[name].cast(pl.Float64).to_numpy()

    def call(self, node: Node, arguments: list[Column]) -> Column:
        raise ExpressionError(f"{node.name}() can't be asked of a deal")


def companies_by_tie(market: Market, rule: Investees, day: date, since: date | None) -> dict[str, set[str]]:
    """The companies for which each of the investee fields is true. Rows dated before `since` have lapsed."""
    current = pl.col("date").is_between(since or date.min, day)
    latest = market.investees.filter(current).sort("date").unique("investee", keep="last").drop_nulls("funding")
    exact_texts = market.edition == Edition.FIRST
    if not exact_texts:
        categories = spelt_as(texts(latest["category"]), rule.top)
        latest = latest.with_columns(category=pl.Series(categories.tolist(), dtype=pl.String))
    quoted = set(market.securities.company[market.closes.first <= day64(day)].tolist())
    private: set[str] = set()
    public: dict[str, str] = {}
    places: Counter[str] = Counter()
    for row in latest.sort("funding", "investee", descending=[True, False]).iter_rows(named=True):
        if places[row["category"]] >= rule.top.get(row["category"], 0):
            continue
        if row["company"] in quoted:
            public[row["investee"]] = row["company"]
        else:
            private.add(row["investee"])
        places[row["category"]] += rule.public_keep_place or row["company"] not in quoted
    rounds = market.rounds.filter(current)
    deals = rounds.filter(_Deals(rounds, exact_texts).holds(rule.qualifying)).select("investee", "investor").rows()
    return {
        "backs_private_investee": {investor for investee, investor in deals if investee in private},
        "backs_public_investee": {investor for investee, investor in deals if investee in public},
        "is_public_investee": set(public.values()),
    }

"""What a declared disruption means for an index: carried prices, and perhaps no level."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from calculations import Market
from calculations.archive.inputs import STORED, as_known
from calculations.exchanges import is_among
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index


@dataclass(frozen=True)
class Disrupted:
    securities: frozenset[str]
    since: date  # when the latest of them began, as what was decided before then was not about it
    description: str

    @property
    def flag(self) -> str:
        return f"{self.description}; last prices are carried."


def on(day: date, declared: pl.DataFrame, family: Family, market: Market, held: tuple[str, ...]) -> Disrupted | None:
    """Those of the declared disruptions that touch the holdings."""
    touching = []
    covered = set()
    for one in as_known(STORED["disruptions"], declared, family.batch).to_dicts():
        scope = one["scope"]
        target = one["target"]
        if not one["date"] <= day <= (one["last_day"] or date.max):
            continue
        exchanges = market.securities.on(one["date"]).exchange[market.securities.columns(held)].tolist()
        whole = scope == "index" and target == family.root.slug
        hit = {
            code
            for code, exchange in zip(held, exchanges, strict=True)
            if whole or (scope, target) == ("security", code) or (scope == "exchange" and is_among(exchange, [target]))
        }
        if hit or whole:
            touching.append(one)
            covered |= hit
    if not touching:
        return None
    targets = ", ".join("the whole index" if one["scope"] == "index" else one["target"] for one in touching)
    return Disrupted(frozenset(covered), max(one["date"] for one in touching), f"Disruption of {targets}")


def days_without_a_level(part: Index) -> int:
    since = part.latest.date if part.latest else date.min
    return part.closes.filter(status=Close.Status.WITHHELD, date__gt=since).values("date").distinct().count()

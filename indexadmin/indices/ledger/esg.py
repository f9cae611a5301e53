"""The ESG factors of what an index held at its last published close."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from calculations import esg
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import stock_state
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import Security


@dataclass(frozen=True)
class Portfolio:
    basket: str  # its name, where the index is built on baskets
    day: date
    members: int
    factors: tuple[esg.Measured, ...]


def portfolios(family: Family) -> tuple[Portfolio, ...]:
    """Each basket of stocks that its level follows. Long and short ones are never netted."""
    parts = dict.fromkeys(_followed(family, family.root))
    return tuple(_portfolio(family, part.latest) for part in parts if part.latest and part.latest.has_state)


def _followed(family: Family, part: Index) -> Iterator[Index]:
    if (rules := family.rules(part)).holds_stocks:
        yield part
    else:
        for name in rules.built_on:
            yield from _followed(family, family.parts[name])


def _portfolio(family: Family, close: Close) -> Portfolio:
    part, state = close.index, stock_state(close)
    stepper = Family.as_at(close).closing(part, (close.date, close.date), state.securities)
    values = stepper.calculation.holding_values(state)[0].tolist()
    research, listings = _research(family, list(state.securities), close.date), Security.named(state.securities)
    members = [
        esg.Member(value, listings[code].company or code, research[code])
        for code, value in zip(state.securities, values, strict=True)
    ]
    return Portfolio(family.rules(part).name if part.part else "", close.date, len(members), esg.measure(members))


def _research(family: Family, codes: list[str], day: date) -> dict[str, dict[str, str]]:
    """Each field's latest value, from research or from what the committee has approved for this index."""
    columns = ("date", "security", "field", "value")
    where = "security = ANY(%s) AND field = ANY(%s) AND date <= %s"
    stored = family.known.rows("research", where, [codes, esg.FIELDS, day])
    approved = family.root.pool_entries.filter(security__in=codes, field__in=esg.FIELDS, date__lte=day).order_by("pk")
    latest: dict[str, dict[str, str]] = defaultdict(dict)
    for _, code, field, value in sorted(
        [*stored.select(columns).rows(), *approved.values_list(*columns)], key=lambda row: row[0]
    ):
        latest[code] |= {field: value} if value else {}
    return latest

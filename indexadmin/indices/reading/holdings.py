"""What an index held at a close, for the pages that list it without explaining the level."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from calculations.factors import Factors
from indexadmin.core.remembering import remembered
from indexadmin.indices.models import Close
from indexadmin.indices.reading.explanations import Explanation, explain
from indexadmin.indices.reading.workings import workings_of
from indexadmin.market.models import Security, SecurityRecord


class Position(NamedTuple):
    code: str
    currency: str
    shares: float
    price: float
    weight: float
    remark: str
    factors: Factors | None


@dataclass(frozen=True)
class Held:
    security: Security  # under today's name
    position: Position

    @property
    def weight(self) -> float:
        return self.position.weight


def positions_at(close: Close) -> list[Position]:
    """The first variant's, largest first. They rest on what the close's run knew, so they never change."""
    if close.pk != close.index.latest_id:
        return _positions(explain(close))
    return remembered(
        f"positions:{close.index_id}",
        close.pk,
        lambda: _positions(workings_of(close, close.levels.get(position=0)).explanation),
    )


def _positions(explanation: Explanation) -> list[Position]:
    return [
        Position(one.security.code, one.currency, one.shares, one.price, one.weight, one.remark, one.factors)
        for one in sorted(explanation.holdings, key=lambda one: -one.weight)
    ]


def with_names(positions: Sequence[Position], day: date) -> list[Held]:
    """Each with its country and exchange of that day."""
    names = Security.named(one.code for one in positions)
    records = SecurityRecord.objects.standing()
    changed_since = records.filter(security__in=names, date__gt=day).values("security")
    for then in records.filter(security__in=changed_since, date__lte=day).order_by("batch"):
        names[then.security].country, names[then.security].exchange = then.country or "", then.exchange or ""
    return [Held(names[one.code], one) for one in positions]

"""A selection party's weights beside those that the rules give."""

from dataclasses import dataclass

from calculations.figures import percent
from calculations.performance import turnover
from indexadmin.core.tables import Column, Table
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.display.tables import security_columns


@dataclass(frozen=True)
class Departure:
    security: str
    ruled: float | None
    supplied: float | None

    @property
    def difference(self) -> float:
        return (self.supplied or 0) - (self.ruled or 0)


def departures(content: Rebalance) -> list[Departure]:
    """The largest first."""
    ruled, supplied = content.ruled, content.supplied.weights if content.supplied else {}
    rows = (Departure(code, ruled.get(code), supplied.get(code)) for code in {*ruled, *supplied})
    return sorted(rows, key=lambda one: (-round(abs(one.difference), 12), one.security))


def against_the_rules(content: Rebalance, *, linked: bool = True) -> Table | None:
    if not content.supplied:
        return None
    rows, ruled, supplied = departures(content), content.ruled, dict(content.supplied.weights)
    security = security_columns(one.security for one in rows)[0]
    columns = [
        security if linked else Column(security.label, security.value, security.kind),
        Column("By the rules", "ruled", "percent"),
        Column("Supplied", "supplied", "percent"),
        Column("Difference", "difference", "change"),
    ]
    note = "The rules give no weights for this review."
    if ruled:
        note = (
            f"{percent(turnover(ruled, supplied))} of the index is placed otherwise than by the rules. The largest "
            f"weight is {percent(max(supplied.values()))}, and by the rules {percent(max(ruled.values()))}. "
            "The rulebook's limits are not applied to supplied weights."
        )
    return Table("The selection party's weights against the rules'", columns, rows, per_page=200, note=note)

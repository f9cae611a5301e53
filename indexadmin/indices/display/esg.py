"""ESG factors as tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from calculations import esg
from calculations.figures import counted
from indexadmin.core.formats import shown
from indexadmin.core.tables import Column, Table
from indexadmin.indices.ledger.esg import Portfolio

_METHOD = (
    "Coverage is the share of the weight that has research. An average is of those members alone, by weight. "
    "A weight is of the whole, so with less than full coverage it is the least that it can be."
)


@dataclass(frozen=True)
class _Row:
    pillar: str
    factor: esg.Factor
    measured: esg.Measured

    @property
    def label(self) -> str:
        return self.factor.label + " (voluntary)" * self.factor.voluntary

    @property
    def value(self) -> str:
        return shown(self.measured.value, self.factor.unit) or "No data"

    @property
    def remark(self) -> str:
        count = self.measured.unreadable
        return f"Left out: {counted(count, 'value')} that can't be read." if count else ""


def esg_table(portfolio: Portfolio, occasion: str) -> Table:
    """A voluntary factor is left out where research has nothing on it."""
    found = {one.key: one for one in portfolio.factors}
    rows = [
        _Row(pillar, factor, measured)
        for pillar, factors in esg.PILLARS.items()
        for factor in factors
        if (measured := found.get(factor.key)) and (measured.coverage or measured.unreadable or not factor.voluntary)
    ]
    columns = [
        Column("Factor", "label", "prose"),
        Column("Kind", "pillar", minor=True),
        Column("Value", "value", "worded"),
        Column("Coverage", "measured.coverage", "percent"),
        Column("Remark", "remark", "prose"),
    ]
    title = f"ESG factors{f' of “{portfolio.basket}”' * bool(portfolio.basket)}, {occasion}"
    return Table(title, columns, rows, note=f"{counted(portfolio.members, 'member')} on {portfolio.day}. {_METHOD}")


def esg_tables(portfolios: Sequence[Portfolio], occasion: str) -> dict[str, Table]:
    """By a name for its export."""
    return {f"esg_{occasion.split()[-1]}_{at}": esg_table(one, occasion) for at, one in enumerate(portfolios, 1)}

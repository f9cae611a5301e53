from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pydantic import Field

from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.indices.ledger.family import PoolValue
from indexadmin.indices.models import PoolEntry
from indexadmin.market.models import Security


@dataclass(frozen=True)
class PoolChange:
    security: str
    field: str  # a judgement, or IN_POOL
    value: str
    rationale: str


@dataclass(frozen=True)
class Judgement(PoolChange):
    before: str

    def __str__(self) -> str:
        return PoolEntry(field=self.field, value=self.value).in_words(self.before)


@dataclass(frozen=True)
class Classification(Content):
    kind = "classification"

    changes: tuple[Judgement, ...]
    since: Annotated[date, Field(alias="from")]
    mends: int | None = None  # the rebalance whose selection day, though past, is `since`

    def summary(self) -> list[str]:
        names = Security.named(self.securities())
        mend = f"This counts from {self.since}, the selection day of proposal no. {self.mends}, which follows it."
        return [f"{names[one.security]}: {one}. {one.rationale}" for one in self.changes] + [mend] * bool(self.mends)

    def figures(self) -> Figures:
        names = Security.named(self.securities())
        return {f"{names[one.security]} ({one.security}), {one.field} so far": one.before for one in self.changes}

    def securities(self) -> set[str]:
        return {one.security for one in self.changes}

    def dated(self, day: date) -> list[PoolValue]:
        return [(day, one.security, one.field, one.value) for one in self.changes]

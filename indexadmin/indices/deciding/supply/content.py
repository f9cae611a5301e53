from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from calculations.figures import counted, listed
from indexadmin.governance.kinds import Content
from indexadmin.indices.deciding.classification.content import Classification, Judgement


@dataclass(frozen=True)
class Value:
    security: str
    field: str  # of the research, or IN_POOL
    value: str
    before: str


@dataclass(frozen=True)
class Supply(Content):
    kind = "supply"

    party: str
    what: Literal["research", "pool"]
    note: str
    changes: tuple[Value, ...]
    since: Annotated[date, Field(alias="from")]

    @property
    def as_classification(self) -> Classification:
        """For a forecast of its effect."""
        return Classification(tuple(Judgement(**vars(one), rationale="") for one in self.changes), self.since)

    def summary(self) -> list[str]:
        if self.what == "pool":
            added = sum(one.value == "true" for one in self.changes)
            gist = f"{counted(added, 'candidate')} added, and {len(self.changes) - added:,} removed"
        else:
            fields = listed(sorted({one.field for one in self.changes}))
            gist = f"{counted(len(self.changes), 'value')} of {fields}"
        return [
            f"The {self.what} of the selection party, {self.party}, from {self.since}: {gist}.",
            f"Its note: {self.note}",
        ]

    def securities(self) -> set[str]:
        return {one.security for one in self.changes}

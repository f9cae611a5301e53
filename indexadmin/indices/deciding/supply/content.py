from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from calculations.figures import counted, listed
from indexadmin.governance.kinds import Content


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
    # Indicative: what a review on this day would give without it and with it.
    tried_on: date | None = None
    weights: Mapping[str, tuple[float | None, float | None]] | None = None

    def summary(self) -> list[str]:
        if self.what == "pool":
            added = sum(one.value == "true" for one in self.changes)
            gist = f"{counted(added, 'candidate')} added, and {len(self.changes) - added:,} removed"
        else:
            fields = listed(sorted({one.field for one in self.changes}))
            gist = f"{counted(len(self.changes), 'value')} of {fields}"
        return [f"The {self.what} of the selection party, {self.party}, from {self.since}: {gist}.", self.note]

    def securities(self) -> set[str]:
        return {one.security for one in self.changes}

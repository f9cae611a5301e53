"""What an upload's check shows before anything is stored."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Annotated

from calculations.checks import Finding
from calculations.documents import Document, own_json
from calculations.errors import Problem
from calculations.evidence.hashing import canonical


@dataclass(frozen=True)
class Chart:
    """In the units of its picture."""

    what: str
    first: date
    last: date
    low: str
    high: str
    points: list[tuple[str, str]]
    day: str  # where the finding's day lies
    marked: tuple[str, str] | None  # the value in force on it


@dataclass(frozen=True)
class Counts:
    new: int
    changed: int
    unchanged: int


@dataclass(frozen=True)
class Part:
    """One table of a data folder."""

    file: str
    kind: str
    counts: Counts
    waiting: int
    first: date | None
    last: date | None
    mapping: Mapping[str, str]


@dataclass(frozen=True)
class Preview(Document):
    """It has `counts` where the file can be imported, `problems` where it can't, and neither until it is checked."""

    headers: tuple[str, ...] = ()
    bad: int = 0  # problems, of which only the first are kept
    problems: tuple[Problem, ...] = ()
    counts: Counts | None = None
    changes: tuple[str, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    findings: tuple[Annotated[Finding, own_json(Finding)], ...] = ()
    charts: tuple[Chart | None, ...] = ()  # one for each finding
    warnings: tuple[str, ...] = ()
    sample: tuple[Mapping[str, str], ...] = ()
    columns: tuple[str, ...] = ()
    waiting: int = 0  # rows and actions that will await a second person
    parts: tuple[Part, ...] = ()  # of a data folder, in the order in which they are stored

    def to_json(self) -> object:
        """The API gives this, so even an empty list is written."""
        parts = asdict(self) | {"findings": [one.to_json() for one in self.findings]}
        left_out = {"bad", "problems"} if self.counts else parts.keys() - {"headers", "bad", "problems"}
        left_out |= set() if self.parts else {"parts"}
        return json.loads(canonical({name: part for name, part in parts.items() if name not in left_out}))

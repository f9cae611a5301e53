"""What a check says of the data."""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from calculations.figures import counted

Severity = Literal["suspect", "note"]
SUSPECT: Severity = "suspect"
NOTE: Severity = "note"

# More alike than this on one day have one cause, such as a file, and are told as one.
_MOST_ALIKE = 10


@dataclass(frozen=True)
class Finding:
    """Something that looks wrong. It is `suspect` where a level or a selection is probably wrong, else a `note`."""

    date: dt.date
    subject: str  # a security's id, a currency, a field's or a series' name, or empty
    check: str
    severity: Severity
    message: str
    table: str = ""  # where the values that it doubts are
    series: str = ""  # within that table, where the subject doesn't say: a pair such as GBP/USD, or a research field
    values: str = ""  # those that it rests on. Of a standing oddity, they don't include the day on which it is seen
    until: dt.date | None = None  # the last day on which a standing oddity stands
    covers: tuple[str, ...] = ()  # the keys of those that it tells as one
    fx_source: str = ""  # of the rates that it doubts

    @property
    def suspect(self) -> bool:
        return self.severity == SUSPECT

    @property
    def is_of_a_security(self) -> bool:
        if self.table == "research":
            return self.series not in ("", self.subject)
        return (
            bool(self.subject)
            and self.table not in ("fx", "rates", "series", "securities", "sessions")
            and self.check != "near miss"
        )

    @property
    def can_be_accepted(self) -> bool:
        """Only data can. What waits for a person, such as a vote, is raised for as long as it waits."""
        return bool(self.values)

    @property
    def key(self) -> str:
        """The same for as long as the doubted values are, whatever later data makes of their cause."""
        parts = (self.table, self.subject, self.series, self._grounds)
        return hashlib.sha256("\x1f".join((*parts, *filter(None, [self.fx_source]))).encode()).hexdigest()[:32]

    @property
    def _grounds(self) -> str:
        return self.values or f"{self.date} {self.check} {self.message}"

    def reworded(self, message: str) -> "Finding":
        """With the same key."""
        return replace(self, message=message, values=self._grounds)

    def to_json(self) -> dict[str, Any]:
        """With the subject under the name that checks.csv gives it."""
        texts = {name: getattr(self, name) for name in ("check", "severity", "message", "table", "series", "values")}
        covers = {"covers": list(self.covers)} if self.covers else {}
        texts |= {"fx_source": self.fx_source} if self.fx_source else {}
        return {"date": self.date.isoformat(), "security": self.subject, **texts, "key": self.key, **covers}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], day: dt.date = dt.date.min) -> "Finding":
        """The first release stored only a check, a message and a security, with the close of `day`."""
        return cls(
            dt.date.fromisoformat(stored["date"]) if "date" in stored else day,
            stored["security"],
            stored["check"],
            stored.get("severity", SUSPECT),
            stored["message"],
            stored.get("table", ""),
            stored.get("series", ""),
            stored.get("values", ""),
            covers=tuple(stored.get("covers", ())),
            fx_source=stored.get("fx_source", ""),
        )


def values_of(*values: object) -> str:
    return " ".join(f"{value:.10g}" if isinstance(value, float) else str(value) for value in values)


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """By date, and each once, at its gravest."""
    gravest: dict[str, Finding] = {}
    for finding in sorted(findings, key=lambda one: (not one.suspect, one.date)):
        gravest.setdefault(finding.key, finding)
    return tuple(sorted(gravest.values(), key=lambda one: (one.date, one.subject, one.check, one.message)))


def gathered(findings: Iterable[Finding]) -> Iterator[Finding]:
    alike: dict[tuple[dt.date, str, str, str], list[Finding]] = defaultdict(list)
    for finding in findings:
        alike[finding.date, finding.check, finding.severity, finding.series].append(finding)
    for first, *others in alike.values():
        if len(others) < _MOST_ALIKE:
            yield from (first, *others)
            continue
        named = ", ".join(one.subject for one in others[:_MOST_ALIKE])
        keys = tuple(sorted(one.key for one in (first, *others)))
        yield replace(
            first,
            subject=first.series if first.table == "research" else "",
            message=f"{first.message} The same goes for {counted(len(others), 'other')}, among them {named}.",
            values=hashlib.sha256("".join(keys).encode()).hexdigest(),
            covers=keys if first.suspect else (),
        )

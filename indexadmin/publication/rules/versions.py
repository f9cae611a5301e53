"""The versions of a rulebook that are no secret, and each in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.http import Http404

from calculations import Rulebook, parse_rulebook
from calculations.archive.stepping import part_of
from indexadmin.core import clock
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.amendment.effect import coming_version
from indexadmin.indices.display.methodology import Methodology, readings
from indexadmin.indices.display.methodology.lines import Line, Sections
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.publication.models import Notice


@dataclass(frozen=True)
class Version:
    number: int
    text: str
    effective_on: date
    until: date | None  # the day on which the next takes its place
    proposal: Proposal
    notice: Notice | None

    @property
    def status(self) -> str:
        if self.number > 1 and self.effective_on > clock.today():
            return "announced"
        return "superseded" if self.until and self.until <= clock.today() else "in force"

    @property
    def standing(self) -> str:
        if self.status == "announced":
            return f"This is version {self.number}, which is announced and will be in force from {self.effective_on}."
        replaced = "was replaced" if self.status == "superseded" else "will be replaced"
        after = f" It {replaced} by version {self.number + 1} on {self.until}." if self.until else ""
        return f"This is version {self.number}, in force from {self.effective_on}.{after}"


def decision_notices(index: Index) -> dict[int, Notice]:
    """By proposal. Its `announced_at` won't do, as a consultation sets that before anything is decided."""
    notices = index.notices.filter(key__startswith="decision ").defer("body", "table")
    return {one.proposal_id: one for one in notices if one.proposal_id}


def versions_of(family: Family) -> list[Version]:
    """Oldest first. The last may be an announced amendment, which is stored only as its first day is calculated."""
    notices = decision_notices(family.root)
    approved = Amendment.proposals().filter(index=family.root.slug, state=Proposal.State.APPROVED)
    coming = coming_version([one for one in approved if one.pk in notices])
    stored = list(family.root.versions.select_related("proposal").order_by("number"))
    stored += [coming] if coming and coming.number > len(stored) else []
    ends = [*(one.effective_on for one in stored[1:]), None]
    return [
        Version(one.number, one.text, one.effective_on, until, one.proposal, notices.get(one.proposal_id))
        for one, until in zip(stored, ends, strict=False)
    ]


def chosen(versions: list[Version], number: str | None, day: date | None = None) -> Version | None:
    """The one of that number, or else the one in force. A draft has none."""
    if number:
        if found := next((one for one in versions if str(one.number) == number), None):
            return found
        raise Http404("The rules have no published version of that number.")
    in_force = [one for one in versions if one.effective_on <= (day or clock.today())]
    return in_force[-1] if in_force else next(iter(versions), None)


@dataclass(frozen=True)
class InWords:
    whole: Rulebook
    sections: Sections
    baskets: Sequence[tuple[str, Sections]]  # by name
    readings: list[Line]

    @property
    def with_readings(self) -> Sections:
        return [*self.sections, ("Readings", self.readings)] if self.readings else self.sections


def in_words(index: Index, version: Version | None) -> InWords:
    text = version.text if version else index.root.draft_text
    whole = parse_rulebook(text)
    part = "" if index.is_currency else index.part
    if part and part not in whole.parts:
        raise Http404("That version has no such basket.")
    baskets = [] if part else [(one.name, Methodology(one, whole).sections()) for one in whole.parts.values()]
    lines = [readings.line_for(text, reading) for reading in whole.readings]
    return InWords(whole, Methodology(part_of(whole, part), whole).sections(), baskets, lines)

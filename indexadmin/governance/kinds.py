"""What a kind of proposal supplies. The apps above register theirs."""

from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from indexadmin.core.access import Request
from indexadmin.core.operations import Operation
from indexadmin.governance.models import Proposal, Revision


@dataclass(frozen=True)
class Wording:
    """A revision before it is stored."""

    title: str
    content: dict[str, Any]
    effective_on: date | None = None  # with none, it takes effect on approval
    votes_from: date | None = None

    @classmethod
    def of(cls, proposal: Proposal) -> "Wording":
        return cls(proposal.title, proposal.content, proposal.effective_on, proposal.votes_from)


class Kind:
    name: ClassVar[str]
    label: ClassVar[str]
    operations: ClassVar[tuple[type[Operation[Proposal]], ...]] = ()  # the ways to edit it

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls()

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        """For the proposal's page. `body` names the template that shows it; by default, its summary."""
        return {"body": "proposals/summary.html", "summary": self.summary(revision.content)}

    def summary(self, content: dict[str, Any]) -> list[str]:
        """What is proposed, in a few sentences, for minutes and notices."""
        raise NotImplementedError

    def securities(self, content: dict[str, Any]) -> set[str]:
        """Those that it bears on, for declared conflicts of interest."""
        return set()

    def inputs_mark(self, proposal: Proposal) -> str:
        """Changes whenever data that it rests on does."""
        return ""

    def redrafted(self, proposal: Proposal) -> tuple[Wording, str] | None:
        """Where today's data alters the result: the new wording, and how it differs."""
        return None

    def moved_on(self, proposal: Proposal) -> None:
        """Called within the change that decides it, or by which a person opens, revises or withdraws it."""


KINDS: dict[str, Kind] = {}


def kind_of(proposal: Proposal) -> Kind:
    return KINDS[proposal.kind]

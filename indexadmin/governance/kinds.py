"""What voting needs to know of a kind of proposal. The apps above register theirs."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from datetime import date
from typing import Any, ClassVar, Generic, Self, TypeVar

from django.core.exceptions import ImproperlyConfigured
from django.db.models import QuerySet

from calculations.documents import Document
from indexadmin.core.access import Request
from indexadmin.core.operations import Operation
from indexadmin.governance.figures import Figures
from indexadmin.governance.models import Committee, Proposal, Revision
from indexadmin.governance.models.proposals import Unopposed


class Content(Document, ABC):
    """What people vote on."""

    kind: ClassVar[str]  # as proposals store it
    matter: ClassVar[str] = ""  # how their keys begin, where two kinds are stored under one name

    @abstractmethod
    def summary(self) -> list[str]:
        """What is proposed, in a few sentences, for minutes and notices."""

    def figures(self) -> Figures:
        """Its result as the voters see it. It is applied only while these still come out the same."""
        return {"What is proposed": " ".join(self.summary())}

    def securities(self) -> set[str]:
        """Those that it bears on, for declared conflicts of interest."""
        return set()

    def parts(self) -> Mapping[int, str]:
        """Of a joint proposal: the hash of the revision that it decides, for each part by its number."""
        return {}

    def of_its_parts(self) -> dict[str, object]:
        """Of a joint proposal: what they hold, taken together, for a program that reads it like one of them."""
        return {}

    @classmethod
    def proposals(cls) -> QuerySet[Proposal]:
        return Proposal.objects.filter(kind=cls.kind, key__startswith=cls.matter)

    @classmethod
    def is_in(cls, proposal: Proposal) -> bool:
        return issubclass(kind_of(proposal).content, cls)

    @classmethod
    def of(cls, proposal: Proposal, revision: Revision | None = None) -> Self:
        """The current revision's, unless another is given. What gets applied comes from `approved_content`."""
        content = kind_of(proposal).content.from_json((revision or proposal.revision).content)
        assert isinstance(content, cls)
        return content


AnyContent = TypeVar("AnyContent", bound=Content, covariant=True)


@dataclass(frozen=True)
class Wording(Generic[AnyContent]):
    """A revision before it is stored."""

    title: str
    content: AnyContent
    effective_on: date | None = None  # with none, it takes effect on approval
    votes_from: date | None = None
    # The usernames of those whose work it puts to the vote, besides the authors of its revisions. They have no vote.
    written_by: tuple[str, ...] = ()
    follows: int | None = None  # the proposal that this one puts again

    def to_json(self) -> dict[str, object]:
        """The later fields are left out while they are empty, so that older revisions keep their text."""
        own = vars(self) | {"content": self.content.to_json()}
        return {name: value for name, value in own.items() if value or name not in ("written_by", "follows")}

    @staticmethod
    def of(proposal: Proposal, revision: Revision | None = None) -> "Wording[Content]":
        revision = revision or proposal.revision
        stored = revision.body
        days = (stored[name] and date.fromisoformat(stored[name]) for name in ("effective_on", "votes_from"))
        effective_on, votes_from = days
        content = kind_of(proposal).content.from_json(stored["content"])
        return Wording(stored["title"], content, effective_on, votes_from, revision.written_by, revision.follows)


@dataclass(frozen=True)
class Redraft:
    """A wording that new data has altered, and how."""

    wording: Wording[Content]
    how: str


@dataclass(frozen=True)
class About:
    """Whose proposal it is."""

    index: str
    index_name: str
    committee: Committee
    also_seen_by: Committee | None


@dataclass(frozen=True)
class Shown(Generic[AnyContent]):
    """The revision that a proposal's page shows."""

    request: Request
    proposal: Proposal
    content: AnyContent
    is_current: bool


@dataclass(frozen=True)
class Silence:
    """A rulebook's rule that a proposal is approved unless it is rejected in time."""

    terms: Unopposed
    obstacle: str = ""  # why this one needs votes all the same, as a clause


def summary_page(shown: Shown[Content]) -> dict[str, object]:
    return {}


@dataclass(frozen=True)
class Consequences:
    """What follows from each decision, in a sentence or two that stand beside its button."""

    approved: str
    rejected: str = "Nothing changes."


def _as_proposed(proposal: Proposal, content: Content) -> Consequences:
    when = f", with effect from {proposal.effective_on}" if proposal.effective_on else " at once"
    return Consequences(f"It is carried out as this page shows{when}.")


@dataclass(frozen=True, kw_only=True)
class Kind:
    label: str
    content: type[Content]
    operations: tuple[type[Operation[Any]], ...]  # the ways to propose it and to edit it
    # What the template of its page's body sees, besides `proposal`, `revision`, `wording` and `content`.
    page: Callable[[Shown[Content]], dict[str, object]]
    template: str = "governance/summary.html"
    consequences: Callable[[Proposal, Content], Consequences] = _as_proposed  # is given the current content
    # For one that follows new data: a mark that changes with that data, and the result as it now comes out, if other.
    inputs_mark: Callable[[Proposal], str] = lambda proposal: ""
    redrafted: Callable[[Proposal], Redraft | None] = lambda proposal: None
    silence: Callable[[Proposal], Silence | None] = lambda proposal: None

    def covers(self, proposal: Proposal) -> bool:
        return proposal.kind == self.content.kind and proposal.key.startswith(self.content.matter)

    def moved_on(self, proposal: Proposal) -> None:
        """Called within the change that decides it, or by which a person opens, revises or withdraws it."""


KINDS: list[Kind] = []


def register(kind: Kind) -> None:
    """At start-up, which fails for a kind that lacks a part or that can't be told from another."""
    content = kind.content
    lacking = [one.name for one in fields(kind) if one.default is MISSING and getattr(kind, one.name) is None]
    if content and (inspect.isabstract(content) or not hasattr(content, "kind")):
        lacking.append("its content's `kind` or `summary`")
    if lacking:
        raise ImproperlyConfigured(f"The kind {kind.label!r} lacks {', '.join(lacking)}.")
    for other in KINDS:
        shorter, longer = sorted((other.content.matter, content.matter))
        if other.content.kind == content.kind and longer.startswith(shorter):
            raise ImproperlyConfigured(f"The proposals of {kind.label!r} can't be told from those of {other.label!r}.")
    KINDS.append(kind)


def kind_of(proposal: Proposal) -> Kind:
    for kind in KINDS:
        if kind.covers(proposal):
            return kind
    raise LookupError(f"Proposal no. {proposal.pk} is of no known kind: {proposal.kind!r}.")

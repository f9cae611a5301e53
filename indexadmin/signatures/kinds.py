"""What signing needs to know of a kind of change. The apps above register theirs."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, ClassVar, Self, TypeVar

from django.core.exceptions import ImproperlyConfigured

from calculations.documents import Document
from indexadmin.core.access import Roles
from indexadmin.core.tables import Table
from indexadmin.signatures.models import ChangeRequest, Requirement

if TYPE_CHECKING:
    from indexadmin.accounts.models import User


def are_required() -> bool:
    return Requirement.objects.exists()


@dataclass(frozen=True)
class Line:
    what: str
    before: str
    after: str


@dataclass(frozen=True)
class Effect:
    """What would follow from a change, worked out as it is read."""

    cautions: Sequence[str] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Act:
    """Who makes a change, and why."""

    author: "User | None"  # none for the watched folder and the operator
    signer: "User | None"  # none where one person suffices
    reason: str


class Change(Document, ABC):
    """The terms of a change, as a frozen dataclass. Nothing else reaches `apply`."""

    kind: ClassVar[str]  # as requests store it
    label: ClassVar[str]
    second_person: ClassVar[str] = "a second person"
    readers: ClassVar[Roles] = frozenset()  # besides auditors, its authors and those who may sign it

    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def lines(self) -> Sequence[Line]:
        """Each value as it is now and as it would be. They are stored with the request."""

    @abstractmethod
    def signers(self) -> Iterable["User"]:
        """Those who may sign it now, unless they had a hand in it."""

    @abstractmethod
    def apply(self, act: Act) -> object: ...

    @classmethod
    def apply_all(cls, signed: Sequence[tuple[Self, Act]]) -> object:
        """Of requests that are signed together. Gives the last result."""
        return [change.apply(act) for change, act in signed][-1]

    def basis(self) -> Sequence[str]:
        """What it replaces. Once that is no longer so, the request can't be signed."""
        return [line.before for line in self.lines()]

    def hold(self) -> None:
        """Takes the locks that keep `check` and `basis` true until the commit."""

    def check(self) -> None:
        """Refuses terms that can't be applied, both when they are asked for and when they are signed."""

    def needs_second(self) -> bool:
        return are_required()

    def may_be_signed_by(self, person: "User") -> bool:
        return person in self.signers()

    def asked(self, signers: Sequence["User"]) -> Sequence["User"]:
        """Those of the signers who get mail."""
        return signers

    def told(self) -> Iterable["User"]:
        """Others who hear of the request and of its answer."""
        return ()

    def is_confidential(self) -> bool:
        """Whether its lines could give a coming composition away: they stay out of mail, and views are logged."""
        return False

    def due(self) -> date | None:
        return None

    def effect(self, reader: "User") -> Effect:
        return Effect()

    def links(self, reader: "User") -> Sequence[tuple[str, str]]:
        """Labels and addresses of pages that this person may open, for buttons beside the request."""
        return ()

    def dropped(self, person: "User", reason: str) -> None:
        """Called within the change that declines or withdraws it."""


KINDS: dict[str, type[Change]] = {}
AnyChange = TypeVar("AnyChange", bound=type[Change])


def register(kind: AnyChange) -> AnyChange:
    if inspect.isabstract(kind) or not (hasattr(kind, "kind") and hasattr(kind, "label")) or kind.kind in KINDS:
        raise ImproperlyConfigured(f"{kind.__name__} lacks a part, or has the `kind` of another change.")
    KINDS[kind.kind] = kind
    return kind


def terms_of(request: ChangeRequest) -> Change:
    return KINDS[request.kind].from_json(request.content["terms"])


def lines_of(request: ChangeRequest) -> list[Line]:
    return [Line(*line) for line in request.content["lines"]]

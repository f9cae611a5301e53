"""What the changes to market data that need a second person have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Protocol

from indexadmin.accounts.models import User
from indexadmin.core.access import CALCULATORS, DESK, MEMBERS, Role, has_role
from indexadmin.core.transactions import rehearsal
from indexadmin.market.models import Batch
from indexadmin.market.store import hold_batches
from indexadmin.signatures.kinds import Act, Change, Effect

BY_HAND = "an entry by hand"


def by_hand(act: Act) -> str:
    """The source of its batch."""
    return f"{BY_HAND}, signed by {act.signer}" if act.signer else BY_HAND


@dataclass(frozen=True)
class Reach:
    """What a change is about. One that names nothing may bear on any index."""

    securities: Sequence[str] = ()
    exchanges: Sequence[str] = ()
    countries: Sequence[str] = ()
    indices: Sequence[str] = ()  # slugs


class IndexSide(Protocol):
    """The market knows nothing of indices, so the desk answers for them."""

    def members(self, reach: Reach) -> Iterable[User]:
        """Of the committees whose indices it affects."""

    def effect(self, terms: "MarketChange", reader: User) -> Effect: ...

    def lists_unvoted_from(self, index: str, today: date) -> date:
        """From which date a list of members for this index, or for none in particular, could apply with no vote."""

    def fields_that_change_shares(self) -> list[str]:
        """The research that a live index takes between reviews."""

    def reading_shared_lists(self) -> list[str]:
        """The slugs of those that would read a list of members that is for no index in particular."""

    def exists(self, slug: str) -> bool: ...

    def fx_sources(self) -> list[str]:
        """Those that any rulebook names, be it a draft or a proposed amendment."""

    def held(self) -> set[str]:
        """The securities of all live indices."""


class MarketChange(Change, ABC):
    """Signed by another calculator, or by a member of an affected committee."""

    second_person = "another calculator or a committee member"
    readers = DESK
    indices: ClassVar[IndexSide]

    @abstractmethod
    def reach(self) -> Reach: ...

    def hold(self) -> None:
        hold_batches()

    def signers(self) -> Iterable[User]:
        return [*User.objects.with_role(Role.CALCULATOR), *self.indices.members(self.reach())]

    def may_be_signed_by(self, person: User) -> bool:
        return has_role(person, CALCULATORS) or (has_role(person, MEMBERS) and super().may_be_signed_by(person))

    def asked(self, signers: Sequence[User]) -> Sequence[User]:
        """Members get mail only where there is no other calculator."""
        return [one for one in signers if has_role(one, CALCULATORS)] or signers

    def effect(self, reader: User) -> Effect:
        return self.indices.effect(self, reader)

    def check_by_rehearsal(self) -> None:
        """For terms that an index may refuse as they are stored."""
        with self.rehearsed():
            pass

    @contextmanager
    def rehearsed(self) -> Iterator[int]:
        """As if it were applied. All that it stores, logs or queues is rolled back. Gives the batch before it."""
        with rehearsal():
            self.hold()
            before = Batch.latest()
            self.apply(Act(None, None, ""))
            yield before

"""The proposals that an index has in progress, as its run meets them."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from calculations.errors import CalculationError
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.governance.proposals import approved_content
from indexadmin.governance.silence import is_approved_by_silence
from indexadmin.indices.deciding import comparing
from indexadmin.indices.deciding.kind import Moment, Occasion, kind_of
from indexadmin.indices.deciding.rebalance import unopposed
from indexadmin.indices.deciding.registry import KINDS
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index

APPROVED = Proposal.State.APPROVED


class Agenda:
    """They stay locked, so no vote can fall between looking at one and going past its day.

    A run changes proposals only through these methods, each of which leaves the agenda up to date.
    """

    def __init__(self, family: Family, *, is_empty: bool = False) -> None:
        self._family = family
        self.proposals: list[Proposal] = []
        if not is_empty:
            self._read()

    def _read(self) -> None:
        slugs = [part.slug for part in self._family.parts.values()]
        found = Proposal.objects.filter(index__in=slugs, state__in=IN_PROGRESS).select_related("current").order_by("pk")
        self.proposals = list(found.select_for_update(of=["self"], no_key=True))

    def _each(self, proposals: Sequence[Proposal], act: Callable[[Proposal], object]) -> None:
        for proposal in proposals:
            act(proposal)
        if proposals:
            self._read()

    def dated(self, part: Index) -> list[tuple[date, Proposal]]:
        """Those that bear on this part's closes, each with its effective day."""
        return [
            (one.effective_on, one)
            for one in self.proposals
            if one.effective_on
            and (moment := kind_of(one).moment) is not Moment.ON_APPROVAL
            and (one.index == part.slug or moment.is_for_every_basket)
        ]

    def due(self, moment: Moment, part: Index, by: date) -> list[Proposal]:
        """Those approved for this moment of a day up to `by`."""
        approved = (one for day, one in self.dated(part) if day <= by and one.state == APPROVED)
        return [one for one in approved if kind_of(one).moment is moment]

    def undecided(self, part: Index, previous: date, day: date) -> list[Proposal]:
        """Those still open that would take effect between these two closes."""
        return [
            one
            for effective_on, one in self.dated(part)
            if one.state == Proposal.State.OPEN
            and effective_on == (previous if kind_of(one).moment.is_after_the_close else day)
        ]

    def apply(self, approved: Sequence[Proposal]) -> None:
        """Each only if it still comes out as its voters saw it."""
        self._each(approved, lambda one: self._apply(one) if comparing.stands(self._family, one) else None)

    def confirm(self, approved: Sequence[Proposal]) -> None:
        """For those that a close is about to carry out."""
        self._each(approved, lambda one: comparing.stands(self._family, one))

    def _apply(self, proposal: Proposal) -> None:
        kind = kind_of(proposal)
        try:
            kind.apply(self._family, proposal, approved_content(proposal, kind.content))
        except CalculationError as error:
            raise CalculationError(f"Proposal no. {proposal.pk} can't be applied. {error}") from error

    def keep_current(self, proposals: Sequence[Proposal]) -> None:
        self._each(proposals, lambda one: comparing.keep_current(self._family, one))

    def approve_unopposed(self) -> None:
        due = [one for one in self.proposals if is_approved_by_silence(one)]
        self._each(due, lambda one: unopposed.approve(self._family, one))

    def recall_doubted(self, proposals: Sequence[Proposal]) -> None:
        """Those among them that were approved without a vote, if the checks have found anything since."""
        unvoted = [one for one in proposals if one.unopposed]
        self._each(unvoted, lambda one: unopposed.recall_if_doubted(self._family, one))

    def call_for(self, occasion: Occasion, part: Index) -> None:
        """Opens the proposals that the rules call for."""
        for kind in KINDS:
            if occasion in kind.called_for and kind.called_for[occasion](self._family, part):
                self._read()

    def go_past(self, part: Index, close: Close) -> None:
        """Once a close is final, what it carried out is applied, and what it went without can't be backdated."""

        def settle(proposal: Proposal) -> None:
            kind = kind_of(proposal)
            if proposal.state != APPROVED:
                kind.lapse(proposal, close)
            elif kind.moment is Moment.AT_THE_OPEN:
                self._apply(proposal)

        dated = self.dated(part)
        passed = [one for day, one in dated if day + timedelta(kind_of(one).moment.is_after_the_close) <= close.date]
        self._each(passed, settle)

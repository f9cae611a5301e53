"""Proposing a change of holdings between reviews."""

from typing import Any

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.operations import DayField, ProseField, narrow
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices import events, rebalances
from indexadmin.indices.family import Family, held_in, state_after
from indexadmin.indices.instructions import HORIZON, KIND
from indexadmin.indices.models import Index
from indexadmin.indices.operations.base import IndexOperation
from indexadmin.indices.treatments import ONE_DAY_ONLY
from indexadmin.market.fields import SecurityField
from indexadmin.market.models import CorporateAction


class ProposeFastTrack(IndexOperation):
    url_name = "propose-fast-track"
    route = "indices/<slug:slug>/fast-tracks/"
    title = "Propose a fast-track entry"
    intro = (
        "For an important IPO, or a company that has moved to an exchange. "
        "It must be in the pool and pass every screen."
    )

    security = SecurityField()
    effective_on = DayField(label="In effect after the close of")
    rationale = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        rebalances.check_may_fast_track(actor, subject)

    def perform(self, **fields: Any) -> Any:
        return rebalances.propose_fast_track(self.actor, self.subject, **fields | {"security": fields["security"].code})


class ProposeEventAgain(IndexOperation):
    url_name = "propose-event"
    route = "indices/<slug:slug>/events/"
    title = "Take up an event again"
    intro = (
        "For a member that is still held after an exit, a bid or a suspension. You choose the treatment in the draft."
    )

    corporate_action = forms.ModelChoiceField(CorporateAction.objects.none())
    effective_on = DayField(label="At the open of")

    @classmethod
    def _open_matters(cls, index: Index) -> Any:
        types = Family(index).rules(index).committee.events if index.head else ()
        held = held_in(state_after(index.head)) if index.head and types else ()
        lasting = set(types) - set(ONE_DAY_ONLY)
        under_way = Proposal.objects.filter(index=index.slug, kind=KIND, state__in=IN_PROGRESS)
        return CorporateAction.objects.filter(
            in_force=True, security__in=held, type__in=lasting, ex_date__lte=clock.today() + HORIZON
        ).exclude(security__in=under_way.values("security"))

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee)
        if not cls._open_matters(subject).exists():
            raise ConflictError("No member has an event that is left to the committee.")

    def prepare(self) -> None:
        narrow(self, "corporate_action", self._open_matters(self.subject))

    def perform(self, **fields: Any) -> Any:
        return events.propose_again(self.actor, self.subject, fields["corporate_action"], fields["effective_on"])


OPERATIONS = (ProposeFastTrack, ProposeEventAgain)

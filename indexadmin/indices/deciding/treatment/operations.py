from typing import Any

from django import forms

from calculations import Rulebook
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.operations import DayField, ProseField, narrow
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.checks import check_holds_stocks
from indexadmin.indices.deciding.operations import IndexEdit, IndexOperation
from indexadmin.indices.deciding.treatment import drafting
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.deciding.treatment.effect import HORIZON
from indexadmin.indices.deciding.treatment.options import LABELS, ONE_DAY_ONLY, Choice
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in, state_after
from indexadmin.indices.models import Index
from indexadmin.market.fields import SecurityField
from indexadmin.market.models import CorporateAction, Security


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
    def _open_matters(cls, index: Index, rules: Rulebook) -> Any:
        types = rules.committee.events
        held = held_in(state_after(index.head)) if index.head and types else ()
        lasting = set(types) - set(ONE_DAY_ONLY)
        under_way = Proposal.objects.filter(index=index.slug, kind=Treatment.kind, state__in=IN_PROGRESS)
        return CorporateAction.objects.filter(
            in_force=True, security__in=held, type__in=lasting, ex_date__lte=clock.today() + HORIZON
        ).exclude(security__in=under_way.values("security"))

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee)
        if not cls._open_matters(subject, check_holds_stocks(subject)).exists():
            raise ConflictError("No member has an event left to put to the committee.")

    def prepare(self) -> None:
        if self.subject.head:
            narrow(self, "corporate_action", self._open_matters(self.subject, Family(self.subject).rules(self.subject)))

    def perform(self, **fields: Any) -> Any:
        return drafting.propose_again(self.actor, self.subject, fields["corporate_action"], fields["effective_on"])


class ChooseTreatment(IndexEdit):
    url_name = "choose-treatment"
    route = "proposals/<int:pk>/treatment/"
    title = "Choose another treatment"
    button = "Propose it"
    for_another_kind = "This proposal is not about a corporate action."

    treatment = forms.ChoiceField(choices=list(LABELS.items()), widget=forms.RadioSelect)
    other = SecurityField(
        label="Successor, or member to remove", required=False, help_text="Only for those treatments."
    )
    price = forms.FloatField(
        label="Write down to", required=False, min_value=0, help_text="In the security's currency; empty for zero."
    )
    also = forms.MultipleChoiceField(
        label="Also hold",
        required=False,
        help_text="Only for a hold: other members that the event affects, such as the other side of a merger.",
    )
    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        if subject.is_too_late:
            raise ConflictError("Set a new effective day first.")

    def prepare(self) -> None:
        super().prepare()
        options = Treatment.of(self.subject).options if Treatment.is_in(self.subject) else ()
        offered = {one.treatment: one.label if one.at_close_of else LABELS[one.treatment] for one in options}
        narrow(self, "treatment", list(offered.items()))
        if not {"successor", "add_child_remove_other"}.intersection(offered):
            del self.fields["other"]
        if "write_down" not in offered:
            del self.fields["price"]
        if "hold" in offered and self.index.head:
            others = Security.named(set(held_in(state_after(self.index.head))) - {self.subject.security})
            narrow(self, "also", sorted(((code, str(one)) for code, one in others.items()), key=lambda pair: pair[1]))
            self.initial["also"] = list(Treatment.of(self.subject).choice.also)
        else:
            del self.fields["also"]

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        other = fields["other"].code if fields.get("other") else ""
        choice = Choice(fields["treatment"], other, fields.get("price"), tuple(fields.get("also", ())))
        return drafting.choose(self.actor, proposal, choice, fields["reason"])

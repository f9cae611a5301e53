"""Edits of a proposal. Each makes a new revision."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.operations import DayField, ProseField, narrow
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.operations.proposals import Edit
from indexadmin.indices import amendments, corrections, disruptions, events, pools, rebalances
from indexadmin.indices.family import Family, lock_index
from indexadmin.indices.models import Index
from indexadmin.indices.operations.base import AmendmentFields, PoolFields, recall
from indexadmin.indices.treatments import LABELS, Choice
from indexadmin.market.fields import SecurityField


class IndexEdit(Edit):
    @property
    def index(self) -> Index:
        return Index.objects.get(slug=self.subject.index)

    def lock(self) -> None:
        lock_index(self.index)


class OverrideSelection(IndexEdit):
    url_name = "override-selection"
    route = "proposals/<int:pk>/overrides/"
    kinds = ("rebalance",)
    title = "Override the rules"
    button = "Recompute the weights"
    intro = (
        "The override is listed in the register of judgements. "
        "As the author of the new revision, you will have no vote."
    )

    security = SecurityField()
    decision = forms.ChoiceField(
        widget=forms.RadioSelect,
        choices=[
            ("include", "Include it"),
            ("exclude", "Exclude it"),
            ("postpone", "Postpone: leave it in or out, as it is, until the next review"),
            ("rules", "Take an override back"),
        ],
    )
    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        rebalances.check_may_override(subject)

    @classmethod
    def for_security(cls, proposal: Proposal, code: str) -> str:
        return f"{cls.address(proposal)}?{urlencode({'security': code})}"

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return rebalances.override(self.actor, proposal, fields["security"].code, fields["decision"], fields["reason"])


class Reschedule(IndexEdit):
    url_name = "reschedule"
    route = "proposals/<int:pk>/effective-day/"
    title = "Set a new effective day"
    kinds = ("rebalance", "extraordinary_event", "classification", "amendment", "termination")
    intro = (
        "Nothing is backdated. Whoever sets the day is an author and has no vote, so this is best left to a calculator."
    )

    effective_on = DayField(label="New effective day")
    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        if subject.proposer_id is None and not subject.is_overdue:
            raise ConflictError("The rulebook sets this day. It can be moved only once the proposal is overdue.")
        if subject.effective_on is None:
            raise ConflictError("This proposal takes effect on approval.")

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        day = fields["effective_on"]
        return proposals.revise(self.actor, proposal, self._moved(proposal, day), f"Moved to {day}: {fields['reason']}")

    def _moved(self, proposal: Proposal, day: date) -> Wording:
        family = Family(self.index)
        content = proposal.content
        part = family.parts[self.index.part]
        if proposal.kind == "classification":
            if day < clock.today():
                raise RefusalError("A classification can't take effect before today.")
            return pools.wording_of(content["changes"], day, part)
        if proposal.kind in ("amendment", "termination"):
            amendments.check_day(family, day, proposal.votes_from)
            moved = replace(Wording.of(proposal), effective_on=day)
            return (
                moved
                if proposal.kind == "amendment"
                else amendments.termination(day, content["rationale"], proposal.votes_from)
            )
        rebalances.check_effective_day(family, part, day, at_the_open="event" in content)
        return (
            events.rewording(proposal, day)
            if "event" in content
            else rebalances.rewording(proposal, moved=day.isoformat())
        )


class ChooseTreatment(IndexEdit):
    url_name = "choose-treatment"
    route = "proposals/<int:pk>/treatment/"
    title = "Choose another treatment"
    button = "Propose it"

    treatment = forms.ChoiceField(choices=list(LABELS.items()), widget=forms.RadioSelect)
    other = SecurityField(
        label="Successor, or member to remove", required=False, help_text="Only for those treatments."
    )
    price = forms.FloatField(
        label="Write down to", required=False, min_value=0, help_text="In the security's currency; empty for zero."
    )
    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        if "event" not in subject.content:
            raise ConflictError("This proposal is not about a corporate action.")
        if subject.is_too_late:
            raise ConflictError("Set a new effective day first.")

    def prepare(self) -> None:
        super().prepare()
        offered = [option["treatment"] for option in self.subject.content.get("options", ())]
        narrow(self, "treatment", [(name, LABELS[name]) for name in offered])
        if not {"successor", "add_child_remove_other"}.intersection(offered):
            del self.fields["other"]
        if "write_down" not in offered:
            del self.fields["price"]

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        choice = Choice(fields["treatment"], fields["other"].code if fields.get("other") else "", fields.get("price"))
        return events.choose(self.actor, proposal, choice, fields["reason"])


class AddPoolChange(PoolFields, IndexEdit):
    url_name = "add-pool-change"
    route = "proposals/<int:pk>/pool-changes/"
    title = "Add a change"
    kinds = ("classification",)

    def prepare(self) -> None:
        super().prepare()
        self.offer_judgements(self.index)

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return pools.add_changes(self.actor, proposal, self.pool_changes(fields))


class DropPoolChange(IndexEdit):
    url_name = "drop-pool-change"
    route = "proposals/<int:pk>/pool-removals/"
    title = "Take back a security's changes"
    kinds = ("classification",)

    security = SecurityField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return pools.drop_changes(self.actor, proposal, fields["security"].code)


class EditAmendment(AmendmentFields, IndexEdit):
    url_name = "edit-amendment"
    route = "proposals/<int:pk>/amendment/"
    title = "Edit the amendment"
    kinds = ("amendment",)
    button = "Backtest and save"
    done = ""
    template = "indices/editor.html"

    def prepare(self) -> None:
        super().prepare()
        proposal = self.subject
        self.initial |= {
            "text": proposal.content.get("rulebook"),
            "headline": proposal.title,
            "rationale": proposal.content.get("rationale"),
        }
        self.initial |= {
            "effective_on": proposal.effective_on,
            "consultation_until": proposal.votes_from and proposal.votes_from - timedelta(1),
        }
        recall(self, self.index)

    def edit(self, proposal: Proposal, **fields: Any) -> Any:
        return amendments.start(self.actor, self.index, fields, self.action, proposal)


class ChooseCorrection(IndexEdit):
    url_name = "choose-correction"
    route = "proposals/<int:pk>/correction/"
    kinds = (corrections.KIND,)
    title = "Propose the other measure"
    button = "Propose it"

    measure = forms.ChoiceField(choices=list(corrections.MEASURES.items()), widget=forms.RadioSelect)
    reason = ProseField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return corrections.choose(self.actor, proposal, **fields)


class ChooseDisruptionMeasure(IndexEdit):
    url_name = "choose-disruption-measure"
    route = "proposals/<int:pk>/disruption-measure/"
    kinds = (disruptions.KIND,)
    title = ChooseCorrection.title
    button = ChooseCorrection.button

    measure = forms.ChoiceField(choices=list(disruptions.MEASURES.items()), widget=forms.RadioSelect)
    reason = ProseField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return disruptions.choose(self.actor, proposal, **fields)


OPERATIONS = (
    OverrideSelection,
    Reschedule,
    ChooseTreatment,
    AddPoolChange,
    DropPoolChange,
    EditAmendment,
    ChooseCorrection,
    ChooseDisruptionMeasure,
)

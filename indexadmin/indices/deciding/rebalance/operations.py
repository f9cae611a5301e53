from typing import Any
from urllib.parse import urlencode

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core.operations import ProseField, narrow
from indexadmin.core.refusals import InapplicableError
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.operations import IndexEdit
from indexadmin.indices.deciding.rebalance import drafting
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.market.fields import SecurityField

_DECISIONS = {
    "include": "Include it",
    "exclude": "Exclude it",
    "postpone": "Postpone: leave it in or out, as it is, until the next review",
    "rules": "Take an override back",
}


class OverrideSelection(IndexEdit):
    url_name = "override-selection"
    route = "proposals/<int:pk>/overrides/"
    title = "Override the rules"
    button = "Recompute the weights"
    intro = (
        "The override is listed in the register of judgements. "
        "As the author of the new revision, you will have no vote."
    )

    security = SecurityField()
    decision = forms.ChoiceField(widget=forms.RadioSelect, choices=list(_DECISIONS.items()))
    reason = ProseField()

    def prepare(self) -> None:
        super().prepare()
        granted = drafting.discretion_over(self.subject).override_kinds
        has_none = not self.is_bound and Rebalance.is_in(self.subject) and not Rebalance.of(self.subject).overrides
        narrow(self, "decision", [(kind, _DECISIONS[kind]) for kind in (*granted, *["rules"] * (not has_none))])
        if granted and (others := [kind for kind in _DECISIONS if kind not in (*granted, "rules")]):
            limit = (
                f"This rulebook lets the committee {' or '.join(granted)} a stock, but not {' or '.join(others)} one."
            )
            field = self.fields["decision"]
            field.help_text, field.error_messages = limit, {**field.error_messages, "invalid_choice": limit}

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        drafting.check_may_override(subject)

    @classmethod
    def for_security(cls, proposal: Proposal, code: str) -> str:
        return f"{cls.address(proposal)}?{urlencode({'security': code})}"

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.override(self.actor, proposal, fields["security"].code, fields["decision"], fields["reason"])


class SetSuppliedWeightsAside(IndexEdit):
    url_name = "set-supplied-weights-aside"
    route = "proposals/<int:pk>/rules-weights/"
    title = "Go back to the rules' weights"
    service = staticmethod(drafting.set_supplied_weights_aside)

    reason = ProseField()

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        super().check(actor, subject)
        if not Rebalance.of(subject).supplied:
            raise InapplicableError("No selection party has supplied its weights.")

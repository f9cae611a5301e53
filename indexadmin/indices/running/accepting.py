"""A calculator's acceptance of findings, after which they are not raised again."""

from collections.abc import Iterable
from typing import Any, TypeVar

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse

from calculations.checks import Finding
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.operations import Operation, ProseField, narrow
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.kind import kind_of
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.models import Acceptance, Close, Index, Scrutiny

Subject = TypeVar("Subject", Close, Proposal)


@change()
def accept(
    actor: User, findings: Iterable[Finding], reason: str, index: Index, proposal: Proposal | None = None
) -> None:
    """Whatever they held is looked at again, in every index."""
    require(actor, CALCULATORS)
    if not reason.strip():
        raise RefusalError("Say why the data is right.")
    about = {"index": index, "proposal": proposal, "reason": reason, "accepted_by": actor}
    # In one order, so that two calculators can't wait for each other.
    for finding in sorted((one for one in findings if one.can_be_accepted), key=lambda one: one.key):
        _, is_new = Acceptance.objects.get_or_create(key=finding.key, defaults=about | {"finding": finding.to_json()})
        if is_new:
            summary = f"Accepted a finding on {index}: {finding.check}, {finding.date}"
            # A proposal's may name a coming member, which the log must not.
            said: dict[str, Any] = {} if proposal else {"message": finding.message}
            where: dict[str, Any] = {"index": index.slug, "proposal": proposal.pk if proposal else None}
            record("finding.accepted", actor, summary, **where, key=finding.key, reason=reason, **said)
    fixings = Scrutiny.objects.filter(is_held=True, proposal__state__in=IN_PROGRESS).values("proposal__index")
    held = Index.objects.filter(head__status=Close.Status.HELD) | Index.objects.filter(slug__in=fixings)
    for root in sorted({parent or pk for pk, parent in held.values_list("pk", "parent")}):
        enqueue("indices.run_index", root)


class _Accept(Operation[Subject]):
    allowed = CALCULATORS
    title = "Accept findings"
    button = "Accept"
    intro = "Accept only what you know to be right. It is not raised again, for any index, unless its values change."
    done = "Accepted. Whatever they held goes on by itself."

    findings = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)
    reason = ProseField(label="Why is the data right?", help_text="It goes on the record.")

    @classmethod
    def raised(cls, subject: Subject) -> Iterable[Finding]:
        raise NotImplementedError

    @classmethod
    def outstanding(cls, subject: Subject) -> list[Finding]:
        return [one for one in Acceptance.objects.outstanding(cls.raised(subject)) if one.can_be_accepted]

    @classmethod
    def check(cls, actor: User, subject: Subject) -> None:
        if not cls.outstanding(subject):
            raise ConflictError("No finding here awaits acceptance.")

    def prepare(self) -> None:
        narrow(self, "findings", [(one.key, one.message) for one in self.outstanding(self.subject)])

    def chosen(self, keys: list[str]) -> list[Finding]:
        return [one for one in self.raised(self.subject) if one.key in keys]


class AcceptCloseFindings(_Accept[Close]):
    url_name = "accept-close-findings"
    route = "closes/<int:pk>/acceptances/"
    section = "close-board"
    model = Close

    @classmethod
    def raised(cls, subject: Close) -> Iterable[Finding]:
        return subject.found if subject.status == Close.Status.HELD else ()

    def perform(self, **fields: Any) -> Close:
        accept(self.actor, self.chosen(fields["findings"]), fields["reason"], self.subject.index)
        return self.subject

    def leads_to(self, result: Any) -> str:
        """This close is about to be replaced."""
        return reverse("close-board")


class AcceptProposalFindings(_Accept[Proposal]):
    url_name = "accept-proposal-findings"
    route = "proposals/<int:pk>/acceptances/"
    section = "proposals"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Proposal:
        return get_object_or_404(Proposal.objects.visible_to(actor), pk=route["pk"])

    @classmethod
    def raised(cls, subject: Proposal) -> Iterable[Finding]:
        return kind_of(subject).findings(subject) if subject.state in IN_PROGRESS else ()

    def context(self) -> dict[str, Any]:
        discussion.note_view(self.actor, self.subject)
        return {}

    def perform(self, **fields: Any) -> Proposal:
        proposal = self.subject
        accept(self.actor, self.chosen(fields["findings"]), fields["reason"], index_of(proposal), proposal)
        return proposal


OPERATIONS = (AcceptCloseFindings, AcceptProposalFindings)

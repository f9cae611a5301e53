from typing import Any

from django import forms
from django.shortcuts import get_object_or_404

from indexadmin.accounts.models import User
from indexadmin.core.access import MEMBERS, PROPOSERS
from indexadmin.core.operations import Operation, ProseField
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import discussion, proposals, voting
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Proposal, Vote


class ProposalOperation(Operation[Proposal]):
    allowed = PROPOSERS
    section = "proposals"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Proposal:
        return get_object_or_404(Proposal.objects.visible_to(actor), pk=route["pk"])


class Sequel(ProposalOperation):
    """One that answers a proposal with another. It is offered on the page of any that its check allows."""


class Edit(ProposalOperation):
    """One that makes a new revision. It names the revision that its author saw."""

    for_another_kind = "This can't be done with this kind of proposal."
    intro = "This makes a new revision, which voids the votes so far. As its author, you will have no vote."
    done = "Saved. Any change makes a new revision, which voids earlier votes and leaves you none."

    revision = forms.CharField(widget=forms.HiddenInput, help_text="The hash of the revision being edited.")

    @classmethod
    def check(cls, actor: User, subject: Proposal) -> None:
        proposals.check_may_edit(actor, subject)
        if cls not in kind_of(subject).operations:
            raise ConflictError(cls.for_another_kind)

    def prepare(self) -> None:
        self.initial["revision"] = self.subject.revision.hash

    def edit(self, proposal: Proposal, **fields: Any) -> Any:
        return self.service(self.actor, proposal, **fields)

    def lock(self) -> None:
        """Take any lock that comes before the proposal's."""

    def perform(self, **fields: Any) -> Any:
        self.lock()
        try:
            proposal = proposals.based_on(self.subject, fields.pop("revision"))
        except ConflictError:
            # Having been told, the author may send the same form again.
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["revision"] = Proposal.objects.get(pk=self.subject.pk).revision.hash
            raise
        self.check(self.actor, proposal)
        return self.edit(proposal, **fields)


class CastVote(ProposalOperation):
    url_name = "vote"
    route = "proposals/<int:pk>/votes/"
    allowed = MEMBERS
    title = "Vote"
    done = "Your vote is recorded."
    check = staticmethod(voting.check_may_vote)
    service = staticmethod(voting.cast_vote)

    revision = forms.CharField(widget=forms.HiddenInput, help_text="The hash of the revision that was read.")
    choice = forms.ChoiceField(choices=Vote.Choice.choices, widget=forms.RadioSelect)
    comment = ProseField(required=False)

    def prepare(self) -> None:
        self.initial["revision"] = self.subject.revision.hash


class Recuse(ProposalOperation):
    url_name = "recuse"
    route = "proposals/<int:pk>/recusals/"
    allowed = MEMBERS
    title = "Recuse yourself"
    intro = "You then don't count on this proposal, in any revision. This can't be undone."
    done = "Your recusal is recorded."
    check = staticmethod(voting.check_may_recuse)
    service = staticmethod(voting.recuse)

    reason = ProseField()


class AddComment(ProposalOperation):
    url_name = "comment"
    route = "proposals/<int:pk>/comments/"
    title = "Comment"
    check = staticmethod(discussion.check_may_comment)
    service = staticmethod(discussion.comment)

    text = ProseField(label="Add a comment")


class RecordResponse(ProposalOperation):
    url_name = "record-response"
    route = "proposals/<int:pk>/responses/"
    title = "Record a consultation response"
    check = staticmethod(discussion.check_may_record_response)
    service = staticmethod(discussion.record_response)

    respondent = forms.CharField(max_length=200)
    text = ProseField(label="Their response")


class Attach(ProposalOperation):
    url_name = "attach"
    route = "proposals/<int:pk>/attachments/"
    title = "Attach evidence"
    check = staticmethod(proposals.check_may_edit)

    file = forms.FileField()

    def perform(self, **fields: Any) -> Any:
        return discussion.attach(self.actor, self.subject, fields["file"], fields["file"].name)


class OpenForVotes(ProposalOperation):
    url_name = "open-proposal"
    route = "proposals/<int:pk>/opening/"
    title = "Open for votes"
    intro = "The committee's members of today become its voters, and are told by e-mail."
    done = "It is open for votes."
    check = staticmethod(proposals.check_may_open)
    service = staticmethod(proposals.open_for_votes)


class Reconvene(ProposalOperation):
    url_name = "reconvene"
    route = "proposals/<int:pk>/reconvening/"
    title = "Put it to today's committee"
    intro = "Its voters, quorum and majority become those that the committee now has. Votes so far are void."
    check = staticmethod(proposals.check_may_reconvene)
    service = staticmethod(proposals.reconvene)


class Withdraw(ProposalOperation):
    url_name = "withdraw"
    route = "proposals/<int:pk>/withdrawal/"
    title = "Withdraw"
    check = staticmethod(proposals.check_may_withdraw)
    service = staticmethod(proposals.withdraw)

    reason = ProseField()


OPERATIONS = (CastVote, Recuse, AddComment, RecordResponse, Attach, OpenForVotes, Reconvene, Withdraw)

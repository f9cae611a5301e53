from typing import Any

from django import forms
from django.shortcuts import get_object_or_404

from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.access import ADMINISTRATORS, DESK, Role, has_role
from indexadmin.core.operations import DayField, Operation, ProseField, narrow
from indexadmin.core.refusals import RefusalError
from indexadmin.core.searches import SearchedField
from indexadmin.indices.models import Index
from indexadmin.oversight import complaints, packing, verifying
from indexadmin.oversight.models import Complaint

_LAUNCHED = Index.objects.filter(parent=None).exclude(status=Index.Status.DRAFT).order_by("name")


class Verify(Operation[None]):
    url_name = "verify"
    route = "verifications/new/"
    allowed = DESK
    section = "verifications"
    title = "Replay and verify"
    button = "Replay"
    intro = (
        "Recomputes published levels from the inputs as known at the time, "
        "and checks votes, decisions and inputs against the audit chain."
    )

    index = SearchedField(_LAUNCHED, required=False, empty_label="Every index")
    until = DayField(label="Up to", required=False, help_text="For one index. It is always replayed from its launch.")

    def perform(self, **fields: Any) -> Any:
        index = fields["index"]
        until = fields["until"]
        return jobs.start(
            verifying.verify,
            self.actor,
            f"Replaying {index or 'every index'}",
            index=index and index.pk,
            until=until and str(until),
        )


class MakePack(Operation[None]):
    url_name = "make-pack"
    route = "packs/new/"
    allowed = DESK
    section = "verifications"
    title = "Make an evidence pack"
    intro = (
        "One zip with rulebooks, inputs, decisions, levels and audit events, which "
        "“indexadmin verify” recomputes with no database. It holds vendors' data and any open proposals."
    )

    index = SearchedField(_LAUNCHED)
    since = DayField(label="From")
    until = DayField(label="To", initial=clock.today)

    def perform(self, **fields: Any) -> Any:
        index = fields["index"]
        since = fields["since"]
        until = fields["until"]
        if not index.closes.filter(status="published", date__range=(since, until)).exists():
            raise RefusalError("The index has no published level in that period.")
        return jobs.start(
            packing.make_pack, self.actor, f"Packing {index}", index=index.pk, since=str(since), until=str(until)
        )


class ReceiveComplaint(Operation[None]):
    url_name = "receive-complaint"
    route = "complaints/new/"
    allowed = complaints.RECEIVERS
    section = "complaints"
    title = "Lodge a complaint"
    service = staticmethod(complaints.receive)

    index = SearchedField(Index.objects.none())
    complainant = forms.CharField(label="From", max_length=200)
    text = ProseField(label="The complaint", widget=forms.Textarea({"rows": 6}))
    involved = forms.ModelMultipleChoiceField(
        User.objects.with_role(Role.CALCULATOR),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        label="Calculators who were involved",
        help_text="They, and the index's committee, can't investigate it.",
    )

    def prepare(self) -> None:
        narrow(
            self,
            "index",
            _LAUNCHED
            if has_role(self.actor, ADMINISTRATORS)
            else Index.objects.published_to(self.actor).filter(parent=None),
        )
        if Role.LICENSEE in self.actor.roles:
            del self.fields["involved"]
            self.initial["complainant"] = self.actor.name


class ComplaintOperation(Operation[Complaint]):
    allowed = complaints.HANDLERS
    section = "complaints"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Complaint:
        return get_object_or_404(complaints.visible_to(actor), **route)


class Investigate(ComplaintOperation):
    url_name = "investigate"
    route = "complaints/<int:pk>/investigation/"
    title = "Record the investigation"
    check = staticmethod(complaints.check_may_investigate)
    service = staticmethod(complaints.investigate)

    findings = ProseField(
        widget=forms.Textarea({"rows": 6}), help_text="By saving, you state that you were not involved in the matter."
    )


class Answer(ComplaintOperation):
    url_name = "answer"
    route = "complaints/<int:pk>/answer/"
    title = "Answer"
    check = staticmethod(complaints.check_may_answer)
    service = staticmethod(complaints.answer)

    text = ProseField(
        label="The answer",
        widget=forms.Textarea({"rows": 6}),
        help_text="It is mailed to whoever lodged the complaint here.",
    )


OPERATIONS = (Verify, MakePack, ReceiveComplaint, Investigate, Answer)

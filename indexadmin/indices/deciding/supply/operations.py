from typing import Any

import polars as pl
from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse

from calculations.rulebook.vocabulary import STANDARD_RESEARCH
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, SELECTION_PARTIES, Role
from indexadmin.core.operations import DayField, Operation, ProseField, narrow
from indexadmin.core.refusals import RefusalError
from indexadmin.core.searches import SearchedField
from indexadmin.governance.models import Revision
from indexadmin.indices.deciding.operations import IndexOperation, read_upload
from indexadmin.indices.deciding.supply import appointing, drafting, submissions, weights
from indexadmin.indices.ledger.classes import research_fields
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Appointment, Index


class AppointParty(Operation[None]):
    url_name = "appoint-party"
    route = "appointments/new/"
    allowed = ADMINISTRATORS
    section = "appointments"
    title = "Appoint a selection party"
    intro = (
        "It can then read what is published of the index, submit to its committee, and see a review's coming weights "
        "beside its own. The committee is told."
    )
    service = staticmethod(appointing.appoint)

    party = forms.ModelChoiceField(User.objects.none(), help_text="Someone with the role of selection party.")
    index = SearchedField(
        Index.objects.filter(parent=None, status=Index.Status.LIVE).order_by("name"),
        help_text="Its rulebook must provide for one.",
    )

    def prepare(self) -> None:
        narrow(self, "party", User.objects.with_role(Role.SELECTION_PARTY))


class EndAppointment(Operation[Appointment]):
    url_name = "end-appointment"
    route = "appointments/<int:pk>/end/"
    allowed = ADMINISTRATORS
    section = "appointments"
    model = Appointment
    title = "End the appointment"
    intro = "From now on it can't read the index or submit to it. What it has submitted stays before the committee."
    service = staticmethod(appointing.dismiss)


class ForTheParty(Operation[Any]):
    """It leads only to the party's own pages."""

    allowed = SELECTION_PARTIES
    section = "submissions"

    @property
    def back(self) -> str:
        return reverse("submissions")

    def leads_to(self, result: Any) -> str:
        return reverse("submission", args=[result.pk])

    def reply(self, result: Any) -> dict[str, Any]:
        return super().reply(result) | {"type": "submission"}


class Submit(ForTheParty, IndexOperation):
    tabs = ()
    button = "Submit it"
    done = "It is before the committee."

    note = ProseField(label="Note to the committee")

    @classmethod
    def find(cls, actor: User, **route: Any) -> Index:
        return get_object_or_404(submissions.parts_for(actor), slug=route["slug"])

    def listed(self, file: Any) -> pl.DataFrame:
        frame = read_upload(file, "members", clock.today()).frame
        if frame["date"].n_unique() != 1:
            raise RefusalError("The file must hold one list, of one day.")
        return frame


def _counts_from() -> DayField:
    return DayField(
        label="Counts from", help_text="A selection on or after this day reads it. The committee must decide by then."
    )


class SubmitResearch(Submit):
    url_name = "submit-research"
    route = "indices/<slug:slug>/research-submissions/"
    title = "Submit research"
    intro = "Once the committee approves it, this index's selections read it. No other index does."

    file = forms.FileField(help_text="A row for each security, by id, ticker or ISIN, and a column for each field.")
    effective_on = _counts_from()
    field_order = ["file", "effective_on"]

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        appointing.check_may_submit(actor, subject, "research")

    def prepare(self) -> None:
        own = sorted(research_fields(Family(self.subject).rulebook()).keys() - STANDARD_RESEARCH.keys())
        self.fields["file"].help_text += f" Send any of: {', '.join(own)}; or a standard field such as free_float."

    def perform(self, **fields: Any) -> Any:
        frame = read_upload(fields["file"], "research", day := fields["effective_on"]).frame
        return drafting.submit_research(self.actor, self.subject, frame, day, fields["note"]).revision


class SubmitPool(Submit):
    url_name = "submit-pool"
    route = "indices/<slug:slug>/pool-submissions/"
    title = "Submit a pool"
    intro = "Send the whole pool. Once the committee approves it, a candidate that it leaves out is removed."

    file = forms.FileField(help_text="A row for each candidate, by id, ticker or ISIN.")
    effective_on = _counts_from()
    field_order = ["file", "effective_on"]

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        appointing.check_may_submit(actor, subject, "pool")

    def perform(self, **fields: Any) -> Any:
        candidates = set(self.listed(fields["file"])["security"])
        return drafting.submit_pool(
            self.actor, self.subject, candidates, fields["effective_on"], fields["note"]
        ).revision


class SubmitWeights(Submit):
    url_name = "submit-weights"
    route = "indices/<slug:slug>/weight-submissions/"
    title = "Submit final weights"
    intro = "The committee then votes afresh on its open review, with your weights beside those that the rules give."
    check = staticmethod(weights.check_may_submit_weights)

    file = forms.FileField(
        help_text="A row for each member, by id, ticker or ISIN, and its weight. They add up to 100%."
    )
    field_order = ["file"]

    def perform(self, **fields: Any) -> Any:
        given = dict(self.listed(fields["file"]).select("security", "weight").rows())
        return weights.submit(self.actor, self.subject, given, fields["note"])


class TakeBack(ForTheParty):
    url_name = "take-submission-back"
    route = "submissions/<int:pk>/withdrawal/"
    title = "Take it back"
    intro = "The committee will no longer vote on it."

    @classmethod
    def find(cls, actor: User, **route: Any) -> Revision:
        return get_object_or_404(submissions.visible_to(actor), pk=route["pk"])

    @classmethod
    def check(cls, actor: User, subject: Revision) -> None:
        drafting.check_may_take_back(actor, subject.proposal)

    def perform(self, **fields: Any) -> Any:
        drafting.take_back(self.actor, self.subject.proposal)
        return self.subject

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, DESK, MEMBERS, PROPOSERS, Role, has_role
from indexadmin.core.operations import DayField, Operation, ProseField, narrow
from indexadmin.governance import committees
from indexadmin.governance.models import Committee, Conflict, Meeting, Proposal, Seat
from indexadmin.governance.models.committees import Majority
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.market.fields import SecurityField

_SEATS_WAIT = "Once the committee has a live index, this waits for another administrator or one of its members."


def visible_committees(person: User) -> QuerySet[Committee]:
    if has_role(person, DESK | ADMINISTRATORS):
        return Committee.objects.all()
    return Committee.objects.filter(pk__in=Seat.objects.held_by(person).values("committee"))


def visible_meetings(person: User) -> QuerySet[Meeting]:
    meetings = Meeting.objects.select_related("committee")
    return (
        meetings
        if has_role(person, DESK)
        else meetings.filter(committee__in=Seat.objects.held_by(person).values("committee"))
    )


class CommitteeFields(forms.Form):
    name = forms.CharField(max_length=200)
    quorum = forms.IntegerField(min_value=1, max_value=99, initial=2, help_text="The fewest approvals that can decide.")
    majority = forms.ChoiceField(
        choices=Majority.choices,
        help_text="Of the members who count and don't abstain, how many must approve. With “at least half”, one "
        "approval is enough only for what another member wrote; with a quorum of 1, that suits a committee of three.",
    )


class CommitteeOperation(Operation[Committee]):
    allowed = ADMINISTRATORS
    section = "committees"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Committee:
        return get_object_or_404(visible_committees(actor), **route)


class CreateCommittee(CommitteeFields, Operation[None]):
    url_name = "create-committee"
    route = "committees/new/"
    allowed = ADMINISTRATORS
    section = "committees"
    title = "Set up a committee"

    def perform(self, **fields: Any) -> Committee:
        return committees.save_committee(self.actor, None, **fields)


class ChangeCommittee(CommitteeFields, CommitteeOperation):
    url_name = "change-committee"
    route = "committees/<int:pk>/change/"
    title = "Change its terms"
    button = "Save"
    intro = (
        "Once it has a live index, a new quorum or majority waits for a second person. "
        "Proposals that are open keep those with which they opened."
    )
    service = staticmethod(committees.save_committee)

    chair = forms.ModelChoiceField(User.objects.none(), required=False)

    def prepare(self) -> None:
        narrow(self, "chair", self.subject.members())
        self.initial |= {name: getattr(self.subject, name) for name in self.fields}


class AddSeat(CommitteeOperation):
    url_name = "add-seat"
    route = "committees/<int:pk>/seats/"
    title = "Seat a member"
    intro = _SEATS_WAIT
    service = staticmethod(committees.add_seat)

    member = forms.ModelChoiceField(User.objects.none())
    starts = DayField(label="First day", initial=clock.today)
    ends = DayField(label="Last day", required=False)

    def prepare(self) -> None:
        narrow(self, "member", User.objects.with_role(Role.MEMBER))


class EndSeat(Operation[Seat]):
    url_name = "end-seat"
    route = "seats/<int:pk>/end/"
    allowed = ADMINISTRATORS
    section = "committees"
    model = Seat
    title = "Set the end of the term"
    intro = _SEATS_WAIT
    service = staticmethod(committees.end_seat)

    ends = DayField(label="Last day", initial=clock.today)


class DeclareConflict(Operation[None]):
    url_name = "declare-conflict"
    route = "conflicts/new/"
    allowed = PROPOSERS
    section = "conflicts"
    title = "Declare an interest"
    intro = "It is shown beside every proposal that touches the security or, with none named, beside all."

    security = SecurityField(required=False)
    description = ProseField()

    def perform(self, **fields: Any) -> Conflict:
        security = fields["security"].code if fields["security"] else ""
        return committees.declare_conflict(self.actor, security, fields["description"])


class EndConflict(Operation[Conflict]):
    url_name = "end-conflict"
    route = "conflicts/<int:pk>/end/"
    allowed = PROPOSERS
    section = "conflicts"
    title = "Declare that the interest has ended"
    service = staticmethod(committees.end_conflict)

    @classmethod
    def find(cls, actor: User, **route: Any) -> Conflict:
        return get_object_or_404(actor.conflicts, **route)


class CallMeeting(CommitteeOperation):
    url_name = "call-meeting"
    route = "committees/<int:pk>/meetings/"
    allowed = MEMBERS
    title = "Call a meeting"
    check = staticmethod(committees.check_sits_on)
    service = staticmethod(committees.call_meeting)

    day = DayField()
    place = forms.CharField(label="Time and place", max_length=200, required=False)
    agenda = forms.ModelMultipleChoiceField(
        Proposal.objects.none(), widget=forms.CheckboxSelectMultiple, required=False
    )

    def prepare(self) -> None:
        narrow(self, "agenda", self.subject.proposals.filter(state__in=IN_PROGRESS, part_of=None).order_by("pk"))


class WriteMinutes(Operation[Meeting]):
    url_name = "write-minutes"
    route = "meetings/<int:pk>/minutes/"
    allowed = MEMBERS
    section = "committees"
    title = "Write the minutes"
    button = "Sign off the minutes"
    intro = (
        "The agenda's votes and decisions are added as they now stand. Once signed off, the minutes can't be changed."
    )
    check = staticmethod(committees.check_may_minute)
    service = staticmethod(committees.write_minutes)

    present = forms.ModelMultipleChoiceField(User.objects.none(), widget=forms.CheckboxSelectMultiple)
    notes = ProseField(label="What was discussed", max_length=50_000, widget=forms.Textarea({"rows": 10}))

    @classmethod
    def find(cls, actor: User, **route: Any) -> Meeting:
        return get_object_or_404(visible_meetings(actor), **route)

    def prepare(self) -> None:
        narrow(self, "present", self.subject.committee.members())


OPERATIONS = (
    CreateCommittee,
    ChangeCommittee,
    AddSeat,
    EndSeat,
    DeclareConflict,
    EndConflict,
    CallMeeting,
    WriteMinutes,
)

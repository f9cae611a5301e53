"""The changes to a committee that could alter what it decides: its seats, quorum and majority."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q

from indexadmin.accounts import stakes
from indexadmin.accounts.changes import vouch_for, who_is
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, locks
from indexadmin.core.access import ADMINISTRATORS, MEMBERS, has_role
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.governance import safeguards
from indexadmin.governance.models import Committee, Seat
from indexadmin.governance.models.committees import Majority
from indexadmin.signatures.kinds import Act, Change, Effect, Line, register


def hold_committees() -> None:
    locks.lock("people")
    locks.lock("committees")


def check_name_is_free(name: str, own: int | None) -> None:
    if Committee.objects.filter(name=name).exclude(pk=own or 0).exists():
        raise ConflictError("Another committee has that name.")


class _OfACommittee(Change):
    second_person = "another administrator or a member of the committee"
    readers = ADMINISTRATORS

    @property
    @abstractmethod
    def body(self) -> Committee: ...

    @property
    def affected(self) -> User | None:
        return None

    def hold(self) -> None:
        hold_committees()

    def needs_second(self) -> bool:
        return super().needs_second() and safeguards.in_office().contains(self.body)

    def signers(self) -> Iterable[User]:
        return stakes.seconds(self.body.members(), self.affected)

    def told(self) -> Iterable[User]:
        return self.body.members()

    def _cautions(self, members: int, quorum: int, majority: str) -> list[str]:
        cautions = {
            f"With {members} seated and a quorum of {quorum}, the committee could decide nothing.": members < quorum,
            "With a quorum of 1, one member decides alone wherever the others can't or don't count.": (
                quorum == 1 and majority != Majority.HALF
            ),
            "Proposals that are open keep their voters, quorum and majority.": (
                self.body.proposals.filter(state="open").exists()
            ),
        }
        return [caution for caution, applies in cautions.items() if applies]


@register
@dataclass(frozen=True)
class VotingRule(_OfACommittee):
    kind = "voting_rule"
    label = "Quorum and majority"

    committee: int
    quorum: int
    majority: str

    @property
    def body(self) -> Committee:
        return Committee.objects.get(pk=self.committee)

    def title(self) -> str:
        return f"Change the quorum or majority of {self.body}"

    def lines(self) -> Sequence[Line]:
        now = self.body
        return [
            Line("Quorum", str(now.quorum), str(self.quorum)),
            Line("Majority", now.get_majority_display(), Majority(self.majority).label),
        ]

    def effect(self, reader: User) -> Effect:
        return Effect(self._cautions(self.body.members().count(), self.quorum, self.majority))

    def _set(self, committee: Committee) -> None:
        committee.quorum, committee.majority = self.quorum, self.majority

    def apply(self, act: Act) -> Committee:
        committee = self.body
        before = committee.terms
        self._set(committee)
        committee.save()
        record("committee.changed", act.author, f"Changed {committee}", before=before, after=committee.terms)
        return committee


@register
@dataclass(frozen=True)
class OwnTerms(VotingRule):
    """Asked for by an administrator who sits on the committee, so that even its name and chair wait."""

    kind = "own_committee"
    label = "A committee's terms"

    name: str
    chair: int | None

    def title(self) -> str:
        return f"Change the terms of {self.body}"

    def lines(self) -> Sequence[Line]:
        now, chair = self.body, User.objects.filter(pk=self.chair or 0).first()
        names = [Line("Name", now.name, self.name), Line("Chair", str(now.chair or ""), str(chair or ""))]
        return [*names, *super().lines()]

    def check(self) -> None:
        check_name_is_free(self.name, self.committee)

    def needs_second(self) -> bool:
        return True

    def _set(self, committee: Committee) -> None:
        super()._set(committee)
        committee.name, committee.chair_id = self.name, self.chair


@register
@dataclass(frozen=True)
class NewSeat(_OfACommittee):
    kind = "new_seat"
    label = "New seat"

    committee: int
    member: int
    starts: date
    ends: date | None

    @property
    def body(self) -> Committee:
        return Committee.objects.get(pk=self.committee)

    @property
    def affected(self) -> User:
        return User.objects.get(pk=self.member)

    def title(self) -> str:
        member = self.affected
        return f"Seat {member} ({member.username}) on {self.body}"

    def lines(self) -> Sequence[Line]:
        term = f"{self.starts} to {self.ends}" if self.ends else f"From {self.starts}"
        return [Line("Term", "", term), *who_is(self.affected)]

    def check(self) -> None:
        member = self.affected
        if not has_role(member, MEMBERS):
            raise RefusalError(f"{member} needs the role of committee member first.")
        if self.ends and self.ends < self.starts:
            raise RefusalError("The term would end before it starts.")
        terms = self.body.seats.filter(member=member, starts__lte=self.ends or date.max)
        if terms.filter(Q(ends=None) | Q(ends__gte=self.starts)).exists():
            raise ConflictError(f"{member} has a term on this committee at that time already.")

    def effect(self, reader: User) -> Effect:
        return Effect(stakes.doubts_about(self.affected))

    def apply(self, act: Act) -> Seat:
        committee, member, term = self.body, self.affected, {"starts": self.starts, "ends": self.ends}
        record("seat.added", act.author, f"Seated {member} on {committee}", after=term)
        vouch_for(member, act)
        return Seat.objects.create(committee=committee, member=member, **term)


@register
@dataclass(frozen=True)
class EndOfTerm(_OfACommittee):
    kind = "end_of_term"
    label = "End of a term"

    seat: int
    ends: date

    @property
    def _seat(self) -> Seat:
        return Seat.objects.select_related("committee", "member").get(pk=self.seat)

    @property
    def body(self) -> Committee:
        return self._seat.committee

    @property
    def affected(self) -> User:
        return self._seat.member

    @property
    def _last_day(self) -> date:
        """A signature that comes late changes no day that has passed."""
        return max(self.ends, clock.today() - timedelta(1))

    def title(self) -> str:
        return f"Set the end of the term of {self._seat}"

    def lines(self) -> Sequence[Line]:
        return [Line("Last day", str(self._seat.ends or ""), str(self.ends))]

    def check(self) -> None:
        if self._seat.status == "ended":
            raise RefusalError("This term has ended. Seat them anew instead.")

    def effect(self, reader: User) -> Effect:
        late = [f"That day has passed, so the last will be {self._last_day}."] * (self._last_day != self.ends)
        left = self.body.members().exclude(pk=self.affected.pk).count()
        return Effect(late + self._cautions(left, self.body.quorum, self.body.majority))

    def apply(self, act: Act) -> Seat:
        seat = self._seat
        before, seat.ends = seat.ends, self._last_day
        record("seat.ended", act.author, self.title(), before={"ends": before}, after={"ends": seat.ends})
        seat.save()
        return seat

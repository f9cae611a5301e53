"""Where a vote stands.

Authors and the recused don't count. A proposal is approved once its approvals reach both the quorum and the majority of
those who count and haven't abstained, and rejected once it no longer can be.

With a majority of half, one approval is enough only for what another member wrote. So a committee of three can decide
while one is away, and still nobody decides alone.

A voter who is deactivated or loses their seat still counts, as one who has yet to vote. So taking someone away never
decides a vote; if it can't be carried without them, it is put afresh to the committee as it then stands.
"""

from dataclasses import dataclass

from indexadmin.accounts.models import User
from indexadmin.governance.kinds import Content
from indexadmin.governance.models import Proposal, Vote
from indexadmin.governance.models.committees import Majority

_GONE = ("deactivated", "left the committee")


@dataclass(frozen=True)
class Standing:
    person: User
    position: str  # a vote's choice, or waiting, author, recused, deactivated, or left the committee
    comment: str = ""


@dataclass(frozen=True)
class Tally:
    standings: list[Standing]
    quorum: int
    majority: str
    has_unwritten_parts: bool = False  # a joint proposal's, for which no member stands as author

    def count(self, *positions: str) -> int:
        return sum(standing.position in positions for standing in self.standings)

    def position_of(self, person: User) -> str | None:
        return next((standing.position for standing in self.standings if standing.person == person), None)

    @property
    def waiting(self) -> list[User]:
        return [standing.person for standing in self.standings if standing.position == "waiting"]

    @property
    def approvals(self) -> int:
        return self.count("approve")

    @property
    def eligible(self) -> int:
        return self.count("approve", "reject", "abstain", "waiting")

    @property
    def fewest(self) -> int:
        """The quorum, as it holds for this proposal."""
        is_a_members = self.count("author") and not self.has_unwritten_parts
        return max(self.quorum, 2) if self.majority == Majority.HALF and not is_a_members else self.quorum

    @property
    def can_reach_quorum(self) -> bool:
        return self.eligible >= self.fewest

    @property
    def gone(self) -> list[User]:
        return [standing.person for standing in self.standings if standing.position in _GONE]

    @property
    def has_too_few_seats(self) -> bool:
        """Whether the quorum is out of reach even with those who are gone."""
        return self.eligible + len(self.gone) < self.fewest

    @property
    def is_stuck(self) -> bool:
        """Whether it is undecided, and those who can still vote are too few to carry it."""
        return self.outcome is None and self.count("approve", "waiting") < self.needed

    @property
    def needed(self) -> int:
        deciding = self.count("approve", "reject", "waiting", *_GONE)
        by_majority: dict[str, int] = {Majority.TWO_THIRDS: -(-2 * deciding // 3), Majority.UNANIMOUS: deciding}
        by_majority[Majority.HALF] = -(-deciding // 2)
        return max(self.fewest, by_majority.get(self.majority, deciding // 2 + 1))

    @property
    def outcome(self) -> bool | None:
        if self.has_too_few_seats:
            return None
        if self.approvals >= self.needed:
            return True
        return False if self.count("approve", "waiting", *_GONE) < self.needed else None


def tally(proposal: Proposal) -> Tally:
    authors = {*proposal.revisions.values_list("author__username", flat=True), *proposal.revision.written_by}
    recusals = dict(proposal.recusals.values_list("person", "reason"))
    votes = {vote.voter_id: vote for vote in Vote.objects.filter(revision=proposal.current_id)}
    seated = set(proposal.committee.seat_holders().values_list("pk", flat=True))

    def standing(person: User) -> Standing:
        if person.pk in recusals:
            return Standing(person, "recused", recusals[person.pk])
        if person.username in authors:
            return Standing(person, "author")
        if person.pk in votes:
            return Standing(person, votes[person.pk].choice, votes[person.pk].comment)
        if person.pk not in seated:
            return Standing(person, "left the committee")
        return Standing(person, "waiting" if person.is_active else "deactivated")

    standings = [standing(person) for person in proposal.voters.all()]
    writers = {one.person.username for one in standings if one.position == "author"}
    parts = proposal.parts.filter(pk__in=Content.of(proposal).parts()) if writers and not proposal.index else ()
    return Tally(standings, proposal.quorum, proposal.majority, any(writers.isdisjoint(one.authors) for one in parts))

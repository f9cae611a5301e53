"""What each of a voter's choices would lead to."""

from dataclasses import dataclass, replace

from indexadmin.accounts.models import User
from indexadmin.governance.kinds import Content, kind_of
from indexadmin.governance.models import Proposal, Vote
from indexadmin.governance.silence import last_day_to_reject
from indexadmin.governance.tally import Tally

_OBJECTING = "With this vote it can no longer take effect without approvals."
_ABSTAINING = "You count neither for nor against. The quorum stays the same."


@dataclass(frozen=True)
class Choice:
    choice: str
    follows: str  # once the committee has decided so
    yours: str  # what this one vote would settle, if anything


def ballot(proposal: Proposal, standing: Tally, person: User) -> list[Choice]:
    consequences = kind_of(proposal).consequences(proposal, Content.of(proposal))
    follows = dict(zip(Vote.Choice.values, (consequences.approved, consequences.rejected, _ABSTAINING), strict=True))
    objecting = {Vote.Choice.REJECT.value: _OBJECTING} if last_day_to_reject(proposal) else {}
    return [
        Choice(choice, text, _settled_by(standing, person, choice) or objecting.get(choice, ""))
        for choice, text in follows.items()
    ]


def _settled_by(standing: Tally, person: User, choice: str) -> str:
    if standing.position_of(person) != "waiting":
        return ""
    cast = [replace(one, position=choice) if one.person == person else one for one in standing.standings]
    outcome = replace(standing, standings=cast).outcome
    return "" if outcome is None else f"With this vote it is {'approved' if outcome else 'rejected'}."

"""What a selection party may know of the proposals that it has had a hand in."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Q, QuerySet

from indexadmin.accounts.models import User
from indexadmin.core.access import AUDITORS, has_role
from indexadmin.governance.kinds import Content
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.supplied import Departure, departures
from indexadmin.indices.deciding.supply.content import Supply, Value
from indexadmin.indices.models import Appointment, Index


def parts_for(party: User) -> QuerySet[Index]:
    appointed = Index.objects.selected_by(party).values("pk")
    return Index.objects.in_own_currency().filter(Q(pk__in=appointed) | Q(parent__in=appointed))


def visible_to(person: User) -> QuerySet[Revision]:
    """A party's own, while it is appointed. An auditor sees every party's."""
    revisions = Revision.objects.select_related("author", "proposal__current")
    own = Q(proposal__kind=Supply.kind, number=1) | Q(proposal__kind=Rebalance.kind, text__contains='"supplied":{')
    if has_role(person, AUDITORS):
        return revisions.filter(own, author__in=Appointment.objects.values("party"))
    return revisions.filter(own, author=person, proposal__index__in=parts_for(person).values("slug"))


@dataclass(frozen=True)
class Submission:
    """No votes, comments or reasons, and nothing of a later revision but its day."""

    revision: Revision

    @property
    def proposal(self) -> Proposal:
        return self.revision.proposal

    @property
    def content(self) -> Content:
        return Content.of(self.proposal, self.revision)

    @property
    def what(self) -> str:
        return str(self.revision.content.get("what", "weights"))

    @property
    def note(self) -> str:
        return str(self.revision.content.get("supplied", self.revision.content)["note"])

    @property
    def latest(self) -> Proposal:
        """An approved review may have been put again, with the same weights."""
        proposal = self.proposal
        while proposal.state == Proposal.State.WITHDRAWN and (follower := proposal.follower):
            proposal = follower
        return proposal

    @property
    def status(self) -> str:
        latest = self.latest
        if Proposal.objects.filter(index=latest.index, key=latest.key_of_its_rescission, state="applied").exists():
            return "rescinded"
        is_in_it = latest.content.get("supplied") == self.revision.content.get("supplied")
        return latest.status if is_in_it else "superseded"

    @property
    def research(self) -> Sequence[Value]:
        content = self.content
        return content.changes if isinstance(content, Supply) and content.what == "research" else ()

    @property
    def weights(self) -> Sequence[Departure]:
        return departures(content) if isinstance(content := self.content, Rebalance) else ()

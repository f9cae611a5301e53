"""What is under way for each candidate: proposed, or approved and not yet in effect."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.remembering import remembered
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index


@dataclass(frozen=True)
class Pending:
    state: str  # draft, open or approved
    what: str
    proposal: int | None

    @property
    def link(self) -> str:
        return reverse("proposal", args=[self.proposal]) if self.proposal else ""

    def __str__(self) -> str:
        return f"{self.state.capitalize()}, no. {self.proposal}: {self.what}"


def pending(person: User | None, family: Family, index: Index) -> dict[str, list[Pending]]:
    """As far as this person may see; with none, all of it."""
    found = defaultdict(list)
    for one in family.root.pool_entries.filter(date__gt=clock.today()).order_by("date", "pk"):
        found[one.security].append(Pending("approved", f"{one.in_words()} from {one.date}", one.proposal_id))
    visible = Proposal.objects.visible_to(person) if person else Proposal.objects.all()
    under_way = visible.filter(index__in={index.slug, family.root.slug}, state__in=IN_PROGRESS)
    for proposal in under_way.order_by("pk"):
        for code, what in _of(proposal):
            found[code].append(Pending(proposal.state, what, proposal.pk))
    return dict(found)


def _of(proposal: Proposal) -> list[tuple[str, str]]:
    if Classification.is_in(proposal):
        content = Classification.of(proposal)
        return [(one.security, f"{one}, from {content.since}") for one in content.changes]
    if Rebalance.is_in(proposal):
        return remembered(f"moves:{proposal.pk}", proposal.current_id, partial(_moves, proposal))
    return [(proposal.security, proposal.title)] if proposal.security else []


def _moves(proposal: Proposal) -> list[tuple[str, str]]:
    content = Rebalance.of(proposal)
    after = content.targets
    return [
        (code, f"{'joins' if code in after else 'leaves'} the index after {content.review.effective}")
        for code in after.keys() ^ content.current.keys()
    ]

"""What is told on a review's selection day, where the rulebook promises its changes then.

A composition is announced only once it is approved. Until then, readers hear where the review stands and no more.
"""

from collections.abc import Iterator
from datetime import timedelta

from calculations.schedule import GIVEN_LIST
from indexadmin.governance.models import Proposal
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index, ReviewRecord
from indexadmin.publication.models import Notice

# How long after its effective day the end of a review is still news.
_RECENT = timedelta(days=70)


def notices(family: Family, part: Index) -> Iterator[Notice]:
    """None names its proposal, which would lift that one's confidentiality."""
    if not any(family.rules(part, one.effective_on).operations.announce_on_selection_day for one in family.versions):
        return
    recent = part.reviews.filter(effective__gte=settled_day(part) - _RECENT).exclude(name=GIVEN_LIST)
    for review in recent.select_related("proposal").defer("text").order_by("pk"):
        if family.rules(part, review.selection).operations.announce_on_selection_day:
            yield from _of(review)


def _of(review: ReviewRecord) -> Iterator[Notice]:
    def notice(occasion: str, news: str, body: str) -> Notice:
        title = f"{review.name[:1].upper()}{review.name[1:]}, selected on {review.selection}: {news}"
        return Notice(key=occasion, kind=Notice.Kind.REVIEW, title=title, body=body)

    if (proposal := review.proposal) is None:
        yield notice(f"unchanged {review.pk}", "no change", "The rules call for no change of composition.")
        return
    while proposal.state in (Proposal.State.REJECTED, Proposal.State.WITHDRAWN) and (follower := proposal.follower):
        proposal = follower
    if proposal.announced_at or proposal.state in (Proposal.State.APPROVED, Proposal.State.APPLIED):
        return
    if proposal.state != Proposal.State.OPEN:
        body = "No new composition has been approved, so the index keeps the one that it has."
        yield notice(f"unapproved {proposal.pk}", "no change", body)
    elif proposal.is_too_late:
        body = (
            f"It was not decided by {proposal.effective_on}, so the index keeps its composition for now. "
            "Any change will be announced with its new day."
        )
        yield notice(f"postponed {proposal.pk} {proposal.effective_on}", "postponed", body)
    else:
        body = (
            "The selection has been made, and is before the committee. Any changes will be announced as soon as it "
            f"has decided, and would take effect after the close of {proposal.effective_on}."
        )
        yield notice(f"pending {proposal.pk}", "result to follow", body)

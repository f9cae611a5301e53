from dataclasses import replace

from django.db.models import Q

from indexadmin.governance.kinds import Consequences
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.composition_change.content import CompositionChange
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.rebalance import showing
from indexadmin.indices.deciding.rebalance.content import names_of
from indexadmin.indices.models import Index

label = "Change of composition"
judgements = Q()
findings = showing.findings
page = showing.page


def consequences(proposal: Proposal, content: CompositionChange) -> Consequences:
    named = {"leaves": content.leaves, "joins": content.joins}
    moves = " and ".join(f"{names_of([code])} {verb}" for verb, code in named.items() if code)
    if not (content.plan and content.plan.leaves):
        weights = "All members are weighted anew."
    else:
        weights = "The others keep their weights." if content.joins else "Its weight is spread pro rata."
    return Consequences(
        f"{moves} after the close of {content.review.effective}. {weights}", "The index keeps its members."
    )


def _notice(part: Index, proposal: Proposal, content: CompositionChange) -> Announcement:
    return showing.announcement(proposal, replace(content, rationale=""))


notices = Notices("extraordinary", _notice, follows=True)

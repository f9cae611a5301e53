from django.db.models import Q

from indexadmin.governance.kinds import Consequences
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.fast_track.content import FastTrack
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.rebalance import showing
from indexadmin.indices.models import Index
from indexadmin.market.models import Security

label = "Extraordinary event"
judgements = Q()
findings = showing.findings
page = showing.page


def consequences(proposal: Proposal, content: FastTrack) -> Consequences:
    name = Security.label(content.fast_track)
    return Consequences(
        f"{name} joins after the close of {content.review.effective}, and all members are weighted anew.",
        f"{name} stays out, unless a review selects it.",
    )


def _notice(part: Index, proposal: Proposal, content: FastTrack) -> Announcement:
    return showing.announcement(proposal, content)


notices = Notices("extraordinary", _notice)

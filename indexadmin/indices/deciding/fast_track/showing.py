from indexadmin.governance.models import Proposal
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.fast_track.content import FastTrack
from indexadmin.indices.deciding.kind import Announcement
from indexadmin.indices.deciding.rebalance import showing
from indexadmin.indices.models import Index

page = showing.page


def notice(part: Index, proposal: Proposal) -> Announcement:
    return showing.announcement(proposal, approved_content(proposal, FastTrack))

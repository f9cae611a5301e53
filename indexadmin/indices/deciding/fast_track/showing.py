from django.db.models import Q

from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.fast_track.content import FastTrack
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.rebalance import showing
from indexadmin.indices.models import Index

label = "Extraordinary event"
judgements = Q()
findings = showing.findings
page = showing.page


def _notice(part: Index, proposal: Proposal, content: FastTrack) -> Announcement:
    return showing.announcement(proposal, content)


notices = Notices("extraordinary", _notice)

from indexadmin.governance.kinds import summary_page
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, summary_notice
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.models import Index

page = summary_page
notice = summary_notice


def consultation(index: Index, proposal: Proposal) -> Announcement:
    return Announcement([Termination.of(proposal).rationale])

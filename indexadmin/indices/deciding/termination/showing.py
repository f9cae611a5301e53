from indexadmin.governance.kinds import Consequences, summary_page
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.models import Index

label = "Termination"
page = summary_page


def consequences(proposal: Proposal, content: Termination) -> Consequences:
    return Consequences(
        f"The last level is that of {proposal.effective_on}. An ended index can't be restarted.",
        "The index goes on.",
    )


def _consultation(index: Index, proposal: Proposal, content: Termination) -> Announcement:
    return Announcement(content.explanation)


notices = Notices("termination", of_consultation=_consultation)

from indexadmin.governance.kinds import Consequences, summary_page
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.notice.content import OwnNotice
from indexadmin.indices.models import Index

label = "Notice"
page = summary_page


def consequences(proposal: Proposal, content: OwnNotice) -> Consequences:
    return Consequences("The notice goes out at once, and can't be taken back.", "Nothing is issued.")


def _notice(index: Index, proposal: Proposal, content: OwnNotice) -> Announcement:
    return Announcement([content.text], title=content.headline)


notices = Notices("committee", _notice)

from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment, as_voted
from indexadmin.indices.deciding.notice.content import OwnNotice
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps

moment = Moment.ON_APPROVAL
result = as_voted
journal = no_steps


def apply(family: Family, proposal: Proposal, content: OwnNotice) -> None:
    proposals.mark_applied(proposal, "The notice goes out as it was worded.")

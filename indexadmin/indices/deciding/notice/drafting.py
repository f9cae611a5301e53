from indexadmin.accounts.models import User
from indexadmin.core.refusals import InapplicableError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.notice.content import OwnNotice
from indexadmin.indices.models import Index


def check_may_propose(actor: User, index: Index) -> None:
    proposals.check_may_propose(actor, index.committee, index.oversight)
    if index.status == Index.Status.DRAFT or index.is_currency:
        raise InapplicableError("A notice is issued for an index or a basket that has been launched.")


def _wording(headline: str, text: str) -> Wording[OwnNotice]:
    headline = " ".join(headline.split())
    return Wording(f"Notice: {headline}", OwnNotice(headline, text))


@change()
def propose(actor: User, index: Index, headline: str, text: str) -> Proposal:
    """Someone who sits only on the oversight committee puts it to that."""
    check_may_propose(actor, index)
    oversees = index.oversight and index.oversight.seats_person(actor) and not index.committee.seats_person(actor)
    about = index.about_its_rules if oversees else index.about
    return proposals.open_for_votes(actor, proposals.draft(actor, _wording(headline, text), about))


def reword(actor: User, proposal: Proposal, headline: str, text: str) -> Proposal:
    return proposals.revise(actor, proposal, _wording(headline, text), "Reworded.")

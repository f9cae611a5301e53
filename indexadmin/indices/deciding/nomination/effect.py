from indexadmin.accounts.models import User
from indexadmin.core import mail
from indexadmin.core.access import Role
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import effect as classification
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.nomination.content import Nomination
from indexadmin.indices.deciding.nomination.drafting import check_is_new
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.market.models import Security
from indexadmin.market.store import hold_batches
from indexadmin.signatures.kinds import Act

moment = Moment.ON_APPROVAL
journal = no_steps  # each step names the last batch and pool entry that it saw


def result(family: Family, proposal: Proposal, content: Nomination) -> Nomination:
    check_is_new(content.listing)
    return content


def apply(family: Family, proposal: Proposal, content: Nomination) -> None:
    """It can be selected only once calculators have brought its prices and research."""
    hold_batches()
    check_is_new(content.listing)
    content.listing.apply(Act(proposal.proposer, None, f"Put forward in proposal no. {proposal.pk}."))
    classification.apply(family, proposal, Classification(content.changes, content.since))
    security = Security.objects.get(code=content.security)
    body = f"Proposal no. {proposal.pk} has added a security. Check its terms, and have its prices and research sent."
    calculators, key = User.objects.with_role(Role.CALCULATOR), f"nominated {proposal.pk}"
    mail.notify(calculators, key, "A new security needs data", body, security.get_absolute_url())

from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.indices.deciding.kind import Moment, as_voted
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index

moment = Moment.AFTER_THE_LAST_CLOSE
result = as_voted
journal = no_steps


def apply(family: Family, proposal: Proposal, content: Termination) -> None:
    root = family.root
    for part in family.parts.values():
        part.status, part.ends_on = Index.Status.TERMINATED, settled_day(part)
        part.obstacle, part.is_blocked = "", False
        part.save(update_fields=["status", "ends_on", "obstacle", "is_blocked"])
    summary = f"Terminated {root} after {root.ends_on}"
    record("index.terminated", None, summary, index=root.slug, proposal=proposal.pk, reason=content.rationale)
    proposals.mark_applied(proposal, f"The last level is that of {root.ends_on}.")
    slugs = [part.slug for part in family.parts.values()]
    # Its published levels can still be corrected.
    for other in Proposal.objects.filter(index__in=slugs, state__in=IN_PROGRESS).exclude(kind=Correction.kind):
        proposals.withdraw(None, other, "The index has been terminated.")

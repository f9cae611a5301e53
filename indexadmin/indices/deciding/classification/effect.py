from dataclasses import replace

from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import mending
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.classification.drafting import against_the_pool
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.models import PoolEntry
from indexadmin.market.models import Security

moment = Moment.ON_APPROVAL
journal = no_steps  # each step names the last pool entry that it saw


def result(family: Family, proposal: Proposal, content: Classification) -> Classification:
    if content.mends:
        mending.check_in_time(family, content.since)
    return replace(content, changes=against_the_pool(family, content.changes, content.since))


def apply(family: Family, proposal: Proposal, content: Classification) -> None:
    """The entries are dated, so they feed no selection before their day."""
    root = family.root
    decided = {"index": root, "proposal": proposal, "date": content.since}
    PoolEntry.objects.bulk_create(
        PoolEntry(security=one.security, field=one.field, value=one.value, rationale=one.rationale, **decided)
        for one in content.changes
    )
    names = Security.named(content.securities())
    for one in content.changes:
        summary = f"{names[one.security]} in the pool of {root} from {content.since}: {one}"
        values = {"before": {one.field: one.before}, "after": {one.field: one.value}, "reason": one.rationale}
        record("pool.changed", None, summary, index=root.slug, security=one.security, proposal=proposal.pk, **values)
    proposals.mark_applied(proposal, f"Selections from {content.since} on read these changes.")
    family.forget()
    if content.mends:
        mending.follow(family, proposal, content.since)

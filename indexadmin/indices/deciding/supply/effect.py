from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment, as_voted
from indexadmin.indices.deciding.supply.content import Supply
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.models import PoolEntry

moment = Moment.ON_APPROVAL
result = as_voted
journal = no_steps  # each step names the last pool entry that it saw


def apply(family: Family, proposal: Proposal, content: Supply) -> None:
    """As entries of this index's own pool, and not as market data, so that no other index reads them."""
    gist, rationale = content.summary()[0], f"From {content.party}: {content.note}"
    decided = {"index": family.root, "proposal": proposal, "date": content.since, "rationale": rationale}
    PoolEntry.objects.bulk_create(
        (PoolEntry(security=one.security, field=one.field, value=one.value, **decided) for one in content.changes), 2000
    )
    record("pool.changed", None, gist, index=family.root.slug, proposal=proposal.pk, reason=content.note)
    proposals.mark_applied(proposal, f"This index's selections read it from {content.since} on.")
    family.forget()

from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import PoolEntry
from indexadmin.market.models import Security


def apply(family: Family, proposal: Proposal) -> None:
    """The entries are dated, so they feed no selection before their day."""
    content, root = proposals.approved_content(proposal, Classification), family.root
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

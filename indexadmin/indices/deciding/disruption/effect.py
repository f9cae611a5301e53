from datetime import date

from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.content import MEASURES, DisruptionMeasure
from indexadmin.indices.ledger.disruptions import Disrupted
from indexadmin.indices.ledger.family import Family


def apply(family: Family, proposal: Proposal) -> None:
    measure = proposals.approved_content(proposal, DisruptionMeasure).measure
    proposals.mark_applied(proposal, f"{MEASURES[measure]}, from the next close.")


def may_publish(family: Family, disrupted: Disrupted, day: date) -> bool:
    """Whether the committee's latest measure for this disruption is to publish."""
    applied = DisruptionMeasure.proposals().filter(index=family.root.slug, state=Proposal.State.APPLIED)
    if (latest := applied.order_by("pk").last()) is None:
        return False
    content = proposals.approved_content(latest, DisruptionMeasure)
    return content.measure == "publish" and disrupted.since <= content.until < day

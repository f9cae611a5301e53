from datetime import date

from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.content import MEASURES, DisruptionMeasure
from indexadmin.indices.deciding.disruption.drafting import as_it_stands
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.remedy.effect import is_remedied
from indexadmin.indices.ledger.disruptions import Disrupted
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps

moment = Moment.ON_APPROVAL
journal = no_steps  # it decides whether a level is published, not what it is


def result(family: Family, proposal: Proposal, content: DisruptionMeasure) -> DisruptionMeasure:
    return as_it_stands(family, content)


def apply(family: Family, proposal: Proposal, content: DisruptionMeasure) -> None:
    proposals.mark_applied(proposal, f"{MEASURES[content.measure]}, from the next close.")


def may_publish(family: Family, disrupted: Disrupted, day: date) -> bool:
    """Whether the committee's latest measure for this disruption is to publish, or it has remedied it."""
    if is_remedied(family, disrupted.since, day):
        return True
    applied = DisruptionMeasure.proposals().filter(index=family.root.slug, state=Proposal.State.APPLIED)
    if (latest := applied.order_by("pk").last()) is None:
        return False
    content = proposals.approved_content(latest, DisruptionMeasure)
    return content.measure == "publish" and disrupted.since <= content.until < day

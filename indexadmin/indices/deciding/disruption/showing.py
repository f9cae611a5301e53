from django.db.models import Q

from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.content import DisruptionMeasure
from indexadmin.indices.deciding.kind import Notices
from indexadmin.indices.deciding.remedy.operations import ProposeRemedy
from indexadmin.indices.ledger.family import index_of

label = "Disruption measure"
judgements = Q()
notices = Notices("disruption")


def consequences(proposal: Proposal, content: DisruptionMeasure) -> Consequences:
    return Consequences(
        f"{content.summary()[1]} This holds from the next close.", "No level is published while the disruption lasts."
    )


def page(shown: Shown[DisruptionMeasure]) -> dict[str, object]:
    index = index_of(shown.proposal)
    return {"remedy": ProposeRemedy.refusal(shown.request.user, index) is None and ProposeRemedy.address(index)}

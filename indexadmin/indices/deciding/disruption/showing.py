from django.db.models import Q

from indexadmin.governance.kinds import Consequences, summary_page
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.content import DisruptionMeasure
from indexadmin.indices.deciding.kind import Notices

label = "Disruption measure"
judgements = Q()
notices = Notices("disruption")
page = summary_page


def consequences(proposal: Proposal, content: DisruptionMeasure) -> Consequences:
    return Consequences(
        f"{content.summary()[1]} This holds from the next close.", "No level is published while the disruption lasts."
    )

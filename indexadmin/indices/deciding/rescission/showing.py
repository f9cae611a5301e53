from django.db.models import Q

from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import NO_NOTICES, kind_of
from indexadmin.indices.deciding.rescission.content import Rescission

label = "Rescission"
judgements = Q()
notices = NO_NOTICES  # what it rescinds gets a second notice, if it had a first


def consequences(proposal: Proposal, content: Rescission) -> Consequences:
    due = f" on {content.due_on}" if content.due_on else ""
    return Consequences(
        f"Proposal no. {content.rescinds} is called off, and does not take effect.",
        f"Proposal no. {content.rescinds} stands, and takes effect{due}.",
    )


def page(shown: Shown[Rescission]) -> dict[str, object]:
    rescinded = Proposal.objects.get(pk=shown.content.rescinds)
    moment = "after the close of" if kind_of(rescinded).moment.is_after_the_close else "with the close of"
    return {"rescinded": rescinded, "approved": rescinded.decision.resolution.summary, "moment": moment}

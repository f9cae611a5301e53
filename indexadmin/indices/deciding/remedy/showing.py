from django.db.models import Q

from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.deciding.remedy.content import Remedy
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.models import Index

label = "Disruption remedy"
judgements = Q()


def page(shown: Shown[Remedy]) -> dict[str, object]:
    content = shown.content
    prices = {one.security: one.price for one in content.instructions if one.price is not None}
    columns = [
        security_columns(content.securities())[0],
        Column("Weight", "weight", "percent"),
        Column("Last price", "last_price", "figure"),
        Column("Proposed price", lambda one: prices.get(one.security, one.last_price), "figure"),
    ]
    return {"members": Table("Members named", columns, content.affected)}


def consequences(proposal: Proposal, content: Remedy) -> Consequences:
    return Consequences(
        f"The members named are changed at the open of {proposal.effective_on}, and that day has a level.",
        "No member is changed, and the disruption goes on as before.",
    )


def _notice(part: Index, proposal: Proposal, content: Remedy) -> Announcement:
    """The committee's reasons stay in its record."""
    return Announcement(content.measures)


notices = Notices("disruption", _notice)

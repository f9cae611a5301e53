from dataclasses import replace

from indexadmin.core.access import Request
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Page
from indexadmin.governance.models import Proposal, Revision
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.kind import Announcement
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.deciding.treatment.operations import ChooseTreatment
from indexadmin.indices.deciding.treatment.options import LABELS
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.models import Index
from indexadmin.market.models import Security


def page(request: Request, proposal: Proposal, revision: Revision) -> Page:
    content = Treatment.of(proposal, revision)
    named = Security.named({content.event.security}.union(*(option.weights or () for option in content.options)))
    may_choose = revision == proposal.revision and ChooseTreatment.refusal(request.user, proposal) is None
    options = [
        {
            **vars(one),
            "label": LABELS[one.treatment],
            "chosen": one.treatment == content.choice.treatment,
            "is_default": one is content.options[0],
            "weights": [(named[code], *pair) for code, pair in (one.weights or {}).items()],
            "link": may_choose and f"{ChooseTreatment.address(proposal)}?treatment={one.treatment}&other={one.other}",
        }
        for one in content.options
    ]
    ranked = content.successors
    columns = [
        Column("Rank", lambda one: ranked.index(one) + 1, "count"),
        *security_columns(one.security for one in ranked),
        Column("Market cap", "size", "amount"),
        Column("Basis", "basis"),
    ]
    successors = Table("Eligible successors", columns, ranked) if ranked else None
    context = {"security": named[content.event.security], "options": options, "successors": successors}
    return Page("treatment/page.html", context)


def notice(part: Index, proposal: Proposal) -> Announcement:
    """The committee's reasons for choosing stay in its record."""
    return Announcement(replace(approved_content(proposal, Treatment), reason="", questions=()).summary())

from django.db.models import Q

from calculations.market import IN_POOL
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.classification.showing import effects_of
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.deciding.supply.content import Supply, Value
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index

label = "Selection party's submission"
judgements = Q()
notices = NO_NOTICES  # licensees hear of the review that it feeds


def _shown(one: Value, value: str) -> str:
    return ("candidate" if value == "true" else "not a candidate") if one.field == IN_POOL else value or "none"


def page(shown: Shown[Supply]) -> dict[str, object]:
    content = shown.content
    columns = [
        security_columns(content.securities())[0],
        *[Column("Field", "field", "code")] * (content.what == "research"),
        Column("Before", lambda one: _shown(one, one.before)),
        Column("Proposed", lambda one: _shown(one, one.value)),
    ]
    altered_first = sorted(content.changes, key=lambda one: one.value == one.before)
    context: dict[str, object] = {"changes": Table("Values", columns, altered_first, per_page=200)}
    index = Index.objects.worked_on_by(shown.request.user).filter(slug=shown.proposal.index).first()
    if index and shown.is_current and shown.proposal.state in UNDECIDED:
        context |= effects_of(Family(index), shown.proposal, content.as_classification)
    return context


def consequences(proposal: Proposal, content: Supply) -> Consequences:
    return Consequences(
        f"This index's selections read it from {content.since} on.", f"The index keeps the {content.what} that it has."
    )

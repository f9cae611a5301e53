from django.db.models import Q

from calculations.market import IN_POOL
from indexadmin.core.tables import Column, Table
from indexadmin.governance.figures import NOISE
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.deciding.rebalance.supplied import Departure
from indexadmin.indices.deciding.supply.content import Supply, Value
from indexadmin.indices.display.tables import security_columns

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
    return {"effect": _effect(content), "changes": Table("Values", columns, altered_first, per_page=200)}


def _effect(content: Supply) -> Table | None:
    if content.weights is None:
        return None
    moves = (Departure(code, *pair) for code, pair in content.weights.items())
    rows = [one for one in moves if abs(one.difference) >= NOISE]
    columns = [
        security_columns(content.weights)[0],
        Column("Without it", "ruled", "percent"),
        Column("With it", "supplied", "percent"),
        Column("Change", "difference", "change"),
    ]
    note = f"Indicative: what the rules would give in a full review on the data of {content.tried_on}."
    return Table("Effect on the weights", columns, rows, "It changes no weight.", 200, note)


def consequences(proposal: Proposal, content: Supply) -> Consequences:
    return Consequences(
        f"This index's selections read it from {content.since} on.", f"The index keeps the {content.what} that it has."
    )

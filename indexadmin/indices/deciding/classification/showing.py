from django.db.models import Q

from calculations.market import IN_POOL
from indexadmin.core.formats import choice
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Shown
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.display.tables import security_columns

label = "Classification"
judgements = Q()
notices = NO_NOTICES  # licensees hear of the review that it feeds


def _value(field: str, value: str) -> str:
    return {"true": "candidate", "false": "not a candidate"}[value] if field == IN_POOL else choice(value or "none")


def page(shown: Shown[Classification]) -> dict[str, object]:
    content = shown.content
    columns = [
        security_columns(content.securities())[0],
        Column("Judgement", lambda one: "Candidacy" if one.field == IN_POOL else choice(one.field).capitalize()),
        Column("Now", lambda one: _value(one.field, one.before)),
        Column("Proposed", lambda one: _value(one.field, one.value)),
        Column("Rationale", "rationale", "prose"),
    ]
    return {"changes": Table("Changes", columns, content.changes, per_page=200)}

from calculations.market import IN_POOL
from indexadmin.core.access import Request
from indexadmin.core.formats import choice
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Page
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.display.tables import security_columns


def _value(field: str, value: str) -> str:
    return {"true": "candidate", "false": "not a candidate"}[value] if field == IN_POOL else choice(value or "none")


def page(request: Request, proposal: Proposal, revision: Revision) -> Page:
    content = Classification.of(proposal, revision)
    columns = [
        security_columns(content.securities())[0],
        Column("Judgement", lambda one: "Candidacy" if one.field == IN_POOL else choice(one.field).capitalize()),
        Column("Now", lambda one: _value(one.field, one.before)),
        Column("Proposed", lambda one: _value(one.field, one.value)),
        Column("Rationale", "rationale", "prose"),
    ]
    return Page("classification/page.html", {"changes": Table("Changes", columns, content.changes, per_page=200)})

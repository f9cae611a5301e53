from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Notices
from indexadmin.indices.deciding.statement.content import BenchmarkStatement
from indexadmin.indices.deciding.statement.drafting import published
from indexadmin.indices.display.esg import esg_tables
from indexadmin.indices.ledger.family import index_of

label = "Benchmark statement"
notices = Notices("methodology")


def consequences(proposal: Proposal, content: BenchmarkStatement) -> Consequences:
    return Consequences(
        f"It is published as version {content.number}, for all who may read the index.",
        "The statement in force stays as it is." if content.number > 1 else "The index goes on without a statement.",
    )


def page(shown: Shown[BenchmarkStatement]) -> dict[str, object]:
    content, changed = shown.content, None
    if earlier := index_of(shown.proposal).statements.filter(number=content.number - 1).first():
        before, now = ({line for _, lines in one.sections for line in lines} for one in (published(earlier), content))
        changed = sorted({line.name for line in before ^ now})
    tables = esg_tables(content.esg, "as proposed")
    return {**tables, "esg_tables": list(tables.values()), "changed": changed}

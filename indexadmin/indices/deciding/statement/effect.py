from dataclasses import replace

from django.utils import timezone

from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.statement.content import BenchmarkStatement
from indexadmin.indices.deciding.statement.reviewing import review_due
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps

moment = Moment.ON_APPROVAL
journal = no_steps


def result(family: Family, proposal: Proposal, content: BenchmarkStatement) -> BenchmarkStatement:
    return replace(content, version=family.version_on().number)


def apply(family: Family, proposal: Proposal, content: BenchmarkStatement) -> None:
    root, day = family.root, timezone.localdate(proposal.decision.decided_at)
    statement = root.statements.create(
        number=content.number, rulebook=family.version_on(), proposal=proposal, approved_on=day
    )
    summary = f"Published version {statement.number} of the benchmark statement of {root}"
    record("statement.published", None, summary, index=root.slug, proposal=proposal.pk, version=statement.number)
    proposals.mark_applied(proposal, f"It is published. Its next review is due by {review_due(statement).day}.")

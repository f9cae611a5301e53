from dataclasses import astuple

from indexadmin.accounts.models import User
from indexadmin.core.refusals import RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_may_change_the_rules
from indexadmin.indices.deciding.statement import wording
from indexadmin.indices.deciding.statement.content import BenchmarkStatement, Texts
from indexadmin.indices.ledger.esg import portfolios
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index, Statement


def published(statement: Statement) -> BenchmarkStatement:
    return proposals.approved_content(statement.proposal, BenchmarkStatement)


def _writers(index: Index, texts: Texts) -> tuple[str, ...]:
    """Whoever wrote one of these texts for a proposal that was not approved. Sending it for them gives them no vote."""
    approved = {text for one in index.statements.all() for text in astuple(published(one).texts)}
    own = {text for text in astuple(texts) if text and isinstance(text, str)} - approved
    ended = BenchmarkStatement.proposals().filter(index=index.slug, state__in=("rejected", "withdrawn"))
    writers: set[str] = set()
    for earlier in ended:
        for revision in earlier.revisions.select_related("author"):
            if own.intersection(astuple(BenchmarkStatement.of(earlier, revision).texts)):
                writers |= {*revision.written_by, *([revision.author.username] if revision.author else [])}
    return tuple(sorted(writers))


def worded(family: Family, texts: Texts) -> Wording[BenchmarkStatement]:
    if texts.pursues_esg and not texts.esg_sources:
        raise RefusalError("A benchmark that pursues ESG objectives must name its ESG data and standards.")
    root, version = family.root, family.version_on()
    number = root.statements.count() + 1
    sections = wording.sections(root, version.rulebook, texts)
    content = BenchmarkStatement(number, version.number, texts, sections, portfolios(family))
    return Wording(f"Benchmark statement, version {number}", content, written_by=_writers(root, texts))


@change()
def propose(actor: User, index: Index, texts: Texts) -> Proposal:
    check_may_change_the_rules(actor, index)
    draft = proposals.draft(actor, worded(Family.locked(index), texts), index.about_its_rules, "statement")
    return proposals.open_for_votes(actor, draft)


@change()
def edit(actor: User, proposal: Proposal, texts: Texts) -> Proposal:
    if texts == BenchmarkStatement.of(proposal).texts:
        return proposal
    return proposals.revise(actor, proposal, worded(Family(index_of(proposal)), texts), "Edited the statement.")


def again(family: Family, proposal: Proposal) -> Wording[BenchmarkStatement]:
    return worded(family, BenchmarkStatement.of(proposal).texts)

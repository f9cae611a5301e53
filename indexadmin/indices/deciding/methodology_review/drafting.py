from datetime import date, timedelta

from calculations.calendars import months_before
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_may_change_the_rules
from indexadmin.indices.deciding.methodology_review.content import MethodologyReview
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index

REVIEW_NOTICE = timedelta(days=30)


def review_due_on(index: Index) -> date | None:
    return months_before(index.methodology_reviewed_on, -12) if index.methodology_reviewed_on else None


@change()
def propose(actor: User, index: Index, findings: str) -> Proposal:
    check_may_change_the_rules(actor, index)
    content = MethodologyReview(findings, Family(index).version_on().number)
    wording = Wording(f"Methodology review {clock.today().year}", content)
    return proposals.open_for_votes(actor, proposals.draft(actor, wording, index.about_its_rules, "methodology"))

from indexadmin.governance.kinds import Consequences, summary_page
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.deciding.methodology_review.content import MethodologyReview

label = "Methodology review"
notices = NO_NOTICES
page = summary_page


def consequences(proposal: Proposal, content: MethodologyReview) -> Consequences:
    return Consequences(
        f"Version {content.version} is recorded as reviewed. No rule changes: that takes an amendment.",
        "No review is recorded, and the day by which one is due stays as it is.",
    )

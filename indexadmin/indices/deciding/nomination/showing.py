from django.db.models import Q

from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import NO_NOTICES
from indexadmin.indices.deciding.nomination.content import Nomination

label = "New company"
judgements = Q()
notices = NO_NOTICES  # licensees hear of the review that it feeds

_LABELS = {"isin": "ISIN", "company": "Company's id", "listed": "Listed on"}


def page(shown: Shown[Nomination]) -> dict[str, object]:
    terms = [(_LABELS.get(name, name.capitalize()), value) for name, value in shown.content.terms.items() if value]
    return {"listing": Table("Its listing", [Column("Term", 0), Column("Value", 1, "name")], terms)}


def consequences(proposal: Proposal, content: Nomination) -> Consequences:
    return Consequences(
        f"It is added to the securities, and is a candidate from {content.since}.", "It is not added anywhere."
    )

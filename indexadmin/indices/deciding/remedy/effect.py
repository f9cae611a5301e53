"""Like a treatment, a remedy takes effect as instructions, which the close of their day hands to the engine."""

from dataclasses import replace
from datetime import date

from django.db.models import QuerySet

from calculations.archive.journal import Instructions
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.remedy.content import Remedy
from indexadmin.indices.deciding.remedy.drafting import worded
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.journal import no_steps
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index

moment = Moment.AT_THE_OPEN
journal = no_steps  # each close names the instructions that it carried out


def _decided(since: date) -> QuerySet[Proposal]:
    return Remedy.proposals().filter(state__in=("approved", "applied"), effective_on__gte=since)


def instructions_for(part: Index, since: date) -> Instructions:
    return tuple(
        replace(one, proposal=proposal.pk)
        for proposal in _decided(since).filter(index=part.slug).order_by("pk")
        for one in proposals.approved_content(proposal, Remedy).instructions
    )


def is_remedied(family: Family, since: date, day: date) -> bool:
    """Whether a disruption that began on the first day has had a remedy by the second."""
    slugs = [part.slug for part in family.parts.values()]
    decided = _decided(since).filter(index__in=slugs, effective_on__lte=day)
    return any(since <= proposals.approved_content(one, Remedy).covers for one in decided)


def result(family: Family, proposal: Proposal, content: Remedy) -> Remedy:
    part = family.part_of(proposal)
    if settled_day(part) >= content.instructions[0].day:
        return content  # it has been carried out, or needs a new day
    return worded(family, part, content.instructions, content.reason).content


def apply(family: Family, proposal: Proposal, content: Remedy) -> None:
    proposals.mark_applied(proposal, f"It was carried out at the open of {proposal.effective_on}.")

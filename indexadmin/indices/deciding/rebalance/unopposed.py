"""Reviews that take effect unless they are rejected, where the rulebook says so."""

from datetime import date

from django.utils import timezone

from calculations.schedule import Schedule
from indexadmin.governance import proposals, voting
from indexadmin.governance.kinds import Silence
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import Unopposed
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.scrutiny import scrutinise
from indexadmin.indices.deciding.rebalance.wording import again
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index, Scrutiny
from indexadmin.market.models import Batch
from indexadmin.market.replacements import SIGNED_BY
from indexadmin.market.store import select

_DOUBTED = "the checks have doubted the data behind it"


def silence(proposal: Proposal) -> Silence | None:
    family = Family(part := index_of(proposal))
    if not family.rules(part).committee.unless_rejected:
        return None
    content = Rebalance.of(proposal)
    review, calendar = content.review, family.calendar(part)
    if not (rule := family.rules(part, review.selection).committee.unless_rejected):
        return None
    last_day = calendar.shift(review.effective, -rule.days_before)
    obstacle = _left_to_people(family, part, content) or (_DOUBTED if _is_doubted(proposal) else "")
    if not obstacle and calendar.shift(timezone.localdate(proposal.revision.made_at), rule.days_to_see) > last_day:
        obstacle = "this revision came too late for members to see it in time"
    return Silence(Unopposed(family.version_on(review.selection).number, part.part, last_day), obstacle)


def _left_to_people(family: Family, part: Index, content: Rebalance) -> str:
    if content.overrides or content.removals or content.moved or content.supplied:
        return "it departs from the rules' own result"
    if content.questions or not content.plan:
        return "it puts a question to the committee"
    held = content.as_scheduled
    schedule = Schedule(family.rules(part, held.selection), family.calendars)
    if held not in schedule.selected_between(family.calendar(part).shift(held.selection, -1), held.selection):
        return "it isn't held on the days of the rulebook's schedule"
    if batch := _sent_alone(family, part, content):
        return f"it reads data that was stored on one person's word, in batch {batch}"
    return ""


def _sent_alone(family: Family, part: Index, content: Rebalance) -> int | None:
    """The first batch of such rows that no voted review has read. They need no signature only as a vote follows."""
    day = content.review.selection
    reach: dict[str, list[str] | None] = {
        "research": sorted({*content.candidates, *content.targets}),
        "securities": sorted(content.targets.keys() - content.current.keys()),
    }
    if family.rules(part, day).investees:
        reach |= {"investees": None, "rounds": None}
    unsigned = Batch.objects.filter(kind__in=list(reach), stored_by__isnull=False).exclude(reason__startswith=SIGNED_BY)
    if not (numbers := list(unsigned.values_list("number", flat=True))):
        return None
    unread = "batch = ANY(%s) AND (date IS NULL OR date <= %s) AND (batch > %s OR date > %s)"
    terms = (numbers, day, *_last_voted_on(part))
    found: list[int] = []
    for kind, codes in reach.items():
        if codes is None:
            rows = select(kind, unread, terms)
        else:
            rows = select(kind, f"{unread} AND security = ANY(%s)", (*terms, codes))
        found += rows["batch"].to_list()
    return min(found, default=None)


def _last_voted_on(part: Index) -> tuple[int, date]:
    """The batch and the day of the data behind the last review that had its votes, or else the launch."""
    reviews = part.compositions.filter(proposal__kind=Rebalance.kind).select_related("run", "proposal__decision")
    for one in reviews.defer("text").order_by("-pk").iterator(20):
        if not one.proposal.decision.resolution.unopposed:
            return one.run.batch, Rebalance.of(one.proposal).review.selection
    first = part.closes.select_related("run").earliest("pk")
    return first.run.batch, part.launched_on or first.date


def _is_doubted(proposal: Proposal) -> bool:
    """Even once the data is accepted or mended: members who were told that it needs votes may rely on that."""
    return Scrutiny.objects.filter(proposal=proposal, doubted_revision=proposal.revision.number).exists()


def approve(family: Family, proposal: Proposal) -> None:
    """Only on findings that are up to date."""
    scrutinise(family, proposal)
    voting.approve_unopposed(proposal)


def recall_if_doubted(family: Family, proposal: Proposal) -> None:
    """For one that was approved without a vote: a later finding is the committee's to weigh."""
    scrutinise(family, proposal)
    if _is_doubted(proposal):
        proposals.withdraw(None, proposal, f"It was approved without a vote, but {_DOUBTED} since.")
        note = f"Proposal no. {proposal.pk} was approved without a vote, but {_DOUBTED} since."
        scrutinise(family, proposals.put_again(proposal, again(family, proposal), note))

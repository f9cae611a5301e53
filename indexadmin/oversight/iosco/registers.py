"""The entries behind the report's counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.urls import reverse
from django.utils import timezone

from calculations.figures import counted
from indexadmin.core.formats import shown
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Conflict, Decision
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.oversight.iosco.lateness import LateClose
from indexadmin.oversight.iosco.period import Period
from indexadmin.oversight.models import Complaint
from indexadmin.oversight.views.registers import what_and_why

# The report is made to be passed on, and views of a coming change are logged only on its own page.
_UNANNOUNCED = "confidential until it is announced"


@dataclass(frozen=True)
class Entry:
    day: date
    about: str
    what: str
    outcome: str
    page: str


def _decision(decision: Decision, outcome: str) -> Entry:
    proposal = decision.proposal
    title = f"{kind_of(proposal).label}, {_UNANNOUNCED}" if _is_secret(decision) else proposal.title
    day = timezone.localdate(decision.decided_at)
    return Entry(day, proposal.index_name, f"No. {proposal.pk}: {title}", outcome, proposal.get_absolute_url())


def _is_secret(decision: Decision) -> bool:
    proposal = decision.proposal
    follower = proposal.follower if proposal.state in ("rejected", "withdrawn") else None
    return proposal.is_confidential or bool(follower and follower.is_confidential)


def _vote(decision: Decision) -> str:
    resolution = decision.resolution
    if resolution.unopposed:
        return "Approved without a vote, as nobody rejected it."
    positions = [voter.position for voter in resolution.voters]
    votes = f"{positions.count('approve')} for, {positions.count('reject')} against"
    recused = f", {positions.count('recused')} recused" * ("recused" in positions)
    later = " It was withdrawn later." * (decision.proposal.state == "withdrawn")
    return f"{'Approved' if decision.approved else 'Rejected'}: {votes}{recused}.{later}"


def _reasoned(decision: Decision) -> Entry:
    reason = "" if _is_secret(decision) else what_and_why(decision.proposal)
    return _decision(decision, reason if decision.approved else f"Rejected. {reason}")


def _complaint(one: Complaint) -> Entry:
    day, outcome = timezone.localdate(one.received_at), "Not yet answered."
    if one.answered_at:
        answered = timezone.localdate(one.answered_at)
        outcome = f"Answered on {answered}, after {counted((answered - day).days, 'day')}."
    return Entry(day, one.index.name, f"Complaint no. {one.pk}", outcome, one.get_absolute_url())


def _conflict(one: Conflict) -> Entry:
    outcome = f"Ended on {timezone.localdate(one.ended_at)}." if one.ended_at else "It stands."
    return Entry(timezone.localdate(one.declared_at), str(one.person), one.description, outcome, one.get_absolute_url())


def _late(one: LateClose) -> Entry:
    due = f"Due at {shown(one.due, 'time')}"
    if one.published_at is None:
        return Entry(one.day, one.index.name, due, "Not yet published.", one.index.get_absolute_url())
    hours, minutes = divmod(int((one.published_at - one.due).total_seconds()) // 60, 60)
    outcome = f"Published at {shown(one.published_at, 'time')}, {f'{hours} h ' * bool(hours)}{minutes} min late."
    return Entry(one.day, one.index.name, due, outcome, reverse("level-day", args=[one.index.slug, one.day]))


def registers_of(period: Period, late: Sequence[LateClose]) -> dict[str, list[Entry]]:
    return {
        "decisions": [_decision(one, _vote(one)) for one in period.decisions],
        "judgements": list(map(_reasoned, period.judgements)),
        "corrections": [_reasoned(one) for one in period.decisions if one.proposal.kind == Correction.kind],
        "complaints": list(map(_complaint, period.complaints)),
        "conflicts": list(map(_conflict, period.conflicts)),
        "late_closes": list(map(_late, late)),
    }

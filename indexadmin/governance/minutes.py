"""Minutes as PDF, made from the permanent record alone."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from reportlab.platypus import Flowable

from calculations.documents import Document
from calculations.evidence.hashing import digest
from indexadmin.core import pdf
from indexadmin.core.formats import shown
from indexadmin.governance.models import Decision, Meeting
from indexadmin.governance.models.committees import Majority
from indexadmin.governance.models.proposals import Resolution

POSITIONS = {"waiting": "had not voted", "author": "author, no vote"}


@dataclass(frozen=True)
class Undecided:
    title: str
    outcome: str


@dataclass(frozen=True)
class Minutes(Document):
    chair: str
    present: list[str]
    notes: str
    items: list[Resolution | Undecided]
    by: str


def _decision(record: Resolution) -> Iterator[Flowable]:
    for sentence in record.summary:
        yield pdf.text(sentence)
    if record.part_of:
        yield pdf.text(f"The votes were cast on proposal no. {record.part_of}, of which this is a part.")
    effect = f", with effect from {record.effective_on}" if record.effective_on and record.outcome == "approved" else ""
    how = f" {record.unopposed}" if record.unopposed else ""
    yield pdf.text(f"Revision {record.revision_number} was {record.outcome}{how}{effect}.", fontName=pdf.BOLD)
    rule = f"a quorum of {record.quorum} and {Majority(record.majority).label} of those who count"
    yield pdf.text(f"Approvals {'that a vote would have ' * bool(how)}needed: {record.needed}, by {rule}.", "muted")
    votes = [(one.name, POSITIONS.get(one.position, one.position), one.comment) for one in record.voters]
    yield pdf.table([("Member", "Vote", "Comment or reason"), *votes], (3, 2, 7))
    yield pdf.gap()
    yield pdf.text(f"Revision hash {record.revision}", "muted")


def of_decision(decision: Decision) -> bytes:
    record = decision.resolution
    parts = [
        pdf.text(f"Decision no. {record.proposal}", "title"),
        pdf.text(f"{record.committee}, {shown(decision.decided_at, 'time')}", "muted"),
        pdf.text(record.title, "heading"),
        *_decision(record),
        pdf.text(f"Decision hash {digest(decision.text)}", "muted"),
    ]
    for part in Decision.objects.filter(proposal__part_of=decision.proposal).order_by("proposal"):
        parts.append(pdf.text(f"No. {part.proposal_id}, {part.resolution.title}", "heading"))
        parts += map(pdf.text, part.resolution.summary)
    for attachment in decision.proposal.attachments.order_by("pk"):
        parts.append(pdf.text(f"Evidence: {attachment.name} (SHA-256 {attachment.sha256})", "muted"))
    return pdf.document(f"Decision no. {record.proposal}: {record.title}", parts)


def of_meeting(meeting: Meeting) -> bytes:
    minutes = Minutes.from_json(json.loads(meeting.minutes_text))
    parts: list[Flowable] = [
        pdf.text("Minutes", "title"),
        pdf.text(", ".join(filter(None, (meeting.committee.name, str(meeting.day), meeting.place))), "muted"),
        pdf.text(f"Present: {', '.join(minutes.present)}. Chair: {minutes.chair or 'none'}."),
        pdf.text("Discussion", "heading"),
        pdf.text(minutes.notes),
    ]
    for number, item in enumerate(minutes.items, start=1):
        parts.append(pdf.text(f"{number}. {item.title}", "heading"))
        parts += _decision(item) if isinstance(item, Resolution) else [pdf.text(f"Not decided; it was {item.outcome}.")]
    parts += [pdf.gap(), pdf.text(f"Signed off by {minutes.by}. Hash {digest(meeting.minutes_text)}", "muted")]
    return pdf.document(str(meeting), parts)

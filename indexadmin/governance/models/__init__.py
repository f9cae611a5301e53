from indexadmin.governance.models.committees import Committee, Conflict, Meeting, Seat
from indexadmin.governance.models.proposals import Attachment, Comment, Decision, Proposal, Recusal, Revision, Vote

__all__ = [
    "Attachment",
    "Comment",
    "Committee",
    "Conflict",
    "Decision",
    "Meeting",
    "Proposal",
    "Recusal",
    "Revision",
    "Seat",
    "Vote",
]

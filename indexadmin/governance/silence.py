"""Approval by a rulebook's own rule, where the committee has let the last day to reject pass."""

from dataclasses import replace
from datetime import date

from indexadmin.core import clock
from indexadmin.governance.kinds import Silence, kind_of
from indexadmin.governance.models import Proposal, Vote
from indexadmin.governance.tally import tally


def silence_of(proposal: Proposal) -> Silence | None:
    """None unless it is open under such a rule. Its kind knows of the content, and this of who has done what."""
    silence = kind_of(proposal).silence(proposal) if proposal.state == Proposal.State.OPEN else None
    if silence and (obstacle := _obstacle(proposal)):
        return replace(silence, obstacle=obstacle)
    return silence


def _obstacle(proposal: Proposal) -> str:
    if proposal.revision.written_by or proposal.revisions.exclude(author=None).exists():
        return "someone has edited it, or supplied part of it"
    if proposal.revision.follows:
        return "it has been before the committee already"
    if Vote.objects.filter(revision__proposal=proposal, choice=Vote.Choice.REJECT).exists():
        return "a member has voted to reject it"
    if not tally(proposal).eligible:
        return "nobody is left who could reject it"
    return "its effective day has passed" if proposal.is_too_late else ""


def last_day_to_reject(proposal: Proposal) -> date | None:
    """Where it is on course to be approved without a vote."""
    silence = silence_of(proposal)
    return silence.terms.last_day if silence and not silence.obstacle else None


def votes_due(proposal: Proposal) -> date | None:
    return last_day_to_reject(proposal) or proposal.deadline


def is_approved_by_silence(proposal: Proposal) -> bool:
    return (last_day_to_reject(proposal) or date.max) < clock.today()

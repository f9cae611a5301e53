"""Votes and recusals, and the decision that they come to."""

from calculations.evidence.hashing import digest
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import MEMBERS, require
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance.kinds import Content, kind_of
from indexadmin.governance.models import Decision, Proposal, Recusal, Vote
from indexadmin.governance.models.proposals import Resolution, Unopposed, Voter
from indexadmin.governance.proposals import concerned, locked, log, staleness, tell
from indexadmin.governance.silence import is_approved_by_silence
from indexadmin.governance.tally import Tally, tally

_BARRED = {
    None: "You weren't on the committee when this opened, so you have no vote on it.",
    "author": "You wrote or edited this proposal, or the rulebook or list in it, so you have no vote on it.",
    "recused": "You have recused yourself from this proposal.",
    "left the committee": "Your term on the committee has ended.",
}


def _position(actor: User, proposal: Proposal) -> str:
    require(actor, MEMBERS)
    if proposal.part_of_id and proposal.state == Proposal.State.DRAFT:
        raise ConflictError(f"This is part of proposal no. {proposal.part_of_id}. Vote on that.")
    if proposal.state != Proposal.State.OPEN:
        state = "isn't open for votes yet" if proposal.state == Proposal.State.DRAFT else f"has been {proposal.state}"
        raise ConflictError(f"This proposal {state}.")
    position = tally(proposal).position_of(actor)
    if position is None or position in _BARRED:
        raise ForbiddenError(_BARRED[position])
    return position


def _obstacle(proposal: Proposal) -> str:
    if proposal.is_too_late:
        return "Its effective day has passed. It needs a new one before it can be decided."
    if proposal.votes_from and clock.today() < proposal.votes_from:
        return f"It is in consultation. Votes can be cast from {proposal.votes_from}."
    return ""


def check_may_vote(actor: User, proposal: Proposal) -> None:
    if (position := _position(actor, proposal)) != "waiting":
        raise ConflictError(f"You have voted to {position} on this revision. A vote is final.")
    if obstacle := _obstacle(proposal):
        raise ConflictError(obstacle)


@change()
def cast_vote(actor: User, proposal: Proposal, revision: str, choice: str, comment: str = "") -> Vote:
    proposal = locked(proposal)
    check_may_vote(actor, proposal)
    if revision != proposal.revision.hash:
        raise ConflictError(
            f"That is not the current revision. Read revision {proposal.revision.number}, then vote on it."
        )
    if choice not in Vote.Choice.values:
        raise RefusalError(f"A vote is one of {', '.join(Vote.Choice.values)}.")
    proposal.inputs_mark, redrafted = staleness(proposal)
    if redrafted:
        raise ConflictError(f"New data has made this revision stale, and a new one is being drafted. {redrafted.how}")
    proposal.save()
    vote = Vote.objects.create(revision=proposal.revision, voter=actor, choice=choice, comment=comment)
    log(
        "vote.cast",
        actor,
        proposal,
        f"Voted to {choice}",
        vote=vote.pk,
        revision=revision,
        choice=choice,
        reason=comment,
    )
    _decide(proposal)
    return vote


def check_may_recuse(actor: User, proposal: Proposal) -> None:
    _position(actor, proposal)


@change()
def recuse(actor: User, proposal: Proposal, reason: str) -> Recusal:
    """It also takes back any vote of theirs."""
    proposal = locked(proposal)
    check_may_recuse(actor, proposal)
    recusal = Recusal.objects.create(proposal=proposal, person=actor, reason=reason)
    log("vote.recused", actor, proposal, "Recused", reason=reason)
    settle(proposal)
    return recusal


@change()
def approve_unopposed(proposal: Proposal) -> None:
    """By the rulebook's own rule, if nothing stands in the way."""
    proposal = locked(proposal)
    if is_approved_by_silence(proposal) and not staleness(proposal)[1]:
        silence = kind_of(proposal).silence(proposal)
        assert silence
        _resolve(proposal, tally(proposal), True, silence.terms)
        tell(concerned(proposal), proposal, "decided", "Approved without a vote")


@change()
def settle(proposal: Proposal) -> None:
    """With fewer left to count, the votes already cast may be enough."""
    proposal = locked(proposal)
    if proposal.state == Proposal.State.OPEN and not _obstacle(proposal) and not staleness(proposal)[1]:
        _decide(proposal)


def _decide(proposal: Proposal) -> None:
    standing = tally(proposal)
    if standing.outcome is None:
        return
    named = Content.of(proposal).parts()
    parts = list(proposal.parts.filter(state=Proposal.State.DRAFT).select_for_update(no_key=True).order_by("pk"))
    if {part.pk: part.revision.hash for part in parts} != named:
        raise ConflictError("A part of this proposal has just changed, and a new revision is being drafted.")
    for one in (proposal, *parts):
        _resolve(one, standing, standing.outcome)
    tell(concerned(proposal), proposal, "decided", proposal.state.capitalize())


def _resolve(proposal: Proposal, standing: Tally, approved: bool, unopposed: Unopposed | None = None) -> None:
    proposal.state = Proposal.State.APPROVED if approved else Proposal.State.REJECTED
    proposal.save()
    text = Resolution(
        proposal=proposal.pk,
        title=str(proposal),
        committee=proposal.committee.name,
        outcome=str(proposal.state),
        revision=proposal.revision.hash,
        revision_number=proposal.revision.number,
        summary=Content.of(proposal).summary(),
        effective_on=proposal.effective_on,
        quorum=standing.quorum,
        majority=standing.majority,
        needed=standing.needed,
        voters=[Voter(one.person.username, one.person.name, one.position, one.comment) for one in standing.standings],
        part_of=proposal.part_of_id,
        unopposed=unopposed,
    ).as_text
    Decision.objects.create(proposal=proposal, revision=proposal.revision, approved=approved, text=text)
    outcome = f"Approved {unopposed}" if unopposed else proposal.state.capitalize()
    log(
        "proposal.decided",
        None,
        proposal,
        outcome,
        revision=proposal.revision.hash,
        decision=digest(text),
        outcome=proposal.state,
    )
    kind_of(proposal).moved_on(proposal)

"""What is applied is what was approved: each result is held against what its voters saw, whatever its kind."""

from contextlib import suppress

from indexadmin.accounts.models import User
from indexadmin.core.refusals import REFUSALS, ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.figures import differences
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.kind import kind_of
from indexadmin.indices.ledger.family import Family, index_of

State = Proposal.State


def departure(family: Family, proposal: Proposal) -> str:
    """How it now differs from what the voters saw, if at all."""
    kind = kind_of(proposal)
    is_approved = proposal.state == State.APPROVED
    seen = proposals.approved_content(proposal, kind.content) if is_approved else kind.content.of(proposal)
    try:
        return differences(seen.figures(), kind.result(family, proposal, seen).figures())
    except REFUSALS as obstacle:
        return str(obstacle)


def stands(family: Family, proposal: Proposal) -> bool:
    """Otherwise an open one has been revised, and an approved one has gone back to the committee."""
    if not (how := departure(family, proposal)):
        return True
    again, wording = kind_of(proposal).again, None
    with suppress(*REFUSALS):
        wording = again(family, proposal) if again else None
    if wording and proposal.state == State.OPEN:
        proposals.revise(None, proposal, wording, f"Revision {proposal.revision.number} went stale. {how}")
        return False
    fate = "goes back to the committee" if wording else "does not take effect"
    proposals.withdraw(None, proposal, f"It no longer comes out as its voters saw it, so it {fate}. {how}")
    if wording:
        note = f"The committee approved proposal no. {proposal.pk}, but its result has changed since. {how}"
        # Those that were decided together are gathered again for one vote.
        (proposals.draft_again if proposal.part_of_id else proposals.put_again)(proposal, wording, note)
    return False


def keep_current(family: Family, proposal: Proposal) -> None:
    """In each run, so that a change is put to the committee when it comes and not on the effective day."""
    kind = kind_of(proposal)
    kind.keep_current(proposal)
    proposal = proposals.locked(proposal)
    if not kind.follows_data:
        if proposal.state in (State.OPEN, State.APPROVED):
            stands(family, proposal)
    elif proposal.state == State.APPROVED and (mark := kind.inputs_mark(proposal)) != proposal.inputs_mark:
        Proposal.objects.filter(pk=proposal.pk).update(inputs_mark=mark)
        stands(family, proposal)


def check_may_put_again(actor: User, proposal: Proposal) -> None:
    proposals.check_may_propose(actor, proposal.committee, proposal.also_seen_by)
    kind = kind_of(proposal)
    if proposal.proposer_id or not kind.again:
        raise ConflictError("This kind of proposal is made anew from the index's own pages.")
    if proposal.state not in (State.REJECTED, State.WITHDRAWN):
        raise ConflictError(f"Only a rejected or withdrawn proposal can be put again. This one is {proposal.state}.")
    if follower := proposal.follower:
        raise ConflictError(f"It has been put again already, as proposal no. {follower.pk}.")
    if cause := kind.superseded(proposal):
        raise ConflictError(cause)


@change()
def put_again(actor: User, proposal: Proposal, reason: str) -> Proposal:
    """The system drafts it, so whoever asks keeps their vote."""
    family = Family.locked(index_of(proposal))
    check_may_put_again(actor, proposal := proposals.locked(proposal))
    kind = kind_of(proposal)
    assert kind.again
    note = f"{actor} had proposal no. {proposal.pk} put again: {reason}"
    follower = proposals.put_again(proposal, kind.again(family, proposal), note)
    proposals.log("proposal.put_again", actor, proposal, f"Put again as no. {follower.pk}", reason=reason)
    kind.moved_on(follower)
    return follower

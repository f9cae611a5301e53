"""A selection party's final weights, which become a revision of the review that is before the committee."""

from collections.abc import Mapping
from math import fsum

from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices.deciding.rebalance.content import Rebalance, Supplied
from indexadmin.indices.deciding.rebalance.wording import is_ahead, with_weights
from indexadmin.indices.deciding.supply.appointing import check_may_submit
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index

# For each weight: what rounding to a hundredth of a percent can have taken from the sum.
_ROUNDING = 5e-5


def open_review(part: Index) -> Proposal:
    undecided = Rebalance.proposals().filter(index=part.slug, state=Proposal.State.OPEN).order_by("-pk")
    for proposal in undecided:
        if not (proposal.is_too_late or is_ahead(Rebalance.of(proposal).as_scheduled)):
            return proposal
    raise ConflictError(
        "No review is before the committee. Weights can be submitted from a selection day's close until the vote."
    )


def check_may_submit_weights(party: User, part: Index) -> None:
    check_may_submit(party, part, "weights")
    open_review(part)


@change()
def submit(party: User, part: Index, weights: Mapping[str, float | None], note: str) -> Revision:
    part = Family.locked(part).parts[part.part]
    check_may_submit(party, part, "weights")
    proposal = proposals.locked(open_review(part))
    if proposal.state != Proposal.State.OPEN:
        raise ConflictError("The committee has just decided on this review.")
    wording = with_weights(proposal, Supplied(party.name, _whole(weights), note))
    proposals.receive_revision(party, proposal, wording, f"The selection party's final weights: {note}")
    return proposal.revisions.filter(author=party).order_by("number").last() or proposal.revision


def _whole(weights: Mapping[str, float | None]) -> dict[str, float]:
    if faulty := sorted(code for code, weight in weights.items() if weight is None or weight < 0):
        raise RefusalError(f"Each security needs a weight of zero or more, which {', '.join(faulty[:12])} lacks.")
    held = {code: weight for code, weight in sorted(weights.items()) if weight}
    if abs((total := fsum(held.values())) - 1) > _ROUNDING * len(held):
        raise RefusalError(f"The weights add up to {total:.4%}, and not to 100%.")
    return {code: weight / total for code, weight in held.items()}

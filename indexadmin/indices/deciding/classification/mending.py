"""A class that is found wrong in a rebalance.

Its selection day has passed, so the mend is the one classification that is dated back: to that day, and only while the
rebalance has yet to take effect. The rebalance is then drafted again, and needs the committee's votes anew.
"""

from datetime import date

from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.drafting import redraft
from indexadmin.indices.deciding.rebalance.wording import following
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Composition

State = Proposal.State


def under_way(family: Family) -> list[tuple[Proposal, Rebalance]]:
    """The reviews of the index and its baskets that have been selected, and have not taken effect."""
    slugs = [part.slug for part in family.parts.values()]
    found = Rebalance.proposals().filter(index__in=slugs, state__in=(State.OPEN, State.APPROVED))
    return [(one, Rebalance.of(one)) for one in found.select_related("current").order_by("pk")]


def check_in_time(family: Family, selection: date) -> None:
    anew = "Propose the class on the Pool tab, for the reviews to come."
    if not any(content.review.selection == selection and not one.lapsed for one, content in under_way(family)):
        raise ConflictError(f"The rebalance that was selected on {selection} is no longer to come. {anew}")
    # Such a one is weighted from the pool of its selection day whenever a correction calculates it again.
    since = Composition.objects.filter(index__in=family.parts.values(), close__date__gte=selection)
    if any(one.plan.weights is None and one.plan.review.selection >= selection for one in since):
        raise ConflictError(f"A composition in effect rests on the classes of {selection}. {anew}")


def follow(family: Family, mend: Proposal, since: date) -> None:
    """An approved one with fixed weights would otherwise be applied as it stands."""
    for proposal, old in under_way(family):
        if old.review.selection < since:
            continue
        wording, causes = following(proposal)
        if not (changed := redraft(old, wording, *causes)):
            continue
        note = f"It follows the mend of proposal no. {mend.pk}. {changed.how}"
        if proposal.state == State.OPEN:
            proposals.revise(None, proposal, wording, note)
        else:
            cause = f"The mend of proposal no. {mend.pk} alters it, so it goes back to the committee. {changed.how}"
            proposals.withdraw(None, proposal, cause)
            proposals.put_again(proposal, wording, f"The committee had approved proposal no. {proposal.pk}. {note}")

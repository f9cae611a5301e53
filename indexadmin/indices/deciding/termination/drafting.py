from datetime import date, timedelta

from indexadmin.accounts.models import User
from indexadmin.core.refusals import RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_day_of_every_basket, check_may_change_the_rules, is_blocked
from indexadmin.indices.deciding.termination.content import Alternative, Termination
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index


def _wording(family: Family, content: Termination, last_day: date, votes_from: date | None) -> Wording[Termination]:
    ends_where_it_is_stuck = is_blocked(family) and last_day == settled_day(family.root) and not votes_from
    if not ends_where_it_is_stuck:
        check_day_of_every_basket(family, last_day, votes_from)
    return Wording(f"Termination after the close of {last_day}", content, last_day, votes_from)


def _alternative(own: Index | None, outside: str) -> Alternative | None:
    if own is None:
        return Alternative(outside) if outside else None
    if outside:
        raise RefusalError("Name one index to move to: either one that is run here, or another provider's.")
    if Termination.proposals().filter(index=own.slug, state__in=("approved", "applied")).exists():
        raise RefusalError(f"{own} is being terminated itself.")
    return Alternative(own.name, own.slug)


@change()
def propose(
    actor: User,
    index: Index,
    last_day: date,
    rationale: str,
    consultation_until: date | None,
    move_to: Index | None = None,
    move_to_outside: str = "",
) -> Proposal:
    check_may_change_the_rules(actor, index)
    votes_from = consultation_until + timedelta(1) if consultation_until else None
    content = Termination(rationale, _alternative(move_to, move_to_outside))
    wording = _wording(Family.locked(index), content, last_day, votes_from)
    return proposals.open_for_votes(actor, proposals.draft(actor, wording, index.about_its_rules, "termination"))


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Termination]:
    return _wording(family, Termination.of(proposal), day, proposal.votes_from)

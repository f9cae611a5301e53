from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from django.db.models import Q

from calculations.market import IN_POOL
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification.content import Judgement, PoolChange
from indexadmin.indices.deciding.classification.drafting import check_may_propose, checked_against
from indexadmin.indices.deciding.nomination.content import Nomination
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.market.identifiers import in_place_of
from indexadmin.market.models import Security
from indexadmin.market.reference import Relisting


def check_is_new(listing: Relisting) -> None:
    """One committee's vote must not change how the files of other indices' securities are read."""
    code, terms = listing.code, listing.terms
    same = Q(code=code) | (Q(isin=terms["isin"], exchange=terms["exchange"]) if terms["isin"] else Q())
    if known := Security.objects.filter(same).first():
        raise ConflictError(f"{known} is in the securities table, as {known.code}. Add that to the pool instead.")
    listing.check()
    names = list(filter(None, (code, terms["ticker"], terms["isin"])))
    akin = Security.objects.filter(Q(code__in=names) | Q(ticker__in=names) | Q(isin__in=names))
    if other := akin.order_by("code").first():
        raise ConflictError(f"{in_place_of({code: other})[0]} Ask a calculator to add it.")


def _wording(index: Index, content: Nomination) -> Wording[Nomination]:
    if index.launched_on and content.since < clock.today():
        raise RefusalError("A candidacy can't take effect before today.")
    return Wording(f"New company: {content.terms['name']}", content, content.since if index.launched_on else None)


@change()
def propose(
    actor: User, index: Index, listing: Relisting, judged: Sequence[PoolChange], rationale: str, since: date
) -> Proposal:
    """As a draft, so that evidence can be attached. Nothing is added to the securities until it is approved."""
    check_may_propose(actor, index)
    family = Family.locked(index)
    check_is_new(listing)
    changes = checked_against(family.rulebook(), [PoolChange(listing.code, IN_POOL, "true", rationale), *judged])
    content = Nomination(
        listing.code, listing.terms, tuple(Judgement(**vars(one), before="") for one in changes), since
    )
    return proposals.draft(actor, _wording(index, content), index.about, f"nomination {listing.code}")


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Nomination]:
    return _wording(family.root, replace(Nomination.of(proposal), since=day))

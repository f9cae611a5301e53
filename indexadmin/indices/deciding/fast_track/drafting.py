from datetime import date

from calculations.errors import CalculationError
from calculations.reviews.between import Change
from calculations.schedule import Review
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Redraft, Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.checks import check_effective_day
from indexadmin.indices.deciding.fast_track.content import FastTrack
from indexadmin.indices.deciding.rebalance.drafting import redraft
from indexadmin.indices.deciding.rebalance.overlap import with_a_plan
from indexadmin.indices.deciding.rebalance.wording import composed, selection_mark
from indexadmin.indices.ledger.family import Family, index_of, settled_day, stock_state
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import Security


def check_may_propose(actor: User, part: Index) -> None:
    proposals.check_may_propose(actor, part.committee)
    if part.status != Index.Status.LIVE or not Family(part).rules(part).committee.change_kinds:
        raise ConflictError("This index's rulebook adds no security between reviews.")


def _check_undoes_nothing(part: Index, security: str, effective_on: date) -> None:
    coming = Proposal.objects.filter(index=part.slug, state__in=IN_PROGRESS, effective_on__lte=effective_on)
    for other, _ in with_a_plan(coming.exclude(key=FastTrack.matter + security)):
        if not other.is_too_late:
            raise ConflictError(
                f"This starts from today's members, and so would undo proposal no. {other.pk}. "
                f"Propose it after the close of {other.effective_on}."
            )


def _wording(
    family: Family, part: Index, review: Review, security: str, rationale: str, moved: date | None = None
) -> Wording[FastTrack]:
    state = stock_state(Close.objects.on(part, review.selection), after=True)
    drafted = composed(
        family, part, review, state, lambda rules: rules.change(review, state, Change(joins=security)), moved
    )
    content = FastTrack(**vars(drafted), fast_track=security, rationale=rationale)
    return Wording(f"Fast-track entry of {Security.objects.get(code=security)}", content, content.review.effective)


@change()
def propose(actor: User, part: Index, security: str, effective_on: date, rationale: str) -> Proposal:
    check_may_propose(actor, part)
    family = Family.locked(part)
    part = family.parts[part.part]
    check_effective_day(family, part, effective_on, at_the_open=False)
    _check_undoes_nothing(part, security, effective_on)
    review = Review("fast track", effective_on, settled_day(part), effective_on, effective_on)
    wording, mark = _wording(family, part, review, security, rationale), selection_mark(family, part, review)
    key = FastTrack.matter + security
    draft = proposals.draft(actor, wording, part.about, key, security=security, inputs_mark=mark)
    return proposals.open_for_votes(actor, draft)


def _rewording(proposal: Proposal, moved: date | None = None) -> Wording[FastTrack]:
    part, old = index_of(proposal), FastTrack.of(proposal)
    return _wording(Family(part), part, old.as_scheduled, old.fast_track, old.rationale, moved or old.moved)


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[FastTrack]:
    check_effective_day(family, family.part_of(proposal), day, at_the_open=False)
    return _rewording(proposal, day)


def again(family: Family, proposal: Proposal) -> Wording[FastTrack]:
    return _rewording(proposal)


def superseded(proposal: Proposal) -> str:
    return "Propose the entry anew from the index's page."


def inputs_mark(proposal: Proposal) -> str:
    part = index_of(proposal)
    return selection_mark(Family(part), part, FastTrack.of(proposal).review)


def redrafted(proposal: Proposal) -> Redraft | None:
    return redraft(FastTrack.of(proposal), _rewording(proposal))


def keep_current(proposal: Proposal) -> None:
    try:
        proposals.refresh(proposal)
    except CalculationError as error:
        # No rule calls for it, so the index needn't wait for data that would allow it.
        proposals.withdraw(None, proposal, f"New data rules it out. {error}")

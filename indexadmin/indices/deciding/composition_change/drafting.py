from datetime import date

from calculations.actions import EXITS
from calculations.errors import CalculationError
from calculations.evidence.hashing import canonical, digest
from calculations.levels import State
from calculations.reviews.between import Change
from calculations.schedule import Review
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change as one_change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Redraft, Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_effective_day, check_holds_stocks
from indexadmin.indices.deciding.composition_change.content import CompositionChange
from indexadmin.indices.deciding.rebalance.drafting import redraft
from indexadmin.indices.deciding.rebalance.overlap import Predecessor, before_a_change
from indexadmin.indices.deciding.rebalance.wording import composed, selection_mark
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.states import settled_day, stock_state
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import CorporateAction, Security

PHASING = "A review is being phased in then, and a change of composition would cut it short."


def check_may_propose(actor: User, part: Index) -> None:
    proposals.check_may_propose(actor, part.committee)
    if not check_holds_stocks(part).committee.change_kinds:
        raise ConflictError("This index's rulebook removes and adds no security between reviews.")


def _has_an_exit(security: str, by: date) -> bool:
    return CorporateAction.objects.filter(in_force=True, type__in=EXITS, security=security, ex_date__lte=by).exists()


def _review(part: Index, change: Change, day: date) -> Review:
    """On the last close. A limit may name the reviews at which it holds, so an addition keeps its old name."""
    return Review("change of composition" if change.leaves else "fast track", day, settled_day(part), day, day)


def _title(change: Change) -> str:
    names = Security.named(filter(None, (change.leaves, change.joins)))
    if change.kind == "replace":
        return f"Replacement of {names[change.leaves]} by {names[change.joins]}"
    return f"Removal of {names[change.leaves]}" if change.leaves else f"Addition of {names[change.joins]}"


def _starts_from(family: Family, part: Index, review: Review, state: State, own: Proposal | None) -> Predecessor | None:
    """Any composition that comes first. One that is phased in must be complete by then."""
    calendar, earlier = family.calendar(part), before_a_change(part, review, own)
    last = calendar.shift(earlier.day, earlier.closes - 1) if earlier and earlier.closes > 1 else None
    if not earlier and (phase := state.phase):
        calculation = family.closing(part, (state.day, state.day), state.securities).calculation
        whole = calculation.once_phased(state)
        last = calendar.shift(state.day, phase.closes - phase.taken - phase.is_due)
        earlier = Predecessor(last, dict(zip(whole.securities, calculation.weights(whole).tolist(), strict=True)))
    if last and review.effective <= last:
        raise CalculationError(f"{PHASING} It can take effect on {calendar.shift(last, 1)} or later.")
    return earlier


def _wording(
    family: Family, part: Index, review: Review, change: Change, rationale: str, own: Proposal | None = None
) -> Wording[CompositionChange]:
    state = stock_state(Close.objects.on(part, review.selection), after=True)
    if _has_an_exit(change.joins, review.effective):
        raise CalculationError(f"{Security.label(change.joins)} has an exit by {review.effective}, so it can't join.")
    earlier = _starts_from(family, part, review, state, own)
    base, named = earlier and earlier.weights, set(filter(None, [change.joins]))
    drafted = composed(
        family,
        part,
        review,
        state,
        lambda rules: rules.change(review, state, change, base or None),
        None,
        earlier,
        named,
    )
    content = CompositionChange(**vars(drafted), joins=change.joins, leaves=change.leaves, rationale=rationale)
    return Wording(_title(change), content, review.effective)


@one_change()
def propose(actor: User, part: Index, change: Change, effective_on: date, rationale: str) -> Proposal:
    check_may_propose(actor, part)
    if not rationale.strip():
        raise RefusalError("A change of composition needs a written reason.")
    family = Family.locked(part)
    part = family.parts[part.part]
    check_effective_day(family, part, effective_on, at_the_open=False)
    review, security = _review(part, change, effective_on), change.leaves or change.joins
    wording, mark = _wording(family, part, review, change, rationale), _mark(family, part, review, change)
    key = CompositionChange.matter + security
    draft = proposals.draft(actor, wording, part.about, key, security=security, inputs_mark=mark)
    return proposals.open_for_votes(actor, draft)


def as_drafted(family: Family, proposal: Proposal) -> Wording[CompositionChange]:
    """From the close that its voters saw, with today's data for it."""
    old = CompositionChange.of(proposal)
    return _wording(family, family.part_of(proposal), old.review, old.change, old.rationale, proposal)


def _afresh(family: Family, proposal: Proposal, day: date) -> Wording[CompositionChange]:
    part, old = family.part_of(proposal), CompositionChange.of(proposal)
    review = _review(part, old.change, max(day, settled_day(part)))
    return _wording(family, part, review, old.change, old.rationale, proposal)


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[CompositionChange]:
    check_effective_day(family, family.part_of(proposal), day, at_the_open=False)
    return _afresh(family, proposal, day)


def again(family: Family, proposal: Proposal) -> Wording[CompositionChange]:
    return _afresh(family, proposal, CompositionChange.of(proposal).review.effective)


def superseded(proposal: Proposal) -> str:
    return "Propose the change anew from the index's page."


def _mark(family: Family, part: Index, review: Review, change: Change, own: Proposal | None = None) -> str:
    earlier = before_a_change(part, review, own)
    others = {
        "follows": earlier and sorted(earlier.weights),
        "on_its_close": part.compositions.filter(close__date=review.selection).count(),
        "exit": _has_an_exit(change.joins, review.effective),
    }
    return f"{selection_mark(family, part, review)}.{digest(canonical(others))}"


def inputs_mark(proposal: Proposal) -> str:
    part, content = index_of(proposal), CompositionChange.of(proposal)
    return _mark(Family(part), part, content.review, content.change, proposal)


def redrafted(proposal: Proposal) -> Redraft | None:
    old, wording = CompositionChange.of(proposal), as_drafted(Family(index_of(proposal)), proposal)
    if old.plan and old.plan.leaves and old.figures() == wording.content.figures():
        return None
    return redraft(old, wording)


def keep_current(proposal: Proposal) -> None:
    try:
        proposals.refresh(proposal)
    except CalculationError as error:
        # No rule calls for it, so the index needn't wait for data that would allow it.
        proposals.withdraw(None, proposal, f"It can no longer be made. {error}")

from calculations.errors import CalculationError
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.composition_change.content import CompositionChange
from indexadmin.indices.deciding.composition_change.drafting import PHASING, as_drafted
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.rebalance import effect
from indexadmin.indices.deciding.rebalance.content import Rebalance, names_of
from indexadmin.indices.deciding.rebalance.foreseeing import foreseen
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day, stock_state
from indexadmin.indices.models import Close, Index

moment = Moment.AFTER_THE_CLOSE
journal = effect.journal


def result(family: Family, proposal: Proposal, content: CompositionChange) -> Rebalance:
    part = family.part_of(proposal)
    if content.change.kind not in family.rules(part, content.review.effective).committee.change_kinds:
        raise CalculationError("The rulebook no longer allows it.")
    if settled_day(part) >= content.review.effective:
        _check_fits_the_holdings(family, part, content)
    return foreseen(part, content, lambda: as_drafted(family, proposal).content)


def _check_fits_the_holdings(family: Family, part: Index, content: CompositionChange) -> None:
    """Events and maintenance may have changed them since, up to the open of its own day."""
    assert content.plan
    close = Close.objects.on(part, settled_day(part))
    if stock_state(close, after=True).phase:
        raise CalculationError(PHASING)
    state = family.maintained(close)
    if content.leaves and content.leaves not in state.securities:
        raise CalculationError(f"{names_of([content.leaves])} has left the index already.")
    if content.joins in state.securities:
        raise CalculationError(f"{names_of([content.joins])} has joined the index already.")
    if content.plan.leaves:
        return
    if joined := set(state.securities) - state.uncomposed - set(content.plan.members):
        raise CalculationError(f"It would drop {names_of(joined)}, which has joined since it was drafted.")
    removed = effect.removed_by(effect.decided_since(part, content.review.selection, close.date))
    if back := removed & content.targets.keys() - {content.joins}:
        raise CalculationError(f"It would buy back {names_of(back)}, which the committee has removed since.")


def apply(family: Family, proposal: Proposal, content: CompositionChange) -> None:
    """Unlike a review, one that can't be carried out is not held again."""
    effect.take_effect(family, proposal, content)

"""An approved plan as it comes out on today's data, in the terms in which its voters saw it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from calculations.actions import EXITS
from calculations.levels import State
from calculations.reviews import Plan
from indexadmin.governance.figures import NOISE
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.overlap import changes_during, predecessor
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import stock_state_on
from indexadmin.indices.models import Index
from indexadmin.market.models import CorporateAction


def foreseen(part: Index, content: Rebalance, redrafted: Callable[[], Rebalance]) -> Rebalance:
    """Fixed weights are applied as they stand. Indicative ones may change only by data dated after the selection.

    Real shares are applied as they stand too, so their weights last only as long as the fixing day's prices do.
    """
    if not content.plan:
        return content
    state = stock_state_on(part, content.review.selection)
    if state.maintenance_due:
        state = Family(part).closing(part, (state.day, state.day), state.securities).calculation.maintained(state)
    stands = content.plan.weights is not None and _shares_give_its_weights(part, content.plan, state)
    stands &= content.between_reviews or changes_during(part, content.review).removals == content.removals
    return replace(content if stands else redrafted(), current=_replaced(part, content, state))


def _shares_give_its_weights(part: Index, plan: Plan, state: State) -> bool:
    family, day = Family(part), state.day
    if not family.rules(part, day).holds_real_shares:
        return True
    shares = [one.shares for one in plan.factors] or plan.price_factors or [1.0] * len(plan.securities)
    held = State(day, plan.securities, np.array([shares]), state.divisors, state.levels)
    weights = family.closing(part, (day, day), plan.securities).calculation.weights(held)
    return bool(abs(weights - np.array(plan.weights)).max() < NOISE)


def _replaced(part: Index, content: Rebalance, state: State) -> Mapping[str, float]:
    """The members that its additions and deletions are measured against, of which some may have had an exit."""
    if content.between_reviews:  # one that comes before it shows in its own members
        return content.current
    exits = CorporateAction.objects.filter(in_force=True, type__in=EXITS, ex_date__lte=content.review.effective)
    # One that is still undecided counts only where the voters saw it.
    for states in (("open", "approved"), ("approved",)):
        earlier = predecessor(part, content.review, states)
        members = earlier.weights if earlier else dict.fromkeys(state.securities, 0.0)
        differing = members.keys() ^ content.current.keys()
        if not differing or differing <= set(exits.filter(security__in=differing).values_list("security", flat=True)):
            return content.current
    return members

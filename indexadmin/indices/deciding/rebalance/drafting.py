from dataclasses import replace
from datetime import date
from typing import Literal

from calculations.figures import percent
from calculations.reviews import Override
from calculations.rulebook.administration import NO_DISCRETION, Discretion
from calculations.rulebook.clauses import unmarked
from indexadmin.accounts.models import User
from indexadmin.core.refusals import RefusalError
from indexadmin.governance import proposals
from indexadmin.governance.figures import NOISE, differences
from indexadmin.governance.kinds import Redraft, Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.checks import check_effective_day
from indexadmin.indices.deciding.kind import Occasion
from indexadmin.indices.deciding.rebalance import holding, lists, redoing, unopposed
from indexadmin.indices.deciding.rebalance.content import Rebalance, names_of
from indexadmin.indices.deciding.rebalance.wording import again as again
from indexadmin.indices.deciding.rebalance.wording import following, is_ahead, mark_of, reworded, with_weights
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index
from indexadmin.market.models import Security


def discretion_over(proposal: Proposal) -> Discretion:
    part = index_of(proposal)
    return Family(part).rules(part, Rebalance.of(proposal).review.selection).committee


def check_may_override(proposal: Proposal) -> None:
    if not discretion_over(proposal).override_kinds:
        raise RefusalError(NO_DISCRETION)


def override(
    actor: User,
    proposal: Proposal,
    security: str,
    action: Literal["include", "exclude", "postpone", "rules"],
    reason: str,
) -> Proposal:
    """`rules` takes an override back."""
    check_may_override(proposal)
    content = Rebalance.of(proposal)
    if not reason.strip():
        raise RefusalError("An override needs a written reason.")
    if security not in content.candidates:
        raise RefusalError(f"{security} was not a candidate of this review. Add it to the pool first.")
    others = [one for one in content.overrides if one.security != security]
    own = [] if action == "rules" else [Override(security, action, reason)]
    wording = reworded(proposal, tuple(sorted([*others, *own], key=lambda one: one.security)))
    verb = action.capitalize() if own else "Back to the rules for"
    return proposals.revise(actor, proposal, wording, f"{verb} {Security.label(security)}: {reason}")


def set_supplied_weights_aside(actor: User, proposal: Proposal, reason: str) -> Proposal:
    wording = with_weights(proposal, None)
    return proposals.revise(actor, proposal, wording, f"Back to the rules' weights: {reason}")


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Rebalance]:
    check_effective_day(family, family.part_of(proposal), day, at_the_open=False)
    return reworded(proposal, Rebalance.of(proposal).overrides, day)


def inputs_mark(proposal: Proposal) -> str:
    part = index_of(proposal)
    return mark_of(Family(part), part, Rebalance.of(proposal).review)


def redrafted(proposal: Proposal) -> Redraft | None:
    wording, causes = following(proposal)
    return redraft(Rebalance.of(proposal), wording, *causes)


def keep_current(proposal: Proposal) -> None:
    part = index_of(proposal)
    if proposal.state in IN_PROGRESS and not lists.is_current(family := Family(part), part, proposal):
        _follow_lists(family, part, proposal)
    proposals.refresh(proposal)


def _follow_lists(family: Family, part: Index, proposal: Proposal) -> None:
    """A new list may cancel a review. One that alters an approved review puts it to the committee again."""
    old = Rebalance.of(proposal)
    if is_ahead(old.as_scheduled) and old.review.scheduled not in lists.dates(family):
        proposals.withdraw(None, proposal, f"The list of {old.review.scheduled} has been retracted.")
        return
    wording, causes = following(proposal)
    changed, new = redraft(old, wording, *causes), wording.content
    if changed and new.cause and not (new.plan or new.questions):
        proposals.withdraw(None, proposal, new.cause)
    elif changed and proposal.state == Proposal.State.APPROVED:
        proposals.withdraw(None, proposal, f"A new list of members alters it, so it is put again. {changed.how}")
        if new.plan or new.questions:
            proposals.put_again(proposal, wording, f"A new list alters proposal no. {proposal.pk}. {changed.how}")
    elif not changed:
        Proposal.objects.filter(pk=proposal.pk).update(inputs_mark=mark_of(family, part, old.review))


def redraft(old: Rebalance, wording: Wording[Rebalance], *causes: str) -> Redraft | None:
    """None where the result is the same."""
    new, how = wording.content, list(causes)
    if new.current.keys() != old.current.keys():
        how.append("The composition that it replaces has changed, and so have its additions and deletions.")
    if new.removals != old.removals:
        how.append("It follows the removals that the committee has decided since the selection.")
    if old.list_batch not in (None, new.list_batch):
        how.append("The members list has been replaced.")
    before, after = old.targets, new.targets
    most = max((abs((after[code] or 0) - (before[code] or 0)) for code in before.keys() & after), default=0)
    how += filter(None, [differences(old.sizes(), new.sizes())])
    if new.supplied and differences(old.ruled, new.ruled):
        how.append("The weights that the rules give, which stand beside the selection party's, have changed.")
    plan = new.plan
    if plan and old.plan and most < NOISE and (plan.weights is None) == (old.plan.weights is None):
        plan = replace(plan, weights=old.plan.weights, factors=old.plan.factors, price_factors=old.plan.price_factors)
    asks_the_same = list(map(unmarked, new.questions)) == list(map(unmarked, old.questions))
    if plan == old.plan and asks_the_same and not how and most < NOISE:
        return None
    changes = {"in": after.keys() - before, "out": before.keys() - after}
    how += [f"Now {verb}: {names_of(codes)}." for verb, codes in changes.items() if codes]
    if most >= NOISE:
        how.append(f"Weights moved by up to {percent(most)}.")
    return Redraft(wording, " ".join(how) or "Its days or its questions changed.")


superseded = redoing.superseded
silence = unopposed.silence
called_for = {Occasion.SELECTION: holding.hold_due_reviews, Occasion.NEW_DATA: holding.open_lists_meanwhile}

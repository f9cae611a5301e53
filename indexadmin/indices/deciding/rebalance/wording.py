"""A review as the engine gives it on the stored data, in the form that is put to the committee."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date

from calculations.archive.inputs import judgements
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.evidence.hashing import canonical, digest
from calculations.levels import State
from calculations.reviews import Draft, Override, Reviewer
from calculations.reviews.account import account
from calculations.schedule import GIVEN_LIST, Review
from calculations.selection.fields import Fields
from indexadmin.core import clock
from indexadmin.core.refusals import REFUSALS
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.lists import lists_read, senders
from indexadmin.indices.deciding.rebalance import lists, redoing
from indexadmin.indices.deciding.rebalance.content import QUESTION, Rebalance, Supplied, names_of
from indexadmin.indices.deciding.rebalance.overlap import Changes, Predecessor, changes_during, predecessor
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.states import settled_day, stock_state_on
from indexadmin.indices.models import Close, Index

_GROUPINGS = ("pool", "exposure", "segment", "sector", "industry")
# How long the committee gets where a review is held again after its day.
_SECOND_CHANCE_DAYS = 5


def _facts(stepper: Stepper, day: date, codes: set[str]) -> tuple[dict[str, dict[str, str]], dict[str, float]]:
    """What the before-and-after charts group by, and each security's value traded in the index currency."""
    market, rules = stepper.market, stepper.rulebook
    columns = market.securities.columns(ordered := sorted(codes))
    scope = market.securities.mask(codes)
    names = [name for name in dict.fromkeys((*judgements(rules), *_GROUPINGS)) if name in market.research.fields]
    groups = {name: market.research.on(day, name).text[columns] for name in names} | {
        "country": market.securities.on(day).country[columns]
    }
    fields = Fields(rules, stepper.calculation.prices, day, scope).within(scope)
    traded = {}
    fields.currency = rules.currency
    with suppress(CalculationError):  # no rule needs it, and the page shows it as unknown
        traded = {
            code: value
            for code, value in zip(ordered, fields.numbers("value_traded")[columns].tolist(), strict=True)
            if value > 0
        }
    shown: dict[str, dict[str, str]] = {}
    for name, values in groups.items():
        by_security = dict(zip(ordered, values.tolist(), strict=True))
        if any(values) and by_security not in shown.values():
            shown[name] = by_security
    return shown, traded


def composed(
    family: Family,
    part: Index,
    review: Review,
    state: State,
    select: Callable[[Reviewer], Draft],
    moved: date | None,
    earlier: Predecessor | None = None,
    named: Collection[str] = (),
) -> Rebalance:
    """What `select` makes of the selection day's data, beside the composition that it replaces."""
    held = {*state.securities, *(earlier.weights if earlier else ()), *named}
    stepper = family.reviewing(part, (review.selection, review.selection), held)
    draft = select(stepper.reviewer)
    draft = draft.moved_to(moved) if moved else draft
    result = account(draft, stepper.market.securities.ids)
    state = stepper.calculation.maintained(state)
    current = dict(zip(state.securities, stepper.calculation.weights(state).tolist(), strict=True))
    content = Rebalance(**vars(result), as_scheduled=review, current=current, moved=moved)
    if earlier:
        content = replace(content, current=earlier.weights, current_from=earlier.day)
    if draft.plan or draft.questions:
        groups, traded = _facts(stepper, review.selection, {*held, *current, *result.weights})
        content = replace(content, groups=groups, traded=traded)
    return content


def _after_changes(content: Rebalance, changes: Changes) -> Rebalance:
    if not content.plan:
        return content
    dropped = (
        f"This drops {names_of([code])}, which proposal no. {number} adds after the selection day."
        for code, number in changes.additions.items()
        if code not in content.targets
    )
    return replace(content, removals=changes.removals, questions=(*content.questions, *dropped))


def worded(
    family: Family,
    part: Index,
    review: Review,
    overrides: tuple[Override, ...] = (),
    moved: date | None = None,
    supplied: Supplied | None = None,
) -> Wording[Rebalance]:
    state = stock_state_on(part, review.selection)
    earlier = predecessor(part, replace(review, effective=moved or review.effective))
    changes = changes_during(part, replace(review, effective=moved or review.effective))

    def select(rules: Reviewer) -> Draft:
        rulings = (*changes.removals, *overrides)
        draft = rules.draft(review, state, rulings, indicative=True, moved=moved)
        return rules.as_supplied(review, draft, state, supplied.weights, rulings) if supplied else draft

    try:
        content = composed(
            family,
            part,
            review,
            state,
            select,
            moved,
            earlier,
            [one.security for one in changes.removals],
        )
        content = _after_changes(content, changes)
    except CalculationError as error:
        if overrides or supplied:
            raise
        content = redoing.undrafted(family, part, review, state, moved, error)
    rules, days = family.rules(part, review.selection), (review.selection, review.effective)
    if review.name == GIVEN_LIST:
        days = (max(review.selection, review.scheduled),) * 2
        content = replace(content, list_batch=max(lists_read(family, rules, *days).values(), default=None))
    name = f"{review.name[:1].upper()}{review.name[1:]}"
    name = name if name.lower().endswith(("review", "check", "list")) else f"{name} review"
    title = f"{name} of {review.scheduled}" if is_ahead(review) else f"{name}, {review.scheduled:%B %Y}"
    title += QUESTION if content.questions else ""
    written_by = tuple(sorted(senders(family, rules, *days)))
    content = replace(content, overrides=overrides, supplied=supplied)
    return Wording(title, content, content.review.effective, written_by=written_by)


def is_ahead(review: Review) -> bool:
    return review.name == GIVEN_LIST and review.selection < review.scheduled


def reworded(
    proposal: Proposal, overrides: tuple[Override, ...], moved: date | None = None, family: Family | None = None
) -> Wording[Rebalance]:
    part, old = index_of(proposal), Rebalance.of(proposal)
    return worded(family or Family(part), part, old.as_scheduled, overrides, moved or old.moved, old.supplied)


def with_weights(proposal: Proposal, supplied: Supplied | None) -> Wording[Rebalance]:
    """A selection party's, or with none the rules' own."""
    part, old = index_of(proposal), Rebalance.of(proposal)
    return worded(Family(part), part, old.as_scheduled, old.overrides, old.moved, supplied)


def following(proposal: Proposal) -> tuple[Wording[Rebalance], list[str]]:
    """As today's data gives it, and anything that has had to go."""
    part, old, causes = index_of(proposal), Rebalance.of(proposal), []
    if old.supplied and proposal.state != Proposal.State.REJECTED:
        try:
            return with_weights(proposal, old.supplied), []
        except REFUSALS as error:
            causes.append(f"The selection party's weights no longer hold: {error}")
    try:
        return with_weights(proposal, None), causes
    except REFUSALS as error:
        if not old.overrides:
            raise
        wording = worded(Family(part), part, old.as_scheduled, moved=old.moved)
        return wording, [*causes, f"The overrides no longer hold: {error}"]


def second_chance(family: Family, part: Index, name: str) -> Review:
    """Selected on the last close."""
    day = settled_day(part)
    effective = family.calendar(part).shift(max(day, clock.today()), _SECOND_CHANCE_DAYS)
    return Review(name, effective, day, day, effective)


def again(family: Family, proposal: Proposal) -> Wording[Rebalance]:
    """On its own days, unless the index has gone past them."""
    part, old = family.part_of(proposal), Rebalance.of(proposal)
    assert part.head
    if old.review.effective >= part.head.date:
        return following(proposal)[0]
    if old.review.name == GIVEN_LIST:
        late = replace(Review.on(GIVEN_LIST, part.head.date), scheduled=old.as_scheduled.scheduled)
        return worded(family, part, late)
    return worded(family, part, second_chance(family, part, old.review.name))


def selection_mark(family: Family, part: Index, review: Review) -> str:
    return f"{family.inputs_mark(review.selection)}.{Close.objects.holding(part, review.selection).pk}"


def mark_of(family: Family, part: Index, review: Review) -> str:
    mark, earlier = selection_mark(family, part, review), predecessor(part, review)
    mark += f".{digest(canonical(sorted(earlier.weights)))}" if earlier else ""
    mark += "".join(f".{one.security} {one.reason}" for one in changes_during(part, review).removals)
    return mark + lists.mark(family, part, review)

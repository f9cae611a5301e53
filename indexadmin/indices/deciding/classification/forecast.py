"""What a classification would do to the coming weights, from the engine's own review with it and without it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

from calculations.errors import CalculationError
from calculations.schedule import Review, Schedule
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.remembering import remembered
from indexadmin.governance.figures import NOISE
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import mending
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.wording import reworded
from indexadmin.indices.ledger import surveys
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.previews import last_settled
from indexadmin.indices.ledger.states import stock_state
from indexadmin.indices.models import Index

_A_YEAR = timedelta(370)


@dataclass(frozen=True)
class Move:
    security: str
    without: float | None  # none where it is left out
    weight: float | None

    @property
    def change(self) -> float:
        return (self.weight or 0) - (self.without or 0)


@dataclass(frozen=True)
class Forecast:
    index: str
    basis: str
    moves: tuple[Move, ...] = ()  # of those classified, and then of the others that move, the most first
    problem: str = ""

    @property
    def turnover(self) -> float:
        return sum(abs(one.change) for one in self.moves) / 2


def forecasts(family: Family, proposal: Proposal, content: Classification) -> list[Forecast]:
    """One for the index, or for each of its baskets of stocks."""
    found, under_way = [], mending.under_way(family)
    for part in filter(lambda one: family.rules(one).holds_stocks, family.parts.values()):
        own = [(one, old) for one, old in under_way if one.index == part.slug]
        day = surveys.pool_day(family, part)
        inputs = (
            proposal.current_id,
            [one.current_id for one, _ in own],
            family.batch,
            surveys.inputs_of(family, part, day),
        )
        work = partial(_forecast, family, part, day, content, own)
        found.append(remembered(f"forecast:{proposal.pk}:{part.pk}", inputs, work))
    return found


def obstacle_in(family: Family, content: Classification) -> str:
    """Why the rules could no longer be carried out with it, where they can without."""
    for part in filter(lambda one: family.rules(one).holds_stocks, family.parts.values()):
        tried = partial(_forecast, family, part, surveys.pool_day(family, part), under_way=[])
        if (problem := tried(content).problem) and not tried(replace(content, changes=())).problem:
            return problem
    return ""


def _forecast(
    family: Family, part: Index, day: date, content: Classification, under_way: list[tuple[Proposal, Rebalance]]
) -> Forecast:
    basis = ""
    try:
        for proposal, old in under_way:
            if old.review.selection >= content.since:
                basis = f"In proposal no. {proposal.pk} ({proposal.title}), selected on {old.review.selection}."
                supposed = family.supposing(content.dated(content.since))
                new = reworded(proposal, old.overrides, family=supposed).content
                return Forecast(part.name, basis, _moves(content, old.targets, new.targets), " ".join(new.questions))
        review = _next_review(family, part, max(day, content.since - timedelta(1)))
        which = (
            f"the {review.name.removesuffix(' review')} review that selects on {review.selection}"
            if review
            else "a review"
        )
        basis = f"Indicative: as if {which} were held on the data of {day}."
        for proposal, _ in under_way:
            basis += f" Proposal no. {proposal.pk} was selected earlier, and doesn't read this."
        before = surveys.brought_forward(family, day, review.selection if review else content.since)
        held_now = Review.on(review.name if review else "", day)
        weights = (_weights(one, part, held_now) for one in (before, before.supposing(content.dated(day))))
        return Forecast(part.name, basis, _moves(content, *weights))
    except REFUSALS as problem:
        return Forecast(part.name, basis, problem=f"The weights can't be worked out. {problem}")


def _next_review(family: Family, part: Index, after: date) -> Review | None:
    """That selects afresh, whatever the data."""
    schedule = Schedule(family.rules(part), family.calendars)
    try:
        coming = schedule.selected_between(after, after + _A_YEAR)
    except CalculationError:  # beyond its calendars
        return None
    return next(
        (one for one in coming if (rule := schedule.rule(one)) and not (rule.starts_from_holdings or rule.when)), None
    )


def _weights(family: Family, part: Index, review: Review) -> Mapping[str, float | None]:
    day = review.selection
    close = last_settled(part, day + timedelta(1)) if part.head_id else None
    state = stock_state(close, after=True) if close else None
    stepper = family.reviewing(part, (close.date if close else day, day), state.securities if state else ())
    draft = stepper.reviewer.draft(review, state, indicative=True)
    if draft.weights is None:
        raise CalculationError(" ".join(draft.questions))
    codes = stepper.market.securities.names(draft.weights.columns)
    return {code: weight for code, weight in zip(codes, draft.weights.final.tolist(), strict=True) if weight}


def _moves(
    content: Classification, before: Mapping[str, float | None], after: Mapping[str, float | None]
) -> tuple[Move, ...]:
    own = content.securities()
    moves = (Move(code, before.get(code), after.get(code)) for code in {*before, *after, *own})
    moved = (one for one in moves if one.security in own or abs(one.change) >= NOISE)
    return tuple(sorted(moved, key=lambda one: (one.security not in own, -round(abs(one.change), 9), one.security)))

"""A whole history, with every review taken as the rules give it."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from calculations.arrays import Days, Floats, day64
from calculations.errors import CalculationError
from calculations.history import Composition, History
from calculations.levels import Calculation, State, Target
from calculations.levels.log import ADJUSTMENTS
from calculations.market import Market
from calculations.market.rates import major_currency
from calculations.overlays import Book, overlay_of
from calculations.overlays.exposure import lost
from calculations.pricing import Prices
from calculations.reviews import Draft, Plan, Reviewer
from calculations.reviews.lists import is_taken_by
from calculations.rulebook import Rulebook, advice
from calculations.schedule import START, Review, Schedule
from calculations.takeover import FormerLevels, Takeover
from calculations.weighting.bounds import UnmetLimitsError
from calculations.weighting.moves import Weights

# Called with the share of the work that is done.
Progress = Callable[[float], None]


def backtest(
    rulebook: Rulebook,
    market: Market,
    *,
    start: date | None = None,
    until: date | None = None,
    progress: Progress | None = None,
    today: date | None = None,
) -> History:
    """Calculate an index and its baskets, from the rulebook's start day or another, to the last close or `until`.

    The engine has no clock, so closes in the future are found only where it is told `today`.
    """
    lapsed = []
    if rulebook.taken_over and start and start > rulebook.taken_over:
        lapsed = [f"The start on {start} is after the takeover, so the history and holdings tables are not used."]
    elif rulebook.first_selection and not rulebook.taken_over and start not in (None, rulebook.start):
        lapsed = [f"first_selection belongs to the start on {rulebook.start}, so members are selected on {start}."]
    rulebook = (rulebook.starting(start) if start else rulebook).counted_on(market.calendars)
    market = _with_its_rates(rulebook, market)
    until = until or last_day(rulebook, market)
    if until < rulebook.first_day:
        first = "the takeover" if rulebook.taken_over else "the start day"
        raise CalculationError(f"The last day, {until}, is before {first}, {rulebook.first_day}.")
    former = FormerLevels(rulebook, market) if rulebook.taken_over else None
    baskets: dict[str, History] = {}
    priced: list[Prices] = []

    def prices_of(part: Rulebook) -> Prices:
        first = Schedule(part, market.calendars).first_read()
        if not (priced and priced[-1].serve(part, first)):
            priced.append(Prices(part, market, first, until))
        return priced[-1]

    def calculate(part: Rulebook, name: str = "") -> History:
        def report(day: date) -> None:
            if progress:
                done = (day - part.first_day).days / max((until - part.first_day).days, 1)
                progress((len(baskets) + done) / (len(rulebook.parts) + 1))

        if not part.holds_stocks:
            return _overlay_history(part, market, until, baskets, None if name else former)
        calculation = Calculation(part, prices_of(part), exposures=rulebook.hedges(name))
        return _StockHistory(calculation, rulebook.parts, baskets, report).run(until, None if name else former)

    for name, basket in rulebook.parts.items():
        try:
            baskets[name] = _advised(calculate(basket, name))
        except CalculationError as error:
            raise CalculationError(f"Basket {name}: {error}") from error
    own = _advised(calculate(rulebook), *lapsed, *(former.warnings() if former else ()))
    currencies = {
        code: _overlay_history(rulebook.in_currency(code), market, until, {"": own}) for code in rulebook.currencies
    }
    return replace(own, baskets=baskets, currencies=currencies, today=today, former=former.frame if former else None)


def _with_its_rates(rulebook: Rulebook, market: Market) -> Market:
    """Without this refusal, a selection would quietly pass over every foreign security, or guess its rate."""
    market = market.with_fx_of(rulebook.calculation.fx_source)
    lack = f"The fx table has no rates for this index.{market.fx.which}" * (not market.fx.pairs)
    if not (cause := lack if market.fx.source else market.fx.contradiction):
        return market
    parts = (rulebook, *rulebook.baskets.values())
    quoted = market.securities.currencies.tolist() if any(part.holds_stocks for part in parts) else []
    if len({*map(major_currency, quoted), *rulebook.currencies, *(part.currency for part in parts)}) > 1:
        raise CalculationError(cause)
    return market


def _advised(history: History, *more: str) -> History:
    return replace(history, warnings=(*more, *advice.warnings(history.rulebook), *history.warnings))


def last_day(rulebook: Rulebook, market: Market) -> date:
    """The last that its closes and its outside levels all reach."""
    parts = (rulebook, *rulebook.baskets.values())
    days = [market.series.last_day(part.overlay.series) for part in parts if part.overlay and part.overlay.series]
    return min([*days, market.last_close] if any(part.holds_stocks for part in parts) else days)


@dataclass
class _Pending:
    plan: Plan
    weights: Weights | None
    target: Target | None = None


class _StockHistory:
    def __init__(
        self,
        calculation: Calculation,
        rulebooks: Mapping[str, Rulebook],
        baskets: Mapping[str, History],
        report: Callable[[date], None],
    ) -> None:
        self._calculation, self._report = calculation, report
        self._reviewer = Reviewer(calculation, rulebooks, cache(lambda name: _first_variant(baskets[name])))
        self._pending: list[_Pending] = []
        self._drafts: list[Draft] = []
        self._took_effect: list[Composition] = []
        self._warnings: list[str] = []
        self._states: dict[date, State] = {}

    def run(self, until: date, former: FormerLevels | None) -> History:
        calculation = self._calculation
        rulebook = self._calculation.rulebook
        market = calculation.prices.market
        last = calculation.prices.dates[-1]
        due = self._reviewer.schedule.selected_between(rulebook.first_day, until, market)
        inherited = self._take_over(former) if former else None
        state = inherited.state if inherited and inherited.state else self._start()
        while state.day < last:
            days = [day for one in self._pending for day in (one.plan.review.fixing, one.plan.review.effective)]
            stop = min([day for day in (last, *days, due[0].selection if due else last) if day > state.day])
            self._states[stop] = state = calculation.advance(state, stop)
            state = calculation.maintain(state)
            while due and due[0].selection == stop:
                review = due.pop(0)
                if not any(is_taken_by(review, one.plan.review, market) for one in self._pending):
                    self._select(review, state)
            self._fix(state)
            state = self._put_into_effect(state)
            self._report(stop)
        members = (one.target.securities for one in (inherited, *self._took_effect) if one)
        held = set().union(*(ids for ids, _ in groupby(members)))
        exchanges = market.securities.exchange[market.securities.columns(held)].tolist()
        self._warnings += market.calendars.assumptions(exchanges, rulebook.first_day, last)
        return History(
            rulebook,
            calculation.log.levels(),
            calculation.log.adjustments(),
            tuple(self._took_effect),
            tuple(self._drafts),
            tuple(self._warnings),
            market.securities.ids,
            self._states,
            market,
            calculation.exposures or {},
            inherited=inherited,
        )

    def _take_over(self, former: FormerLevels) -> Composition:
        calculation = self._calculation
        takeover = Takeover(calculation.rulebook, calculation.prices, former)
        state = takeover.state
        self._states[state.day] = state
        self._warnings += takeover.warnings()
        calculation.log.closed(np.array([day64(state.day)]), state.levels[:, None], state.divisors[:, None])

        def seen_on(day: date) -> State:
            if day not in self._states:
                self._states[day] = takeover.state_on(day)
            return self._states[day]

        for review in self._reviewer.schedule.inherited():
            self._select(review, seen_on(review.selection))
            if review.fixing < state.day:  # even with no plan, as a committee may give it one
                seen_on(review.fixing)
        for day in sorted({one.plan.review.fixing for one in self._pending if one.plan.review.fixing <= state.day}):
            self._fix(seen_on(day))
        return Composition(
            Review.on(START, state.day), Target(state.securities, calculation.weights(state)), state=state
        )

    def _start(self) -> State:
        day = self._calculation.rulebook.start
        draft = self._select(self._reviewer.schedule.first(), None)
        if draft.plan is None:
            why = _why_none(draft, self._calculation.prices.market)
            raise CalculationError(f"There is no first composition on {day}. {why}")
        self._pending.clear()
        try:
            target, weights = self._reviewer.fix(draft.plan, None)
        except UnmetLimitsError as error:
            raise CalculationError(f"There is no first composition on {day}. {error}") from error
        self._states[day] = state = self._calculation.start(target, draft.review.fixing)
        self._took_effect.append(Composition(draft.review, target, draft.plan, weights or draft.weights, state))
        return state

    def _select(self, review: Review, state: State | None) -> Draft:
        self._drafts.append(draft := self._reviewer.draft(review, state))
        for warning in draft.warnings:
            self._warn(review, warning)
        for question in draft.questions:
            self._warn(review, f"{question} {'The result stands.' if draft.plan else 'The composition is kept.'}")
        if draft.plan:
            self._pending.append(_Pending(draft.plan, draft.weights))
        return draft

    def _fix(self, state: State) -> None:
        for pending in [one for one in self._pending if one.plan.review.fixing == state.day]:
            try:
                pending.target, weights = self._reviewer.fix(pending.plan, state)
                pending.weights = weights or pending.weights
            except UnmetLimitsError as error:
                self._warn(pending.plan.review, f"{error} The composition is kept.")
                self._pending.remove(pending)

    def _put_into_effect(self, state: State) -> State:
        for pending in [one for one in self._pending if one.plan.review.effective == state.day]:
            assert pending.target
            review = pending.plan.review
            state = self._calculation.rebalance(state, pending.target, self._states[review.fixing])
            self._took_effect.append(Composition(review, pending.target, pending.plan, pending.weights, state))
            self._pending.remove(pending)
        return state

    def _warn(self, review: Review, warning: str) -> None:
        self._warnings.append(f"Review of {review.selection}: {warning}")


def _why_none(draft: Draft, market: Market) -> str:
    """The likeliest cause is the rule that turned most down; where some are selected, for want of a value."""
    questions = " ".join(draft.questions)
    ids = market.securities.ids
    if len(days := market.closes.dates) and days[0].item() > draft.review.selection:
        return f"{questions} The prices begin only on {days[0]}."
    selected = draft.verdicts.selected
    reasons = {column: why for column, why in draft.verdicts.reasons.items() if not selected[column]}
    if selected.any():
        reasons = {column: why for column, why in reasons.items() if "is missing" in why}
    if not reasons:
        return questions
    rules = {column: reason.partition(":")[0] for column, reason in reasons.items()}
    ((commonest, count),) = Counter(rules.values()).most_common(1)
    example = min(column for column, rule in rules.items() if rule == commonest)
    return (
        f"{questions} One rule turns down {count:,} of {draft.verdicts.candidates.sum():,}, "
        f"such as {ids[example]}. {reasons[example]}."
    )


def _first_variant(history: History) -> tuple[Days, Floats]:
    levels = history.levels.filter(pl.col("variant") == history.rulebook.variants[0])
    return levels["date"].to_numpy(), levels["level"].to_numpy()


def _overlay_history(
    rulebook: Rulebook, market: Market, until: date, baskets: Mapping[str, History], former: FormerLevels | None = None
) -> History:
    book = Book()
    for name in rulebook.built_on:
        for day, close in baskets[name].closes():
            book.add(name, day, close)
        if rulebook.first_day not in baskets[name].levels["date"]:
            raise CalculationError(f"The basket {name} has no level on {rulebook.start}; start on a calculation day.")
    reviews = (
        Schedule(rulebook, market.calendars).selected_between(rulebook.start, until) if rulebook.combination else []
    )
    overlay = overlay_of(rulebook, market, book, reviews)
    states = [replace(overlay.start(), levels=former.levels) if former else overlay.start()]
    for day in rulebook.calculation_days(market.calendars).between(rulebook.first_day, until)[1:].tolist():
        states.append(overlay.step(states[-1], day))
    rows = [
        (state.day, *pair, None)
        for state in states
        for pair in zip(rulebook.variants, state.levels.tolist(), strict=True)
    ]
    schema = pl.Schema({"date": pl.Date(), "variant": pl.String(), "level": pl.Float64(), "divisor": pl.Float64()})
    took_effect = []
    if rulebook.combination:
        legs = Target(tuple(rulebook.combination.legs), np.array(list(rulebook.combination.legs.values())))
        reviews = [Review.on(START, rulebook.start), *reviews]
        took_effect = [Composition(review, legs) for review in reviews if review.effective <= until]
    return History(
        rulebook,
        pl.DataFrame(rows, schema=schema, orient="row"),
        pl.DataFrame(schema=ADJUSTMENTS),
        tuple(took_effect),
        (),
        tuple(warning for pair in pairwise(states) for warning in lost(rulebook.variants, *pair)),
        market.securities.ids,
        {state.day: state for state in states},
        market,
    )

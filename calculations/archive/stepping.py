"""One step of a live index or basket. The daily run, a correction and a replay all take their steps here."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from calculations.arrays import Floats
from calculations.editions import CURRENT
from calculations.history import Composition
from calculations.levels import Calculation, Instruction, State
from calculations.levels.log import Adjustment, Log
from calculations.market import Market
from calculations.overlays import Book, Overlay, OverlayState, overlay_of
from calculations.pricing import Prices
from calculations.reviews import Plan, Reviewer
from calculations.rulebook import Rulebook
from calculations.rulebook.schema import is_currency
from calculations.schedule import Schedule
from calculations.takeover import FormerLevels, Takeover

ENGINE_VERSION = str(CURRENT)
AnyState = State | OverlayState


def state_from_json(stored: dict[str, Any]) -> AnyState:
    return (State if "securities" in stored else OverlayState).from_json(stored)


def part_of(index: Rulebook, part: str) -> Rulebook:
    """A basket's or a currency's rulebook by name, or with no name the index's own."""
    if is_currency(part):
        return index.in_currency(part)
    return index.parts[part] if part else index


@dataclass(frozen=True)
class Closed:
    state: AnyState
    adjustments: list[Adjustment] = field(default_factory=list)
    exposure: dict[str, Floats] = field(default_factory=dict)  # going into the day, where something hedges it


class Stepper:
    """For the days from `first` to `last`."""

    def __init__(
        self,
        index: Rulebook,
        part: str,
        market: Market,
        days: tuple[date, date],
        book: Book,
        instructions: Iterable[Instruction] = (),
    ) -> None:
        self.rulebook = part_of(index, part)
        self.market = market.with_fx_of(index.calculation.fx_source)
        self._index = index
        self._hedged = index.hedges(part)
        self._days = days
        self._book = book
        self._instructions = list(instructions)

    @cached_property
    def calculation(self) -> Calculation:
        return Calculation(self.rulebook, Prices(self.rulebook, self.market, *self._days), self._instructions)

    @cached_property
    def reviewer(self) -> Reviewer:
        return Reviewer(self.calculation, self._index.parts, self._book.first_variant)

    def start(self, plan: Plan | None) -> Closed:
        if not self.rulebook.holds_stocks:
            return Closed(self._overlay.start(self._days[0]))
        assert plan
        return Closed(self.calculation.start(self.reviewer.fix(plan, None)[0], plan.review.fixing))

    def take_over_again(self, taken: AnyState) -> Closed:
        """What was given stands, and what was worked out from that day's prices follows them."""
        assert isinstance(taken, State)
        former = FormerLevels(self.rulebook, self.market)
        return Closed(Takeover(self.rulebook, self.calculation.prices, former, taken).state)

    def close(self, state: AnyState, day: date) -> Closed:
        """`state` is after the previous close and any rebalance at it."""
        if isinstance(state, OverlayState):
            return Closed(self.overlay(day).step(state, day))
        calculation = self.calculation
        calculation.log = log = Log(self.rulebook.variants, self.market.securities.ids)
        closed = calculation.advance(state, day)
        return Closed(closed, log.listed(), calculation.exposure(calculation.overnight(state)) if self._hedged else {})

    def rebalance(self, state: State, plan: Plan, fixing: State) -> Composition:
        fixing = state if plan.leaves else fixing  # with any composition that this close has had already
        target, weights = self.reviewer.fix(plan, fixing)
        return Composition(plan.review, target, plan, weights, self.calculation.rebalance(state, target, fixing))

    def overlay(self, day: date) -> Overlay:
        if not self.rulebook.combination:
            return self._overlay
        # A review that is fixed today may have been selected up to a year ago.
        since = day.replace(year=day.year - 1, day=1)
        reviews = Schedule(self.rulebook, self.market.calendars).selected_between(since, day)
        return overlay_of(self.rulebook, self.market, self._book, reviews)

    @cached_property
    def _overlay(self) -> Overlay:
        return overlay_of(self.rulebook, self.market, self._book)

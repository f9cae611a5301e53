"""Recomputing an index from its journal: inputs, rulebooks and decisions, and never a stored result."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from itertools import groupby
from operator import itemgetter

import polars as pl

from calculations.archive.inputs import (
    CALENDAR_TABLES,
    READ_BY_A_CLOSE,
    STORED,
    Lens,
    judgements,
    market_as_known,
    read_by_maintenance,
)
from calculations.archive.journal import CloseStep, Step
from calculations.archive.stepping import AnyState, Stepper, state_from_json
from calculations.arrays import Floats
from calculations.backtesting import backtest
from calculations.calendars import Calendars
from calculations.editions import Edition
from calculations.errors import CalculationError
from calculations.levels import State
from calculations.market import Market
from calculations.overlays import BasketClose, Book
from calculations.rounding import published
from calculations.rulebook import Rulebook, parse_rulebook

HISTORY = 0  # the step number of every back-tested level
GIVEN = -1  # and of the former calculator's, which are only held against the history table


@dataclass(frozen=True)
class Replayed:
    step: int
    part: str
    day: date
    levels: dict[str, str]  # by variant, as they would be published


class Walk(ABC):
    """Takes a journal's steps in order. States are kept by part and day: at the close, and after any composition."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self.closed: dict[tuple[str, date], AnyState] = {}
        self.after: dict[tuple[str, date], AnyState] = {}

    def run(self, journal: Sequence[Step]) -> Iterator[Replayed]:
        """Stops with a CalculationError at a step that can no longer be taken."""
        for step in journal:
            try:
                if isinstance(step, CloseStep):
                    yield self._close(step)
                elif step.kind == "history":
                    yield from self._history(step)
                else:
                    self._rebalance(step)
            except KeyError as lacking:
                problem = f"The step of {step.day} rests on a day that the journal lacks: {lacking}."
                raise CalculationError(problem) from None

    @abstractmethod
    def _history(self, step: Step) -> Iterator[Replayed]: ...

    @abstractmethod
    def _stepper(self, step: Step, days: tuple[date, date], states: Sequence[AnyState]) -> Stepper:
        """On the inputs known to this step, which goes on from these states."""

    def _state(self, part: str, day: date, *, after: bool) -> AnyState:
        return (self.after if after else self.closed)[part, day]

    def _close(self, step: CloseStep) -> Replayed:
        part, day = step.part, step.day
        if step.previous:
            state = self._state(part, step.previous, after=True)
            stepper = self._stepper(step, (step.previous, day), [state])
            closed = stepper.close(state, day)
        else:
            stepper = self._stepper(step, (step.plan.review.fixing if step.plan else day, day), [])
            if not part and day == stepper.rulebook.taken_over:
                closed = stepper.take_over_again(self._state(part, day, after=False))
            else:
                closed = stepper.start(step.plan)
        # Through JSON, as the live run stores it.
        self.closed[part, day] = self.after[part, day] = state_from_json(closed.state.to_json())
        self._book.add(part, day, BasketClose(closed.state.levels, closed.exposure))
        return Replayed(step.step, part, day, _published(stepper.rulebook, closed.state.levels))

    def _rebalance(self, step: Step) -> None:
        part, day, plan = step.part, step.day, step.plan
        assert plan
        state = self._state(part, day, after=True)
        fixing = self._state(part, plan.review.fixing, after=False)
        assert isinstance(state, State) and isinstance(fixing, State)
        after = self._stepper(step, (plan.review.selection, day), [state, fixing]).rebalance(state, plan, fixing).state
        assert after
        self.after[part, day] = after


class Replay(Walk):
    """From the launch."""

    def __init__(self, rows: Mapping[str, pl.DataFrame], lens: Lens, rulebooks: Mapping[int, str]) -> None:
        super().__init__(Book())
        self._rows = rows
        self._rulebooks = rulebooks
        self._market = lru_cache(maxsize=2)(partial(market_as_known, rows, lens))
        self._reach = _earliest_days(
            rows, {*READ_BY_A_CLOSE, *read_by_maintenance(map(parse_rulebook, rulebooks.values()))}
        )
        self._calendars_at_launch: Calendars | None = None

    def _rulebook(self, step: Step) -> Rulebook:
        index = parse_rulebook(self._rulebooks[step.rulebook])
        return index.counted_on(self._calendars_at_launch) if self._calendars_at_launch else index

    def _history(self, step: Step) -> Iterator[Replayed]:
        index = self._rulebook(step)
        market = self._as_for_a_review(step, index)
        self._calendars_at_launch = market.calendars
        whole = backtest(index, market, until=step.day)
        for part, history in whole.parts.items():
            for day, state in history.states.items():
                self.closed[part, day] = self.after[part, day] = state
            self.after |= {(part, one.state.day): one.state for one in history.took_effect if one.state}
            for day, close in history.closes():
                self._book.add(part, day, close)
            for day, rows in groupby(history.as_published(), itemgetter(0)):
                is_given = history.former is not None and day <= history.rulebook.first_day
                levels = {variant: f"{level:f}" for _, variant, level, _ in rows}
                yield Replayed(GIVEN if is_given else HISTORY, part, day, levels)

    def _stepper(self, step: Step, days: tuple[date, date], states: Sequence[AnyState]) -> Stepper:
        index = self._rulebook(step)
        market = (self._as_for_a_close if isinstance(step, CloseStep) else self._as_for_a_review)(step, index)
        return Stepper(index, step.part, market, days, self._book, step.instructions)

    def _as_for_a_review(self, step: Step, index: Rulebook) -> Market:
        return self._market(
            step.batch, step.pool_mark, tuple(judgements(index)), Edition.named(step.engine), left_out=step.left_out
        )

    def _as_for_a_close(self, step: Step, index: Rulebook) -> Market:
        """Batches that only add later days can't bear on this one, so most steps share one market."""
        batch = step.batch
        bearing = (later - 1 for later, earliest in self._reach if later > batch and earliest <= step.day)
        shared = next(bearing, max([batch, *(later for later, _ in self._reach[-1:])]))
        judged = (step.pool_mark, tuple(judgements(index))) if "research" in read_by_maintenance([index]) else ()
        return self._market(shared, *judged, edition=Edition.named(step.engine), left_out=step.left_out)


def _earliest_days(rows: Mapping[str, pl.DataFrame], read: set[str]) -> list[tuple[int, date]]:
    """For each batch, the first day that it can bear on."""
    reach: dict[int, date] = {}
    for kind, frame in rows.items():
        if kind in read:
            dated_by = STORED[kind].dated_by
            keys = STORED[kind].keys
            reach |= dict(
                frame.with_columns(pl.col(dated_by).min().over(keys)).group_by("batch").agg(pl.min(dated_by)).rows()
            )
        elif kind in ("securities", *CALENDAR_TABLES):
            reach |= dict.fromkeys(frame["batch"].unique().to_list(), date.min)
    return sorted(reach.items())


def _published(rulebook: Rulebook, levels: Floats) -> dict[str, str]:
    decimals = rulebook.calculation.decimals.level
    return {
        name: f"{published(level, decimals):f}" for name, level in zip(rulebook.variants, levels.tolist(), strict=True)
    }

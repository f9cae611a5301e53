"""What an index holds at a stored close, and how far it has gone."""

from collections.abc import Iterable
from datetime import date

from calculations.archive.stepping import AnyState
from calculations.levels import Instruction, State
from indexadmin.indices.models import Close, Index


def successors(instructions: Iterable[Instruction]) -> set[str]:
    return {one.successor for one in instructions if one.successor}


def held_in(state: AnyState) -> tuple[str, ...]:
    return state.securities if isinstance(state, State) else ()


def state_after(close: Close) -> AnyState:
    """With any composition that took effect after it. The close must have a state."""
    known = close.known_compositions
    composition = close.compositions.order_by("pk").last() if known is None else next(reversed(known), None)
    return composition.state if composition else close.state


def stock_state(close: Close, *, after: bool = False) -> State:
    state = state_after(close) if after else close.state
    assert isinstance(state, State)
    return state


def stock_state_on(part: Index, day: date) -> State:
    """At that close, which for a review that was taken over under way may be the former calculator's."""
    state = Close.objects.holding(part, day).state_on(day)
    assert isinstance(state, State)
    return state


def settled_day(part: Index) -> date:
    """The last day that the index has gone on from, which is before one that is held or awaits sign-off."""
    assert part.head
    return (part.head.previous_day if part.head.is_pending else None) or part.head.date

"""What an action or an instruction would do to an index, from the engine's own opening of a day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from calculations.archive.inputs import STORED
from calculations.arrays import row_sums
from calculations.levels import Instruction, State
from calculations.levels.log import Adjustment
from indexadmin.core import clock
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import successors
from indexadmin.indices.models import Close, Index
from indexadmin.market.models.actions import Terms

_LATELY = timedelta(days=15)


@dataclass(frozen=True)
class Preview:
    """At the prices of `day`'s close."""

    day: date
    before: State
    after: State
    adjustments: list[Adjustment]
    weights_before: dict[str, float]
    weights_after: dict[str, float]
    level_change: float  # of the first variant, at theoretical prices


def last_settled(part: Index, before: date = date.max) -> Close | None:
    """The latest close with a state that the index has gone on from."""
    statuses = (Close.Status.PUBLISHED, Close.Status.WITHHELD, Close.Status.UNPUBLISHED)
    closes = part.closes.filter(status__in=statuses, has_state=True, date__lt=before).order_by("date", "pk")
    # Back-tested days have no state, which can lead the planner to read every close that the index has.
    return closes.filter(date__gte=min(before, clock.today()) - _LATELY).last() or closes.last()


def preview(
    family: Family, part: Index, close: Close, terms: Terms | None, instructions: Sequence[Instruction] = ()
) -> Preview:
    """As if the action, and no other, went ex at the open after this close."""
    state = family.maintained(close)
    day = family.calendar(part).shift(close.date, 1)
    instructions = [replace(one, day=day) for one in instructions]
    codes = {*state.securities, *successors(instructions), *([terms.other] if terms and terms.other else [])}
    rows = family.closing_rows(part, (close.date, day), codes)
    actions = rows["actions"].filter(pl.col("ex_date") <= close.date)
    if terms:
        row = {name: value or None for name, value in terms.terms.items()} | terms.cash
        row |= {"ex_date": day, "action_id": 0, "cancelled": False, "batch": family.batch, "row": 0}
        actions = pl.concat([actions, pl.DataFrame([row], STORED["actions"].schema)])
    calculation = family.closing(part, (close.date, day), codes, instructions, rows | {"actions": actions}).calculation
    opened, prices, adjustments = calculation.preview_open(state)
    fx = calculation.prices.fx_on(calculation.prices.row(close.date), calculation.rulebook.currency)
    values = opened.shares[0] * prices * fx[calculation.prices.market.securities.columns(opened.securities)]
    level_before = float(calculation.market_values(state)[0] / state.divisors[0])
    return Preview(
        close.date,
        state,
        opened,
        adjustments,
        dict(zip(state.securities, calculation.weights(state).tolist(), strict=True)),
        dict(zip(opened.securities, (values / row_sums(values)).tolist(), strict=True)),
        float(row_sums(values) / opened.divisors[0]) / level_before - 1,
    )

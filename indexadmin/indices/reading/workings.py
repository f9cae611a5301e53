"""All that the page of a level works out. That of the latest, which most people ask for, is remembered."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from calculations.levels.log import REINVESTMENT
from indexadmin.core.remembering import remembered
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Level
from indexadmin.indices.reading.explanations import Explanation, Quote, Step
from indexadmin.market.known import last_batch
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name

_DIVISOR_CHANGES = 15


@dataclass(frozen=True)
class DivisorMove:
    close: int
    day: date
    before: float | None
    after: float | None
    why: str


@dataclass(frozen=True)
class Workings:
    explanation: Explanation
    rates: list[Quote]
    divisor_moves: list[DivisorMove] | None  # none under the shares formula


def workings_of(close: Close, level: Level, family: Family | None = None) -> Workings:
    """`family` is as at the close. They rest on what its run knew, so only the securities' names can change."""
    if close.pk != close.index.latest_id or level.position:
        return _worked_out(close, level, family)
    inputs = close.pk, last_batch(kinds=("securities", "retractions"))
    return remembered(f"workings:{close.index_id}", inputs, lambda: _worked_out(close, level, family))


def _worked_out(close: Close, level: Level, family: Family | None) -> Workings:
    family = family or Family.as_at(close)
    step = Step(close, family)
    has_divisor = family.rules(close.index, close.date).calculation.formula == "divisor"
    return Workings(step.variant(level.position), step.rates(), _divisor_moves(close, level) if has_divisor else None)


def _divisor_moves(close: Close, level: Level) -> list[DivisorMove]:
    """The days on which it moved, looking back over the last year's closes."""
    closes = Close.objects.filter(index=close.index_id, date__lte=close.date, pk__lte=close.pk).exclude(
        status=Close.Status.REPLACED
    )
    if close.index.taken_over_on:  # why the former calculator's moved isn't known
        closes = closes.filter(date__gte=close.index.taken_over_on)
    recent = closes.order_by("-date", "-pk").distinct("date").values_list("pk", flat=True)[:260]
    series = list(
        Level.objects.filter(close__in=list(recent), position=level.position)
        .order_by("-close__date")
        .values_list("close", "divisor")
    )
    moves = [(pk, earlier, before, after) for (pk, after), (earlier, before) in pairwise(series) if before != after]
    moves = moves[:_DIVISOR_CHANGES]
    days = Close.objects.in_bulk([pk for move in moves for pk in move[:2]])
    own = {pk: [one for one in day.adjustments if one.variant == level.variant] for pk, day in days.items()}
    names = Security.named(one.security for pk, *_ in moves for one in own[pk] if one.security)
    rows = []
    for pk, earlier, before, after in moves:
        reinvested = [one.divisor_after for one in own[earlier] if one.type == REINVESTMENT]
        entries = [one for one in own[pk] if one.divisor_before != one.divisor_after and one.type != REINVESTMENT]
        causes = dict.fromkeys(f"{type_name(one.type)} of {names.get(one.security or '')}" for one in entries)
        rebalanced = (entries[0].divisor_before if entries else after) != (reinvested[0] if reinvested else before)
        why = [*["The day before's dividends"] * len(reinvested), *["A new composition"] * rebalanced, *causes]
        rows.append(DivisorMove(pk, days[pk].date, before, after, "; ".join(why)))
    return rows

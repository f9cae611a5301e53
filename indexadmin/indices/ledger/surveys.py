"""The pool against the rules on one day. It is worked out once for each state of the data, and then remembered."""

import json
import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from django.db.models import Max

from calculations.arrays import Mask
from calculations.errors import CalculationError
from calculations.market import IN_POOL
from calculations.rulebook.consistency import reads_held_weight
from calculations.rulebook.selection import Overlap, Rank
from calculations.selection.fields import Fields
from calculations.selection.screening import Outcome, every_screen, every_step, name_of
from calculations.selection.select import ineligible, screened, take_steps
from calculations.weighting.weigh import unweighable
from indexadmin.core import clock
from indexadmin.core.remembering import remembered
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.previews import last_settled
from indexadmin.indices.ledger.states import held_in, state_after, stock_state
from indexadmin.indices.models import Close, Index


@dataclass(frozen=True)
class Hurdle:
    """A screen or a later step."""

    name: str
    cited: str
    ranks: bool  # so that its figures are places


@dataclass(frozen=True)
class Candidate:
    security: str
    in_pool: bool
    member: bool
    selected: bool
    reason: str
    near: bool
    distance: float | None  # to the nearest threshold
    market_cap: float | None
    value_traded: float | None
    packed: str  # its outcomes, which only the rows that are shown need

    @property
    def outcomes(self) -> list[Outcome | None]:
        """One for each hurdle; none where that doesn't apply to it, or it didn't get that far."""
        return [one and Outcome(*one) for one in json.loads(self.packed)]


@dataclass(frozen=True)
class Survey:
    day: date
    currency: str
    screens: tuple[Hurdle, ...]
    steps: tuple[Hurdle, ...]
    candidates: tuple[Candidate, ...]  # the nearest to a threshold first

    @property
    def hurdles(self) -> tuple[Hurdle, ...]:
        return (*self.screens, *self.steps)


def pool_day(family: Family, index: Index, asked: date | None = None) -> date:
    """The last calculation day up to the one asked for; by default, the last that has closed."""
    day = min(asked, clock.today()) if asked else index.latest.date if index.latest else clock.today()
    return family.calendar(index).on_or_before(day)


def brought_forward(family: Family, day: date, until: date) -> Family:
    """So that the data of one day meets the pool as it is approved for a later one."""
    later = family.root.pool_entries.filter(date__gt=day, date__lte=until).order_by("date", "pk")
    return family.supposing((day, *one) for one in later.values_list("security", "field", "value"))


def as_it_stands(family: Family, day: date) -> Family:
    """With today's pool. Those that will join it later aren't in it, but have their classes to be screened by."""
    today = clock.today()
    coming = list(family.root.pool_entries.filter(date__gt=today).order_by("date", "pk"))
    joining = {one.security for one in coming if (one.field, one.value) == (IN_POOL, "true")}
    classes = (one for one in coming if one.security in joining and one.field != IN_POOL)
    return brought_forward(family, day, today).supposing((day, one.security, one.field, one.value) for one in classes)


def inputs_of(family: Family, index: Index, day: date) -> tuple[object, ...]:
    """All that a selection on this day rests on."""
    rules = family.version_on(day).pk if family.versions else family.root.draft_text
    composed = index.compositions.aggregate(last=Max("pk"))["last"]
    return index.pk, day, rules, family.inputs_mark(day), family.supposed, index.head_id, index.latest_id, composed


def current(family: Family, index: Index, others: Collection[str]) -> Survey:
    """On the last close, with today's members, candidates and classes."""
    day = pool_day(family, index)
    return survey(as_it_stands(family, day), index, day, others, after=True)


def survey(
    family: Family, index: Index, day: date, others: Collection[str] = (), slot: str = "", *, after: bool = False
) -> Survey:
    """`others` are screened too, though they are no candidates. Each use that differs has a `slot` of its own.

    The members are those of the day's close, or those `after` any composition that followed it.
    """
    inputs = (*inputs_of(family, index, day), sorted(others), after)
    return remembered(f"pool:{index.pk}:{slot}", inputs, lambda: _surveyed(family, index, day, others, after))


def _fields(family: Family, index: Index, day: date, others: Collection[str], close: Close | None) -> Fields:
    held = held_in(state_after(close)) if close else ()
    stepper = family.reviewing(index, (day, day), {*held, *others})
    if not len(stepper.market.closes.dates):
        raise CalculationError(f"No prices are stored for the pool up to {day}.")
    members = stepper.market.securities.mask(held)
    fields = Fields(stepper.rulebook, stepper.calculation.prices, day, members)
    if close and close.date in stepper.calculation.prices.dates and reads_held_weight(stepper.rulebook):
        fields.held_weights = np.zeros(len(members))
        fields.held_weights[members] = stepper.calculation.weights(stock_state(close, after=True))
    return fields


def _surveyed(family: Family, index: Index, day: date, others: Collection[str], after: bool) -> Survey:
    fields = _fields(family, index, day, others, last_settled(index, day + timedelta(after)) if index.head_id else None)
    ids = fields.market.securities.ids
    verdicts = take_steps(fields, screened(fields, family.rulebook(day).parts))
    verdicts.record(unweighable(fields.within(verdicts.selected.copy())))
    listed = verdicts.candidates | np.isin(ids, list(others))
    eligible = listed.copy()
    eligible[[column for column, _, _ in ineligible(fields, listed)]] = False
    screens, steps = every_screen(fields.within(eligible), verdicts), list(every_step(fields, verdicts))
    sizes, traded = (_if_known(fields, eligible, name) for name in ("market_cap", "value_traded"))
    in_pool = fields.market.candidates(day) if fields.rulebook.selection.source != "members" else verdicts.candidates

    def candidates() -> Iterator[Candidate]:
        columns = np.flatnonzero(listed)
        for at, reason in zip(columns.tolist(), verdicts.reasons_of(columns), strict=True):
            outcomes = [by_column.get(at) for _, by_column in (*screens, *steps)]
            yield Candidate(
                security=str(ids[at]),
                in_pool=bool(in_pool[at]),
                member=bool(fields.members[at]),
                selected=bool(verdicts.selected[at]),
                reason=reason if verdicts.candidates[at] else "Pool: not a candidate",
                near=any(one and one.near for one in outcomes),
                distance=min((one.distance for one in outcomes if one and one.distance is not None), default=None),
                market_cap=sizes[at],
                value_traded=traded[at],
                packed=json.dumps([one and list(vars(one).values()) for one in outcomes]),
            )

    rules = [
        Hurdle(name_of(rule), rule.cited(name_of(rule)), isinstance(rule, Rank | Overlap))
        for rule, _ in (*screens, *steps)
    ]
    ordered = sorted(candidates(), key=lambda one: (math.inf if one.distance is None else one.distance, one.security))
    return Survey(day, fields.currency, tuple(rules[: len(screens)]), tuple(rules[len(screens) :]), tuple(ordered))


def _if_known(fields: Fields, among: Mask, name: str) -> list[float | None]:
    """No rule may need it, and then the data need not give it."""
    values = np.full(len(among), np.nan)
    with suppress(CalculationError):
        values = np.where(among, fields.within(among).numbers(name), np.nan)
    return [None if math.isnan(one) else one for one in values.tolist()]

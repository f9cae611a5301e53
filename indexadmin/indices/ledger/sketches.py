"""A quick look at a rulebook that is being written: what it would select today, and its last year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from django.db.models import Max, Min

from calculations import History, Rulebook, backtest
from calculations.backtesting import last_day
from calculations.calendars import Calendars, months_before
from calculations.rulebook.reach import data_from
from calculations.selection.screening import name_of
from calculations.selection.verdicts import Verdicts
from indexadmin.core import clock
from indexadmin.core.refusals import REFUSALS
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.market.models import Price


@dataclass(frozen=True)
class Stage:
    rule: str
    passed: int
    left_out: int | None


@dataclass(frozen=True)
class Choice:
    """Of the index, or of one of its baskets."""

    basket: str
    day: date
    stages: tuple[Stage, ...]
    weights: Mapping[str, float]


@dataclass(frozen=True)
class Sketch:
    """Either half can fail without the other, and then says why."""

    choices: tuple[Choice, ...] = ()
    why_no_choice: str = ""
    backtest: backtests.Backtest | None = None
    why_no_backtest: str = ""
    warnings: tuple[str, ...] = ()  # of today's selection


def sketch(family: Family, rulebook: Rulebook) -> Sketch:
    days = rulebook.calculation_days(family.calendars)
    try:
        last = days.on_or_before(_last_priced_day() or clock.today())
        first = max(rulebook.start, days.on_or_before(months_before(last, 12)))
        market = backtests.market_for(family, rulebook.starting(min(first, last)), last)
        last = days.on_or_before(min(last, last_day(rulebook, market)))
    except REFUSALS as refusal:
        return Sketch(why_no_choice=str(refusal))
    try:
        today = backtest(rulebook, market, start=last, until=last)
        found = Sketch(_choices(today), warnings=tuple(one for draft in today.drafts for one in draft.questions))
    except REFUSALS as refusal:
        found = Sketch(why_no_choice=str(refusal))
    try:
        year = backtest(rulebook, market, start=first if first > rulebook.start else None, until=last)
    except REFUSALS as refusal:
        return replace(found, why_no_backtest="" if found.why_no_choice else str(refusal))
    return replace(found, backtest=backtests.outcome(year, market, checked=False))


def fitted_start(rulebook: Rulebook, calendars: Calendars) -> date:
    """Its own start, unless the stored prices begin too late for what a selection on that day reads."""
    stored = Price.objects.aggregate(first=Min("date"))["first"]
    first = min(part.start for part in (rulebook, *rulebook.parts.values()))
    if stored is None or (short := stored - data_from(rulebook, first)).days <= 0:
        return rulebook.start
    days = rulebook.calculation_days(calendars)
    return days.on_or_before(min(rulebook.start + short, _last_priced_day() or stored))


def _last_priced_day() -> date | None:
    last: date | None = Price.objects.filter(date__lte=clock.today()).aggregate(last=Max("date"))["last"]
    return last


def _choices(history: History) -> tuple[Choice, ...]:
    choices = []
    for name, part in history.parts.items():
        if part.drafts:
            weights, draft = backtests.last_weights(part), part.drafts[-1]
            choices.append(Choice(name, draft.review.selection, _stages(draft.verdicts, len(weights)), weights))
    return tuple(choices)


def _stages(verdicts: Verdicts, held: int) -> tuple[Stage, ...]:
    """Each rule is noted with those that it saw, who are those that passed the one before."""
    rules = ["Candidates", "Eligible", *(rule.cited(name_of(rule)) for rule, _ in verdicts.running)]
    passed = [int(verdicts.candidates.sum()), *(int(saw.sum()) for _, saw in verdicts.running), held]
    return tuple(map(Stage, rules, passed, [None, *(before - after for before, after in pairwise(passed))]))

"""The two sides: what we have calculated, and what the other calculator has given."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from calculations import History
from calculations.archive.inputs import handed_over
from calculations.history import Composition
from calculations.levels import Target
from calculations.levels.log import ADJUSTMENTS
from calculations.takeover import FORMER
from indexadmin.core import clock
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in
from indexadmin.indices.models import Close, Level
from indexadmin.indices.models.runs import stands
from indexadmin.indices.parallel.record import Record


def theirs(family: Family, kind: str) -> pl.DataFrame:
    """Their `history` or `holdings`, as now known. Those stored for no index serve only a takeover."""
    slug = family.root.slug
    owners = [slug, ""] if family.rulebook().taken_over else [slug]
    return handed_over(kind, family.known.rows(kind, '"index" = ANY(%s)', [owners]), slug)


def last_to_take_over(family: Family) -> date | None:
    """The last day for which they have given all that a takeover needs, and that the shadow has reached."""
    rules = family.rulebook()
    history = theirs(family, "history").filter(
        pl.col("date") >= rules.first_day, pl.col("variant").is_in(rules.variants)
    )
    days = set(history.group_by("date").len().filter(len=len(rules.variants))["date"])
    if rules.holds_stocks:
        days &= set(theirs(family, "holdings")["date"])
    result = family.root.parallel_results.order_by("pk").last()
    reached = levels[-1].date if result and (levels := Record.of(result).levels) else clock.today()
    calendar = family.calendar(family.root)
    return max((day for day in days if day <= reached and calendar.is_open(day)), default=None)


def as_published(family: Family, since: date, until: date) -> History:
    """A live index's own closes, since a backtest lacks its committee's decisions. Between closes that have a state."""
    index = family.root
    closes = index.closes.filter(has_state=True).exclude(status=Close.Status.REPLACED)
    first = closes.filter(date__lte=since).order_by("date").values_list("date", flat=True).last()
    last = closes.filter(date__gte=until).order_by("date").values_list("date", flat=True).first()
    days = {"date__range": (first or date.min, last or until)}
    # Of a day's closes and compositions, the last is the one that the calculation goes on from.
    by_day = {close.date: close for close in closes.filter(**days).order_by("pk")}
    states = {day: close.state for day, close in sorted(by_day.items())}
    composed = {one.close_id: one for one in index.compositions.filter(close__in=by_day.values()).order_by("pk")}
    took_effect = []
    for day in states:
        if one := composed.get(by_day[day].pk):
            target = Target(tuple(one.target), np.array(list(one.target.values())))
            took_effect.append(Composition(replace(one.plan.review, effective=day), target, state=one.state))
    held = {
        code
        for state in (*states.values(), *(one.state for one in took_effect if one.state))
        for code in held_in(state)
    }
    rulebook, span = family.rulebook(until), (min(states), max(states))
    market = family.market(rulebook, span, held)
    levels = Level.objects.filter(stands(close="close"), close__index=index, close__date__range=span)
    rows = levels.order_by("close__date", "position").values_list("close__date", "variant", "unrounded")
    frame = pl.DataFrame(list(rows), {"date": pl.Date, "variant": pl.String, "level": pl.Float64}, orient="row")
    return History(
        rulebook,
        frame,
        pl.DataFrame(schema=ADJUSTMENTS),
        tuple(took_effect),
        (),
        (),
        market.securities.ids,
        states,
        market,
        instructions=tuple(dict.fromkeys(one for close in by_day.values() for one in close.instructions)),
    )


def bases(family: Family, since: date) -> dict[date, str]:
    """Of our levels from that day on; in the shadow, only of the takeover's."""
    if not family.versions:
        return dict.fromkeys(filter(None, [family.rulebook().taken_over]), FORMER)
    return {one.date: one.basis for one in family.root.closes.filter(stands(), date__gte=since).defer("text")}

"""How old research may be on a selection day."""

from datetime import date, timedelta

import polars as pl

from calculations.calendars import months_before
from calculations.market import Market
from calculations.rulebook import Rulebook
from calculations.schedule import Schedule


def lapsed_before(rulebook: Rulebook, market: Market, day: date) -> date | None:
    """Where research is kept for want of newer, its age is that which it had at the first review to read the last."""
    if not (lapse := rulebook.lapse):
        return None
    if lapse.without_research == "kept" and (arrived := _last_arrival(market, day, lapse.never)):
        reviews = Schedule(rulebook, market.calendars).selected_between(arrived - timedelta(1), day)
        start = [rulebook.first_day] if arrived <= rulebook.first_day else []
        day = min([day, *start, *(review.selection for review in reviews)])
    return months_before(day, lapse.months)


def _last_arrival(market: Market, day: date, ignoring: tuple[str, ...]) -> date | None:
    tables = (table.filter(pl.col("date") <= day) for table in (market.investees, market.rounds))
    days = (market.research.last_arrival(day, ignoring), *(table.select(pl.max("date")).item() for table in tables))
    return max(filter(None, days), default=None)

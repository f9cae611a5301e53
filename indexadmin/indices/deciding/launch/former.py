"""The former calculator's levels, as closes that have nothing behind them."""

from collections import defaultdict
from datetime import date, timedelta

from calculations import History
from indexadmin.indices.models import Close, Index, Level, RulebookVersion, Run

_LONGEST_WEEKEND = timedelta(days=4)


def store_former_levels(index: Index, history: History, run: Run, version: RulebookVersion) -> list[Level]:
    """Those before the takeover are stored. Those of its day are given back, for the close that holds its state."""
    rules = history.rulebook
    by_day: dict[date, list[Level]] = defaultdict(list)
    last: dict[str, tuple[date, float]] = {}
    for day, variant, level, divisor in history.as_published():
        if day > rules.first_day:
            break
        figure = float(level)
        since, before = last.get(variant, (date.min, figure))
        # A change is since the previous close, so there is none across a gap.
        change = figure / before - 1 if day - since <= _LONGEST_WEEKEND else None
        position = rules.variants.index(variant)
        by_day[day].append(
            Level(position=position, variant=variant, level=level, unrounded=figure, divisor=divisor, change=change)
        )
        last[variant] = day, figure
    of_the_day = by_day.pop(rules.first_day)
    alike = {"index": index, "run": run, "rulebook": version, "status": Close.Status.PUBLISHED, "published_at": run.at}
    closes = Close.objects.bulk_create((Close(date=day, text="{}", has_state=False, **alike) for day in by_day), 1000)
    for close in closes:
        for one in by_day[close.date]:
            one.close = close
    Level.objects.bulk_create((one for levels in by_day.values() for one in levels), 3000)
    return of_the_day

"""What a change to stored data would do to each index, found by making it and rolling it back."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import QuerySet

from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.rounding import round_array
from indexadmin.core import clock
from indexadmin.core.formats import number, shown
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.indices.deciding.correction.drafting import effect_of
from indexadmin.indices.ledger import disruptions
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.news import news_for_closes
from indexadmin.indices.ledger.previews import last_settled
from indexadmin.indices.ledger.states import held_in, settled_day, state_after
from indexadmin.indices.models import Close, Index
from indexadmin.indices.running.closing import Closer
from indexadmin.market.changes import MarketChange

# What a page can calculate while its reader waits.
_MOST_INDICES = 12
_LONGEST = timedelta(days=400)
_AHEAD = timedelta(days=31)
_NO_LEVEL = "No level"
Levels = dict[tuple[date, str], str]  # by day and variant


@dataclass(frozen=True)
class Consequence:
    index: Index
    outcome: str
    day: date | None = None  # of the level that moves most, or the first to move of those to come
    variant: str = ""
    published: str = ""
    corrected: str = ""


def of_change(terms: MarketChange, affected: QuerySet[Index]) -> Table:
    indices = list(affected.exclude(head=None).select_related("head").order_by("name")[:_MOST_INDICES])
    rows = list(_rehearse(terms, indices)) if indices else []
    columns = [
        Column("Index", "index", "name", link="index.get_absolute_url"),
        Column("Effect", "outcome", "prose"),
        Column("On", "day", "date"),
        Column("Variant", "variant"),
        Column("Without it", "published"),
        Column("With it", "corrected"),
    ]
    note = (
        "A published level changes only if its committee approves the correction. Coming levels are indicative: "
        "from today's holdings, at the latest prices."
    ) + f" Shown are {_MOST_INDICES} of {affected.count()} indices." * (affected.count() > _MOST_INDICES)
    return Table("Effect on each index", columns, rows, "None, in any index as it is composed today.", note=note)


def _rehearse(terms: MarketChange, indices: list[Index]) -> list[Consequence]:
    until = clock.today() + _AHEAD
    rows = []
    with terms.rehearsed() as before:
        for index in indices:
            since = news_for_closes(Family(index), before)[1] or date.max
            try:
                found = [*_published(Family(index), since), *_coming(Family(index, before), Family(index), until)]
            except CalculationError as error:
                found = [Consequence(index, f"It would be blocked: {error}")]
            rows += found or [Consequence(index, f"No published level changes, and none up to {until}.")]
    return rows


def _published(family: Family, since: date) -> Iterator[Consequence]:
    index = family.root
    since = max(since, min(family.rules(part).first_day for part in family.parts.values()))
    if since > max(settled_day(part) for part in family.parts.values()):
        return
    if since < settled_day(index) - _LONGEST:
        yield Consequence(index, f"Its levels from {since} on are calculated again. Any change goes to its committee.")
        return
    changes = effect_of(family, since).changes
    pending = Correction.proposals().filter(index=index.slug, state__in=UNDECIDED).first() if changes else None
    besides = (
        f" That is together with correction no. {pending.part_of_id or pending.pk}, which is still open."
        if pending
        else ""
    )
    for part in sorted(family.parts.values(), key=lambda part: part != index):
        if own := [one for one in changes if one.index == part.slug]:
            most = max(own, key=lambda one: abs(one.basis_points or 0))
            size = f", by up to {number(abs(most.basis_points))} basis points" if most.basis_points else ""
            outcome = f"{counted(len(own), 'published level')} from {min(one.date for one in own)} would change{size}."
            figures = (
                shown(most.published, "exact") or _NO_LEVEL,
                _NO_LEVEL if most.corrected is None else f"{most.corrected:,f}",
            )
            yield Consequence(part, outcome + besides, most.date, most.variant, *figures)
            besides = ""


def _coming(without: Family, with_it: Family, until: date) -> Iterator[Consequence]:
    """An index of baskets follows those, so theirs are shown."""
    for part in (part for part in with_it.parts.values() if with_it.rules(part).holds_stocks):
        if (last := last_settled(part)) is None:
            continue
        before: Levels = {}
        with suppress(CalculationError):  # the change may be what mends it
            before = _levels(without, part, last, until)
        after = _levels(with_it, part, last, until)
        for key in sorted(before | after, key=lambda key: key[0]):
            if before.get(key, _NO_LEVEL) != after.get(key, _NO_LEVEL):
                figures = before.get(key, _NO_LEVEL), after.get(key, _NO_LEVEL)
                if key not in after:
                    outcome = "A coming day would have no level."
                elif key not in before:
                    outcome = "A coming day would have a level after all."
                else:
                    outcome = "A level that isn't published yet would change."
                yield Consequence(part, outcome, *key, *figures)
                break


def _levels(family: Family, part: Index, last: Close, until: date) -> Levels:
    days = family.calendar(part).between(last.date + timedelta(1), until).tolist()
    closer, state = Closer(family, part, until), state_after(last)
    levels: Levels = {}
    for day in days:
        rules = family.rules(part, day)
        stepper, rows = closer.stepper(state, day, closer.instructions(state))
        state = stepper.close(state, day).state
        disrupted = disruptions.on(day, rows["disruptions"], family, stepper.market, held_in(state))
        if not (disrupted and rules.operations.disruption == "no_level"):
            decimals = rules.calculation.decimals.level
            for variant, level in zip(rules.variants, round_array(state.levels, decimals).tolist(), strict=True):
                levels[day, variant] = number(level, decimals or 0) + ", flagged" * bool(disrupted)
    return levels

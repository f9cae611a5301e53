"""The next day's holdings after its actions, from which the opening file and intraday levels are made."""

from datetime import date

import polars as pl

from calculations.archive.inputs import READ_BY_A_CLOSE
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.evidence.hashing import digest
from calculations.levels import State
from calculations.levels.adjusted import adjusted_prices
from indexadmin.indices.ledger.family import Family, state_after, successors
from indexadmin.indices.models import Index, Opening, RulebookVersion
from indexadmin.indices.models.runs import OpeningTerms
from indexadmin.indices.running.closing import Closer
from indexadmin.indices.running.timetable import intraday_hours
from indexadmin.market.models import Batch


def prepare(family: Family, part: Index, day: date, closer: Closer, amended: RulebookVersion | None) -> None:
    """`amended` is an approved rulebook that comes into force on the day."""
    assert part.head
    state = state_after(part.head)
    if not isinstance(state, State):
        return
    instructions = closer.instructions(state)
    rows = _before_corrections(family, part, (state.day, day), {*state.securities, *successors(instructions)})
    if amended or rows:
        stepper = family.closing(part, (state.day, day), state.securities, instructions, rows, amended)
    else:
        stepper, _ = closer.stepper(state, day, instructions)
    _store(part, stepper, state, day)


def _before_corrections(
    family: Family, part: Index, days: tuple[date, date], codes: set[str]
) -> dict[str, pl.DataFrame] | None:
    """Where the last close's inputs have changed since, the prices that it had. Only a committee corrects those."""
    assert part.head
    seen = part.head.run.batch
    later = Batch.objects.filter(number__gt=seen, kind__in=READ_BY_A_CLOSE, earliest__lte=days[0])
    if seen >= family.batch or not later.exists():
        return None
    then, now = (one.closing_rows(part, days, codes) for one in (Family(part, seen), family))
    for kind, keys in {"prices": ["security"], "fx": ["base", "quote"]}.items():
        # What joins the index may have had no data then.
        then[kind] = pl.concat([then[kind], now[kind].join(then[kind], on=keys, how="anti")])
    return now | {kind: then[kind] for kind in ("prices", "fx", "overrides", "disruptions")}


def _store(part: Index, stepper: Stepper, state: State, day: date) -> None:
    """A day that can't be opened has no opening; its close will say why."""
    calculation, rules = stepper.calculation, stepper.rulebook
    try:
        opened, prices, adjustments = calculation.preview_open(state)
    except CalculationError:
        Opening.objects.filter(index=part).delete()
        return
    columns = stepper.market.securities.columns(opened.securities)
    opens_at, closes_at = intraday_hours(rules.operations, day)
    text = OpeningTerms(
        closed_on=state.day,
        quotes_from=opens_at and opens_at.replace(hour=0, minute=0, second=0),
        variants=rules.variants,
        currency=rules.currency,
        decimals=rules.calculation.decimals.level,
        every_seconds=rules.operations.intraday.every_seconds if rules.operations.intraday else None,
        securities=opened.securities,
        currencies=stepper.market.securities.currency[columns].tolist(),
        prices=prices.tolist(),
        adjusted=adjusted_prices(calculation, opened, prices, adjustments).tolist(),
        fx=calculation.prices.fx_on(calculation.prices.row(state.day), rules.currency)[columns].tolist(),
        frozen=sorted(opened.frozen),
        shares=opened.shares.tolist(),
        divisors=opened.divisors.tolist(),
    ).as_text
    opening = Opening(index=part, day=day, text=text, digest=digest(text), opens_at=opens_at, closes_at=closes_at)
    fields = ["day", "text", "digest", "opens_at", "closes_at"]
    Opening.objects.bulk_create([opening], update_conflicts=True, unique_fields=["index"], update_fields=fields)

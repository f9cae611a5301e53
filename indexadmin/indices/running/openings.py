"""The next day's holdings after its actions, from which the opening file and intraday levels are made."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from django.db import connection
from pydantic_core import to_json

from calculations.archive.inputs import READ_BY_A_CLOSE
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.evidence.hashing import digest
from calculations.levels import State
from calculations.levels.adjusted import adjusted_prices
from calculations.levels.log import REINVESTMENT, Adjustment
from calculations.levels.maintenance import MAINTENANCE
from calculations.overlays import OverlayState
from calculations.rulebook import Rulebook
from indexadmin.indices.ledger import maintenance
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import state_after, successors
from indexadmin.indices.models import Acceptance, Close, Index, Opening, RulebookVersion
from indexadmin.indices.models.openings import OpeningTerms, Owed
from indexadmin.indices.running.closing import Closer
from indexadmin.indices.running.timetable import intraday_hours
from indexadmin.market.models import Batch

_CASH = ""  # no security has this id


def prepare(family: Family, part: Index, day: date, closer: Closer, amended: RulebookVersion | None) -> Opening | None:
    """To be stored. `amended` is an approved rulebook that comes into force on the day."""
    assert part.head
    state = state_after(part.head)
    if not isinstance(state, State):
        has_intraday = any(family.has_intraday(one) for one in family.parts.values())
        return _follow(family, part, state, day, amended) if has_intraday else None
    instructions = closer.instructions(state)
    rows = _before_corrections(family, part.head, (state.day, day), {*state.securities, *successors(instructions)})
    if amended or rows:
        stepper = family.closing(part, (state.day, day), state.securities, instructions, rows, amended)
    else:
        stepper, _ = closer.stepper(state, day, instructions)
    if terms := _terms(stepper, state, day):
        return _opening(part, stepper.rulebook, day, terms)
    Opening.objects.filter(index=part).delete()
    return None


def store(openings: Iterable[Opening]) -> None:
    """`bulk_create` would send their texts as an array, which psycopg takes longer to escape than all the rest."""
    if rows := [(one.index_id, one.day, one.text, one.digest, one.opens_at, one.closes_at) for one in openings]:
        with connection.cursor() as cursor:
            cursor.execute(
                f"INSERT INTO {Opening._meta.db_table} (index_id, day, text, digest, opens_at, closes_at) "
                f"VALUES {', '.join(['(%s, %s, %s, %s, %s, %s)'] * len(rows))} ON CONFLICT (index_id) DO UPDATE SET "
                "(day, text, digest, opens_at, closes_at) = "
                "(excluded.day, excluded.text, excluded.digest, excluded.opens_at, excluded.closes_at)",
                [value for row in rows for value in row],
            )


def in_hindsight(previous: Close, close: Close) -> OpeningTerms | None:
    """For a day that was closed with no wait before it. From the data and decisions that its close was made of."""
    family, state, days = Family.as_at(close), state_after(previous), (previous.date, close.date)
    assert isinstance(state, State)
    rows = _before_corrections(family, previous, days, {*state.securities, *successors(close.instructions)})
    stepper = family.closing(close.index, days, state.securities, close.instructions, rows, close.rulebook)
    return _terms(stepper, state, close.date)


def _before_corrections(
    family: Family, last: Close, days: tuple[date, date], codes: set[str]
) -> dict[str, pl.DataFrame] | None:
    """Where the last close's inputs have changed since, the prices that it had. Only a committee corrects those."""
    part, seen = last.index, last.run.batch
    if seen >= family.batch:
        return None
    later = Batch.objects.filter(number__gt=seen, kind__in=READ_BY_A_CLOSE, earliest__lte=days[0])
    if not later.exists():
        return None
    then, now = (one.closing_rows(part, days, codes) for one in (Family(part, seen), family))
    for kind, keys in {"prices": ["security"], "fx": ["base", "quote", "source"]}.items():
        # What joins the index may have had no data then.
        then[kind] = pl.concat([then[kind], now[kind].join(then[kind], on=keys, how="anti", nulls_equal=True)])
    return now | {kind: then[kind] for kind in ("prices", "fx", "overrides", "disruptions")}


def _terms(stepper: Stepper, state: State, day: date) -> OpeningTerms | None:
    """A day that can't be opened has no opening; its close will say why."""
    calculation, rules = stepper.calculation, stepper.rulebook
    try:
        opened, prices, adjustments = calculation.preview_open(state)
    except CalculationError:
        return None
    columns = stepper.market.securities.columns(opened.securities)
    securities = stepper.market.securities
    fx = calculation.prices.fx_on(calculation.prices.row(state.day), rules.currency)
    payers = zip(opened.owed.items(), securities.columns(opened.owed), strict=True)
    made = maintenance.changes(adjustments, rules.variants[0])
    return OpeningTerms(
        closed_on=state.day,
        quotes_from=None,
        variants=rules.variants,
        currency=rules.currency,
        decimals=rules.calculation.decimals.level,
        every_seconds=None,
        securities=opened.securities,
        currencies=securities.currency[columns].tolist(),
        prices=prices.tolist(),
        adjusted=adjusted_prices(calculation, opened, prices, adjustments).tolist(),
        fx=fx[columns].tolist(),
        frozen=sorted(opened.frozen),
        shares=opened.shares.tolist(),
        divisors=opened.divisors.tolist(),
        factors=tuple(opened.factors[code] for code in opened.securities) if opened.factors else (),
        owed=tuple(
            Owed(code, str(securities.currency[at]), float(fx[at]), owed.tolist()) for (code, owed), at in payers
        ),
        maintenance=made,
        causes=causes_of(adjustments),
        in_doubt=bool(Acceptance.objects.outstanding(maintenance.doubts(made, rules, stepper.market, state, day))),
    )


def causes_of(adjustments: Iterable[Adjustment]) -> tuple[tuple[str, str], ...]:
    routine = ("cash_dividend", REINVESTMENT, *MAINTENANCE)
    return tuple(
        dict.fromkeys((one.security, one.type) for one in adjustments if one.security and one.type not in routine)
    )


def _follow(
    family: Family, part: Index, state: OverlayState, day: date, amended: RulebookVersion | None
) -> Opening | None:
    """An overlay opens as a multiple of the holdings that it is built on, and some cash at a fixed price."""
    stepper = family.closing(part, (state.day, day), (), version=amended)
    try:
        link = stepper.overlay(day).link(state, day)
    except CalculationError:
        link = None
    theirs = link and Opening.objects.filter(index=family.parts[link.part], day=day).first()
    if not (link and theirs):
        Opening.objects.filter(index=part).delete()
        return None
    terms, rules = theirs.terms, stepper.rulebook
    multiple = link.slope / terms.divisors
    shares = np.array(terms.shares) * multiple[:, None]
    followed = replace(
        terms,
        currency=rules.currency,
        decimals=rules.calculation.decimals.level,
        securities=(*terms.securities, _CASH),
        currencies=[*terms.currencies, terms.currency],
        prices=[*terms.prices, 1.0],
        adjusted=[[*prices, 1.0] for prices in terms.adjusted],
        fx=[rate * link.rate for rate in (*terms.fx, 1.0)],
        frozen=[*terms.frozen, _CASH],
        shares=np.column_stack((shares, link.cash)).tolist(),
        divisors=[1.0] * len(terms.divisors),
        factors=(),
        owed=tuple(
            replace(one, fx=one.fx * link.rate, amounts=(multiple * one.amounts).tolist()) for one in terms.owed
        ),
        maintenance=(),
        causes=(),
    )
    return _opening(part, rules, day, followed)


def _opening(part: Index, rules: Rulebook, day: date, terms: OpeningTerms) -> Opening:
    """With the hours of its rulebook."""
    opens_at, closes_at = intraday_hours(rules.operations, day)
    if opens_at and (hours := rules.operations.intraday):
        terms = replace(
            terms, quotes_from=opens_at.replace(hour=0, minute=0, second=0), every_seconds=hours.every_seconds
        )
    text = to_json(terms.to_json()).decode()  # several times quicker than `as_text`, and no record holds its hash
    return Opening(index=part, day=day, text=text, digest=digest(text), opens_at=opens_at, closes_at=closes_at)

"""The terms of an `[overlay]`'s level, and of one in another currency, each with the source of its inputs."""

from dataclasses import dataclass, replace
from datetime import date
from operator import itemgetter
from typing import Any

from django.urls import reverse

from calculations.archive.stepping import Stepper
from calculations.figures import counted, figure, percent
from calculations.market.rates import rates_of
from calculations.overlays import OverlayState
from calculations.overlays.conversion import Converted
from calculations.overlays.exposure import SESSIONS_A_YEAR, Exposed, ExposedDay
from calculations.rulebook import Rulebook
from calculations.rulebook.overlays import OverlayRule
from calculations.rulebook.schema import InCurrency
from indexadmin.core.tables import Column, Table
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close
from indexadmin.market.models import Batch

_CASH_SHARES = {"total": "1 − exposure", "excess": "− exposure"}


@dataclass(frozen=True)
class _Input:
    what: str
    day: date
    value: float
    source: str
    link: str


def _of_a_part(family: Family, part: str, day: date, value: float) -> _Input:
    index = family.parts[part]
    name = index.name.removeprefix(f"{family.root.name}: ")
    return _Input(name, day, value, "Its unrounded level", reverse("level-day", args=[index.slug, day]))


def _stored(family: Family, what: str, kind: str, day: date, **keys: str) -> _Input:
    """The row in force on the day."""
    where = " AND ".join(f"{key} = %s" for key in keys)
    row = family.known.rows(kind, f"{where} AND date <= %s", [*keys.values(), day]).sort("date").row(-1, named=True)
    batch = Batch.objects.get(number=row["batch"])
    value = row["value" if kind == "series" else "rate"]
    return _Input(what, row["date"], value, f"{batch.source}, row {row['row']}", batch.address_of(row["row"]))


def _inputs(rows: list[_Input], note: str = "") -> Table:
    columns = [
        Column("Input", "what", "prose"),
        Column("Dated", "day", "date"),
        Column("Value", "value", "rate"),
        Column("From", "source", "prose", link="link"),
    ]
    return Table("Inputs", columns, rows, note=note)


def exposure_table(rules: Rulebook, close: Close) -> Table | None:
    """What an `[overlay]` held on the day, by variant."""
    state = close.state if rules.overlay and close.has_state else None
    if not (rules.overlay and isinstance(state, OverlayState)) or state.underlying is None:
        return None
    fixed = None if rules.overlay.target else rules.overlay.exposure
    exposures = [fixed] * len(rules.variants) if state.exposures is None else state.exposures.tolist()
    columns = [
        Column("Variant", itemgetter(0)),
        Column("Exposure", itemgetter(1), "percent"),
        Column(rules.overlay.series or "The basket", itemgetter(2), "number"),
    ]
    rows = list(zip(rules.variants, exposures, state.underlying.tolist(), strict=True))
    return Table(f"Exposure on {close.date}", columns, rows)


def exposure_context(
    family: Family, close: Close, stepper: Stepper, state: OverlayState, position: int
) -> dict[str, Any]:
    rules, overlay = stepper.rulebook, stepper.overlay(close.date)
    rule = rules.overlay
    assert rule and isinstance(overlay, Exposed)
    terms = overlay.terms(state, close.date)
    start = float(state.levels[position])
    before, after = float(terms.before[position]), float(terms.after[position])
    if rule.of:
        inputs = [_of_a_part(family, rule.of, state.day, before), _of_a_part(family, rule.of, close.date, after)]
    else:
        name = rule.series or ""
        dated = [stepper.market.series.on(day, name)[0] for day in (state.day, close.date)]
        inputs = [_stored(family, name, "series", day, series=name) for day in dated]
        if inputs[0].value != before:
            link = reverse("level-day", args=[close.index.slug, state.day])
            inputs[0] = _Input(name, state.day, before, "As that day's level used it", link)
    inputs = [replace(one, what=f"{one.what}, {when}") for one, when in zip(inputs, ("before", "now"), strict=True)]
    if terms.rate is not None:
        what = f"Interest rate, {rule.rate or rules.currency}"
        inputs.append(
            _stored(family, what, "series", stepper.market.series.on(state.day, rule.rate)[0], series=rule.rate)
            if rule.rate
            else _stored(family, what, "rates", state.day, currency=rules.currency)
        )
    rows = _points(rule, terms, start, position)
    columns = [Column("Term", "term"), Column("Is", "how", "prose"), Column("Points", "points", "rate")]
    floored = float(terms.unfloored[position]) <= 0
    note = "These leave nothing, so the level is zero and stays so." * floored
    return {
        "sum": {f"Level of {state.day}": start} | {f"+ {row['term'].lower()}": row["points"] for row in rows},
        "total": max(float(terms.unfloored[position]), 0.0),
        "inputs": Table("The day's move", columns, rows, note=note),
        "terms": _volatilities(rule, terms, state, position),
        "sources": _inputs(inputs),
    }


def _points(rule: OverlayRule, terms: ExposedDay, start: float, position: int) -> list[dict[str, Any]]:
    exposure, period = percent(float(terms.exposure[position]), 8), f"{terms.days}/{rule.day_count}"
    before, after = (figure(float(levels[position]), 10) for levels in (terms.before, terms.after))
    rows = [("Exposure", f"{exposure} × ({after} ÷ {before} − 1) of the level", start * float(terms.gain[position]))]
    if terms.rate is not None:
        cash = f"{percent(float(terms.cash[position]), 8)} ({_CASH_SHARES[rule.financing]})"
        how = f"{cash} × {percent(terms.rate, 8)} × {period} of the level"
        rows.append(("Financing", how, start * float(terms.financing[position])))
    charges = [f"{percent(rule.decrement, 8)} × {period} of the level"] * bool(rule.decrement)
    charges += [f"{figure(rule.decrement_points, 8)} points × {period}"] * bool(rule.decrement_points)
    if charges:
        rows.append(("Decrement", ", and ".join(charges), -start * terms.decrement - terms.decrement_points))
    return [dict(zip(("term", "how", "points"), row, strict=True)) for row in rows]


def _volatilities(rule: OverlayRule, terms: ExposedDay, state: OverlayState, position: int) -> Table | None:
    if not (target := rule.target) or terms.wanted is None:
        return None
    columns = [
        Column("Window", lambda one: counted(one.returns, "return")),
        Column("From", "first", "date"),
        Column("To", "last", "date"),
        Column("Volatility", lambda one: percent(float(one.volatility[position]), 6)),
    ]
    wanted, exposure = float(terms.wanted[position]), float(terms.exposure[position])
    note = (
        f"Volatility is √({SESSIONS_A_YEAR} × the mean squared log return). The target of {percent(target.volatility)} "
        f"over the largest, but at most {percent(target.max)}, asks for an exposure of {percent(wanted, 8)}."
    )
    if state.exposures is not None and target.band:
        earlier, band = percent(float(state.exposures[position]), 8), figure(target.band * 100)
        note += (
            f" That is within {band} points of the day before's {earlier}, which therefore stays."
            if exposure == state.exposures[position]
            else f" That is more than {band} points from the day before's {earlier}, so it is taken."
        )
    return Table("How the exposure was set", columns, terms.windows, note=note)


def conversion_context(
    family: Family, close: Close, stepper: Stepper, state: OverlayState, position: int
) -> dict[str, Any]:
    rules, overlay = stepper.rulebook, stepper.overlay(close.date)
    assert isinstance(rules, InCurrency) and isinstance(overlay, Converted)
    terms = overlay.terms(state, close.date)
    own, pair = float(terms.own[position]), f"{rules.own_currency}/{rules.currency}"
    inputs = [_of_a_part(family, "", close.date, own)]
    for day in (close.date, rules.start):
        route = stepper.market.fx.route(day, rules.own_currency, rules.currency)
        for (base, quote), quoted_on in route.items():
            stored = rates_of(family.known.rows("fx", "date = %s", [quoted_on]), stepper.market.fx.source)
            source = stored.filter(base=base, quote=quote)["source"].item() or ""
            name = f"{base}/{quote} {source}".strip()
            inputs.append(_stored(family, name, "fx", quoted_on, base=base, quote=quote, source=source))
    factors = {
        f"Level in {rules.own_currency}": own,
        f"× {pair}": terms.rate,
        f"÷ {pair} at the start": terms.start_rate,
    }
    note = f"{pair} is the {rules.currency} that one {rules.own_currency} buys."
    if overlay.terms(None, close.date).start_rate != terms.start_rate:
        note += " The start day's rate has since been replaced. The first one stands unless the committee corrects it."
    return {
        "sum": factors | ({} if terms.scale == 1 else {"× the ratio of base levels": terms.scale}),
        "total": own * terms.factor,
        "inputs": _inputs(inputs, note),
    }

"""The terms of a hedged or combined level, set out so that an auditor can add them up."""

import math
from datetime import date
from typing import Any

import numpy as np
from django.urls import reverse

from calculations.archive.stepping import Stepper
from calculations.overlays import DAY_COUNT, OverlayState
from indexadmin.core.tables import Column, Table
from indexadmin.indices.explanations import previous_close
from indexadmin.indices.family import Family
from indexadmin.indices.models import Close, Level

_EFFECT = Column("Points", "points", "rate")


def _opening(family: Family, close: Close, previous: Close) -> tuple[Stepper, OverlayState]:
    """The state that the day went on from. A back-tested day keeps none, and is reached from the last that does."""
    days = close.index.closes.filter(run=previous.run_id, date__lte=previous.date)
    base = previous if previous.has_state else days.filter(has_state=True).latest("date")
    state = base.state
    assert isinstance(state, OverlayState)
    stepper = family.closing(close.index, (min(state.rebalanced, state.day), close.date), ())
    for day in days.filter(date__gt=base.date).order_by("date").values_list("date", flat=True):
        state = stepper.close(state, day).state
    assert isinstance(state, OverlayState)
    return stepper, state


def _basket(family: Family, close: Close, part: str, since: date, position: int) -> dict[str, Any]:
    index = family.parts[part]
    before, after = (float(family.book.close(part, day).levels[position]) for day in (since, close.date))
    link = reverse("level-day", args=[index.slug, close.date])
    return {"name": index.name.removeprefix(f"{family.root.name}: "), "link": link, "before": before, "after": after}


def _hedge(family: Family, close: Close, stepper: Stepper, state: OverlayState, position: int) -> dict[str, Any]:
    rules, market = stepper.rulebook, stepper.market
    assert rules.hedge
    start = float(state.levels[position])
    basket = _basket(family, close, rules.hedge.of, state.day, position)
    basket["points"] = start * (basket["after"] / basket["before"] - 1)
    days = (close.date - state.day).days
    exposure = family.book.close(rules.hedge.of, close.date).exposure
    both_days = np.array([state.day, close.date], dtype="datetime64[D]")
    rows = []
    for currency in (one for one in rules.hedge.currencies if one in exposure and one != rules.currency):
        before, after = market.fx.on(both_days, rules.currency, currency, rules.calculation.decimals.fx).tolist()
        own, home = (market.interest.on(state.day, one) for one in (currency, rules.currency))
        carry = before / after * (1 + own * days / DAY_COUNT) - 1 - home * days / DAY_COUNT
        weight = float(exposure[currency][position])
        row = {"currency": currency, "weight": weight, "before": before, "after": after, "own": own, "home": home}
        rows.append(row | {"points": -start * weight * carry})
    columns = [
        Column("Currency", "currency"),
        Column("Weight", "weight", "share"),
        Column(f"FX {state.day}", "before", "rate"),
        Column(f"FX {close.date}", "after", "rate"),
        Column("Its rate", "own", "share"),
        Column(f"{rules.currency} rate", "home", "share"),
        _EFFECT,
    ]
    note = (
        f"Points = − level before × weight × [FX before ÷ FX now × (1 + its rate × {days}/{DAY_COUNT}) − 1 − "
        f"{rules.currency} rate × {days}/{DAY_COUNT}]. FX is per {rules.currency}. "
        f"Weights and 3-month rates are those of {state.day}."
    )
    growth = "Points = level before × (basket now ÷ basket before − 1), from unrounded levels."
    return {
        "sum": {
            f"Level of {state.day}": start,
            "+ the basket": basket["points"],
            "+ the hedges": math.fsum(row["points"] for row in rows),
        },
        "inputs": Table("The basket", _basket_columns(state.day, close), [basket], note=growth),
        "terms": Table("The hedges", columns, rows, "The basket holds none of the hedged currencies.", note=note),
    }


def _combination(family: Family, close: Close, stepper: Stepper, state: OverlayState, position: int) -> dict[str, Any]:
    rules = stepper.rulebook
    assert rules.combination and state.base_levels is not None and state.quantities is not None
    counted = rules.combination.financing_days
    days = state.days_since + (1 if counted == "calculation" else (close.date - state.day).days)
    rate = stepper.market.interest.on(state.rebalanced, rules.currency)
    financing = 1 + rate * days / DAY_COUNT
    start = float(state.base_levels[position])
    rows = []
    for (leg, weight), quantity in zip(rules.combination.legs.items(), state.quantities[:, position], strict=True):
        row = _basket(family, close, leg, state.rebalanced, position) | {"weight": weight, "quantity": float(quantity)}
        rows.append(row | {"points": row["quantity"] * (row["after"] - row["before"] * financing)})
    name, *levels = _basket_columns(state.rebalanced, close)
    columns = [name, Column("Target", "weight", "percent"), Column("Quantity", "quantity", "factor"), *levels]
    note = (
        f"Points = quantity × (level now − level at the rebalance × F), where F = 1 + {rate:.4%} × {days}/{DAY_COUNT} "
        f"= {financing:.10f}: the 3-month {rules.currency} rate of {state.rebalanced}, over {counted} days since. "
        "Interest is the index's level at the rebalance × (F − 1)."
    )
    return {
        "sum": {
            f"Level at the rebalance of {state.rebalanced}": start,
            "+ interest": start * (financing - 1),
            "+ the legs": math.fsum(row["points"] for row in rows),
        },
        "inputs": Table("The legs", columns, rows, note=note),
    }


def _basket_columns(since: date, close: Close) -> list[Column]:
    return [
        Column("Basket", "name", "name", link="link"),
        Column(f"Level {since}", "before", "rate"),
        Column(f"Level {close.date}", "after", "rate"),
        _EFFECT,
    ]


def overlay_context(family: Family, close: Close, level: Level) -> dict[str, Any]:
    previous = previous_close(close)
    if previous is None:
        return {}
    stepper, state = _opening(family, close, previous)
    context = (_hedge if stepper.rulebook.hedge else _combination)(family, close, stepper, state, level.position)
    total = math.fsum(context["sum"].values())
    return context | {"recalculated": None if math.isclose(total, level.unrounded, rel_tol=1e-12) else total}

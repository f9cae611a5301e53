"""Writing closes and compositions."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from calculations import history
from calculations.archive.journal import Instructions
from calculations.archive.stepping import Closed
from calculations.arrays import Floats, Texts
from calculations.evidence.hashing import canonical, digest
from calculations.levels.log import Adjustment
from calculations.reviews import Plan
from calculations.reviews.account import weights_account
from calculations.rounding import published
from calculations.rulebook import Rulebook
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.indices.ledger import maintenance
from indexadmin.indices.models import Close, Composition, Level
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name

_MOST_NAMED = 5


def as_stored(adjustment: Adjustment, day: date) -> dict[str, Any]:
    """Undated, unless it is of another day than its close."""
    return {name: value for name, value in adjustment._asdict().items() if name != "date" or value != day}


def close_text(
    closed: Closed, instructions: Instructions, start_plan: Plan | None = None, earlier: object = None
) -> str:
    """`earlier` are the states that the close of a takeover keeps for a review under way."""
    parts = {
        "adjustments": [as_stored(one, closed.state.day) for one in closed.adjustments],
        "exposure": {currency: weights.tolist() for currency, weights in closed.exposure.items()},
        "instructions": [one.to_json() for one in instructions],
        "plan": start_plan and start_plan.to_json(),
        "earlier": earlier,
    }
    return canonical({"state": closed.state.to_json()} | {name: part for name, part in parts.items() if part})


def levels_of(
    close: Close, rules: Rulebook, levels: Floats, divisors: Sequence[Any] | None, before: Floats | None
) -> list[Level]:
    return [
        Level(
            close=close,
            position=position,
            variant=variant,
            level=published(level, rules.calculation.decimals.level),
            unrounded=level,
            divisor=None if divisors is None else divisors[position],
            change=None if before is None or not before[position] else level / float(before[position]) - 1,
        )
        for position, (variant, level) in enumerate(zip(rules.variants, levels.tolist(), strict=True))
    ]


def ready_to_store(close: Close, rules: Rulebook, closed: Closed, before: Floats | None) -> list[Level]:
    """Labels the close, and gives its levels."""
    is_early = rules.live_from and close.date < rules.live_from and not close.is_former
    close.backtested |= close.is_backtested or bool(is_early)
    return levels_of(close, rules, closed.state.levels, getattr(closed.state, "level_divisors", None), before)


def store_close(close: Close, rules: Rulebook, closed: Closed, before: Floats | None) -> list[Level]:
    levels = ready_to_store(close, rules, closed, before)
    close.save()
    return Level.objects.bulk_create(levels)


def level_figures(levels: Iterable[Level]) -> dict[str, str]:
    return {level.variant: f"{level.level:f}" for level in levels}


def figures_before(close: Close) -> dict[str, str]:
    """Those that it restates or withdraws."""
    earlier = close.restates
    if earlier is None or earlier.status != Close.Status.PUBLISHED:
        return {}
    return level_figures(sorted(earlier.levels.all(), key=lambda level: level.position))


def log_close(
    action: str, actor: User | None, verb: str, close: Close, levels: Iterable[Level], **details: Any
) -> None:
    figures = level_figures(levels)
    summary = f"{verb} {close}: {', '.join(f'{variant} {level}' for variant, level in figures.items())}"
    known: dict[str, Any] = {
        "close": close.pk,
        "date": close.date,
        "batch": close.run.batch,
        "state": digest(close.text),
    }
    record(action, actor, summary, index=close.index.slug, after=figures, **known, **details)
    if close.status in (Close.Status.PUBLISHED, Close.Status.WITHHELD):
        _log_maintenance(close, next(iter(figures)))


def _log_maintenance(close: Close, variant: str) -> None:
    if made := maintenance.changes(close.adjustments, variant):
        names = Security.named(one.security for one in made)
        told = "; ".join(f"{type_name(one.type).lower()} of {names[one.security]}" for one in made[:_MOST_NAMED])
        more = f"; and {len(made) - _MOST_NAMED} more" if len(made) > _MOST_NAMED else ""
        summary = f"Routine maintenance for {close}: {told}{more}"
        record(
            "maintenance.applied",
            None,
            summary,
            index=close.index.slug,
            close=close.pk,
            changes=list(map(asdict, made)),
        )


def composition_text(composition: history.Composition, ids: Texts, instructions: Instructions = ()) -> str:
    assert composition.plan and composition.state
    target = composition.target
    sizes = {"factors": target.factors, "price_factors": target.price_factors}
    return canonical(
        {
            "plan": composition.plan.to_json(),
            "target": dict(zip(composition.target.securities, composition.target.weights.tolist(), strict=True)),
            "account": weights_account(composition.weights, ids).to_json() if composition.weights else None,
            "instructions": [one.to_json() for one in instructions],
            "state": composition.state.to_json(),
        }
        | {name: dict(zip(target.securities, own, strict=True)) for name, own in sizes.items() if own}
    )


def log_composition(composition: Composition) -> None:
    summary = f"{len(composition.target)} members took effect after the close of {composition.close}"
    subject: dict[str, Any] = {"index": composition.index.slug, "proposal": composition.proposal_id}
    record(
        "composition.applied", None, summary, **subject, composition=composition.pk, content=digest(composition.text)
    )


def leaving_out(text: str, batches: tuple[int, ...]) -> str:
    """The text of a close or composition that was calculated without these."""
    return canonical(json.loads(text) | {"left_out": batches}) if batches else text

"""Stored runs, closes and compositions as entries of the journal, from which levels are replayed."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from django.db.models import F

from calculations.archive.journal import CloseStep, Instructions, Step
from calculations.reviews import Plan
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Composition, Index, Run


@dataclass(frozen=True)
class Entry:
    place: tuple[int, int, int]  # the numbers of its run, close and composition, which give the order
    step: Step


@dataclass(frozen=True)
class Traces:
    """What was stored in the name of one decision."""

    index: Index
    runs: list[Run] = field(default_factory=list)
    closes: list[Entry] = field(default_factory=list)
    compositions: list[Entry] = field(default_factory=list)


def no_steps(traces: Traces) -> list[Entry]:
    """For a decision that alters no level, or only through what each close names: its rules, pool and instructions."""
    return []


def step_of(
    run: Run,
    kind: Literal["history", "close", "rebalance"],
    part: str,
    day: date,
    rulebook: int,
    plan: Plan | None = None,
    instructions: Instructions = (),
    proposal: int | None = None,
    left_out: tuple[int, ...] = (),
) -> Step:
    known_then = run.batch, run.pool_mark, run.engine
    return Step(
        kind, part, day, rulebook, run.proposal_id or proposal, *known_then, plan, instructions, left_out=left_out
    )


def traces_of(family: Family, until: date, first_run: int = 0) -> dict[int | None, Traces]:
    """By proposal. The daily run's own closes have none, and a back-tested history leaves only its run."""
    parts = {part.pk: name for name, part in family.parts.items()}
    # In this order, so that nothing read earlier refers to something that is committed too late for a later read.
    closes = list(
        Close.objects.filter(index__in=parts, date__lte=until, run__gte=first_run)
        .exclude(run__kind=Run.Kind.HISTORY)
        .annotate(version=F("rulebook__number"))
    )
    compositions = list(
        Composition.objects.filter(index__in=parts, close__date__lte=until, run__gte=first_run)
        .exclude(run__kind=Run.Kind.HISTORY)
        .annotate(version=F("rulebook__number"), day=F("close__date"), previous_day=F("close__previous_day"))
    )
    runs = Run.objects.filter(index=family.root, pk__gte=first_run).in_bulk()
    traces: dict[int | None, Traces] = defaultdict(lambda: Traces(family.root))
    for run in runs.values():
        traces[run.proposal_id].runs.append(run)
    while closes:  # each is let go once it is read, as it holds a whole state
        close = closes.pop()
        run, part = runs[close.run_id], parts[close.index_id]
        step = step_of(
            run, "close", part, close.date, close.version, close.start_plan, close.instructions, left_out=close.left_out
        )
        numbered = CloseStep(**vars(step), step=close.pk, previous=close.previous_day)
        traces[step.proposal].closes.append(Entry((run.pk, close.pk, 0), numbered))
    for one in compositions:
        if one.previous_day or one.plan.review.name != "start":  # that one is part of its start day's close
            run, part = runs[one.run_id], parts[one.index_id]
            step = step_of(
                run, "rebalance", part, one.day, one.version, one.plan, one.instructions, one.proposal_id, one.left_out
            )
            traces[step.proposal].compositions.append(Entry((run.pk, one.close_id, one.pk), step))
    return traces

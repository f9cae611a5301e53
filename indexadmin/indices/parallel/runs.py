"""Keeping each parallel run's record up to date."""

import logging
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl
from django.db import InterfaceError, OperationalError
from django.db.models import Max, Q
from django.urls import reverse

from calculations import History, parse_rulebook
from calculations.evidence.hashing import digest
from calculations.history import BACK_TESTED
from calculations.reconciliation import constituents_of, differing_weights, levels_of, reconcile
from calculations.rounding import published
from calculations.takeover import as_given
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, locks, mail
from indexadmin.core.access import CALCULATORS, Role, require
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import REFUSALS, ConflictError
from indexadmin.core.transactions import change
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, ParallelResult, ParallelRun
from indexadmin.indices.parallel import sides
from indexadmin.indices.parallel.record import Break, Pair, Record
from indexadmin.market.models import FormerLevel

log = logging.getLogger(__name__)
# Each result holds the whole of it, so it is bounded.
REACH = timedelta(days=366)
_MOST_MAILED = 20


@dataclass(frozen=True)
class Underway:
    """A parallel run that has something to calculate."""

    family: Family
    settings: ParallelRun
    until: date  # a live index is compared only as far as the other side goes

    @property
    def in_shadow(self) -> bool:
        return self.family.root.status == Index.Status.DRAFT

    @property
    def mark(self) -> str:
        root = self.family.root
        closes = root.closes.filter(date__lte=self.until, published_at__isnull=False)
        ours = digest(root.draft_text) if self.in_shadow else closes.count()
        return f"{self.family.inputs_mark(self.until)} {ours} {self.settings.tolerance_bp}"

    @property
    def is_due(self) -> bool:
        return self.mark != self.settings.mark


def underway(index: Index) -> Underway | None:
    settings = ParallelRun.of(index)
    if settings.mode == ParallelRun.Mode.OFF or index.status == Index.Status.TERMINATED:
        return None
    last = FormerLevel.objects.filter(index=index.slug).aggregate(day=Max("date"))["day"]
    if index.status == Index.Status.DRAFT:
        is_wanted = settings.mode == ParallelRun.Mode.ON or last or parse_rulebook(index.draft_text).taken_over
        return Underway(Family(index), settings, date.max) if is_wanted else None
    family = Family(index)
    return Underway(family, settings, last) if last and last > family.rulebook().first_day else None


def queue_due() -> None:
    asked = ParallelRun.objects.filter(mode=ParallelRun.Mode.ON).values("index")
    may_run = Q(slug__in=FormerLevel.objects.values("index")) | Q(draft_text__contains="taken_over") | Q(pk__in=asked)
    for index in Index.objects.filter(may_run, parent=None):
        if (found := underway(index)) and found.is_due:
            enqueue("indices.run_parallel", index.pk)


@change()
def run(pk: int) -> None:
    """It takes no lock on the index, so it never holds up a close."""
    if not locks.try_lock(f"parallel run {pk}"):
        return
    index = Index.objects.get(pk=pk)
    if not (found := underway(index)) or (mark := found.mark) == found.settings.mark:
        return
    last = index.parallel_results.filter(in_shadow=found.in_shadow).order_by("pk").last()
    before = Record.of(last) if last else Record(found.settings.tolerance_bp)
    now = _with_earlier_breaks(_attempt(found), before)
    if now != before:
        result = ParallelResult.objects.create(
            index=index, in_shadow=found.in_shadow, batch=found.family.batch, summary=now.summary, text=now.as_text
        )
        record("index.reconciled", None, f"The parallel run of {index}: {result}", index=index.slug, result=result.pk)
        _tell_calculators(result, now, before)
    ParallelRun.objects.update_or_create(index=index, defaults={"mark": mark})


def _attempt(found: Underway) -> Record:
    """What goes wrong is its result too, or it would be tried again in every sweep."""
    family, tolerance = found.family, found.settings.tolerance_bp
    try:
        with change():
            if found.in_shadow:
                ours = backtests.run(family, family.rulebook(), None)[0]
            else:
                ours = sides.as_published(family, min(found.until, clock.today()) - REACH, found.until)
            return _compared(family, ours, tolerance)
    except REFUSALS as refusal:
        return Record(tolerance, obstacle=str(refusal))
    except (OperationalError, InterfaceError):
        raise
    except Exception:
        log.exception("The parallel run of %s failed", family.root.slug)
        return Record(tolerance, obstacle="Something went wrong that shouldn't have; the log has it.")


def _compared(family: Family, ours: History, tolerance: float) -> Record:
    decimals = ours.rulebook.calculation.decimals.level
    last = ours.levels["date"][-1]
    is_reached = pl.col("date") >= max(last - REACH, min(ours.states))
    given = sides.theirs(family, "history").filter(is_reached)
    both = ours.levels.filter(is_reached).join(given, on=["date", "variant"], how="left", maintain_order="left")
    pairs, bases = {}, sides.bases(family, last - REACH)
    for day, variant, level, other in both.select("date", "variant", "level", "level_right").iter_rows():
        figures = f"{published(level, decimals):f}", None if other is None else f"{as_given(other, decimals):f}"
        pairs[day, variant] = Pair(day, variant, *figures, basis=bases.get(day, BACK_TESTED))
    constituents = constituents_of(sides.theirs(family, "holdings").filter(is_reached, pl.col("date") <= last))
    # Those of the takeover are our own.
    later = [one for one in constituents if one.date != ours.rulebook.taken_over]
    weighed_on, weights = differing_weights(ours, later)
    found = Record(tolerance, tuple(pairs.values()), weighed_on=weighed_on, weights=weights)
    if not both.drop_nulls("level_right")["variant"].is_duplicated().any():
        return found
    reconciled = reconcile(ours, levels_of(given), constituents=constituents, tolerance_bp=tolerance)
    for one in reconciled.compared:
        key = one.date, one.variant
        pairs[key] = replace(pairs[key], difference_bp=round(one.difference_bp, 2) + 0.0)
    breaks = (
        Break(
            **vars(pairs[one.date, one.variant]),
            cause=str(one.explanation.cause or ""),
            likely_cause=one.explanation.text,
            securities=one.explanation.securities,
            possible=one.explanation.possible,
        )
        for one in reconciled.breaks
    )
    return replace(found, levels=tuple(pairs.values()), breaks=tuple(breaks), notes=reconciled.notes)


def _with_earlier_breaks(now: Record, before: Record) -> Record:
    since = now.levels[-1].date - REACH if now.levels else date.min
    gone = {(one.date, one.variant): one for one in (*before.earlier_breaks, *before.breaks) if one.date >= since}
    for one in now.breaks:
        gone.pop((one.date, one.variant), None)
    return replace(now, earlier_breaks=tuple(sorted(gone.values(), key=lambda one: one.date)))


def _tell_calculators(result: ParallelResult, now: Record, before: Record) -> None:
    known = {one.date for one in before.breaks}
    new = {one.date: one for one in now.breaks if one.date not in known}
    lines = [f"{day}: {one.likely_cause}" for day, one in new.items()][-_MOST_MAILED:]
    if lines or (now.obstacle and before.levels):
        subject = f"The parallel run of {result.index} has {'a break' if lines else 'stopped'}"
        address = reverse("parallel-run", args=[result.index.slug])
        calculators = User.objects.with_role(Role.CALCULATOR)
        mail.notify(calculators, f"parallel {result.pk}", subject, "\n".join([now.summary, *lines]), address)


def check_may_set(actor: User, index: Index) -> None:
    require(actor, CALCULATORS)
    if index.parent_id or index.status == Index.Status.TERMINATED:
        raise ConflictError("Only a whole index that hasn't ended has a parallel run.")


@change()
def change_settings(actor: User, index: Index, mode: str, tolerance_bp: float) -> Index:
    check_may_set(actor, index)
    settings = ParallelRun.of(index)
    after = {"mode": mode, "tolerance_bp": tolerance_bp}
    if (before := {name: getattr(settings, name) for name in after}) != after:
        ParallelRun.objects.update_or_create(index=index, defaults=after)
        summary = f"Changed the parallel run of {index}"
        record("index.changed", actor, summary, index=index.slug, before=before, after=after)
        enqueue("indices.run_parallel", index.pk)
    return index

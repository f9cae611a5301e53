"""Replaying an index's new steps from its stored states.

This can only say that all is well. Wherever it can't, the index is replayed from its launch, which has the last word.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Max, Min, Q, QuerySet

from calculations.archive.inputs import POOL
from calculations.archive.journal import CloseStep, Step
from calculations.archive.replay import Replayed, Walk
from calculations.archive.stepping import AnyState, Stepper
from calculations.editions import Edition
from calculations.errors import CalculationError
from calculations.evidence.checking import Check, Evidence
from calculations.evidence.hashing import canonical, digest
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.audit.seals.checking import changed_rows
from indexadmin.governance.models import Proposal
from indexadmin.indices.ledger.book import StoredBook
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in, successors
from indexadmin.indices.models import Close, Composition, Index, Level, PoolEntry, RulebookVersion, Run
from indexadmin.oversight.gathering import PUBLISHING, journal_of, levels_of, with_decisions
from indexadmin.oversight.nightly.marks import Mark, States
from indexadmin.oversight.verifying import UNREADABLE, Result

_DAYS_MARKED = 2  # the last may be published late, and is then replayed again from the one before


def _rows(index: Index) -> dict[str, QuerySet[Any]]:
    """They are written under the index's lock, so their ids follow the order of commits."""
    parts = [index.pk, *index.baskets.values_list("pk", flat=True)]
    models = {"closes": Close, "compositions": Composition, "pool": PoolEntry, "rulebooks": RulebookVersion}
    return {name: model._default_manager.filter(index__in=parts) for name, model in models.items()}


def highest_ids(index: Index) -> dict[str, int]:
    return {name: rows.aggregate(last=Max("pk"))["last"] or 0 for name, rows in _rows(index).items()}


def _hash(state: AnyState) -> str:
    return digest(canonical(state.to_json()))[:32]


def last_states(walk: Walk, earlier: States) -> States:
    marked: States = {}
    for part in earlier.keys() | {part for part, _ in walk.after}:
        own = dict(earlier.get(part, {}))
        for day in sorted(day for name, day in walk.after if name == part)[-_DAYS_MARKED:]:
            states = filter(None, (walk.closed.get((part, day)), walk.after[part, day]))
            own[str(day)] = tuple(sorted(set(map(_hash, states))))
        marked[part] = dict(sorted(own.items())[-_DAYS_MARKED:])
    return marked


class _Resumed(Walk):
    """From `first_run` on. Inputs are read as the daily run reads them: only the days and securities of a step."""

    def __init__(self, family: Family, first_run: int, marked: States) -> None:
        later = Close.objects.filter(index__in=family.parts.values(), run__gte=first_run)
        self._stored = StoredBook(family, later.aggregate(first=Min("pk"))["first"])
        super().__init__(self._stored)
        self._family, self._first_run, self._marked = family, first_run, marked

    def _history(self, step: Step) -> Iterator[Replayed]:
        raise CalculationError("A launch has no stored state to go on from.")

    def _stepper(self, step: Step, days: tuple[date, date], states: Sequence[AnyState]) -> Stepper:
        if isinstance(step, CloseStep) and not step.previous:
            raise CalculationError("A start or a takeover that was calculated again is replayed with its launch.")
        then = Family(self._family.root, step.batch, step.pool_mark).without(step.left_out)
        then.book, then.edition = self._stored, Edition.named(step.engine)
        part = self._family.parts[step.part]
        version = {one.number: one for one in self._family.versions}[step.rulebook]
        held = {code for state in states for code in held_in(state)} | successors(step.instructions)
        if step.plan:
            return then.reviewing(part, days, held.union(step.plan.securities), step.instructions, version)
        return then.closing(part, days, held, step.instructions, version=version)

    def _state(self, part: str, day: date, *, after: bool) -> AnyState:
        if (part, day) not in self.closed:
            self._load(part, day)
        return super()._state(part, day, after=after)

    def _load(self, name: str, day: date) -> None:
        """As the day stood before the first run, whatever has restated it since."""
        part = self._family.parts[name]
        earlier = Close.objects.filter(date=max(day, part.taken_over_on or day), run__lt=self._first_run)
        close = earlier.filter(index=part).latest("run", "pk")
        compositions = close.compositions.filter(run__lt=self._first_run, close__date=day).order_by("pk")
        closed, composition = close.state_on(day), compositions.last()
        after = composition.state if composition else closed
        levels = Level.objects.filter(close__in=earlier.filter(index__in=self._family.parts.values()))
        replayed = self._marked.get(name, {}).get(str(day))
        is_other = replayed is not None and not {_hash(closed), _hash(after)} <= set(replayed)
        if is_other or any(changed_rows([Close.objects.filter(pk=close.pk), compositions, levels])):
            raise CalculationError(f"The stored state of {day} is not the one that was verified.")
        self.closed[name, day], self.after[name, day] = closed, after


def verify_new(index: Index, last: Mark) -> tuple[Result, States] | None:
    """None unless all that is new agrees."""
    try:
        return _verify_new(index, last)
    except UNREADABLE:
        return None


def _verify_new(index: Index, last: Mark) -> tuple[Result, States] | None:
    logged_up_to, family, rows = log.head()[0], Family(index), _rows(index)
    slugs = [part.slug for part in family.parts.values()]
    news = Event.objects.filter(sequence__gt=last.event)
    publishing = news.filter(index__in=slugs, action__in=PUBLISHING)
    new = {name: own.filter(pk__gt=last.highest[name]) for name, own in rows.items()}
    # A close that was held or awaited sign-off is older than its level.
    published = [json.loads(text)["close"] for text in publishing.values_list("details_text", flat=True)]
    closes = dict(new["closes"].union(rows["closes"].filter(pk__in=published)).values_list("pk", "run"))
    first_run = min([*closes.values(), *new["compositions"].values_list("run", flat=True)], default=0)
    if Run.objects.filter(pk=first_run, kind=Run.Kind.HISTORY).exists():
        return None

    levels = levels_of(family, Q(close__in=closes))
    journal = journal_of(family, date.max, first_run) if first_run else []
    inputs, period = {"pool": POOL.schema.to_frame()}, (str(date.min), str(date.max))
    events = list(log.in_order(publishing))
    evidence = Evidence(family.lens, {}, inputs, journal, levels, (), events, period, logged_up_to)
    proposals = Proposal.objects.filter(Proposal.about(index__in=slugs))
    has_decisions = (
        any(step.proposal or step.plan or step.instructions or step.left_out for step in journal)
        or new["pool"].exists()
        or new["rulebooks"].exists()
        or news.filter(proposal__in=proposals.values("pk")).exclude(action="proposal.viewed").exists()
    )
    walk = _Resumed(family, first_run, last.states)
    check = Check(with_decisions(evidence, index) if has_decisions else evidence, walk)
    if any(check.differences()):
        return None
    summary = f"{index.slug}: {check.replayed:,} new levels replay"
    summary += ", and its votes and decisions are as logged." if has_decisions else "."
    covered = f"The levels that are new since the run of {last.day}, replayed from the stored state before them. "
    covered += "Every vote and decision." if has_decisions else "No vote or decision was new."
    return Result([], summary, covered, last.checked_since), last_states(walk, last.states)

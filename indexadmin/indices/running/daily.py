"""The daily run. It is idempotent: each call takes an index as far as its data and decisions allow."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from datetime import date, datetime
from functools import partial
from typing import Self

from django.dispatch import Signal

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import Role
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.transactions import change
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in
from indexadmin.indices.models import Index, Opening
from indexadmin.indices.running import openings, steps
from indexadmin.indices.running.agenda import Agenda
from indexadmin.indices.running.currencies import begin_currencies
from indexadmin.indices.running.remedies import with_remedy
from indexadmin.indices.running.steps import Halt, Step, Turn
from indexadmin.indices.running.writing import NewClose

# The order of a run, as docs/architecture.md gives it. Each of the middle stages is stored whole or not at all.
# So is each step of the others, so that no refusal undoes or holds up the decision that ends it.
BEFORE_THE_DAYS = (
    steps.apply_approved,
    steps.look_for_corrections,
    steps.keep_proposals_current,
    steps.approve_unopposed,
)
AFTER_A_CLOSE = (
    steps.settle_the_close,
    steps.hold_reviews,
    steps.check_fixings,
    steps.apply_compositions,
    steps.raise_events,
)
THE_NEXT_DAY = (steps.wait_for_signatures, steps.wait_until_due, steps.adopt_amendments, steps.close_the_day)
AFTER_THE_DAYS = (steps.follow_earlier_compositions, steps.check_coming_compositions, steps.terminate)

# Sent within the transaction, with the `roots`, once their runs have done what they can.
run_finished = Signal()


def run(index: Index, through: date | None = None) -> None:
    """`through` calculates up to that day even before the rulebook's time."""
    while True:
        with change():
            family = Family.locked(index)
            taken = Round(family, Agenda(family), through).go()
            finish([taken])
        joint.convene(index.root)
        if not taken.has_days_left:
            return


class Round:
    """An index's part in one transaction.

    In a group, a refusal is for the caller to roll back. And where the index has no other parts and no proposals, the
    round pauses at a clean close, which the caller stores with the others' before it lets the round `go_on`.
    """

    def __init__(self, family: Family, agenda: Agenda, through: date | None = None, *, in_group: bool = False) -> None:
        self.root = family.root
        self._family, self._agenda, self._through = family, agenda, through
        self._in_group = in_group
        self._in_bulk = in_group and not (agenda.proposals or family.rulebook().parts or family.rulebook().currencies)
        self._halts: list[Halt] = []
        self._paused: Turn | None = None
        self.close: NewClose | None = None  # at which it has paused

    @property
    def has_days_left(self) -> bool:
        return any(halt.has_days_left for halt in self._halts)

    @property
    def due_at(self) -> datetime | None:
        return min((halt.until for halt in self._halts if halt.until), default=None)

    @property
    def openings(self) -> list[Opening]:
        return [halt.opening for halt in self._halts if halt.opening]

    def go(self) -> Self:
        self._attempt_each(BEFORE_THE_DAYS)
        return self.go_on()

    def go_on(self) -> Self:
        root, self.close = self.root, None
        if root.status == Index.Status.LIVE and not self._halts:
            parts = self._family.parts
            for part in [one for one in parts.values() if not one.is_currency]:
                self._attempt(part, self._take_days)
            if self.close:
                return self
            if self._family.rulebook().currencies.keys() - parts.keys():
                self._attempt(root, partial(self._take, (begin_currencies,)))
            for part in [one for one in parts.values() if one.is_currency]:
                self._attempt(part, self._take_days)
        if root.status == Index.Status.LIVE:
            self._attempt_each(AFTER_THE_DAYS)
        if root.status != Index.Status.LIVE and not self._halts:
            _note(root, Halt())
        _note_holdings(self._family)
        return self

    def _take(self, stage: Sequence[Step], turn: Turn) -> Halt | None:
        with nullcontext() if self._in_group else change():
            return next((halt for step in stage if (halt := step(turn))), None)

    def _take_days(self, turn: Turn) -> Halt:
        while True:
            if halt := self._take(AFTER_A_CLOSE, turn) or self._take(THE_NEXT_DAY, turn):
                return halt

    def _attempt_each(self, stage: Sequence[Step]) -> None:
        for step in stage:
            self._attempt(self.root, partial(self._take, [step]))

    def _attempt(self, part: Index, work: Step) -> None:
        """What the data doesn't allow blocks this index and is shown on the close board; it is no failed task."""
        turn = self._paused or Turn(self._family, self._agenda, part, self._through, self._halts, self._in_bulk)
        turn.may_pause, self._paused = self._in_bulk and not self._paused, None
        try:
            halt = work(turn)
        except REFUSALS as error:
            if self._in_group:
                raise
            self._family.rolled_back(part)
            self._agenda = Agenda(self._family)
            halt = Halt.for_a_while(str(error), is_blocked=True, at_most=turn.waits_until)
        if halt and halt.close:
            self._paused, self.close = turn, halt.close
        elif halt:
            self._halts.append(halt)
            _note(part, halt)


def finish(rounds: Sequence[Round]) -> None:
    """Stores what they have left, and notes when each is next due."""
    openings.store(opening for one in rounds for opening in one.openings)
    alike = defaultdict(list)
    for one in rounds:
        alike[one.due_at, one.root.seen_batch].append(one.root.pk)
    for (due_at, seen), keys in alike.items():
        Index.objects.filter(pk__in=keys).update(due_at=due_at, seen_batch=seen, queued_at=None)
    run_finished.send(Index, roots=[one.root for one in rounds])


def _note_holdings(family: Family) -> None:
    for part in family.parts.values():
        held = sorted({*held_in(part.head.state), *family.held_after(part.head)}) if part.head else []
        if held != part.held:
            Index.objects.filter(pk=part.pk).update(held=held)


def _note(part: Index, halt: Halt) -> None:
    if (part.obstacle, part.is_blocked) == (halt.obstacle, halt.is_blocked):
        return
    part.obstacle, part.is_blocked = halt.obstacle, halt.is_blocked
    part.save(update_fields=["obstacle", "is_blocked"])
    if halt.is_blocked:
        news = f"{part} can't be calculated"
        record("index.blocked", None, news, index=part.slug, reason=halt.obstacle)
        key = f"blocked {part.pk} {part.head_id} {clock.today()}"
        mail.notify(
            User.objects.with_role(Role.CALCULATOR), key, news, with_remedy(halt.obstacle), part.get_absolute_url()
        )

"""The daily run. It is idempotent: each call takes an index as far as its data and decisions allow."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from django.dispatch import Signal

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import Role
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.transactions import change
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.running import steps
from indexadmin.indices.running.agenda import Agenda
from indexadmin.indices.running.currencies import begin_currencies
from indexadmin.indices.running.remedies import with_remedy
from indexadmin.indices.running.steps import Halt, Step, Turn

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

# Sent within the transaction, with the family, once a run has done what it can.
run_finished = Signal()


def run(index: Index, through: date | None = None) -> None:
    """`through` calculates up to that day even before the rulebook's time."""
    while True:
        with change():
            halts = _Round(Family.locked(index), through).go()
        joint.convene(index.root)
        if not any(halt.has_days_left for halt in halts):
            return


def _take(stage: Sequence[Step], turn: Turn) -> Halt | None:
    with change():
        return next((halt for step in stage if (halt := step(turn))), None)


def _take_days(turn: Turn) -> Halt:
    while True:
        if halt := _take(AFTER_A_CLOSE, turn) or _take(THE_NEXT_DAY, turn):
            return halt


class _Round:
    """One transaction of a run."""

    def __init__(self, family: Family, through: date | None) -> None:
        self._family, self._through = family, through
        self._agenda = Agenda(family)
        self._halts: list[Halt] = []

    def go(self) -> list[Halt]:
        root = self._family.root
        self._attempt_each(BEFORE_THE_DAYS)
        if root.status == Index.Status.LIVE and not self._halts:
            parts = self._family.parts
            for part in [one for one in parts.values() if not one.is_currency]:
                self._attempt(part, _take_days)
            if self._family.rulebook().currencies.keys() - parts.keys():
                self._attempt(root, partial(_take, (begin_currencies,)))
            for part in [one for one in parts.values() if one.is_currency]:
                self._attempt(part, _take_days)
        if root.status == Index.Status.LIVE:
            self._attempt_each(AFTER_THE_DAYS)
        if root.status != Index.Status.LIVE and not self._halts:
            _note(root, Halt())
        root.due_at = min((halt.until for halt in self._halts if halt.until), default=None)
        root.queued_at = None
        root.save(update_fields=["due_at", "queued_at"])
        run_finished.send(Index, family=self._family)
        return self._halts

    def _attempt_each(self, stage: Sequence[Step]) -> None:
        for step in stage:
            self._attempt(self._family.root, partial(_take, [step]))

    def _attempt(self, part: Index, work: Step) -> None:
        """What the data doesn't allow blocks this index and is shown on the close board; it is no failed task."""
        turn = Turn(self._family, self._agenda, part, self._through, self._halts)
        try:
            halt = work(turn)
        except REFUSALS as error:
            self._family.rolled_back(part)
            self._agenda = Agenda(self._family)
            halt = Halt.for_a_while(str(error), is_blocked=True, at_most=turn.waits_until)
        if halt:
            self._halts.append(halt)
            _note(part, halt)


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

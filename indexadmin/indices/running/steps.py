"""The steps of the daily run, in their order. Each gives a `Halt`, or nothing where the run goes on."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

from calculations.archive.stepping import part_of
from calculations.errors import CalculationError
from indexadmin.accounts.models import User
from indexadmin.core import clock, mail
from indexadmin.core.access import Role
from indexadmin.core.transactions import change
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.amendment.effect import coming_version
from indexadmin.indices.deciding.kind import Moment, Occasion, kind_of
from indexadmin.indices.deciding.rebalance import scrutiny
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.overlap import follows_another, in_their_order
from indexadmin.indices.deciding.rescission.content import Rescission
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day, state_after
from indexadmin.indices.models import Close, Index, Opening
from indexadmin.indices.running import openings, timetable, vouching, writing
from indexadmin.indices.running.agenda import APPROVED, Agenda
from indexadmin.indices.running.closing import Closer, Outcome

# Days in one transaction, so that a long catch-up shows its progress and keeps nobody waiting for the lock.
_CHUNK = timedelta(days=60)
_RETRY = timedelta(minutes=10)
Status = Close.Status


@dataclass(frozen=True)
class Halt:
    """Why an index or basket goes no further for now."""

    obstacle: str = ""  # for the close board
    until: datetime | None = None  # when to look again; new data or a decision brings a run in any case
    is_blocked: bool = False
    has_days_left: bool = False  # for the next transaction
    # What it leaves for its group to store. After a close, the round goes on.
    close: writing.NewClose | None = None
    opening: Opening | None = None

    @classmethod
    def for_a_while(cls, obstacle: str = "", *, is_blocked: bool = False, at_most: datetime | None = None) -> "Halt":
        retry = clock.now() + _RETRY
        return cls(obstacle, min(retry, at_most or retry), is_blocked)


@dataclass
class Turn:
    """One basket's turn in a run, or the index's own."""

    family: Family
    agenda: Agenda
    part: Index
    through: date | None = None
    earlier_halts: Sequence[Halt] = ()
    in_bulk: bool = False  # its group stores a routine close, an opening and the batch that it has seen
    may_pause: bool = False  # for that close; those of a catch-up that follow it are stored at once
    waits_until: datetime | None = None  # which holds even if the opening is then refused

    def __post_init__(self) -> None:
        self.since = settled_day(self.part) if self.part.head else date.min

    @cached_property
    def closer(self) -> Closer:
        calendar = self.family.calendar(self.part)
        last = calendar.shift(min(self.since + _CHUNK, max(self.since, clock.today())), 1)
        unknown = calendar.first_unknown(self.since, last)
        return Closer(self.family, self.part, unknown - timedelta(1) if unknown else last)

    @property
    def head(self) -> Close:
        assert self.part.head
        return self.part.head

    @property
    def next_day(self) -> date:
        """Refused where its holidays aren't known."""
        return self.family.rules(self.part).calculation_days(self.family.calendars).shift(self.head.date, 1)


Step = Callable[[Turn], Halt | None]


def apply_approved(turn: Turn) -> None:
    """Those that wait for no day."""
    approved = (one for one in turn.agenda.proposals if one.state == APPROVED)
    turn.agenda.apply([one for one in approved if kind_of(one).moment is Moment.ON_APPROVAL])


def look_for_corrections(turn: Turn) -> None:
    root = turn.family.root
    if root.status != Index.Status.DRAFT and root.seen_batch < turn.family.batch:
        turn.agenda.call_for(Occasion.NEW_DATA, root)
    if root.seen_batch != turn.family.batch:
        root.seen_batch = turn.family.batch
        if turn.agenda.proposals or not turn.in_bulk:  # a correction is kept current on the stored number
            root.save(update_fields=["seen_batch"])


def keep_proposals_current(turn: Turn) -> None:
    turn.agenda.keep_current(turn.agenda.proposals)


def approve_unopposed(turn: Turn) -> None:
    """Reviews that the rulebook approves itself, once the last day to reject them has passed."""
    turn.agenda.approve_unopposed()


def settle_the_close(turn: Turn) -> Halt | None:
    """One that isn't published follows new data and decisions, and may go on waiting for a calculator."""
    head, part = turn.head, turn.part
    if head.is_pending:
        # An action that is confirmed while its day waits is still the committee's to treat.
        raise_events(turn)
    if head.is_pending or head.is_provisional:
        outcome = recalculated(turn)
        if outcome is None or not outcome.is_same_as(head):
            Close.objects.filter(pk=head.pk).update(status=Status.REPLACED)
            part.head = Close.objects.on(part, head.previous_day)
            part.save(update_fields=["head"])
            if outcome:
                _store(turn, outcome)
    return Halt.for_a_while() if turn.head.is_pending else None


def hold_reviews(turn: Turn) -> None:
    """A schedule that gives no days blocks the index, unless an amendment replaces it from the next day."""
    may_go_on = turn.agenda.due(Moment.BEFORE_ITS_DAY, turn.part, date.max)
    try:
        with change() if may_go_on else nullcontext():
            turn.agenda.call_for(Occasion.SELECTION, turn.part)
    except CalculationError:
        if not turn.agenda.due(Moment.BEFORE_ITS_DAY, turn.part, turn.next_day):
            raise


def check_fixings(turn: Turn) -> Halt | None:
    """A composition doesn't take effect while the data that fixes its shares is in doubt."""
    turn.agenda.recall_doubted(turn.agenda.due(Moment.AFTER_THE_CLOSE, turn.part, turn.head.date))
    for proposal in turn.agenda.due(Moment.AFTER_THE_CLOSE, turn.part, turn.head.date):
        if Rebalance.is_in(proposal) and scrutiny.scrutinise(turn.family, proposal):
            return Halt.for_a_while(scrutiny.why_held(proposal), is_blocked=True)
    return None


def apply_compositions(turn: Turn) -> None:
    """One is for an earlier day only where that has since been marked as closed."""
    turn.agenda.apply(in_their_order(turn.agenda.due(Moment.AFTER_THE_CLOSE, turn.part, turn.head.date)))


def raise_events(turn: Turn) -> None:
    """Also those whose approved treatment no longer fits the holdings that the next day opens with."""
    next_day = turn.family.calendar(turn.part).shift(settled_day(turn.part), 1)
    turn.agenda.confirm(turn.agenda.due(Moment.AT_THE_OPEN, turn.part, next_day))
    turn.agenda.call_for(Occasion.EVE, turn.part)


def wait_for_signatures(turn: Turn) -> Halt | None:
    """On the lists and share counts that maintenance would take. Those of the start day are in its composition."""
    family, part, day = turn.family, turn.part, turn.head.date
    calendar = family.calendar(part)
    amended = coming_version(turn.agenda.due(Moment.BEFORE_ITS_DAY, part, calendar.shift(day, 1)))
    rules = part_of(amended.rulebook, part.part) if amended else family.rules(part)
    obstacle = vouching.obstacle(family, rules, turn.head.previous_day or day, day)
    return Halt.for_a_while(obstacle, is_blocked=True) if obstacle and not _has_ended(turn) else None


def wait_until_due(turn: Turn) -> Halt | None:
    """While it waits, the day's opening is made."""
    if _has_ended(turn):
        return Halt()
    day = turn.next_day
    if halt := _too_early(turn, day) or _lacks_a_basket(turn, day) or _lacks_a_vote(turn, day):
        turn.waits_until = halt.until
        amended = coming_version(turn.agenda.due(Moment.BEFORE_ITS_DAY, turn.part, day))
        opening = openings.prepare(turn.family, turn.part, day, turn.closer, amended)
        if turn.in_bulk:
            return replace(halt, opening=opening)
        openings.store([opening] if opening else [])
        return halt
    return Halt(has_days_left=True) if day > turn.since + _CHUNK else None


def adopt_amendments(turn: Turn, day: date | None = None) -> None:
    turn.agenda.apply(turn.agenda.due(Moment.BEFORE_ITS_DAY, turn.part, day or turn.next_day))


def close_the_day(turn: Turn) -> Halt | None:
    """Calculated, checked, and published or held."""
    outcome = _calculate(turn, turn.head, turn.next_day)
    if turn.may_pause and outcome.close.status == Status.PUBLISHED and not turn.agenda.proposals:
        return Halt(close=writing.NewClose(turn.family, outcome))
    _store(turn, outcome)
    return Halt.for_a_while() if turn.head.is_pending else None


def follow_earlier_compositions(turn: Turn) -> None:
    """A composition that has lapsed or been withdrawn meanwhile changes what a later review replaces.

    And what has taken effect meanwhile can't be rescinded.
    """
    turn.agenda.keep_current([one for one in turn.agenda.proposals if follows_another(one) or Rescission.is_in(one)])


def check_coming_compositions(turn: Turn) -> None:
    """So that the findings stand beside the vote, and a fixing can be mended before it is needed."""
    turn.agenda.recall_doubted(turn.agenda.proposals)
    for proposal in turn.agenda.proposals:
        if Rebalance.is_in(proposal):
            scrutiny.scrutinise(turn.family, proposal)


def terminate(turn: Turn) -> None:
    family = turn.family
    if turn.agenda.due(Moment.AFTER_THE_LAST_CLOSE, turn.part, date.max):
        unclosed = min(family.calendar(part).shift(settled_day(part), 1) for part in family.parts.values())
        turn.agenda.apply(turn.agenda.due(Moment.AFTER_THE_LAST_CLOSE, turn.part, unclosed - timedelta(1)))


def _has_ended(turn: Turn) -> bool:
    following = turn.family.calendar(turn.part).shift(turn.head.date, 1)
    return bool(turn.agenda.due(Moment.AFTER_THE_LAST_CLOSE, turn.part, following - timedelta(1)))


def _too_early(turn: Turn, day: date) -> Halt | None:
    family, now = turn.family, clock.now()

    def due_at(part: Index) -> datetime:
        return timetable.due_at(family.rules(part, day).operations, family.calendar(part), day)

    if (moment := due_at(turn.part)) <= now or day <= (turn.through or date.min):
        return None
    # Where a calculator has had a basket calculated ahead of its time, the rest follow.
    is_begun = any(one.head and one.head.date == day and due_at(one) > now for one in family.parts.values())
    return None if is_begun else Halt(until=moment)


def _lacks_a_basket(turn: Turn, day: date) -> Halt | None:
    for name in turn.family.rules(turn.part, day).built_on:
        if settled_day(basket := turn.family.parts[name]) < day:
            is_catching_up = any(halt.has_days_left for halt in turn.earlier_halts)
            return Halt("" if is_catching_up else f"Waits for {basket}.")
    return None


def _lacks_a_vote(turn: Turn, day: date) -> Halt | None:
    for effective_on, one in turn.agenda.dated(turn.part):
        if one.state == Proposal.State.OPEN and effective_on < day and not one.is_too_late:
            return Halt.for_a_while(f"Waits until {one.deadline} for the decision on proposal no. {one.pk}.")
    return None


def recalculated(turn: Turn) -> Outcome | None:
    """The head's day as it comes out now. None where it has since been marked as closed."""
    head = turn.head
    if not turn.family.calendar(turn.part).is_open(head.date):
        return None
    adopt_amendments(turn, head.date)
    return _calculate(turn, Close.objects.on(turn.part, head.previous_day), head.date)


def _calculate(turn: Turn, previous: Close, day: date) -> Outcome:
    return turn.closer.close(state_after(previous), day, turn.agenda.undecided(turn.part, previous.date, day))


def _store(turn: Turn, outcome: Outcome) -> None:
    part, close = turn.part, outcome.close
    writing.store([writing.NewClose(turn.family, outcome)])
    if close.status == Status.HELD:
        calculators, key = User.objects.with_role(Role.CALCULATOR), f"held {part.pk} {close.date}"
        mail.notify(calculators, key, f"Held: {close}", close.findings_in_words, close.get_absolute_url())
    if close.status == Status.WITHHELD:
        turn.agenda.call_for(Occasion.NO_LEVEL, part)
    if not close.is_pending:
        turn.agenda.go_past(part, close)

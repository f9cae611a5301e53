"""The daily run. It is idempotent: each call takes an index as far as its data and decisions allow.

1. Approved proposals that wait for no day are applied, and stale ones get a new revision.
2. Changed inputs to published levels are put to the committee.
3. Each basket and then the index: after its last close, reviews are held and approved compositions take effect; then
   the next day is calculated, checked, and published or held.
"""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import cached_property, partial

from django.dispatch import Signal

from calculations.errors import CalculationError
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import Role
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED
from indexadmin.indices import (
    amendments,
    compositions,
    corrections,
    disruptions,
    events,
    launch,
    openings,
    pools,
    rebalances,
    storing,
)
from indexadmin.indices.closing import Closer, Outcome
from indexadmin.indices.family import Family, held_in, settled_day, state_after
from indexadmin.indices.instructions import version_in_force
from indexadmin.indices.models import Close, Index, RulebookVersion, Run
from indexadmin.indices.timetable import due_at
from indexadmin.indices.treatments import ONE_DAY_ONLY
from indexadmin.market.models import Security

# Sent within the transaction, with the family, once a run has done what it can.
run_finished = Signal()
# Days in one transaction, so that a long catch-up shows its progress and keeps nobody waiting for the lock.
_CHUNK = timedelta(days=60)
_RETRY = timedelta(minutes=10)
_ON_APPROVAL: dict[str, Callable[[Family, Proposal], None]] = {
    "classification": pools.apply,
    "methodology_review": amendments.conclude_review,
    "disruption": disruptions.apply,
    "restatement": corrections.apply,
}
Status = Close.Status
Approved = Proposal.State.APPROVED


def run(index: Index, through: date | None = None) -> None:
    """`through` calculates up to that day even before the rulebook's time."""
    while True:
        with change():
            if not DailyRun(Family.locked(index), through).go():
                return


def takes_effect_after_the_close(proposal: Proposal) -> bool:
    return "plan" in proposal.content or proposal.kind == "termination"


class DailyRun:
    def __init__(self, family: Family, through: date | None = None) -> None:
        self.family, self._through, self._more = family, through, False
        self._proposals: list[Proposal] = []
        self._due: list[datetime] = []

    def go(self) -> bool:
        """Says whether days are left to catch up."""
        root = self.family.root
        self.reload()
        if self._guarded(root, self._before_the_days) and self.family.root.status == Index.Status.LIVE:
            for part in self.family.parts.values():
                self._guarded(part, partial(self._advance, part))
            self._guarded(self.family.root, self._after_the_days)
        root = self.family.root
        root.due_at = min(self._due, default=None)
        root.queued_at = None
        root.save(update_fields=["due_at", "queued_at", "seen_batch"])
        run_finished.send(Index, family=self.family)
        return self._more

    def reload(self) -> None:
        """They stay locked, so no vote can fall between looking at one and going past its day."""
        slugs = [part.slug for part in self.family.parts.values()]
        found = Proposal.objects.filter(index__in=slugs, state__in=IN_PROGRESS).select_related("current").order_by("pk")
        self._proposals = list(found.select_for_update(of=["self"], no_key=True))

    @cached_property
    def _run(self) -> Run:
        return storing.new_run(self.family, Run.Kind.DAILY)

    def _guarded(self, part: Index, work: Callable[[], str | None]) -> bool:
        """What the data doesn't allow blocks this index and is shown on the close board; it is no failed task.

        Work that gives a text, even an empty one, thereby says what the index now waits for.
        """
        try:
            obstacle = work()
        except REFUSALS as error:
            vars(self).pop("_run", None)
            part.refresh_from_db()
            self.family.forget()
            self.reload()
            self._due.append(clock.now() + _RETRY)
            self._note(part, str(error), blocked=True)
            return False
        if obstacle is not None:
            self._note(part, obstacle, blocked=False)
        return True

    def _note(self, part: Index, obstacle: str, blocked: bool) -> None:
        if (part.obstacle, part.is_blocked) == (obstacle, blocked):
            return
        part.obstacle, part.is_blocked = obstacle, blocked
        part.save(update_fields=["obstacle", "is_blocked"])
        if blocked:
            record("index.blocked", None, f"{part} can't be calculated", index=part.slug, reason=obstacle)
            key = f"blocked {part.pk} {part.head_id} {clock.today()}"
            mail.notify(
                User.objects.with_role(Role.CALCULATOR),
                key,
                f"{part} can't be calculated",
                obstacle,
                part.get_absolute_url(),
            )

    @change()
    def _before_the_days(self) -> None:
        for proposal in self._proposals:
            if proposal.state == Approved and proposal.kind == "launch":
                self.family = launch.apply(self.family, proposal)
            elif proposal.state == Approved and proposal.kind in _ON_APPROVAL:
                _ON_APPROVAL[proposal.kind](self.family, proposal)
        root = self.family.root
        if root.status != Index.Status.DRAFT and root.seen_batch < self.family.batch:
            pending = next(
                (one for one in self._proposals if one.kind == corrections.KIND and one.state in UNDECIDED), None
            )
            corrections.look_for(self.family, pending)
        root.seen_batch = self.family.batch
        for proposal in self._proposals:
            self._keep_current(proposal)
        if self._proposals:
            self.reload()

    def _keep_current(self, proposal: Proposal) -> None:
        if "action" in proposal.content:
            version = version_in_force(proposal.content["action"])
            if version is None or version.pk != proposal.content["version"]:
                proposals.withdraw(None, proposal, "The corporate action has been amended or cancelled.")
            elif successor := events.lost_successor(proposal):
                proposals.withdraw(
                    None, proposal, f"The successor, {Security.label(successor)}, has an exit of its own by then."
                )
        elif proposal.state in UNDECIDED:
            try:
                proposals.refresh(proposal)
            except CalculationError as error:
                # No rule calls for a fast-track entry, so the index needn't wait for data that would allow it.
                if not proposal.content.get("fast_track"):
                    raise
                proposals.withdraw(None, proposal, f"New data rules it out. {error}")

    @change()
    def _after_the_days(self) -> None:
        # A composition that has lapsed or been withdrawn meanwhile changes what a later review replaces.
        for proposal in self._proposals:
            if "current_from" in proposal.content:
                self._keep_current(proposal)
        ending = self._approved_termination()
        if ending and all(
            self.family.calendar(part).shift(settled_day(part), 1) > (ending.effective_on or date.max)
            for part in self.family.parts.values()
        ):
            amendments.terminate(self.family, ending)

    def _approved_termination(self) -> Proposal | None:
        return next((one for one in self._proposals if one.kind == "termination" and one.state == Approved), None)

    def _concerning(self, part: Index) -> list[Proposal]:
        """Those that have a day, and bear on this part's closes."""
        whole = ("amendment", "termination")
        return [
            one
            for one in self._proposals
            if one.effective_on and one.kind != "classification" and (one.index == part.slug or one.kind in whole)
        ]

    def _advance(self, part: Index) -> str:
        """Gives what it is waiting for, if anything."""
        family = self.family
        first = settled_day(part)
        calendar = family.calendar(part)
        closer = Closer(family, part, calendar.shift(min(first + _CHUNK, max(first, clock.today())), 1))
        while True:
            with change():
                if self._recalculate_head(part, closer):
                    self._due.append(clock.now() + _RETRY)
                    return ""
                assert part.head
                self._after_the_close(part, part.head)
            day = calendar.shift(part.head.date, 1)
            if (obstacle := self._obstacle(part, day)) is not None:
                with change():
                    self._prepare_opening(part, day, closer)
                return obstacle
            if day > first + _CHUNK:
                self._more = True
                return ""
            with change():
                self._store(part, self.calculate(part, part.head, day, closer))
                if part.head.is_pending:
                    self._due.append(clock.now() + _RETRY)
                    return ""

    def _obstacle(self, part: Index, day: date) -> str | None:
        """None where the day can be calculated now."""
        family = self.family
        ending = self._approved_termination()
        if ending and ending.effective_on and day > ending.effective_on:
            return ""
        moment = self._due_at(part, day)
        if moment > clock.now() and day > (self._through or date.min) and not self._is_begun_early(day):
            self._due.append(moment)
            return ""
        for basket in family.rules(part, day).built_on:
            if settled_day(family.parts[basket]) < day:
                return "" if self._more else f"Waits for {family.parts[basket]}."
        for proposal in self._concerning(part):
            if (
                proposal.state == Proposal.State.OPEN
                and (proposal.effective_on or day) < day
                and not proposal.is_too_late
            ):
                self._due.append(clock.now() + _RETRY)
                return f"Waits until {proposal.deadline} for the decision on proposal no. {proposal.pk}."
        return None

    def _is_begun_early(self, day: date) -> bool:
        """Whether a calculator has had a basket calculated for the day ahead of its time, so that the rest follow."""
        return any(
            other.head and other.head.date == day and self._due_at(other, day) > clock.now()
            for other in self.family.parts.values()
        )

    def _due_at(self, part: Index, day: date) -> datetime:
        return due_at(self.family.rules(part, day).operations, self.family.calendar(part), day)

    def _amendments_due(self, part: Index, day: date) -> list[Proposal]:
        approved = (one for one in self._concerning(part) if one.kind == "amendment" and one.state == Approved)
        return [one for one in approved if one.effective_on and one.effective_on <= day]

    def calculate(self, part: Index, previous: Close, day: date, closer: Closer) -> Outcome:
        for proposal in self._amendments_due(part, day):
            amendments.adopt(self.family, proposal)
            self.reload()
        undecided = []
        for proposal in self._concerning(part):
            late = takes_effect_after_the_close(proposal)
            if proposal.state == Proposal.State.OPEN and proposal.effective_on == (previous.date if late else day):
                undecided.append(proposal)
        return closer.close(state_after(previous), day, undecided)

    def recalculated(self, part: Index, closer: Closer) -> Outcome | None:
        """The head's day as it comes out now. None where it has since been marked as closed."""
        assert part.head and part.head.previous_day
        if not self.family.calendar(part).is_open(part.head.date):
            return None
        return self.calculate(part, Close.objects.on(part, part.head.previous_day), part.head.date, closer)

    def _recalculate_head(self, part: Index, closer: Closer) -> bool:
        """A close that isn't published follows new data and decisions. Says whether it still waits for a calculator."""
        head = part.head
        assert head
        if head.is_pending:
            # An action that is confirmed while its day waits is still the committee's to treat.
            self._open_events(part, Close.objects.on(part, head.previous_day))
        if head.is_pending or (head.status == Status.WITHHELD and not head.compositions.exists()):
            outcome = self.recalculated(part, closer)
            if outcome is None or not outcome.is_same_as(head):
                Close.objects.filter(pk=head.pk).update(status=Status.REPLACED)
                part.head = Close.objects.on(part, head.previous_day)
                part.save(update_fields=["head"])
                if outcome:
                    self._store(part, outcome)
        assert part.head
        return part.head.is_pending

    def _store(self, part: Index, outcome: Outcome) -> None:
        assert part.head
        close = outcome.close
        rules = self.family.rules(part, outcome.close.date)
        close.run = self._run
        close.published_at = clock.now() if close.status == Status.PUBLISHED else None
        levels = storing.store_close(close, rules, outcome.closed, part.head.state.levels)
        part.head = close
        part.latest = close if close.published_at else part.latest
        part.save(update_fields=["head", "latest"])
        if close.status == Status.HELD:
            findings = " ".join(finding["message"] for finding in close.findings)
            storing.log_close("level.held", None, "Held", close, levels, reason=findings)
            mail.notify(
                User.objects.with_role(Role.CALCULATOR),
                f"held {part.pk} {close.date}",
                f"Held: {close}",
                findings,
                close.get_absolute_url(),
            )
        elif close.published_at:
            storing.log_close("level.published", None, "Published", close, levels)
        else:
            storing.log_close("level.calculated", None, "Calculated, not published,", close, levels, reason=close.flag)
        if close.status == Status.WITHHELD:
            disruptions.escalate(self.family, part, close)
        if not close.is_pending:
            self.go_past(part, close)

    def go_past(self, part: Index, close: Close) -> None:
        """Once a close is final, what it carried out is applied, and what it went without can't be backdated."""
        changed = False
        for proposal in self._concerning(part):
            assert proposal.effective_on
            if proposal.effective_on + timedelta(takes_effect_after_the_close(proposal)) > close.date:
                continue
            event = proposal.content.get("event")
            changed = True
            if proposal.state == Approved and event:
                proposals.mark_applied(proposal, f"It was carried out at the open of {proposal.effective_on}.")
            elif event and (event["type"] in ONE_DAY_ONLY or event["security"] not in held_in(close.state)):
                proposals.flag_overdue(proposal, lapsed=True)
                proposals.withdraw(
                    None, proposal, "It was undecided on its day, so the rulebook's own treatment was applied."
                )
            elif not proposal.lapsed:
                proposals.flag_overdue(proposal, lapsed=True)
        if changed:
            self.reload()

    def _after_the_close(self, part: Index, close: Close) -> None:
        family = self.family
        if not family.rules(part).holds_stocks:
            return
        # At the launch, reviews that were selected within its history may still be waiting for their effective day.
        after = close.date - timedelta(370 if close.date == part.launched_on else 1)
        opened = [
            rebalances.hold_review(family, part, review)
            for review in rebalances.due_reviews(family, part, after, close.date)
        ]
        for proposal in self._concerning(part):
            assert proposal.effective_on
            # Its day is an earlier one only where that has since been marked as closed.
            if proposal.state == Approved and "plan" in proposal.content and proposal.effective_on <= close.date:
                compositions.apply(family, part, proposal, self._run)
                opened.append(proposal)
        if any(opened):
            self.reload()
        self._open_events(part, close)

    def _open_events(self, part: Index, close: Close) -> None:
        family = self.family
        if family.rules(part).committee.events and events.open_due(family, part, close, held_in(state_after(close))):
            self.reload()

    def _prepare_opening(self, part: Index, day: date, closer: Closer) -> None:
        # An amendment is adopted only as its first day is calculated, which is after that day has opened.
        texts = [proposals.approved_content(one)["rulebook"] for one in self._amendments_due(part, day)]
        openings.prepare(self.family, part, day, closer, RulebookVersion(text=texts[0]) if texts else None)

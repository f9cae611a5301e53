"""One day's close of one index or basket: calculated, checked, and given its status. Nothing is stored here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl
from django.db.models import Exists, OuterRef, Q

from calculations.archive.journal import Instructions
from calculations.archive.stepping import AnyState, Closed, Stepper, part_of
from calculations.arrays import day64
from calculations.checks import Finding, Scope, Span, Stake
from calculations.figures import counted
from calculations.levels import State
from calculations.overlays import OverlayState
from calculations.overlays.exposure import lost
from calculations.rounding import round_array
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.effect import may_publish
from indexadmin.indices.deciding.treatment.effect import instructions_for
from indexadmin.indices.ledger import disruptions, maintenance, storing
from indexadmin.indices.ledger.checking import findings_of, market_to_check, sent_ahead
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in, successors
from indexadmin.indices.models import Acceptance, Close, Index
from indexadmin.indices.running import vouching
from indexadmin.market.models import ActionVersion, PriceOverride, Review

Status = Close.Status
Rows = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Outcome:
    close: Close  # unsaved, and with no run yet
    closed: Closed

    def is_same_as(self, stored: Close) -> bool:
        fields = ("date", "text", "findings", "flag", "status", "rulebook_id")
        return all(getattr(self.close, name) == getattr(stored, name) for name in fields)

    def brings_nothing_new(self, seen: Close) -> bool:
        """It may have fewer findings, where they have been accepted since."""
        if not all(
            getattr(self.close, name) == getattr(seen, name) for name in ("date", "text", "flag", "rulebook_id")
        ):
            return False
        withheld = (self.close.status == Status.WITHHELD, seen.status == Status.WITHHELD)
        return withheld[0] == withheld[1] and {one.key for one in self.close.found} <= {one.key for one in seen.found}


class Closer:
    """Keeps the market that it has read for as long as the holdings and the rules stay within it."""

    def __init__(self, family: Family, part: Index, last_day: date) -> None:
        self._family, self._part, self.last_day = family, part, last_day
        self._cached: tuple[tuple[int, Instructions], set[str], Stepper, Rows] | None = None

    def instructions(self, state: AnyState) -> Instructions:
        """Those from the state's day on. What was decided under one version of the rulebook stands under the next."""
        versions = (part_of(one.rulebook, self._part.part) for one in self._family.versions)
        may_have_any = any(one.committee.events or one.operations.committee_ends_disruptions for one in versions)
        return instructions_for(self._part, state.day) if may_have_any else ()

    def stepper(self, state: AnyState, day: date, instructions: Instructions) -> tuple[Stepper, Rows]:
        """Also gives the stored rows that it was made from."""
        family = self._family
        version = family.version_on(day)
        codes = {*held_in(state), *successors(instructions), *(state.reserves if isinstance(state, State) else ())}
        key = (version.pk, instructions)
        if not (self._cached and self._cached[0] == key and codes <= self._cached[1] and day <= self.last_day):
            self.last_day = last = max(day, self.last_day)
            if (following := family.version_on(last)) != version:
                last = max(day, family.calendar(self._part).shift(following.effective_on, -1))
            days = state.day, last
            market, rows = market_to_check(family, self._part, days, codes)
            stepper = Stepper(family.rulebook(last), self._part.part, market, days, family.book, instructions)
            self._cached = key, codes, stepper, rows
        return self._cached[2:]

    def close(self, state: AnyState, day: date, undecided: list[Proposal]) -> Outcome:
        family, part = self._family, self._part
        instructions = self.instructions(state)
        stepper, rows = self.stepper(state, day, instructions)
        rules = family.rules(part, day)
        closed = stepper.close(state, day)
        disrupted = disruptions.on(day, rows["disruptions"], family, stepper.market, held_in(closed.state))
        held = Span(state.day, day, [*_priced(closed.state), *_exited(stepper, state, closed.state)])
        scope = Scope(stepper.market, state.day + timedelta(1), day, [Stake(rules, [held])], closing=True)
        scope = replace(scope, excused={*disrupted.securities, *rules.series} if disrupted else ())
        findings = [
            *(_waiting(day, "overdue decision", f"Proposal no. {one.pk} is due, and undecided.") for one in undecided),
            *Acceptance.objects.outstanding([*findings_of(scope), *sent_ahead(family, rows, held)]),
        ]
        if isinstance(state, State) and isinstance(closed.state, State):
            made = maintenance.changes(closed.adjustments, rules.variants[0])
            findings += Acceptance.objects.outstanding(maintenance.doubts(made, rules, stepper.market, state, day))
            if state.maintenance_due:
                days = family.calendar(part).shift(state.day, -1), state.day
                findings += vouching.awaited(family, rules, days, state.securities)
            findings += [*_repeated(stepper, state, closed.state), *_unconfirmed(family, state, day)]
        elif isinstance(state, OverlayState) and isinstance(closed.state, OverlayState):
            findings += [_waiting(day, "total loss", one) for one in lost(rules.variants, state, closed.state)]
        status = Status.HELD if findings else Status.CALCULATED if part.sign_off else Status.PUBLISHED
        flag = ""
        if disrupted:
            flag = disrupted.flag
            if rules.operations.disruption == "no_level" and not may_publish(family, disrupted, day):
                status = Status.WITHHELD
        for basket in () if rules.holds_stocks else rules.built_on:
            theirs = Close.objects.on(family.parts[basket], day)
            status = Status.WITHHELD if theirs.status == Status.WITHHELD else status
            flag = flag or theirs.flag
        close = Close(
            index=part, date=day, previous_day=state.day, rulebook=family.version_on(day), status=status, flag=flag
        )
        # Those of the day before too: keeping an insolvent member reaches to the following open.
        close.text = storing.close_text(closed, tuple(one for one in instructions if one.day <= day))
        close.findings = [finding.to_json() for finding in findings]
        return Outcome(close, closed)


def _priced(state: AnyState) -> list[str]:
    return [code for code in state.securities if code not in state.frozen] if isinstance(state, State) else []


def _exited(stepper: Stepper, before: AnyState, after: AnyState) -> list[str]:
    """The price at which they left is in the level too."""
    market = stepper.market
    gone = sorted(set(held_in(before)) - set(held_in(after)))
    return [code for code in gone if market.actions.exit_date[market.securities.position[code]] <= day64(after.day)]


def _waiting(day: date, check: str, message: str, security: str = "") -> Finding:
    return Finding(day, security, check, "suspect", message)


def _repeated(stepper: Stepper, before: State, after: State) -> Iterator[Finding]:
    prices, decimals = stepper.calculation.prices, stepper.rulebook.calculation.decimals.level
    row, columns = prices.row(after.day), stepper.market.securities.columns(_priced(after))
    moved = int((prices.close[row, columns] != prices.close[row - 1, columns]).sum())
    if moved and (round_array(before.levels, decimals) == round_array(after.levels, decimals)).all():
        yield _waiting(
            after.day, "repeated level", f"The level is yesterday's, though {counted(moved, 'price')} changed."
        )


def _unconfirmed(family: Family, state: State, day: date) -> Iterator[Finding]:
    # Few await anyone, so they are sifted here: a query that lists every holding takes far longer.
    for check, one in family.in_common(_awaiting, state.day + timedelta(1), day, family.batch):
        if one.security in state.securities:
            yield _waiting(day, check, f"{one} awaits a second calculator.", one.security)


def _awaiting(first: date, day: date, batch: int) -> list[tuple[str, ActionVersion | PriceOverride]]:
    """As at the batch that the run reads: one that has been confirmed since is not in its level either."""
    unread = Q(state=Review.State.AWAITING) | Q(batch__gt=batch)
    due = Q(ex_date__range=(first, day)) | Q(action__ex_date__range=(first, day))
    was_due = ActionVersion.objects.filter(action=OuterRef("action"), batch__lte=batch, ex_date__range=(first, day))
    versions = ActionVersion.objects.filter(unread, due | Q(Exists(was_due), batch__gt=batch)).order_by("pk")
    overrides = PriceOverride.objects.filter(unread, date=day).order_by("pk")
    return [*(("unconfirmed action", one) for one in versions), *(("unconfirmed override", one) for one in overrides)]

"""Settled days, calculated again from corrected data. Nothing is stored here.

Decisions stand as they were taken: the same compositions and treatments are taken through the corrected data. A
treatment follows its action where that has been amended, and falls away where it has not happened.
The data of a rejected correction stays out of the days that went without it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import polars as pl

from calculations.archive.journal import Instructions
from calculations.archive.stepping import AnyState, Closed, Stepper
from calculations.evidence.hashing import canonical
from calculations.levels import State
from calculations.overlays import BasketClose
from calculations.reviews import Plan
from calculations.rounding import published
from indexadmin.indices.deciding.correction.content import LevelChange
from indexadmin.indices.deciding.treatment.effect import following_their_actions
from indexadmin.indices.ledger import disruptions, storing
from indexadmin.indices.ledger.book import StoredBook
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.news import reopened_days
from indexadmin.indices.ledger.states import held_in, state_after
from indexadmin.indices.models import Close, Composition, Index, Level, RulebookVersion
from indexadmin.indices.models.runs import stands

Status = Close.Status
Batches = tuple[int, ...]
Marks = dict[tuple[str, date], tuple[str, bool]]  # each part's days so far: the flag, and whether it is withheld


@dataclass(frozen=True)
class Redone:
    part: Index
    old: Close
    before: AnyState | None  # none on the start day
    closed: Closed
    instructions: Instructions  # those of its day that still stand
    flag: str
    is_withheld: bool
    start_plan: Plan | None
    compositions: list[tuple[Composition, str]]  # each with its new text
    after: AnyState
    changes: list[LevelChange]  # to the levels that stand for the day
    left_out: Batches


def recalculate(
    family: Family, since: date, rejected: Batches, approved: Instructions | None = None
) -> Iterator[Redone]:
    """Given the moves that are `approved`, a treatment changes in no other way."""
    family.book = StoredBook(family)
    marks: Marks = {}
    try:
        for part in family.parts.values():
            # The former calculator's levels stay as given. Shares and divisors follow the prices of their last day.
            first = max(since, part.taken_over_on + timedelta(1)) if part.taken_over_on else since
            closes = _with_reopened(family, part, _settled_closes(part, first), rejected)
            is_retaken = closes[0].is_former and since < first and family.rules(part).holds_stocks
            state = state_after(closes.pop(0)) if closes[0].date < first and not is_retaken else None
            if closes:
                yield from _Stretch(family, part, state, closes, rejected, approved, marks).days()
    finally:
        family.book = StoredBook(family)


def _settled_closes(part: Index, since: date) -> list[Close]:
    """From the last with a state before `since`, or from the start."""
    closes = part.closes.exclude(status__in=(Status.REPLACED, Status.HELD, Status.CALCULATED))
    first = closes.filter(has_state=True, date__lt=since).order_by("date").values_list("date", flat=True).last()
    latest = closes.filter(date__gte=first or date.min).order_by("date", "-pk").distinct("date")
    return list(latest.select_related("rulebook", "run").prefetch_related("compositions__run"))


def _with_reopened(family: Family, part: Index, closes: list[Close], rejected: Batches) -> list[Close]:
    """With an unsaved stand-in for each day that was closed by mistake."""
    stand_ins = []
    for day, batch in reopened_days(family, part).items():
        if day > closes[0].date and batch not in rejected:
            following = next(close for close in closes if close.date > day)
            like = {"run": following.run, "text": storing.leaving_out("{}", following.left_out)}
            stand_ins.append(Close(index=part, date=day, rulebook=family.version_on(day), has_state=False, **like))
    return sorted([*closes, *stand_ins], key=lambda close: close.date)


def _compositions(close: Close) -> list[Composition]:
    return sorted(close.compositions.all(), key=lambda one: one.pk) if close.pk else []


class _Stretch:
    """The closes of one index or basket that follow a state, or that begin with its start day."""

    def __init__(
        self,
        family: Family,
        part: Index,
        state: AnyState | None,
        closes: list[Close],
        rejected: Batches,
        approved: Instructions | None,
        marks: Marks,
    ) -> None:
        self._family, self._part, self._state, self._closes = family, part, state, closes
        self._rejected, self._marks = rejected, marks
        first, last = state.day if state else closes[0].date, closes[-1].date
        compositions = [one for close in closes for one in _compositions(close)]

        # Waiting shares may have been through treatments from before the first of these days.
        worked: list[Close | Composition] = [*closes, *compositions]
        stored = {one: self._left_out(taken) for taken in worked for one in taken.instructions}
        followed = dict.fromkeys(
            moved
            for one, left_out in stored.items()
            for moved in following_their_actions([one], family.batch, family.calendar(part), (first, last), left_out)
        )
        self._instructions = [one for one in followed if approved is None or one in stored or one in approved]

        # A fixing day within the stretch is added as it is calculated again.
        fixing_days = {one.plan.review.fixing for one in compositions}
        # The first composition's may lie before the start, and needs no close.
        start = date.min if part.taken_over_on else family.rules(part).first_day
        earlier = (day for day in fixing_days if start <= day < closes[0].date)
        self._fixings = {day: Close.objects.holding(part, day).state_on(day) for day in earlier}

        states = [*filter(None, [state]), *(close.state for close in closes if close.has_state)]
        codes = {code for one in compositions for code in one.target}.union(*map(held_in, states))
        days = (min([first, *fixing_days]), last)
        priced = codes.union(*map(held_in, self._fixings.values()))

        @cache
        def rows(left_out: Batches) -> dict[str, pl.DataFrame]:
            given = family.taken_over_rows() if closes[0].is_former else {}
            return family.without(left_out).closing_rows(part, days, priced) | given

        @cache
        def stepper(version: RulebookVersion, left_out: Batches) -> Stepper:
            return family.without(left_out).closing(part, days, codes, self._instructions, rows(left_out), version)

        self._rows, self._stepper_for = rows, stepper
        levels = Level.objects.filter(stands(None, "close"), close__index=part, close__date__gte=closes[0].date)
        figures = levels.values_list("close__date", "variant", "level")
        self._published = {(day, variant): level for day, variant, level in figures}

    def _left_out(self, old: Close | Composition) -> Batches:
        return tuple(batch for batch in self._rejected if batch > old.run.batch or batch in old.left_out)

    def _stepper(self, old: Close | Composition) -> Stepper:
        return self._stepper_for(old.rulebook, self._left_out(old))

    def days(self) -> Iterator[Redone]:
        state = self._state
        for close in self._closes:
            yield (redone := self._day(close, state))
            state = redone.after

    def _day(self, old: Close, before: AnyState | None) -> Redone:
        stepper = self._stepper(old)
        compositions = _compositions(old)
        # The first composition is no rebalance: the start day is made from it.
        first = compositions.pop(0) if before is None and compositions and not old.is_former else None
        plan = first.as_fixed if first else None
        if before:
            closed = stepper.close(before, old.date)
        else:
            closed = stepper.take_over_again(old.state) if old.is_former else stepper.start(plan)
        self._fixings[old.date] = after = closed.state
        self._family.book.add(self._part.part, old.date, BasketClose(after.levels, closed.exposure))
        texts = [(first, canonical(first.details | {"state": after.to_json()}))] if first else []
        for composition in compositions:
            after, text = self._rebalanced(composition, after, old.date)
            texts.append((composition, text))
        instructions = self._between(before.day if before else old.date, old.date)
        mark = self._marks[self._part.part, old.date] = ("", False) if old.is_former else self._mark(old, closed.state)
        changes = [] if old.is_former else self._withdrawals(old) if mark[1] else self._changes(old, closed.state)
        return Redone(
            self._part, old, before, closed, instructions, *mark, plan, texts, after, changes, self._left_out(old)
        )

    def _rebalanced(self, old: Composition, state: AnyState, day: date) -> tuple[State, str]:
        stepper, fixing = self._stepper(old), self._fixings[old.plan.review.fixing]
        assert isinstance(state, State) and isinstance(fixing, State)
        again = stepper.rebalance(state, old.as_fixed, fixing)
        waited_through = self._between(fixing.day + timedelta(1), day)
        assert again.state
        text = storing.composition_text(again, stepper.market.securities.ids, waited_through)
        return again.state, storing.leaving_out(text, self._left_out(old))

    def _between(self, first: date, last: date) -> Instructions:
        return tuple(one for one in self._instructions if first <= one.day <= last)

    def _mark(self, old: Close, state: AnyState) -> tuple[str, bool]:
        """A withheld day gets its level once no disruption covers it, and a published one loses it once one does."""
        rules, was_withheld = self._family.rules(self._part, old.date), old.status == Status.WITHHELD
        if old == self._part.head and old.is_provisional:
            return old.flag, True  # the daily run calculates that one again
        declared = self._rows(self._left_out(old))["disruptions"]
        own = disruptions.on(old.date, declared, self._family, self._stepper(old).market, held_in(state))
        marks = [(own.flag, rules.operations.disruption == "no_level")] if own else []
        baskets = () if rules.holds_stocks else rules.built_on
        marks += [self._marks.get((basket, old.date), (old.flag, was_withheld)) for basket in baskets]
        # A level that was set in spite of a known disruption stands, as does the history that a launch approved.
        is_at_stake = was_withheld or not old.pk or not (old.flag or old.backtested or old.date == rules.start)
        return next((flag for flag, _ in marks if flag), ""), is_at_stake and any(withheld for _, withheld in marks)

    def _withdrawals(self, old: Close) -> list[LevelChange]:
        part, day = self._part, old.date
        return [
            LevelChange(part.slug, part.name, day, variant, self._published[day, variant], None)
            for variant in self._family.rules(part, day).variants
            if (day, variant) in self._published
        ]

    def _changes(self, old: Close, state: AnyState) -> list[LevelChange]:
        part, day = self._part, old.date
        rules, is_new = self._family.rules(part, day), not old.pk or old.status == Status.WITHHELD
        corrected = (published(level, rules.calculation.decimals.level) for level in state.levels.tolist())
        return [
            LevelChange(part.slug, part.name, day, variant, before, after)
            for variant, after in zip(rules.variants, corrected, strict=True)
            if (before := self._published.get((day, variant), None if is_new else after)) != after
        ]

"""When an input to a published level changes: find what it would change, ask the committee, and carry that out.

Decisions stand as they were taken: the same compositions and treatments are taken through the corrected data. A
treatment follows its action where that has been amended, and falls away where it has not happened.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from typing import Any

from django.db.models import Min

from calculations.archive.inputs import READ_BY_A_CLOSE
from calculations.archive.stepping import AnyState, Closed, Stepper
from calculations.evidence.hashing import canonical
from calculations.figures import counted
from calculations.levels import State
from calculations.overlays import BasketClose
from calculations.reviews import Plan
from calculations.rounding import published
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices import disruptions, storing
from indexadmin.indices.causes import cause_of
from indexadmin.indices.family import Family, StoredBook, held_in, settled_day, state_after
from indexadmin.indices.instructions import following_their_actions
from indexadmin.indices.models import Close, Composition, Index, Level, RulebookVersion, Run
from indexadmin.indices.series import standing_levels
from indexadmin.market.models import Batch

KIND = "restatement"
# Instructions as they are once they have followed an amended action.
Moved = list[dict[str, Any]]
MEASURES = {
    "restate": "Restate the published levels",
    "from_today": "Correct from today on, and let published levels stand",
}


@dataclass
class Redone:
    old: Close
    closed: Closed
    before: AnyState | None
    after: AnyState
    instructions: list[dict[str, Any]]  # those of its day that still stand
    flag: str
    plan: Plan | None = None  # of the start day
    compositions: list[tuple[Composition, str]] = field(default_factory=list)


def _as_fixed(composition: Composition) -> Plan:
    target = composition.details["target"]
    return replace(
        Plan.from_json(composition.details["plan"]),
        securities=tuple(target),
        weights=tuple(target.values()),
        weighed_among=(),
    )


def _settled_closes(part: Index, since: date) -> list[Close]:
    """From the last with a state before `since`, or from the start."""
    closes = part.closes.exclude(status__in=(Close.Status.REPLACED, Close.Status.HELD, Close.Status.CALCULATED))
    first = closes.filter(has_state=True, date__lt=since).order_by("date").values_list("date", flat=True).last()
    latest = closes.filter(date__gte=first or date.min).order_by("date", "-pk").distinct("date")
    return list(latest.select_related("rulebook").prefetch_related("compositions", "levels"))


def recalculate(family: Family, since: date, moved: Moved | None = None) -> Iterator[tuple[Index, Redone]]:
    """With `moved`, a treatment changes only as the committee has approved."""
    family.book = StoredBook(family)
    try:
        for part in family.parts.values():
            yield from ((part, redone) for redone in _recalculate_part(family, part, since, moved))
    finally:
        family.book = StoredBook(family)


def _recalculate_part(family: Family, part: Index, since: date, moved: Moved | None) -> Iterator[Redone]:
    closes = _settled_closes(part, since)
    state = state_after(closes.pop(0)) if closes[0].date < since else None
    if not closes:
        return
    plans = {one.pk: _as_fixed(one) for close in closes for one in close.compositions.all()}
    stored = [one for close in closes for one in close.details.get("instructions", ())]
    # Waiting shares may have been through treatments from before the first of these days.
    stored += [one for close in closes for taken in close.compositions.all() for one in taken.details["instructions"]]
    days = (state.day if state else closes[0].date, closes[-1].date)
    followed = following_their_actions(stored, family.batch, family.calendar(part), days)
    instructions = [
        one
        for at, one in enumerate(followed)
        if one not in followed[:at] and (moved is None or one in stored or one in moved)
    ]

    def between(first: date, last: date) -> list[dict[str, Any]]:
        return [one for one in instructions if str(first) <= one["day"] <= str(last)]

    first = min(state.day if state else closes[0].date, *(plan.review.fixing for plan in plans.values()), date.max)
    codes = {code for plan in plans.values() for code in plan.securities} | set(held_in(state) if state else ())
    codes |= {code for close in closes if close.has_state for code in held_in(close.state)}
    fixings = {
        day: Close.objects.on(part, day).state
        for plan in plans.values()
        if (day := plan.review.fixing) < closes[0].date
    }
    rows = family.closing_rows(part, (first, closes[-1].date), codes.union(*map(held_in, fixings.values())))

    @cache
    def stepper(version: RulebookVersion) -> Stepper:
        return family.closing(part, (first, closes[-1].date), codes, instructions, rows, version)

    for close in closes:
        steps = stepper(close.rulebook)
        compositions = sorted(close.compositions.all(), key=lambda one: one.pk)
        if state is None:
            plan = plans[compositions[0].pk] if compositions else None
            closed = steps.start(plan)
        else:
            plan = None
            closed = steps.close(state, close.date)
        flag = close.flag
        if isinstance(closed.state, State) and close.status != Close.Status.WITHHELD:
            disrupted = disruptions.on(close.date, rows["disruptions"], family, steps.market, closed.state.securities)
            flag = disrupted.flag if disrupted else ""
        redone = Redone(
            close, closed, state, closed.state, between(close.previous_day or close.date, close.date), flag, plan
        )
        fixings[close.date] = state = redone.closed.state
        family.book.add(part.part, close.date, BasketClose(state.levels, redone.closed.exposure))
        for old in compositions:
            fixing = fixings[plans[old.pk].review.fixing]
            assert isinstance(state, State) and isinstance(fixing, State)
            if redone.plan and old is compositions[0]:
                redone.compositions.append((old, canonical(old.details | {"state": state.to_json()})))
                continue
            again = stepper(old.rulebook).rebalance(state, plans[old.pk], fixing)
            waited_through = between(fixing.day + timedelta(1), close.date)
            redone.compositions.append(
                (old, storing.composition_text(again, steps.market.securities.ids, waited_through))
            )
            state = again.state
            assert state
        redone.after = state
        yield redone


def _published_levels(part: Index, since: date) -> dict[tuple[date, str], Level]:
    levels = standing_levels(part).filter(close__date__gte=since).select_related("close")
    return {(level.close.date, level.variant): level for level in levels.defer("close__text")}


def _differences(
    family: Family, part: Index, redone: Redone, published_levels: dict[tuple[date, str], Level]
) -> list[dict[str, Any]]:
    rules = family.rules(part, redone.old.date)
    found = []
    for variant, unrounded in zip(rules.variants, redone.closed.state.levels.tolist(), strict=True):
        level = published_levels.get((redone.old.date, variant))
        corrected = published(unrounded, rules.calculation.decimals.level)
        if level and level.level != corrected:
            found.append(
                {
                    "index": part.slug,
                    "name": part.name,
                    "date": redone.old.date,
                    "variant": variant,
                    "published": level.level,
                    "corrected": corrected,
                }
            )
    return found


@dataclass(frozen=True)
class Effect:
    changes: list[dict[str, Any]]  # the published levels that would change
    outcome: list[Any]  # every recalculated level, and the states that the index would go on from
    goes_on_differently: bool
    undone: list[int]  # the proposals whose treatments fall away
    moved: Moved
    securities: set[str]  # those held on any of the days


def effect_of(family: Family, since: date) -> Effect:
    published_levels = {part.pk: _published_levels(part, since) for part in family.parts.values()}
    changes = []
    levels = []
    latest = {}
    before = []
    after = []
    securities: set[str] = set()
    for part, redone in recalculate(family, since):
        changes += _differences(family, part, redone, published_levels[part.pk])
        levels.append(redone.closed.state.levels.tolist())
        latest[part.pk] = redone
        before += redone.old.details.get("instructions", ())
        after += redone.instructions
        securities.update(held_in(redone.closed.state), held_in(redone.after), held_in(redone.before or redone.after))
    last = {pk: (one.after.to_json(), state_after(one.old).to_json()) for pk, one in latest.items()}
    # The level is not among what the next day starts from, bar in a hedge; a change there shows in `changes`.
    differs = any(new | {"levels": None} != old | {"levels": None} for new, old in last.values())
    undone = sorted({one["proposal"] for one in before} - {one["proposal"] for one in after})
    moved = [one for at, one in enumerate(after) if one not in before and one not in after[:at]]
    return Effect(changes, [levels, [new for new, _ in last.values()], moved], differs, undone, moved, securities)


def _wording(content: dict[str, Any]) -> Wording:
    return Wording(f"Correction from {content['since']}: {counted(len(content['changes']), 'level')} affected", content)


def look_for(family: Family, pending: Proposal | None) -> None:
    """Among the batches that the index hasn't seen. `pending` is a correction that awaits its decision."""
    root = family.root
    last_day = max(settled_day(part) for part in family.parts.values())
    news = Batch.objects.filter(
        number__gt=root.seen_batch, number__lte=family.batch, kind__in=READ_BY_A_CLOSE, earliest__lte=last_day
    )
    since = news.aggregate(day=Min("earliest"))["day"]
    if since is None:
        return
    earlier = pending.content if pending else {}
    since = min(since, date.fromisoformat(earlier["since"])) if earlier else since
    effect = effect_of(family, since)
    if not (effect.changes or effect.goes_on_differently):
        if pending:
            proposals.withdraw(None, pending, "After further corrections, no level differs any more.")
        return
    # Differences that the committee knows of, or has chosen to let stand, are no news.
    if effect.outcome == effect_of(Family(root, root.seen_batch), since).outcome:
        return
    causes = {
        str(batch.number): cause
        for batch in news.order_by("number")[:50]
        if (cause := cause_of(batch, effect.securities))
    }
    content = {
        "since": since,
        "until": last_day,
        "changes": effect.changes,
        "undone": effect.undone,
        "moved": effect.moved,
        "causes": earlier.get("causes", {}) | causes,
        "measure": earlier.get("measure", "restate"),
        "reason": earlier.get("reason", ""),
    }
    if pending:
        proposals.revise(None, pending, _wording(content), "New data changed what the correction would do.")
    else:
        proposals.open_for_votes(None, proposals.draft(None, _wording(content), kind=KIND, key=KIND, **root.about))


@change()
def choose(actor: User, proposal: Proposal, measure: str, reason: str) -> Proposal:
    content = proposal.content | {"measure": measure, "reason": reason}
    return proposals.revise(actor, proposal, _wording(content), f"{MEASURES[measure]}: {reason}")


@change()
def apply(family: Family, proposal: Proposal) -> None:
    """With the data that the index has seen, which is what the committee saw. Newer batches are looked at next."""
    content = proposals.approved_content(proposal)
    seen = Family(family.root, family.root.seen_batch)
    seen.parts = family.parts
    since = date.fromisoformat(content["since"])
    run = storing.new_run(seen, Run.Kind.CORRECTION, proposal)
    restated = set()
    published_levels = {part.pk: _published_levels(part, since) for part in family.parts.values()}
    for part in family.parts.values():
        part.closes.filter(status__in=(Close.Status.HELD, Close.Status.CALCULATED)).update(status=Close.Status.REPLACED)
        assert part.head
        part.head = Close.objects.on(part, part.head.previous_day) if part.head.is_pending else part.head
    for part, redone in list(recalculate(seen, since, content.get("moved", []))):
        old = redone.old
        rules = family.rules(part, redone.old.date)
        text = storing.close_text(redone.closed, redone.instructions, plan=redone.plan and redone.plan.to_json())
        close = Close(
            index=part, date=old.date, previous_day=old.previous_day, run=run, rulebook=old.rulebook, text=text
        )
        close.status = Close.Status.UNPUBLISHED
        close.backtested = old.backtested
        close.flag = redone.flag
        differences = _differences(family, part, redone, published_levels[part.pk])
        if old.status == Close.Status.WITHHELD:
            close.status = Close.Status.WITHHELD
        elif differences and content["measure"] == "restate":
            close.restates = published_levels[part.pk][old.date, rules.variants[0]].close
            close.status = Close.Status.PUBLISHED
            close.published_at = clock.now()
            restated.add(close.date)
        levels = storing.store_close(close, rules, redone.closed, redone.before.levels if redone.before else None)
        if close.restates:
            before = storing.level_figures(close.restates.levels.order_by("position"))
            storing.log_close("level.restated", None, "Restated", close, levels, before=before, proposal=proposal.pk)
            part.latest = close if part.latest_id == close.restates_id else part.latest
        for earlier, text in redone.compositions:
            again = Composition.objects.create(
                index=part, close=close, run=run, rulebook=earlier.rulebook, proposal=earlier.proposal, text=text
            )
            storing.log_composition(again)
        part.head = close
    for part in family.parts.values():
        part.save(update_fields=["head", "latest"])
    effect = (
        f"The levels of {counted(len(restated), 'day')} have been restated"
        if content["measure"] == "restate"
        else "Published levels stand"
    )
    proposals.mark_applied(proposal, f"{effect}. The index goes on from the corrected shares and divisors.")

"""Extraordinary events: a confirmed action that a rulebook leaves to its committee."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

import numpy as np

from calculations.actions import EXITS
from calculations.errors import CalculationError
from calculations.figures import counted
from calculations.levels import State
from calculations.selection.fields import Fields
from calculations.selection.select import screened, take_steps
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices import treatments
from indexadmin.indices.family import Family, stock_state, successors
from indexadmin.indices.instructions import HORIZON, KIND, version_in_force
from indexadmin.indices.models import Close, Index
from indexadmin.indices.previews import last_settled, preview
from indexadmin.indices.rebalances import check_effective_day
from indexadmin.indices.treatments import Choice
from indexadmin.market.models import ActionVersion, CorporateAction, Security
from indexadmin.market.models.actions import NOTIFICATIONS
from indexadmin.market.wording import type_name

_MOST_SUCCESSORS = 10


def _exited_by(day: date, codes: Iterable[str]) -> set[str]:
    exits = CorporateAction.objects.filter(in_force=True, type__in=EXITS, security__in=codes, ex_date__lte=day)
    return set(exits.values_list("security", flat=True))


def lost_successor(proposal: Proposal) -> str | None:
    """The chosen one, where it can no longer be bought on the day."""
    assert proposal.effective_on
    return min(_exited_by(proposal.effective_on, successors(proposal.content["instructions"])), default=None)


def _successors(family: Family, part: Index, close: Close, state: State, terms: ActionVersion) -> list[dict[str, Any]]:
    """Non-members that pass every screen: those that a review would select first, and then by size."""
    stepper = family.reviewing(part, (close.date, close.date), {*state.securities, *filter(None, [terms.other])})
    securities = stepper.market.securities
    members = securities.mask(state.securities)
    fields = Fields(stepper.rulebook, stepper.calculation.prices, close.date, members)
    baskets = family.rulebook().parts
    verdicts = screened(fields, baskets)
    eligible = verdicts.selected & ~members
    chosen = take_steps(fields, verdicts).selected
    sizes = fields.within(eligible).numbers("market_cap")
    ranked = sorted(np.flatnonzero(eligible).tolist(), key=lambda at: (not chosen[at], -np.nan_to_num(sizes[at]), at))
    found = [
        {"security": str(securities.ids[at]), "size": None if np.isnan(sizes[at]) else float(sizes[at])}
        | {"basis": "A review would select it" if chosen[at] else "Passes every screen"}
        for at in ranked[:_MOST_SUCCESSORS]
    ]
    if terms.other in securities.position and terms.other not in state.securities and terms.type != "spin_off":
        basis = "Its new listing" if terms.type == "exchange_change" else "The acquirer"
        found = [
            {"security": terms.other, "size": None, "basis": basis},
            *(one for one in found if one["security"] != terms.other),
        ]
    return found


def _dated(family: Family, part: Index, instructions: Iterable[dict[str, Any]], day: date) -> list[dict[str, Any]]:
    dated = []
    for one in instructions:
        if later := one.pop("opens_later", 0):
            dated.append({"security": one["security"], "treatment": "keep", "day": day.isoformat()})
        dated.append(one | {"day": family.calendar(part).shift(day, later).isoformat()})
    return dated


def wording(
    family: Family,
    part: Index,
    terms: ActionVersion,
    effective_on: date,
    choice: Choice | None = None,
    reason: str = "",
) -> Wording:
    close = last_settled(part)
    rules = family.rules(part)
    assert close
    state = stock_state(close, after=True)
    ex_day = family.calendar(part).on_or_after(terms.ex_date)
    if terms.security not in state.securities:
        raise ConflictError(f"{terms.security} is not held by {part}.")
    on_the_day = effective_on == ex_day
    if terms.type in treatments.ONE_DAY_ONLY and not on_the_day:
        raise ConflictError(f"A {type_name(terms.type).lower()} can only be treated on its ex-date.")
    offered = treatments.treatments(rules, terms, state.securities, on_the_day=on_the_day)
    ranked = _successors(family, part, close, state, terms) if "successor" in offered else []
    gone = _exited_by(effective_on, [one["security"] for one in ranked])
    ranked = [one for one in ranked if one["security"] not in gone]
    offered = [name for name in offered if name != "successor" or ranked]
    weights = preview(family, part, close, None).weights_before
    smallest = min((code for code in weights if code != terms.security), key=weights.__getitem__, default="")
    others = {"successor": ranked[0]["security"] if ranked else "", "add_child_remove_other": smallest}
    choice = choice or Choice(offered[0], others.get(offered[0], ""))
    if choice.treatment not in offered:
        raise RefusalError(f"The rulebook leaves these treatments for this event: {', '.join(offered)}.")
    allowed = {"successor": [one["security"] for one in ranked], "add_child_remove_other": list(weights)}.get(
        choice.treatment
    )
    if allowed is not None and choice.other not in allowed:
        raise RefusalError(f"For this treatment, name one of {', '.join(allowed[:12])}{' …' * (len(allowed) > 12)}.")
    choice = Choice(
        choice.treatment, choice.other if allowed else "", choice.price if choice.treatment == "write_down" else None
    )

    options = [choice if name == choice.treatment else Choice(name, others.get(name, "")) for name in offered]
    effects = [_effect(family, part, close, terms, option, on_the_day) for option in options]
    chosen = effects[offered.index(choice.treatment)]
    minimum = rules.selection.minimum
    if chosen["problem"] and choice.treatment != offered[0]:
        raise RefusalError(chosen["problem"])
    too_few = minimum and not chosen["problem"] and chosen["members"] < min(minimum, len(weights))
    content = {
        "action": terms.action_id,
        "version": terms.pk,
        "event": {"type": terms.type, "security": terms.security, "ex_date": terms.ex_date, "terms": terms.in_names},
        "choice": asdict(choice),
        "is_default": choice.treatment == offered[0],
        "reason": reason,
        "instructions": _dated(
            family, part, treatments.instructions(choice, terms, on_the_day=on_the_day), effective_on
        ),
        "held_from": ex_day if treatments.is_held_meanwhile(rules, terms) else None,
        "priced_on": close.date,
        "weight": weights[terms.security],
        "options": effects,
        "successors": ranked,
        "questions": [f"This would leave {counted(chosen['members'], 'member')}; the rulebook asks for {minimum}."]
        if too_few
        else [],
    }
    return Wording(f"{type_name(terms.type)}: {Security.objects.get(code=terms.security)}", content, effective_on)


def _effect(
    family: Family, part: Index, close: Close, terms: ActionVersion, choice: Choice, on_the_day: bool
) -> dict[str, Any]:
    effect: dict[str, Any] = asdict(choice) | {"problem": ""}
    try:
        steps = [
            {k: v for k, v in one.items() if k != "opens_later"}
            for one in treatments.instructions(choice, terms, on_the_day=on_the_day)
        ]
        seen = preview(family, part, close, terms if on_the_day else None, steps)
    except (CalculationError, RefusalError) as problem:
        return effect | {"problem": str(problem)}
    named = dict.fromkeys(filter(None, (terms.security, terms.other, choice.other)))
    weights = {code: [seen.weights_before.get(code), seen.weights_after.get(code)] for code in named}
    return effect | {
        "members": len(seen.after.securities),
        "level_change": round(seen.level_change, 12),
        "divisor_change": round(float(seen.after.divisors[0] / seen.before.divisors[0] - 1), 12),
        "weights": {code: pair for code, pair in weights.items() if any(pair)},
    }


def open_due(family: Family, part: Index, close: Close, held: tuple[str, ...]) -> list[Proposal]:
    """A proposal for each coming event of a holding that has had none, with the rulebook's own treatment."""
    types = family.rules(part).committee.events
    opened = []
    period = (max(close.date - HORIZON, part.launched_on or close.date), close.date + HORIZON)
    actions = CorporateAction.objects.filter(in_force=True, type__in=types, security__in=held, ex_date__range=period)
    for action in actions.order_by("ex_date", "pk") if types else ():
        version = version_in_force(action.pk)
        # An exit that is confirmed after its ex-date was published is a correction, not a choice.
        if version is None or (action.ex_date <= close.date and action.type not in NOTIFICATIONS):
            continue
        earlier = Proposal.objects.filter(index=part.slug, kind=KIND, key=_key(version))
        # One that was withdrawn before its day, having lost its successor, is put afresh.
        if not earlier.exclude(state=Proposal.State.WITHDRAWN, effective_on__gt=close.date).exists():
            day = family.calendar(part).on_or_after(max(action.ex_date, close.date + timedelta(1)))
            draft = proposals.draft(None, wording(family, part, version, day), **_about(part, version))
            opened.append(proposals.open_for_votes(None, draft))
    return opened


def _key(version: ActionVersion) -> str:
    return f"action {version.action_id} version {version.pk}"


def _about(part: Index, version: ActionVersion) -> dict[str, Any]:
    return {"kind": KIND, "key": _key(version), "security": version.security, **part.about}


@change()
def propose_again(actor: User, part: Index, action: CorporateAction, effective_on: date) -> Proposal:
    """For a member that is still held after its event: the first proposal was rejected, or decided to keep it."""
    family = Family.locked(part)
    version = version_in_force(action.pk)
    part = family.parts[part.part]
    if version is None or action.type not in family.rules(part).committee.events:
        raise RefusalError("The rulebook leaves the committee no choice about this action.")
    check_effective_day(family, part, effective_on, at_the_open=True)
    if effective_on < action.ex_date:
        raise RefusalError(f"It can't be treated before its ex-date, {action.ex_date}.")
    return proposals.draft(actor, wording(family, part, version, effective_on), **_about(part, version))


def rewording(
    proposal: Proposal, effective_on: date | None = None, choice: Choice | None = None, reason: str | None = None
) -> Wording:
    part = Index.objects.get(slug=proposal.index)
    content = proposal.content
    terms = ActionVersion.objects.get(pk=content["version"])
    family = Family(part)
    assert proposal.effective_on
    if choice is None:
        still = treatments.treatments(family.rules(part), terms, (), on_the_day=False)
        choice = Choice(**content["choice"]) if content["choice"]["treatment"] in still else None
    return wording(
        family,
        part,
        terms,
        effective_on or proposal.effective_on,
        choice,
        content["reason"] if reason is None else reason,
    )


@change()
def choose(actor: User, proposal: Proposal, choice: Choice, reason: str) -> Proposal:
    note = f"{treatments.LABELS.get(choice.treatment, '')}: {reason}"
    return proposals.revise(actor, proposal, rewording(proposal, choice=choice, reason=reason), note)

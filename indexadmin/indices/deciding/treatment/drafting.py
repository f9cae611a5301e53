from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from calculations.actions import EXITS
from calculations.archive.journal import DecidedInstruction, Instructions
from calculations.errors import CalculationError
from calculations.figures import counted, percent
from calculations.levels import State
from calculations.levels.maintenance import RESERVE
from calculations.selection.fields import Fields
from calculations.selection.select import screened, take_steps
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_effective_day
from indexadmin.indices.deciding.kind import Occasion
from indexadmin.indices.deciding.treatment import freezing, options
from indexadmin.indices.deciding.treatment.content import Event, Option, Successor, Treatment
from indexadmin.indices.deciding.treatment.effect import HORIZON, version_in_force
from indexadmin.indices.deciding.treatment.options import Choice
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.previews import last_settled, preview
from indexadmin.indices.ledger.states import settled_day, successors
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import ActionVersion, CorporateAction, Security
from indexadmin.market.models.actions import NOTIFICATIONS
from indexadmin.market.wording import type_name

_MOST_SUCCESSORS = 10


def _exited_by(day: date, codes: Iterable[str]) -> set[str]:
    exits = CorporateAction.objects.filter(in_force=True, type__in=EXITS, security__in=codes, ex_date__lte=day)
    return set(exits.values_list("security", flat=True))


def _successors(family: Family, part: Index, close: Close, state: State, terms: ActionVersion) -> list[Successor]:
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
        Successor(
            str(securities.ids[at]),
            None if np.isnan(sizes[at]) else float(sizes[at]),
            "A review would select it" if chosen[at] else "Passes every screen",
        )
        for at in ranked[:_MOST_SUCCESSORS]
    ]
    if terms.other in securities.position and terms.other not in state.securities and terms.type != "spin_off":
        at, own = securities.columns([terms.other, terms.security])
        is_the_same_company = terms.type == "exchange_change" and securities.company[at] == securities.company[own]
        if stepper.rulebook.committee.entrants_must_pass and not (eligible[at] or is_the_same_company):
            return found
        basis = "Its new listing" if terms.type == "exchange_change" else "The acquirer"
        found = [Successor(terms.other, None, basis), *(one for one in found if one.security != terms.other)]
    return found


def _dated(family: Family, part: Index, choice: Choice, terms: ActionVersion, day: date) -> Instructions:
    if choice.treatment == "hold":
        return freezing.holds(family, part, (terms.security, *choice.also), terms.ex_date, day)
    calendar = family.calendar(part)
    on_the_day = day == calendar.on_or_after(terms.ex_date)
    bears_the_fall = choice.treatment == "bear_the_fall"
    kept = (DecidedInstruction(day, terms.security, "keep"),) if bears_the_fall else ()
    return kept + options.instructions(choice, terms, calendar.shift(day, len(kept)), on_the_day=on_the_day)


def _checked(choice: Choice, offered: list[str], ranked: list[Successor], members: list[str]) -> Choice:
    """Without the terms that its treatment has no use for."""
    if choice.treatment not in offered:
        raise RefusalError(f"The rulebook leaves these treatments for this event: {', '.join(offered)}.")
    others = {"successor": [one.security for one in ranked], "add_child_remove_other": members}
    allowed = others.get(choice.treatment)
    if allowed is not None and choice.other not in allowed:
        raise RefusalError(f"For this treatment, name one of {', '.join(allowed[:12])}{' …' * (len(allowed) > 12)}.")
    price = choice.price if choice.treatment == "write_down" else None
    also = tuple(sorted(set(choice.also))) if choice.treatment == "hold" else ()
    if strangers := set(also).difference(members):
        raise RefusalError(f"Only members can be held, and not {', '.join(map(Security.label, sorted(strangers)))}.")
    return Choice(choice.treatment, choice.other if allowed else "", price, also)


def _wording(
    family: Family,
    part: Index,
    terms: ActionVersion,
    effective_on: date,
    choice: Choice | None = None,
    reason: str = "",
) -> Wording[Treatment]:
    close = last_settled(part)
    rules = family.rules(part)
    assert close
    state = family.maintained(close)
    ex_day = family.calendar(part).on_or_after(terms.ex_date)
    if terms.security not in state.securities:
        raise ConflictError(f"{terms.security} is not held by {part}.")
    on_the_day = effective_on == ex_day
    if terms.type in options.ONE_DAY_ONLY and not on_the_day:
        raise ConflictError(f"A {type_name(terms.type).lower()} can only be treated on its ex-date.")
    offered = options.offered(rules, terms, state.securities, on_the_day=on_the_day)
    ranked = _successors(family, part, close, state, terms) if "successor" in offered else []
    gone = _exited_by(effective_on, [one.security for one in ranked])
    ranked = [one for one in ranked if one.security not in gone]
    offered = [name for name in offered if name != "successor" or ranked]
    weights = preview(family, part, close, None).weights_before
    smallest = min((code for code in weights if code != terms.security), key=weights.__getitem__, default="")
    others = {"successor": ranked[0].security if ranked else "", "add_child_remove_other": smallest}
    members = [code for code in weights if code != terms.security]
    choice = _checked(choice or Choice(offered[0], others.get(offered[0], "")), offered, ranked, members)
    choices = [choice if name == choice.treatment else Choice(name, others.get(name, "")) for name in offered]
    effects = tuple(_option(family, part, close, terms, one, effective_on) for one in choices)
    chosen = effects[offered.index(choice.treatment)]
    if chosen.problem and choice.treatment != offered[0]:
        raise RefusalError(chosen.problem)
    minimum, left = rules.selection.minimum, chosen.members
    questions = []
    if minimum and left is not None and left < min(minimum, len(weights)):
        questions.append(f"This would leave {counted(left, 'member')}; the rulebook asks for {minimum}.")
    if terms.type == "takeover_bid" and (least := rules.committee.takeover_bid_above):
        questions.append(
            f"Is the bid for more than {percent(least)} of the votes? The rulebook counts no smaller one, and the "
            "action doesn't record its size. If it isn't, have a calculator cancel the action."
        )
    content = Treatment(
        action=terms.action_id,
        version=terms.pk,
        event=Event(terms.type, terms.security, terms.ex_date, terms.in_names),
        choice=choice,
        is_default=choice.treatment == offered[0],
        reason=reason,
        instructions=_dated(family, part, choice, terms, effective_on),
        held_from=None,
        priced_on=close.date,
        weight=weights[terms.security],
        options=effects,
        successors=tuple(ranked),
        questions=tuple(questions),
    )
    return Wording(f"{type_name(terms.type)}: {Security.objects.get(code=terms.security)}", content, effective_on)


def _option(family: Family, part: Index, close: Close, terms: ActionVersion, choice: Choice, day: date) -> Option:
    ex_day, is_a_hold = family.calendar(part).on_or_after(terms.ex_date), choice.treatment == "hold"
    on_the_day = day == ex_day
    if choice.treatment == "keep" and terms.security in family.maintained(close).frozen:
        return Option(**vars(choice), problem="It is held at a fixed price already, until the next composition.")
    try:
        if is_a_hold:
            instructions = _dated(family, part, choice, terms, day)
        else:
            instructions = options.instructions(choice, terms, terms.ex_date, on_the_day=on_the_day)
        seen = preview(family, part, close, terms if on_the_day else None, instructions)
    except (CalculationError, RefusalError) as problem:
        return Option(**vars(choice), problem=str(problem))
    named = filter(None, (terms.security, terms.other, choice.other, *choice.also))
    weights = {code: (seen.weights_before.get(code), seen.weights_after.get(code)) for code in named}
    return Option(
        **vars(choice),
        problem="",
        at_close_of=ex_day if is_a_hold and family.rules(part).committee.hold_price == "event_day" else None,
        members=len(seen.after.securities),
        reserve=next((one.security or "" for one in seen.adjustments if one.type == RESERVE and one.shares_after), ""),
        level_change=round(seen.level_change, 12),
        divisor_change=round(float(seen.after.divisors[0] / seen.before.divisors[0] - 1), 12),
        weights={code: pair for code, pair in weights.items() if any(pair)},
    )


def open_due(family: Family, part: Index) -> bool:
    """A proposal for each coming event of a holding that has had none, with the rulebook's own treatment."""
    if not (types := family.rules(part).committee.events):
        return False
    close = Close.objects.on(part, settled_day(part))
    held, opened = family.held_after(close), False
    period = (max(close.date - HORIZON, part.launched_on or close.date), close.date + HORIZON)
    actions = CorporateAction.objects.filter(in_force=True, type__in=types, security__in=held, ex_date__range=period)
    for action in actions.order_by("ex_date", "pk"):
        version = version_in_force(action.pk)
        # An exit that is confirmed after its ex-date was published is a correction, not a choice.
        if version is None or (action.ex_date <= close.date and action.type not in NOTIFICATIONS):
            continue
        earlier = Treatment.proposals().filter(index=part.slug, key=_key(version))
        # One that was withdrawn before its day, having lost its successor, is put afresh.
        if not earlier.exclude(state=Proposal.State.WITHDRAWN, effective_on__gt=close.date).exists():
            day = family.calendar(part).on_or_after(max(action.ex_date, close.date + timedelta(1)))
            proposals.open_for_votes(None, _draft(None, family, part, version, day))
            opened = True
    return opened


def _key(version: ActionVersion) -> str:
    return f"{Treatment.matter}{version.action_id} version {version.pk}"


def _draft(actor: User | None, family: Family, part: Index, version: ActionVersion, day: date) -> Proposal:
    wording = _wording(family, part, version, day)
    # Only what the rules raise holds a member undecided: a person's draft moves no level.
    if not actor and options.is_held_meanwhile(family.rules(part), version):
        wording = replace(wording, content=wording.content.holding(freezing.meanwhile(family, part, version, day)))
    return proposals.draft(actor, wording, part.about, _key(version), security=version.security)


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
    return _draft(actor, family, part, version, effective_on)


def rewording(
    proposal: Proposal, effective_on: date | None = None, choice: Choice | None = None, reason: str | None = None
) -> Wording[Treatment]:
    assert proposal.effective_on
    old, part = Treatment.of(proposal), index_of(proposal)
    family, terms = Family(part), ActionVersion.objects.get(pk=old.version)
    if choice is None and old.choice.treatment in options.offered(family.rules(part), terms, (), on_the_day=False):
        choice = old.choice
    reason = old.reason if reason is None else reason
    wording = _wording(family, part, terms, effective_on or proposal.effective_on, choice, reason)
    return replace(wording, content=wording.content.holding(old.hold_meanwhile))


def choose(actor: User, proposal: Proposal, choice: Choice, reason: str) -> Proposal:
    wording = rewording(proposal, choice=choice, reason=reason)
    return proposals.revise(actor, proposal, wording, f"{wording.content.chosen.label}: {reason}")


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Treatment]:
    check_effective_day(family, family.part_of(proposal), day, at_the_open=True)
    return rewording(proposal, day)


def keep_current(proposal: Proposal) -> None:
    """A treatment doesn't depend on prices, so it is never revised. Even an approved one can lose its basis."""
    assert proposal.effective_on
    content = Treatment.of(proposal)
    version = version_in_force(content.action)
    if version is None or version.pk != content.version:
        proposals.withdraw(None, proposal, "The corporate action has been amended or cancelled.")
    elif lost := min(_exited_by(proposal.effective_on, successors(content.instructions)), default=None):
        proposals.withdraw(None, proposal, f"The successor, {Security.label(lost)}, has an exit of its own by then.")


called_for = {Occasion.EVE: open_due}

"""Rebalances: drafted by the rules on the selection day or as a fast-track entry, and edited by the committee."""

from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import Any

from calculations.archive.inputs import given_lists, judgements
from calculations.archive.stepping import Stepper
from calculations.errors import CalculationError
from calculations.evidence.hashing import canonical, digest
from calculations.levels import State
from calculations.reviews import Draft, Override
from calculations.reviews.account import account
from calculations.schedule import GIVEN_LIST, Review, Schedule
from calculations.selection.fields import Fields
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.family import Family, settled_day, stock_state
from indexadmin.indices.models import Close, Index, ReviewRecord
from indexadmin.market.models import Security

FAST_TRACK = "fast track"
_MOVED_BY_CLOSURES = timedelta(days=10)
_GROUPINGS = ("pool", "exposure", "segment", "sector", "industry")


def due_reviews(family: Family, part: Index, after: date, until: date) -> list[Review]:
    """Those selected in the period that haven't been held yet, and those that a closure has moved to before it."""
    rules = family.rules(part, until)
    since = max(after - _MOVED_BY_CLOSURES, family.version_on(until).effective_on)
    reviews = Schedule(rules, family.closures).selected_between(min(after, since), until)
    if rules.selection.source == "members":
        lists = given_lists(family.known.table("members"), family.root.slug)
        dates = [day for day in lists["date"].unique() if (part.launched_on or until) < day <= until]
        # A list that arrives late takes effect now, rather than being backdated.
        reviews += [replace(Review.on(GIVEN_LIST, until), scheduled=max(dates))] if dates else []
    if not reviews:
        return []
    recent = part.reviews.filter(scheduled__gte=min(one.scheduled for one in reviews) - _MOVED_BY_CLOSURES)
    held = list(recent.values_list("name", "scheduled"))

    def was_held(review: Review) -> bool:
        # A closure can move the scheduled day as well.
        leeway = _MOVED_BY_CLOSURES if review.selection <= after else timedelta(0)
        return any(name == review.name and abs(day - review.scheduled) <= leeway for name, day in held)

    return [review for review in reviews if not was_held(review)]


def _facts(stepper: Stepper, day: date, codes: set[str]) -> tuple[dict[str, dict[str, str]], dict[str, float]]:
    """What the before-and-after charts group by, and each security's value traded in the index currency."""
    market, rules = stepper.market, stepper.rulebook
    columns = market.securities.columns(ordered := sorted(codes))
    scope = market.securities.mask(codes)
    names = [name for name in dict.fromkeys((*judgements(rules), *_GROUPINGS)) if name in market.research.fields]
    groups = {name: market.research.on(day, name).text[columns] for name in names} | {
        "country": market.securities.country[columns]
    }
    fields = Fields(rules, stepper.calculation.prices, day, scope).within(scope)
    traded = {}
    fields.currency = rules.currency
    with suppress(CalculationError):  # no rule needs it, and the page shows it as unknown
        traded = {
            code: value
            for code, value in zip(ordered, fields.numbers("value_traded")[columns].tolist(), strict=True)
            if value > 0
        }
    shown: dict[str, dict[str, str]] = {}
    for name, values in groups.items():
        by_security = dict(zip(ordered, values.tolist(), strict=True))
        if any(values) and by_security not in shown.values():
            shown[name] = by_security
    return shown, traded


def overtaking(
    part: Index, review: Review, states: tuple[str, ...] = ("open", "approved")
) -> tuple[date, dict[str, float]] | None:
    """The last composition that takes effect between this review's selection and its own effective day, if any.

    That is the one that the review replaces, and so what its additions and deletions are measured against.
    """
    if review.name == FAST_TRACK:
        return None
    days = (review.selection, review.effective - timedelta(1))
    applied = part.compositions.filter(close__date__range=days).select_related("close").defer("close__text")
    found = [(one.close.date, one.details["target"]) for one in applied.order_by("pk")]
    coming = Proposal.objects.filter(index=part.slug, state__in=states, effective_on__range=days)
    for other in coming.filter(lapsed=False).select_related("current").order_by("pk"):
        # Not itself, whose own day lies in between while it is being moved.
        if (
            other.effective_on
            and other.content.get("plan")
            and other.content["review"]["selection"] != str(review.selection)
        ):
            found.append((other.effective_on, {code: weight or 0.0 for code, weight in targets(other.content).items()}))
    return max(reversed(found), key=lambda pair: pair[0], default=None)


def wording(family: Family, part: Index, review: Review, terms: dict[str, Any]) -> Wording:
    """`terms` holds what people chose: `overrides`, `fast_track`, and `moved` days."""
    close = Close.objects.on(part, review.selection)
    state = stock_state(close, after=review.name == FAST_TRACK)
    moved = date.fromisoformat(terms["moved"]) if terms.get("moved") else None
    first = overtaking(part, replace(review, effective=moved or review.effective))
    held = {*state.securities, *(first[1] if first else ())}
    stepper = family.reviewing(part, (review.selection, review.selection), held)
    if terms.get("fast_track"):
        draft = stepper.reviewer.fast_track(review, state, terms["fast_track"])
    else:
        draft = stepper.reviewer.draft(
            review, state, [Override(**one) for one in terms.get("overrides", ())], indicative=True
        )
    if moved:
        draft = _moved(draft, moved)
    current = dict(zip(state.securities, stepper.calculation.weights(state).tolist(), strict=True))
    content = (
        account(draft, stepper.market.securities.ids) | terms | {"as_scheduled": review.to_json(), "current": current}
    )
    if first:
        content["current_from"], content["current"] = first
    if draft.plan or draft.questions:
        content["groups"], content["traded"] = _facts(stepper, review.selection, {*held, *content["weights"]})
    return Wording(_title(draft, state, terms), content, draft.review.effective)


def _moved(draft: Draft, effective: date) -> Draft:
    """Shares that were fixed ahead stay so; those to be fixed on the effective day move with it."""
    fixing = effective if draft.review.fixing == draft.review.effective else min(draft.review.fixing, effective)
    review = replace(draft.review, fixing=fixing, effective=effective)
    return replace(draft, review=review, plan=draft.plan and replace(draft.plan, review=review))


def _title(draft: Draft, state: State, terms: dict[str, Any]) -> str:
    if terms.get("fast_track"):
        return f"Fast-track entry of {Security.objects.get(code=terms['fast_track'])}"
    name = f"{draft.review.name[:1].upper()}{draft.review.name[1:]}"
    name = name if name.lower().endswith(("review", "check", "list")) else f"{name} review"
    return f"{name}, {draft.review.scheduled:%B %Y}" + (": a question for the committee" if draft.questions else "")


def inputs_mark(family: Family, part: Index, review: Review) -> str:
    mark = f"{family.inputs_mark(review.selection)}.{Close.objects.on(part, review.selection).pk}"
    return f"{mark}.{digest(canonical(sorted(first[1])))}" if (first := overtaking(part, review)) else mark


@change()
def hold_review(family: Family, part: Index, review: Review) -> Proposal | None:
    """Keeps a frozen copy of the pool, and opens a proposal unless the rules change nothing."""
    drafted = wording(family, part, review, {})
    proposal = None
    if drafted.content["plan"] or drafted.content["questions"]:
        mark = inputs_mark(family, part, review)
        key = f"{review.name} {review.scheduled}"
        proposal = proposals.open_for_votes(
            None, proposals.draft(None, drafted, kind="rebalance", key=key, inputs_mark=mark, **part.about)
        )
    days = {"scheduled": review.scheduled, "selection": review.selection, "effective": drafted.effective_on}
    held = ReviewRecord.objects.create(
        index=part, name=review.name, **days, proposal=proposal, text=canonical(drafted.content)
    )
    outcome = "put to the committee" if proposal else "nothing changes"
    record(
        "review.held", None, f"{held} for {part}: {outcome}", index=part.slug, review=held.pk, content=digest(held.text)
    )
    return proposal


def terms_of(content: dict[str, Any]) -> dict[str, Any]:
    return {name: content[name] for name in ("overrides", "fast_track", "rationale", "moved") if content.get(name)}


def rewording(proposal: Proposal, **changes: Any) -> Wording:
    part = Index.objects.get(slug=proposal.index)
    content = proposal.content
    terms = {name: value for name, value in (terms_of(content) | changes).items() if value}
    return wording(Family(part), part, Review.from_json(content["as_scheduled"]), terms)


def check_may_override(proposal: Proposal) -> None:
    part = Index.objects.get(slug=proposal.index)
    selection = date.fromisoformat(proposal.content["review"]["selection"])
    if not Family(part).rules(part, selection).committee.overrides:
        raise RefusalError("This rulebook allows no discretion: the committee may only confirm or reject its result.")


@change()
def override(actor: User, proposal: Proposal, security: str, action: str, reason: str) -> Proposal:
    """`action` is include, exclude, postpone, or `rules` to take an override back."""
    check_may_override(proposal)
    if not reason.strip():
        raise RefusalError("An override needs a written reason.")
    others = [one for one in proposal.content.get("overrides", ()) if one["security"] != security]
    if security not in proposal.content["candidates"]:
        raise RefusalError(f"{security} was not a candidate of this review. Add it to the pool first.")
    own = [] if action == "rules" else [asdict(Override(security, action, reason))]  # type: ignore[arg-type]
    reworded = rewording(proposal, overrides=sorted([*others, *own], key=lambda one: one["security"]))
    return proposals.revise(
        actor,
        proposal,
        reworded,
        f"{'Back to the rules for' if not own else action.capitalize()} {Security.label(security)}: {reason}",
    )


def check_effective_day(family: Family, part: Index, day: date, *, at_the_open: bool) -> None:
    """Nothing is backdated: the day must be a calculation day that the index has not gone past."""
    earliest = max(clock.today(), settled_day(part) + timedelta(at_the_open))
    if day < earliest or not family.calendar(part).is_open(day):
        raise RefusalError(
            f"The effective day must be a calculation day, {family.calendar(part).on_or_after(earliest)} or later."
        )


def check_may_fast_track(actor: User, part: Index) -> None:
    proposals.check_may_propose(actor, part.committee)
    if part.status != Index.Status.LIVE or not Family(part).rules(part).committee.fast_track:
        raise ConflictError("This index's rulebook adds no security between reviews.")


@change()
def propose_fast_track(actor: User, part: Index, security: str, effective_on: date, rationale: str) -> Proposal:
    check_may_fast_track(actor, part)
    family = Family.locked(part)
    part = family.parts[part.part]
    check_effective_day(family, part, effective_on, at_the_open=False)
    coming = Proposal.objects.filter(index=part.slug, state__in=IN_PROGRESS, effective_on__lte=effective_on)
    for other in coming.select_related("current"):
        if other.content.get("plan") and not other.is_too_late and other.content.get("fast_track") != security:
            raise ConflictError(
                f"This starts from today's members, and so would undo proposal no. {other.pk}. "
                f"Propose it after the close of {other.effective_on}."
            )
    selection = settled_day(part)
    review = Review(FAST_TRACK, effective_on, selection, effective_on, effective_on)
    drafted = wording(family, part, review, {"fast_track": security, "rationale": rationale})
    about = {"key": f"fast track {security}", "security": security, "inputs_mark": inputs_mark(family, part, review)}
    return proposals.open_for_votes(
        actor, proposals.draft(actor, drafted, kind="extraordinary_event", **about, **part.about)
    )


def targets(content: dict[str, Any]) -> dict[str, float | None]:
    """The members proposed, with their weights where those are known."""
    if not content["plan"]:
        return dict(content["current"])
    weights = {code: weight["final"] for code, weight in content["weights"].items()}
    return {code: weights.get(code) for code in content["plan"]["securities"] if weights.get(code) != 0}

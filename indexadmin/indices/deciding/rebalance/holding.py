"""Holding the reviews and lists that are due."""

from contextlib import suppress
from datetime import date, timedelta

from calculations.errors import CalculationError
from calculations.evidence.hashing import digest
from calculations.schedule import Review, Schedule
from indexadmin.audit.log import record
from indexadmin.governance import proposals
from indexadmin.governance.figures import NOISE
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED
from indexadmin.indices.deciding.rebalance import lists, redoing
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.overlap import with_a_plan
from indexadmin.indices.deciding.rebalance.wording import again, mark_of, worded
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.previews import last_settled
from indexadmin.indices.ledger.states import stock_state
from indexadmin.indices.models import Close, Index, ReviewRecord

_MOVED_BY_CLOSURES = timedelta(days=10)


def hold_due_reviews(family: Family, part: Index) -> bool:
    assert part.head
    if not family.rules(part).holds_stocks:
        return False
    day = part.head.date
    # At the launch, reviews that were selected within its history may still be waiting for their effective day.
    after = day - timedelta(370 if day == part.launched_on else 1)
    opened = [hold_review(family, part, review) for review in _due_reviews(family, part, after, day)]
    has_lists = family.rules(part, day).lists_are_reviews and _hold_lists(family, part, day)
    return any(opened) or has_lists


def _due_reviews(family: Family, part: Index, after: date, until: date) -> list[Review]:
    """Those selected in the period that haven't been held yet, and those that a closure has moved to before it."""
    rules = family.rules(part, until)
    since = max(after - _MOVED_BY_CLOSURES, family.version_on(until).effective_on)
    reviews = Schedule(rules, family.calendars).selected_between(min(after, since), until)
    if not reviews:
        return []
    recent = part.reviews.filter(scheduled__gte=min(one.scheduled for one in reviews) - _MOVED_BY_CLOSURES)
    held = list(recent.values_list("name", "scheduled"))

    def was_held(review: Review) -> bool:
        # A closure can move the scheduled day as well.
        leeway = _MOVED_BY_CLOSURES if review.selection <= after else timedelta(0)
        return any(name == review.name and abs(day - review.scheduled) <= leeway for name, day in held)

    return [review for review in reviews if not was_held(review)]


def hold_review(family: Family, part: Index, review: Review) -> Proposal | None:
    """Keeps a frozen copy of the pool, and opens a proposal unless the rules change nothing."""
    wording = worded(family, part, review)
    proposal = _open(family, part, wording)
    _record(part, wording, proposal)
    return proposal


def _open(family: Family, part: Index, wording: Wording[Rebalance]) -> Proposal | None:
    content = wording.content
    if not (content.plan or content.questions):
        return None
    key, mark = Rebalance.key_of(content.as_scheduled), mark_of(family, part, content.review)
    return proposals.open_for_votes(None, proposals.draft(None, wording, part.about, key, inputs_mark=mark))


def _record(part: Index, wording: Wording[Rebalance], proposal: Proposal | None) -> None:
    content, review = wording.content, wording.content.as_scheduled
    days = {"scheduled": review.scheduled, "selection": review.selection, "effective": wording.effective_on}
    held = ReviewRecord.objects.create(index=part, name=review.name, **days, proposal=proposal, text=content.as_text)
    summary = f"{held} for {part}: {'put to the committee' if proposal else 'nothing changes'}"
    record("review.held", None, summary, index=part.slug, review=held.pk, content=digest(held.text))


def _hold_lists(family: Family, part: Index, day: date) -> bool:
    changed = [_hold_list(family, part, due)] if (due := lists.due(family, part, day)) else []
    if not due and (earlier := redoing.with_a_corrected_list(family, part)):
        note = f"The members list of proposal no. {earlier.pk} has been corrected."
        changed.append(proposals.put_again(earlier, again(family, earlier), note))
    changed += _open_lists_ahead(family, part, day)
    changed += [_revive(family, part, *one) for one in lists.no_longer_cancelled(family, part, day)]
    if any(changed):
        # A later review now replaces the list's composition.
        for later, _ in with_a_plan(Proposal.objects.filter(index=part.slug, state__in=UNDECIDED).order_by("pk")):
            proposals.refresh(later)
    return any(changed)


def _revive(family: Family, part: Index, review: Review, earlier: Proposal | None) -> Proposal | None:
    if earlier is None:
        return _open(family, part, worded(family, part, review))
    wording = again(family, earlier)
    if not (wording.content.plan or wording.content.questions):
        return None
    return proposals.put_again(earlier, wording, f"The list that cancelled proposal no. {earlier.pk} is retracted.")


def open_lists_meanwhile(family: Family, root: Index) -> bool:
    """A list that is dated ahead needn't wait while a close is held or awaits its sign-off."""
    waiting = (part for part in family.parts.values() if part.head and part.head.is_pending)
    opened = [
        _open_lists_ahead(family, part, close.date)
        for part in waiting
        if root.status == Index.Status.LIVE and family.rules(part).lists_are_reviews and (close := last_settled(part))
    ]
    return any(map(any, opened))


def _open_lists_ahead(family: Family, part: Index, day: date) -> list[Proposal | None]:
    opened = []
    # What can't be drafted yet is tried again, and on its own day becomes a question to the committee.
    with suppress(CalculationError):
        for review in lists.ahead(family, part, day):
            if (wording := worded(family, part, review)).content.candidates:
                opened.append(_open(family, part, wording))
    return opened


def _hold_list(family: Family, part: Index, review: Review) -> Proposal | None:
    """On its own day. Gives the proposal that it has opened or withdrawn."""
    wording, earlier = worded(family, part, review), lists.proposal_of(part, review)
    withdrawn = None
    if earlier and earlier.state in IN_PROGRESS and not _still_holds(family, part, earlier, review):
        why = f"On {review.effective} the rules give other members or weights, so the list is put again."
        withdrawn = proposals.withdraw(None, earlier, why)
        earlier = None
    if not (earlier and (earlier.state in IN_PROGRESS or lists.is_current(family, part, earlier))):
        earlier = lists.taken_by(part, review)
    opened = None if earlier else _open(family, part, wording)
    _record(part, wording, earlier or opened)
    return opened or withdrawn


def _still_holds(family: Family, part: Index, proposal: Proposal, review: Review) -> bool:
    """Whether a list that was drafted ahead comes out on its own day as the inputs that its page names would give."""
    ahead = Rebalance.of(proposal)
    if ahead.moved:
        return True
    state = stock_state(Close.objects.on(part, review.selection))
    try:
        plan = worded(family, part, review, ahead.overrides).content.plan
        if not (plan and ahead.plan and ahead.review.effective == review.effective):
            return False
        days, held = (ahead.review.selection, review.fixing), {*state.securities, *ahead.current}
        then = family.reviewing(part, days, held, researched=days[0]).reviewer.fix(ahead.plan, state)[0]
        now = family.reviewing(part, days, held).reviewer.fix(plan, state)[0]
    except CalculationError:
        return False
    return then.securities == now.securities and bool(abs(then.weights - now.weights).max() < NOISE)

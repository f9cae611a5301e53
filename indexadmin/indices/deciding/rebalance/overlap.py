"""Reviews that overlap: one is selected before another has taken effect.

The later one replaces the earlier one's composition, not the selection day's, so its additions and deletions are
measured against that. Its own selection and weights are the same either way.

A member's change of composition counts once it is approved. It comes after any review of its own day, and after the
changes of that day that were approved before it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q, QuerySet

from calculations.reviews import Override
from calculations.schedule import GIVEN_LIST, Review
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.models import Composition, Index

APPROVED = Proposal.State.APPROVED


@dataclass(frozen=True)
class Predecessor:
    day: date
    weights: Mapping[str, float]
    closes: int = 1  # over which it takes effect, from that day's


def with_a_plan(proposals: QuerySet[Proposal]) -> Iterator[tuple[Proposal, Rebalance]]:
    for one in proposals.select_related("current"):
        if Rebalance.is_in(one) and (content := Rebalance.of(one)).plan:
            yield one, content


def predecessor(part: Index, review: Review, states: tuple[str, ...] = ("open", "approved")) -> Predecessor | None:
    """The last composition between its selection and its effective day: in effect, or proposed and in these states."""
    between = (review.selection, review.effective - timedelta(1))
    applied = part.compositions.filter(close__date__range=between).select_related("close").defer("close__text")
    found = [Predecessor(one.close.date, one.target) for one in applied.order_by("pk")]
    coming = Proposal.objects.filter(index=part.slug, state__in=states, effective_on__range=between, lapsed=False)
    others = dict(with_a_plan(coming))
    for one in in_their_order(others):
        other = others[one]
        # Not itself, whose own day lies in between while it is being moved.
        if one.state == APPROVED if other.between_reviews else not _is_the_same(other.review, review):
            found.append(_proposed(other))
    return max(reversed(found), key=lambda one: one.day, default=None)


def _proposed(content: Rebalance) -> Predecessor:
    weights = {code: weight or 0.0 for code, weight in content.targets.items()}
    return Predecessor(content.review.effective, weights, content.plan.phase_days if content.plan else 1)


def in_their_order(proposals: Iterable[Proposal]) -> list[Proposal]:
    def place(one: Proposal) -> tuple[date, int, int]:
        is_decided_change = one.kind != Rebalance.kind and hasattr(one, "decision")
        return one.effective_on or date.min, one.decision.pk if is_decided_change else 0, one.pk

    return sorted(proposals, key=place)


def before_a_change(part: Index, review: Review, own: Proposal | None) -> Predecessor | None:
    """The last composition after the close that it was drafted on, in effect or approved."""
    applied = part.compositions.filter(close__date__gt=review.selection, close__date__lte=review.effective)
    found = [
        Predecessor(one.close.date, one.target, one.plan.phase_days)
        for one in applied.select_related("close").order_by("pk")
    ]
    coming = Proposal.objects.filter(index=part.slug, state=APPROVED, effective_on__lte=review.effective)
    others = dict(with_a_plan(coming))
    for one in in_their_order(others):
        if one == own and one.effective_on == review.effective:
            break
        found += [_proposed(others[one])] * (one != own)
    return max(reversed(found), key=lambda one: one.day, default=None)


@dataclass(frozen=True)
class Changes:
    removals: tuple[Override, ...]
    additions: Mapping[str, int]  # each with its proposal


def changes_during(part: Index, review: Review) -> Changes:
    """Those that take effect between a review's selection and the review itself, of which its rules know nothing."""
    comes_first = Q(state=APPROVED, effective_on__lt=review.effective) | Q(state=Proposal.State.APPLIED)
    during = Proposal.objects.filter(
        comes_first, index=part.slug, effective_on__range=(review.selection, review.effective)
    )
    removals: dict[str, Override] = {}
    additions: dict[str, int] = {}
    changes = dict(with_a_plan(during.exclude(kind=Rebalance.kind)))
    for one in in_their_order(changes):
        change = changes[one].change
        removals.pop(change.joins, None)
        additions.pop(change.leaves, None)
        if change.leaves:
            removals[change.leaves] = Override(change.leaves, "remove", f"by proposal no. {one.pk}")
        if change.joins:
            additions[change.joins] = one.pk
    return Changes(tuple(removals.values()), additions)


def _is_the_same(one: Review, other: Review) -> bool:
    """Lists that arrive together are drafted on one close."""
    if GIVEN_LIST in (one.name, other.name):
        return (one.name, one.scheduled) == (other.name, other.scheduled)
    return one.selection == other.selection


def follows_another(proposal: Proposal) -> bool:
    if not Rebalance.is_in(proposal):
        return False
    content = Rebalance.of(proposal)
    on_its_day = Composition.objects.filter(index__slug=proposal.index, close__date=content.review.effective)
    return content.current_from is not None or on_its_day.exists()

"""The lists of an index with given members, as the daily run meets them.

A list that is dated ahead goes to the committee at once, drafted on the last close. Its weights are set on its own
day, when the run also makes sure that the rules still give its members.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from calculations.archive.inputs import given_lists
from calculations.reviews.lists import cancellation
from calculations.schedule import GIVEN_LIST, Review, Schedule
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.overlap import with_a_plan
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.market.models import ListedMember


def _stored(family: Family) -> pl.DataFrame:
    return given_lists(family.known.table("members"), family.root.slug)


def dates(family: Family) -> list[date]:
    return sorted(_stored(family)["date"].unique())


def mark(family: Family, part: Index, review: Review) -> str:
    """Ends a proposal's mark, and changes with any list that the review meets."""
    if family.rules(part, review.selection).selection.source != "members":
        return ""
    is_list = review.name == GIVEN_LIST
    met = _stored(family).filter(pl.col("date") <= max(review.effective, review.scheduled if is_list else date.min))
    met = met.filter((pl.col("date") == pl.col("date").max()) | (pl.col("date") >= review.selection) & (not is_list))
    return f" lists {sorted(met['batch'].unique())}"


def due(family: Family, part: Index, day: date) -> Review | None:
    """The latest, unless it has been held. One that arrives late takes effect now, rather than being backdated."""
    dated = max((one for one in dates(family) if (part.launched_on or day) < one <= day), default=None)
    if dated is None or part.reviews.filter(name=GIVEN_LIST, scheduled=dated).exists():
        return None
    calendar = family.calendar(part)
    close = calendar.on_or_after(dated)
    if all(family.rules(part, one).swaps_lists for one in (close, calendar.shift(close, 1))):
        return None  # it was swapped in before an amendment ended that
    return replace(Review.on(GIVEN_LIST, day), scheduled=dated)


def ahead(family: Family, part: Index, day: date) -> list[Review]:
    """Those dated after the day that will be reviews of their own."""
    calendar = family.calendar(part)
    by_day = {calendar.on_or_after(dated): dated for dated in dates(family) if dated > day}
    reviews = (Review(GIVEN_LIST, dated, day, effective, effective) for effective, dated in by_day.items())
    return [review for review in reviews if _needs_a_proposal(family, part, review)]


def _needs_a_proposal(family: Family, part: Index, review: Review) -> bool:
    if earlier := proposal_of(part, review):
        # What the committee has turned down comes back only as a new list.
        return earlier.state not in IN_PROGRESS and not is_current(family, part, earlier)
    if not family.rules(part, review.effective).lists_are_reviews or taken_by(part, review):
        return False
    schedule = Schedule(family.rules(part), family.calendars)
    for coming in schedule.selected_between(review.selection, review.effective):
        rule = schedule.rule(coming)
        if rule and coming.effective == review.effective and not (rule.when or rule.concentration or rule.changes):
            return rule.keep_members and review.scheduled > coming.selection
    return True


def is_current(family: Family, part: Index, proposal: Proposal) -> bool:
    """Whether it was last drafted on the lists as they are."""
    return proposal.inputs_mark.endswith(mark(family, part, Rebalance.of(proposal).review))


def proposal_of(part: Index, review: Review) -> Proposal | None:
    return Proposal.objects.filter(index=part.slug, key=Rebalance.key_of(review)).order_by("pk").last()


def taken_by(part: Index, review: Review) -> Proposal | None:
    """A review that takes effect on the list's day, and so with it."""
    coming = Proposal.objects.filter(index=part.slug, state__in=IN_PROGRESS, effective_on=review.effective)
    others = with_a_plan(coming.exclude(key=Rebalance.key_of(review)).filter(lapsed=False))
    return next((one for one, content in others if not content.between_reviews), None)


def _gives_way_to_lists(family: Family, part: Index, review: Review) -> bool:
    rules = family.rules(part, review.selection)
    rule = next((one for one in rules.reviews if one.name == review.name), None)
    return bool(rules.lists_are_reviews and rule and rule.starts_from_holdings)


def no_longer_cancelled(family: Family, part: Index, day: date) -> Iterator[tuple[Review, Proposal | None]]:
    """The coming reviews that were cancelled by a list which has since been retracted, each with any proposal."""
    coming = part.reviews.filter(effective__gte=day).exclude(name=GIVEN_LIST)
    gone = set(ListedMember.objects.values_list("date", flat=True).distinct()) - set(dates(family)) if coming else ()
    for record in coming if gone else ():
        held = Rebalance.from_json(record.account)
        last = proposal_of(part, held.as_scheduled)
        if (last.outcome_note if last else held.cause) in map(cancellation, gone):
            yield held.as_scheduled, last


def is_being_overtaken(family: Family, part: Index, content: Rebalance) -> bool:
    """By a list that has taken effect, or is about to. It is then held again on its day."""
    review = content.review
    approved = Proposal.objects.filter(index=part.slug, key__startswith=GIVEN_LIST, state=Proposal.State.APPROVED)
    is_coming = approved.filter(effective_on__gte=review.selection, effective_on__lt=review.effective).exists()
    return _gives_way_to_lists(family, part, review) and (is_coming or bool(undone_by(family, part, content)))


def undone_by(family: Family, part: Index, content: Rebalance) -> date | None:
    """The day of a late list that a review of the selection day's holdings would undo."""
    if not _gives_way_to_lists(family, part, content.review):
        return None
    since = part.compositions.filter(close__date__gte=content.review.selection).order_by("pk")
    listed = [one for one in since if one.plan.review.name == GIVEN_LIST]
    return listed[-1].plan.review.effective if listed and listed[-1].target.keys() != content.targets.keys() else None

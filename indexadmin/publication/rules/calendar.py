"""The days of the coming reviews, as the published rules and the notices give them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from calculations import CalculationError, Rulebook, parse_rulebook
from calculations.archive.stepping import part_of
from calculations.schedule import Review, Schedule
from indexadmin.core import clock
from indexadmin.indices.deciding.termination.content import Termination
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.publication.models import Notice
from indexadmin.publication.rules.versions import Version, decision_notices

# Days ahead. The shorter ones are for a calendar that ends sooner.
_REACHES = (370, 90, 30)


@dataclass(frozen=True)
class Planned:
    part: Index
    review: Review
    remark: str
    notice: Notice | None = None


def coming(family: Family, index: Index, versions: list[Version]) -> tuple[list[Planned], str]:
    """Those not yet in effect, and a warning where the schedule reaches past a calendar's range."""
    if index.status == Index.Status.TERMINATED:
        return [], ""
    warning = ""
    for reach in _REACHES:
        try:
            return list(_planned(family, index, versions, clock.today() + timedelta(reach))), warning
        except CalculationError as error:
            warning = str(error)
    return [], warning


def _planned(family: Family, index: Index, versions: list[Version], until: date) -> Iterator[Planned]:
    """A review follows the version that is in force on its selection day."""
    spans: list[tuple[Rulebook, date, date]] = [
        (parse_rulebook(one.text), one.effective_on if one.number > 1 else date.min, one.until or date.max)
        for one in versions
        if not one.until or one.until > clock.today() - timedelta(_REACHES[0])
    ]
    announced, last_day = _announced(index), _last_day(family.root)
    # One that has been put off is still to come.
    since = min([clock.today(), *(scheduled for (_, scheduled), (day, _) in announced.items() if day >= clock.today())])
    for whole, first, end in spans or [(family.rulebook(), date.min, date.max)]:
        schedule = Schedule(part_of(whole, index.part), family.calendars)
        for review in schedule.under_way(since, until):
            day, notice = announced.get((review.name, review.scheduled), (review.effective, None))
            final = review.moved_to(day)
            is_to_come = schedule.closes_of(final)[-1] >= clock.today() and final.effective < last_day
            if first <= review.selection < end and is_to_come:
                yield Planned(index, final, "Its result is announced." if notice else _remark(schedule, final), notice)


def _last_day(root: Index) -> date:
    ends = Termination.proposals().filter(index=root.slug, state="approved", pk__in=decision_notices(root))
    return ends.values_list("effective_on", flat=True).first() or date.max


def _announced(index: Index) -> dict[tuple[str, date], tuple[date, Notice]]:
    """Until then, a day that the committee has moved, or that follows incoming members' exchanges, is a secret."""
    notices = decision_notices(index)
    recent = index.reviews.filter(effective__gte=clock.today() - timedelta(_REACHES[1])).select_related("proposal")
    return {
        (one.name, one.scheduled): (decision.effective_on, notices[decision.pk])
        for one in recent.defer("text")
        if (decision := one.decision) and decision.effective_on and decision.pk in notices
        if decision.state in ("approved", "applied")
    }


def _remark(schedule: Schedule, review: Review) -> str:
    rule = schedule.rule(review)
    remarks = ["Only if it is triggered."] * bool(rule and (rule.when or rule.concentration))
    remarks += ["Later, if a member's exchange is closed."] * bool(rule and rule.roll_on_members)
    if rule and rule.phase_days > 1:
        remarks.append(f"Phased in up to {schedule.closes_of(review)[-1]}.")
    return " ".join(remarks)


def with_baskets(family: Family, index: Index, versions: list[Version]) -> tuple[list[Planned], str]:
    own = index.root if index.is_currency else index
    parts = [own] if own.part else [one for one in family.parts.values() if not one.is_currency]
    found = [coming(family, part, versions) for part in parts]
    reviews = sorted((one for planned, _ in found for one in planned), key=lambda one: one.review.selection)
    return reviews, " ".join(dict.fromkeys(warning for _, warning in found if warning))

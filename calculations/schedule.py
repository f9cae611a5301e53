"""The days of each review."""

from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from calculations.calendars import WEEKDAYS, BeyondCalendarError, Calendar, Calendars, months_before
from calculations.editions import Edition
from calculations.errors import CalculationError
from calculations.exchanges import EXCHANGES
from calculations.market import Market
from calculations.rulebook import Rulebook
from calculations.rulebook.days import WEEKDAY_NAMES, DayOfMonth, Offset, day_of_month, offset
from calculations.rulebook.reviews import GIVEN_LIST, START, ReviewRule

__all__ = ["GIVEN_LIST", "START", "Review", "Schedule"]

_LONGEST_ROLL = 60
_DAYS = ("scheduled", "selection", "fixing", "effective")


@dataclass(frozen=True)
class Review:
    name: str
    scheduled: date  # before any rolling; with the name, it identifies the review
    selection: date
    fixing: date
    effective: date

    @classmethod
    def on(cls, name: str, day: date) -> "Review":
        return cls(name, day, day, day, day)

    def moved_to(self, effective: date) -> "Review":
        """Shares that were fixed ahead stay so; those to be fixed on the effective day move with it."""
        fixing = effective if self.fixing == self.effective else min(self.fixing, effective)
        return replace(self, fixing=fixing, effective=effective)

    def to_json(self) -> dict[str, str]:
        return {"name": self.name} | {day: getattr(self, day).isoformat() for day in _DAYS}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Review":
        return cls(stored["name"], *(date.fromisoformat(stored[day]) for day in _DAYS))


class Schedule:
    def __init__(self, rulebook: Rulebook, calendars: Calendars | None = None) -> None:
        self._rulebook, self._calendars = rulebook, calendars or Calendars()
        self._days = rulebook.calculation_days(self._calendars)
        self._rules = {rule.name: rule for rule in reversed(rulebook.reviews)}

    def rule(self, review: Review) -> ReviewRule | None:
        return self._rules.get(review.name)

    def first(self) -> Review:
        """The days of the first composition."""
        rulebook, start = self._rulebook, self._rulebook.start
        if rulebook.taken_over:
            return Review.on(START, rulebook.taken_over)
        selection, fixing = (
            self._days.on_or_before(day) if day else start for day in (rulebook.first_selection, rulebook.first_fixing)
        )
        if max(selection, fixing) > start:
            raise CalculationError(f"The first composition must be selected and fixed by the start day, {start}.")
        return Review(START, start, selection, fixing, start)

    def inherited(self) -> list[Review]:
        """The reviews that are under way when the index is taken over."""
        day = self._rulebook.taken_over
        return self.under_way(day, day) if day and self._rulebook.reviews else []

    def first_read(self) -> date:
        """The earliest day as of which anything is selected or held."""
        return min(review.selection for review in (self.first(), *self.inherited()))

    def lists_until(self, review: Review) -> date:
        """The review's plan follows the lists of members that are dated up to this day."""
        rule = self.rule(review)
        if self._calendars.edition == Edition.FIRST or (rule and (rule.concentration or rule.changes)):
            return review.selection
        if review.name == GIVEN_LIST:
            return max(review.effective, review.scheduled)  # a committee may bring a list forward
        return review.fixing if rule and rule.keep_members and self._rulebook.swaps_lists else review.effective

    def in_year(self, year: int, member_exchanges: Iterable[str] = ()) -> list[Review]:
        if not 1901 <= year <= 2198:
            raise BeyondCalendarError(f"No calendar is known for the year {year}.")
        exchanges = list(member_exchanges)
        reviews = [
            self._review(rule, self._scheduled(rule, year, month), exchanges)
            for rule in self._rulebook.reviews
            for month in rule.months
        ]
        return sorted(reviews, key=lambda review: review.scheduled)

    def selected_between(self, after: date, until: date, market: Market | None = None) -> list[Review]:
        """Reviews selected after one day, up to another. A roll on the members' exchanges is left for `rolled`."""
        reviews, first = self._around(after, until), self._rulebook.first_day
        if market and self._rulebook.lists_are_reviews:
            dates = (day for day in market.members["date"].unique() if first < day <= until)
            reviews += [Review.on(GIVEN_LIST, day) for day in set(map(self._days.on_or_after, dates))]
        # One that is under way at a takeover is run, but not one that is at the start.
        own = (one for one in reviews if (one.effective if self._rulebook.taken_over else one.selection) > first)
        due = [review for review in own if after < review.selection <= until]
        return sorted(due, key=lambda review: (review.selection, review.effective))

    def lately_effective(self, day: date) -> list[Review]:
        """Those that a roll on their members' exchanges, or their phases, could carry past this day."""
        rules = self._rulebook.reviews
        if not any(rule.roll_on_members or rule.phase_days > 1 for rule in rules):
            return []
        since = day - timedelta(_LONGEST_ROLL + 2 * max(rule.phase_days for rule in rules))
        return [review for review in self._around(since, day) if since < review.effective <= day]

    def _around(self, after: date, until: date) -> list[Review]:
        """At least those selected in the period."""
        reviews = []
        for rule in self._rulebook.reviews:
            # From a month early, as a roll can carry a review into the next.
            year, month = months_before(after, 1).timetuple()[:2]
            # Asked only of months that can matter, since a calendar may end soon after `until`.
            last = until + _longest_lead(rule)
            while date(year, month, 1) <= last:
                if month in rule.months:
                    reviews += self._if_known(rule, year, month, after, until)
                year, month = (year + 1, 1) if month == 12 else (year, month + 1)
        return reviews

    def closes_of(self, review: Review) -> list[date]:
        """Those after which it changes the holdings: the effective day's, and any more of a phased change."""
        rule, days = self.rule(review), replace(self._days, assumes_usual_week=True)
        return [days.shift(review.effective, count) for count in range(rule.phase_days if rule else 1)]

    def under_way(self, first: date, last: date) -> list[Review]:
        """Reviews that are selected by the last day, and aren't over before the first."""
        lead = max((_longest_lead(rule) for rule in self._rulebook.reviews), default=timedelta(0))
        lead += timedelta(2 * max((rule.phase_days for rule in self._rulebook.reviews), default=0))
        reviews = self.selected_between(first - lead - timedelta(31 + _LONGEST_ROLL), last)
        return [review for review in reviews if self.closes_of(review)[-1] >= first]

    def rolled(self, review: Review, member_exchanges: Iterable[str]) -> Review:
        rule = self.rule(review)
        return self._review(rule, review.scheduled, member_exchanges) if rule and rule.roll_on_members else review

    def _if_known(self, rule: ReviewRule, year: int, month: int, after: date, until: date) -> list[Review]:
        """A review that lies beyond a calendar's range is an error only where, on plain weekdays, it would be due."""
        try:
            return [self._review(rule, self._scheduled(rule, year, month))]
        except BeyondCalendarError:
            plain = _OnWeekdays(self._rulebook)
            if after < plain._review(rule, plain._scheduled(rule, year, month)).selection <= until:
                raise
            return []

    def _scheduled(self, rule: ReviewRule, year: int, month: int) -> date:
        return self._in_month(rule, day_of_month(rule.effective), year, month)

    def _in_month(self, rule: ReviewRule, wanted: DayOfMonth, year: int, month: int) -> date:
        first_weekday, length = monthrange(year, month)
        if wanted.unit in WEEKDAY_NAMES:
            first = 1 + (WEEKDAY_NAMES.index(wanted.unit) - first_weekday) % 7
            days = [date(year, month, day) for day in range(first, length + 1, 7)]
        elif wanted.unit == "calendar day":
            days = [date(year, month, day) for day in range(1, length + 1)]
        else:
            days = self._calendar(wanted.unit).between(date(year, month, 1), date(year, month, length)).tolist()
        if not days:
            raise CalculationError(f"The review {rule.name!r} finds no open day in {year}-{month:02}.")
        # A month too short for "31st day" takes its last, and for "31st last day" its first.
        return days[min(wanted.nth, len(days)) - 1 if wanted.nth > 0 else max(wanted.nth, -len(days))]

    def _review(self, rule: ReviewRule, scheduled: date, member_exchanges: Iterable[str] = ()) -> Review:
        calendars = [self._calendar(exchange) for exchange in rule.roll_on]
        calendars += map(self._calendars.of_listing, sorted(member_exchanges if rule.roll_on_members else ()))
        days = {"scheduled": scheduled, "effective": self._roll(rule, scheduled, calendars)}
        phrases = {"selection": offset(rule.selection), "fixing": offset(rule.fixing)}
        for name in sorted(phrases, key=lambda name: phrases[name].anchor in phrases):
            phrase = phrases[name]
            day = days[phrase.anchor]
            if phrase.day:
                month = months_before(day, phrase.months_earlier)
                day = self._in_month(rule, phrase.day, month.year, month.month)
            day = self._counted(day, phrase)
            days[name] = day if day == days["effective"] else self._days.on_or_before(day)
        if not days["selection"] <= days["fixing"] <= days["effective"]:
            found = ", ".join(f"{name} on {days[name]}" for name in _DAYS[1:])
            raise CalculationError(f"The days of the review {rule.name!r} are out of order: {found}.")
        return Review(rule.name, **days)

    def _roll(self, rule: ReviewRule, day: date, calendars: list[Calendar]) -> date:
        exchanges = [calendar.name for calendar in calendars]
        if rule.full_sessions:
            calendars = [calendar.without_early_closes() for calendar in calendars or [self._days]]
        for distance in range(_LONGEST_ROLL):
            candidate = day + timedelta(distance if rule.roll == "following" else -distance)
            if all(calendar.is_open(candidate) for calendar in (self._days, *calendars)):
                return candidate
        raise CalculationError(f"No day within {_LONGEST_ROLL} of {day} is open at all of {', '.join(exchanges)}.")

    def _counted(self, day: date, by: Offset) -> date:
        if by.unit == "month":
            day = months_before(day, -by.count)
        elif by.unit == "calendar day":
            day += timedelta(by.count)
        else:
            day = self._calendar(by.unit).shift(day, by.count)
        if by.then_weekday:
            day -= timedelta((day.weekday() - WEEKDAY_NAMES.index(by.then_weekday)) % 7)
        return day

    def _calendar(self, unit: str) -> Calendar:
        if unit == "calculation day":
            return self._days
        return Calendar() if unit == "weekday" else self._calendars.named(unit)


class _OnWeekdays(Schedule):
    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self._days = Calendar(WEEKDAYS)

    def _calendar(self, unit: str) -> Calendar:
        return self._days


def _longest_lead(rule: ReviewRule) -> timedelta:
    """More than the most by which a selection day can precede the first of its review's month."""
    days_in = {"month": 31, "calendar day": 1}
    offsets = (offset(rule.selection), offset(rule.fixing))
    lead = sum(max(0, -by.count) * days_in.get(by.unit, 2) + 7 * bool(by.then_weekday) for by in offsets)
    return timedelta(lead + 31 * max(by.months_earlier for by in offsets) + 10)


def calendars_named(rulebook: Rulebook) -> set[str]:
    """The exchanges by whose days an index and its baskets are calculated and reviewed."""
    rules = [rule for part in (rulebook, *rulebook.baskets.values()) for rule in part.reviews]
    counted = [day_of_month(rule.effective).unit for rule in rules]
    offsets = [offset(phrase) for rule in rules for phrase in (rule.selection, rule.fixing)]
    counted += [*(by.unit for by in offsets), *(by.day.unit for by in offsets if by.day)]
    return {rulebook.calendar, *counted, *(mic for rule in rules for mic in rule.roll_on)} & EXCHANGES.keys()

"""When reviews fall, and what a partial one may change."""

import re
from calendar import month_name
from collections.abc import Iterator

from calculations.exchanges import name_of
from calculations.figures import listed, percent
from calculations.rulebook import Rulebook
from calculations.rulebook.reviews import ReviewRule
from indexadmin.indices.display.methodology.lines import SPREADS, Line
from indexadmin.indices.display.methodology.phrasing import Phrasing

_WEEKDAY = re.compile(r"\b(mon|tues|wednes|thurs|fri|satur|sun)day")


def lines(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    if rules.selection.source == "members":
        text = "Each date of the members list is a review, in effect after that close."
        yield Line("Given list", rules.selection.clause, text)
    for rule in rules.reviews:
        days = [f"Selection: {_day(rule.selection)}.", f"Fixing: {_day(rule.fixing)}."]
        yield Line(rule.name, rule.clause, _effective(rule), [*days, *_partial(rule, say)])


def _spelt(phrase: str) -> str:
    return _WEEKDAY.sub(lambda day: day[0].capitalize(), phrase)


def _day(phrase: str) -> str:
    *lead, anchor = phrase.split()
    return _spelt(" ".join((*lead, f"the {anchor} day")))


def _effective(rule: ReviewRule) -> str:
    months = "every month" if len(rule.months) == 12 else listed([month_name[month] for month in sorted(rule.months)])
    scheduled = f"Scheduled for the {_spelt(rule.effective)} of {months}, and in effect after that close"
    venues = [name_of(mic) for mic in rule.roll_on]
    venues += ["every member's exchange"] * rule.roll_on_members
    if not venues and "calculation day" in rule.effective:
        return f"{scheduled}."
    needed = f"a {'full ' * rule.full_sessions}session at {listed(venues)}" if venues else "a calculation day"
    return f"{scheduled}. If the day is not {needed}, the {rule.roll} one is taken."


def _partial(rule: ReviewRule, say: Phrasing) -> Iterator[str]:
    if check := rule.concentration:
        yield (
            f"Only if a holding weighs more than {percent(check.trigger)}: "
            f"all above {percent(check.cap)} are cut to that, and the excess is spread {SPREADS[check.spread]}."
        )
    if changes := rule.changes:
        most = f" The index holds {changes.maximum} at most." if changes.maximum else ""
        yield f"Adds the selected non-members that meet this: {say(changes.add)}.{most}"
        if changes.remove != "false":
            least = f" The index keeps {changes.minimum} at least." if changes.minimum else ""
            yield f"Removes the members that meet this: {say(changes.remove)}.{least}"
        yield (
            "If anyone changes, all are weighted anew."
            if changes.weights == "anew"
            else "The holdings are scaled pro rata to make room."
        )

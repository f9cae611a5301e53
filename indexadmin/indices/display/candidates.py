"""A candidate as pages show it: its figures against their thresholds, and its classes with their reasons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.urls import reverse

from calculations.archive.inputs import ALWAYS
from calculations.figures import counted, percent
from calculations.selection.screening import Outcome
from indexadmin.core.tables import Column, Table
from indexadmin.indices.display import reasons
from indexadmin.indices.ledger.classes import Entry, Question, in_force, question_of, without_repeats
from indexadmin.indices.ledger.surveys import Candidate, Hurdle, Survey

_LONGEST_TILE = 160


@dataclass(frozen=True)
class Figure:
    hurdle: Hurdle
    outcome: Outcome

    @property
    def verdict(self) -> str:
        passes, near = self.outcome.passes, self.outcome.near
        return ("narrowly passes" if near else "passes") if passes else "near miss" if near else "fails"

    @property
    def reason(self) -> str:
        return reasons.in_words(self.outcome.reason)

    @property
    def tone(self) -> str:
        return "bad" if not self.outcome.passes else "note" if self.outcome.near else ""

    @property
    def is_long(self) -> bool:
        return len(self.outcome.reason) > _LONGEST_TILE

    @property
    def margin(self) -> str:
        """Only where it tells something: a multiple of the threshold is plain from the figures."""
        distance, value, threshold = self.outcome.distance, self.outcome.value, self.outcome.threshold
        if distance is None or value is None or threshold is None or distance >= 0.5:
            return ""
        if not distance:
            return "on the line"
        return f"{counted(round(abs(value - threshold)), 'place') if self.hurdle.ranks else percent(distance, 2)} off"


@dataclass(frozen=True)
class Figures:
    measured: list[Figure]  # those with a threshold, and any that it fails
    others: list[Figure]  # passed with no figure, or amply on a long list of tests


@dataclass(frozen=True)
class Class:
    field: str
    label: str
    value: str
    in_words: str
    since: date | None
    age: str
    rationale: str
    proposal: int | None

    @property
    def link(self) -> str:
        return reverse("proposal", args=[self.proposal]) if self.proposal else ""


def figures_of(survey: Survey, candidate: Candidate) -> Figures:
    found = Figures([], [])
    for hurdle, outcome in zip(survey.hurdles, candidate.outcomes, strict=True):
        if outcome:
            one = Figure(hurdle, outcome)
            is_plain = outcome.passes and not outcome.near and (outcome.value is None or one.is_long)
            (found.others if is_plain else found.measured).append(one)
    return found


def _age(since: date, today: date) -> str:
    days = (today - since).days
    if days < 61:
        return f"{counted(days, 'day')} old" if days > 0 else "new"
    return f"{counted(days * 12 // 365, 'month') if days < 730 else counted(days // 365, 'year')} old"


def classes_of(asked: Mapping[str, Question], history: Sequence[Entry], day: date) -> list[Class]:
    """One for each of the rulebook's judgements, made or not."""
    standing, found = in_force(history, day), []
    for name, question in asked.items():
        one = standing.get(name) or Entry("", name, "", ALWAYS)
        since = None if one.since == ALWAYS else one.since
        words, age = question.in_words(one.value), _age(since, day) if since else ""
        found.append(Class(name, question.label, one.value, words, since, age, one.rationale, one.proposal))
    return found


def worth_showing(classes: list[Class], asked: Mapping[str, Question]) -> list[Class]:
    """Not a flag's default that nobody has had reason to touch, and a rationale that two share only once."""
    shown = [one for one in classes if one.value or asked[one.field].default not in ("true", "false")]
    later = [*(one.rationale for one in shown[1:]), ""]
    return [
        replace(one, rationale="") if one.rationale == then else one for one, then in zip(shown, later, strict=False)
    ]


def history_table(title: str, asked: Mapping[str, Question], history: list[Entry]) -> Table:
    columns = [
        Column("From", lambda one: "The start" if one.since == ALWAYS else one.since, "date"),
        Column("Judgement", lambda one: question_of(asked, one.field).label, "name"),
        Column("Value", lambda one: question_of(asked, one.field).in_words(one.value)),
        Column("Rationale", "rationale", "prose"),
        Column(
            "Decision",
            lambda one: f"No. {one.proposal}" if one.proposal else "The launch",
            link=lambda one: one.proposal and reverse("proposal", args=[one.proposal]),
        ),
    ]
    return Table(title, columns, without_repeats(history)[::-1], "The committee has made none.")

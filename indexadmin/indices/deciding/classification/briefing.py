"""What there is to go on in classifying a company: its figures, its research, and how it was classed before."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from calculations import esg
from calculations.errors import CalculationError
from calculations.figures import figure, percent
from calculations.market import IN_POOL
from calculations.rulebook import Rulebook
from calculations.rulebook.vocabulary import STANDARD_RESEARCH
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.formats import choice, country_name
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.classification.content import Classification
from indexadmin.indices.deciding.confidence import note_coming_members
from indexadmin.indices.display.candidates import Class, Figures, classes_of, figures_of, worth_showing
from indexadmin.indices.ledger import surveys
from indexadmin.indices.ledger.classes import Entry, entries, question_of, questions, research_fields, without_repeats
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index
from indexadmin.market.models import ResearchValue, Security


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    dated: date | None = None


@dataclass(frozen=True)
class Earlier:
    label: str
    in_words: str
    entry: Entry


@dataclass(frozen=True)
class Company:
    security: Security
    facts: list[Fact]
    classes: list[Class]
    earlier: list[Earlier]  # the latest first
    day: date | None = None  # of the figures
    figures: Figures | None = None
    problem: str = ""  # why there are none


def _may_see(person: User, index: Index) -> bool:
    """What the rules make of today's data is for those who may see a coming composition."""
    return Index.objects.worked_on_by(person).filter(pk=index.pk).exists()


def is_open_to(person: User, proposal: Proposal) -> bool:
    """Once a classification is decided, today's figures would be taken for those that its voters saw."""
    return Classification.is_in(proposal) and proposal.state in UNDECIDED and _may_see(person, index_of(proposal))


def companies(
    person: User, family: Family, codes: Sequence[str], day: date | None = None, proposed: Classification | None = None
) -> list[Company]:
    """On the last close, unless a selection day is given. The rules are applied with what is `proposed`."""
    if not _may_see(person, family.root):
        return []
    day = proposed.since if proposed and proposed.mends else day
    rulebook, named = family.rulebook(), Security.named(codes)
    asked = questions(rulebook)
    history = entries(family, codes, [*asked, IN_POOL])
    survey, problem = None, ""
    try:
        survey = _survey(person, family, codes, day, proposed)
    except CalculationError as error:
        problem = str(error)
    surveyed = {one.security: one for one in survey.candidates} if survey else {}
    found = []
    for code in filter(named.__contains__, codes):
        own, candidate = history.get(code, []), surveyed.get(code)
        facts = [Fact("Incorporated in", country_name(named[code].country)), Fact("Exchange", named[code].exchange)]
        if survey and candidate:
            sizes = {"Market cap": candidate.market_cap, "Traded a day": candidate.value_traded}
            facts += [Fact(label, f"{survey.currency} {figure(size)}") for label, size in sizes.items() if size]
            facts.append(Fact("In the index", "yes" if candidate.member else "no"))
        earlier = [
            Earlier(question.label, question.in_words(one.value), one)
            for one in reversed(without_repeats(own))
            for question in [question_of(asked, one.field)]
        ]
        classes = worth_showing(classes_of(asked, own, day or clock.today()), asked)
        figures = figures_of(survey, candidate) if survey and candidate else None
        facts += _research(family, rulebook, code, day or clock.today())
        found.append(Company(named[code], facts, classes, earlier, survey.day if survey else None, figures, problem))
    return found


def _survey(
    person: User, family: Family, codes: Sequence[str], day: date | None, proposed: Classification | None
) -> surveys.Survey | None:
    part = next((one for one in family.parts.values() if family.rules(one).holds_stocks), None)
    if part is None:
        return None
    note_coming_members(person, part)
    is_current = day is None
    if day is None:
        day = surveys.pool_day(family, part)
        family = surveys.as_it_stands(family, day)
    family = family.supposing(proposed.dated(day)) if proposed else family
    return surveys.survey(family, part, day, codes, "proposed" if proposed else "form", after=is_current)


def _research(family: Family, rulebook: Rulebook, code: str, day: date) -> list[Fact]:
    """The latest of each field that isn't the committee's own to set, from vendors or from the selection party."""
    vendors = ResearchValue.objects.standing().order_by("field", "-date", "-batch").distinct("field")
    latest: dict[str, tuple[date, str]] = {}
    for source in (vendors, family.root.pool_entries.order_by("pk")):
        values = source.filter(security=code, date__lte=day).exclude(value="")
        for field, dated, value in values.values_list("field", "date", "value"):
            if field not in latest or dated >= latest[field][0]:
                latest[field] = dated, value
    found = []
    # The benchmark statement's figures would bury the few that bear on a class.
    unread = set(esg.FIELDS) - research_fields(rulebook).keys()
    for field in sorted(latest.keys() - {*questions(rulebook), IN_POOL, *unread}):
        dated, value = latest[field]
        wording = rulebook.fields.get(field) or STANDARD_RESEARCH.get(field)
        label = (wording and wording.label) or choice(field)
        try:
            shown = (percent if wording and wording.unit == "percent" else figure)(float(value))
        except (ValueError, OverflowError):
            shown = {"true": "yes", "false": "no"}.get(value, choice(value))
        found.append(Fact(f"{label[:1].upper()}{label[1:]}", shown, dated))
    return found

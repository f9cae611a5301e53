"""What a committee judges of its candidates, and has judged so far."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from calculations.archive.inputs import ALWAYS, STORED, as_known, judgements
from calculations.market import IN_POOL
from calculations.rulebook import Rulebook
from calculations.rulebook.consistency import field_kind, undeclared_fields
from calculations.rulebook.vocabulary import STANDARD_RESEARCH
from indexadmin.core.formats import choice
from indexadmin.indices.ledger.family import Family

_FLAG = {"true": "yes", "false": "no"}


@dataclass(frozen=True)
class Question:
    """A field that only the committee sets."""

    label: str
    choices: tuple[str, ...]  # none where any value will do
    default: str = ""
    is_number: bool = False

    def in_words(self, value: str) -> str:
        value = value or self.default
        return _FLAG[value] if value in _FLAG else choice(value or "none") if self.choices else value or "none"


@dataclass(frozen=True)
class Entry:
    security: str
    field: str  # a judgement, or IN_POOL
    value: str
    since: date
    rationale: str = ""
    proposal: int | None = None  # none for what was approved with the launch


CANDIDACY = Question("Candidate", tuple(_FLAG))


def questions(rulebook: Rulebook) -> dict[str, Question]:
    found, choices = {}, judgements(rulebook)
    for part in (rulebook, *rulebook.baskets.values()):
        for name, field in part.fields.items():
            if field.judgement:
                kind, label = field_kind(part, name), field.label or choice(name)
                default = "" if field.default is None else str(field.default)
                found[name] = Question(
                    f"{label[:1].upper()}{label[1:]}",
                    choices[name],
                    default.lower() if kind == "flag" else default,
                    kind == "number" or field.unit != "number",
                )
    return found


def question_of(asked: Mapping[str, Question], field: str) -> Question:
    """Also of a field that the rulebook no longer has."""
    return asked.get(field) or (CANDIDACY if field == IN_POOL else Question(choice(field).capitalize(), ()))


def entries(family: Family, codes: Collection[str], fields: Collection[str]) -> dict[str, list[Entry]]:
    """By security, each over those before it: the research that the launch saw, and the pool's own entries."""
    found = []
    if judged := [name for name in fields if name != IN_POOL]:
        rows = family.known.versions("research", "security = ANY(%s) AND field = ANY(%s)", [list(codes), judged])
        rows = as_known(STORED["research"], rows, family.lens.judged_at).filter(pl.col("value") != "")
        found += [Entry(*row) for row in rows.select("security", "field", "value", "date").iter_rows()]
    own = family.root.pool_entries.filter(security__in=codes, field__in=fields, pk__lte=family.pool_mark).order_by("pk")
    found += [Entry(*row) for row in own.values_list("security", "field", "value", "date", "rationale", "proposal")]
    by_security = defaultdict(list)
    for one in sorted(found, key=lambda one: one.since):
        by_security[one.security].append(one)
    return by_security


def in_force(history: Iterable[Entry], day: date) -> dict[str, Entry]:
    """By field."""
    return {one.field: one for one in history if one.since <= day}


def without_repeats(history: list[Entry]) -> list[Entry]:
    """What came with the launch may be there twice: for its history, and from the day on which it was given."""
    given = {(one.field, one.value) for one in history if one.since != ALWAYS and one.proposal is None}
    return [one for one in history if one.since != ALWAYS or (one.field, one.value) not in given]


def research_fields(rulebook: Rulebook) -> dict[str, tuple[str, ...]]:
    """The research that it reads, with any choices."""
    fields: dict[str, tuple[str, ...]] = dict.fromkeys(("shares_outstanding", *STANDARD_RESEARCH), ())
    for part in (rulebook, *rulebook.baskets.values()):
        fields |= dict.fromkeys(undeclared_fields(part), ())
        fields |= {name: own.choices for name, own in part.fields.items() if not own.formula}
    return fields

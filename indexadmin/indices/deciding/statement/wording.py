"""A statement's wording: the firm's texts, set among what the rulebook says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from calculations import Rulebook
from indexadmin.indices.deciding.statement.content import Texts
from indexadmin.indices.display.methodology import Methodology
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.models import Index

_TERMS = {
    "Level": "The index's value on a day, from the formula in its rules.",
    "Member": "A security that the index, or a basket that it is built on, holds.",
    "Review": "A scheduled choice of members and weights, with a selection, a fixing and an effective day.",
    "Variant": "Price return leaves regular dividends out. Total return reinvests them, net or gross of tax.",
    "Disruption": "A declared suspension or restriction of trading that bears on the index's inputs.",
    "Restatement": "A corrected level that takes the place of a published one, which stays on record.",
}
_EXTERNAL = "Events, even ones beyond the administrator's control, may force it to change the index or to end it."
_USERS = (
    "Such a change or end may affect the contracts and instruments that refer to the index, and the measuring of "
    "funds' performance against it."
)


def _from_the_rules(whole: Rulebook, section: str, *names: str) -> Iterator[Line]:
    """The index's own lines, and those of its baskets that say something else. Its clauses are not the Article's."""
    told: dict[tuple[str, str, Sequence[str]], list[str]] = {}
    for rules in (whole, *whole.parts.values()):
        for line in dict(Methodology(rules, whole).sections()).get(section, ()):
            if not names or line.name in names:
                told.setdefault((line.name, line.text, line.points), []).append(rules.name)
    of_stocks = [one.name for one in whole.parts.values() if one.holds_stocks]
    for (name, text, points), parts in told.items():
        which = "each basket of stocks" if parts == of_stocks and parts[1:] else ", ".join(parts)
        yield Line(name if whole.name in parts else f"{name} ({which})", "", text, points)


def _identifiers(index: Index) -> Line:
    isins = [f"{variant}: {own['isin']}" for variant, own in index.identifiers.items() if own.get("isin")]
    return Line("ISIN", "", "; ".join(isins) or "None is assigned.")


def _esg(texts: Texts) -> list[Line]:
    aim = "pursues ESG objectives" if texts.pursues_esg else "does not pursue ESG objectives"
    return [
        Line("Objectives", "Article 27(2a)", f"This benchmark {aim}."),
        Line("Data and standards", "Article 27(2a)", texts.esg_sources or "The administrator names none."),
        Line("The Paris Agreement", "Article 27(2a)", texts.climate),
    ]


def sections(index: Index, whole: Rulebook, texts: Texts) -> tuple[tuple[str, tuple[Line, ...]], ...]:
    overview = dict(Methodology(whole).sections())["The index"]
    parts = {
        "What it measures": [
            Line("The market", "Article 27(1)(a)", texts.market),
            Line("Kind of benchmark", "", texts.category),
            _identifiers(index),
            Line("Limitations", "Article 27(1)(a), (2)(g)", texts.limitations),
        ],
        "Methodology": [
            Line("Rationale", "Article 27(2)(b)", texts.rationale),
            *(replace(line, clause="") for line in overview if line.name != "In a disruption"),
            *_from_the_rules(whole, "Weights"),
            *_from_the_rules(whole, "Schedule"),
            Line("Input data", "Article 27(2)(c)", texts.input_data),
        ],
        "Discretion": [
            Line("Controls", "Article 27(1)(b), (2)(d)", texts.judgement),
            *_from_the_rules(whole, "Discretion"),
        ],
        "Stress and errors": [
            Line("Periods of stress", "Article 27(2)(e)", texts.stress),
            *_from_the_rules(whole, "The index", "In a disruption"),
            Line("Errors", "Article 27(2)(f)", texts.corrections),
        ],
        "Changes and cessation": [
            Line("Review and approval", "Article 27(2)(b)", texts.changes),
            Line("Outside events", "Article 27(1)(c)", _EXTERNAL),
            Line("Effect on users", "Article 27(1)(d)", _USERS),
            Line("This statement", "Article 27(1)", "It is reviewed every two years, and when the rules change."),
        ],
        "Key terms": [Line(term, "Article 27(2)(a)", meaning) for term, meaning in _TERMS.items()],
        "Environmental, social and governance factors": _esg(texts),
    }
    return tuple((title, tuple(lines)) for title, lines in parts.items())

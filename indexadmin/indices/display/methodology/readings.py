"""How the places where a guideline is unclear are taken."""

from calculations import InputError, parse_rulebook
from calculations.rulebook.administration import Alternative, Reading
from calculations.rulebook.reading import with_alternative
from indexadmin.indices.display.methodology.lines import Line


def _is_taken(text: str, alternative: Alternative) -> bool:
    try:
        return parse_rulebook(with_alternative(text, alternative)).model_dump() == parse_rulebook(text).model_dump()
    except InputError:
        return False


def line_for(text: str, reading: Reading) -> Line:
    about = f"Clause {reading.clause}" if reading.clause[:1].isdigit() else reading.clause
    if not (other := reading.alternative):
        return Line(about, "", reading.text)
    if _is_taken(text, other):
        return Line(about, "", other.text, [f"This is the alternative. The usual reading: {reading.text}"])
    return Line(about, "", reading.text, [f"Alternative, not taken: {other.text}"])


def may_be_changed(text: str, reading: Reading) -> bool:
    return reading.alternative is not None and not _is_taken(text, reading.alternative)

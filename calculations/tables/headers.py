"""Works out which of a file's headers holds which column."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from calculations.errors import suggestion
from calculations.tables.findings import Findings, listing, quoted
from calculations.tables.numbers import CURRENCY
from calculations.tables.schema import COLUMNS, REQUIRED
from calculations.tables.synonyms import AIDS, names_of

# Brackets that say anything else, such as "(adjusted)" or "(000s)", change what the column means.
_HARMLESS_BRACKETS = re.compile(
    rf"[(\[] *(?:in )?(?:%|{CURRENCY}|(?i:percent|mic|iso|utc|local|unadjusted|shares|[ymd/.-]{{6,10}})) *[)\]]"
)
_PERCENT = re.compile(r"%|percent|\bpct\b|weight_?pct", re.IGNORECASE)

_REMEDIES = {
    "security": "if the file is about one security, name it with --security",
    "date": "if all rows are of one day, give it with --date",
    "base": "if all rates are per one currency, name it with --base",
}


def without_unit(header: str) -> str:
    return _HARMLESS_BRACKETS.sub("", header)


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    letters = unicodedata.normalize("NFKD", without_unit(header[:200])).casefold()
    return "".join(filter(str.isalnum, letters))


def in_percent(header: str) -> bool:
    return bool(_PERCENT.search(header))


def match_headers(headers: Sequence[str], kind: str, corrections: Mapping[str, str] | None) -> dict[str, int]:
    """The position of each column that the headers have. The user's corrections come first."""
    corrections = corrections or {}
    columns = (*COLUMNS[kind], *AIDS.get(kind, ()))
    found = {
        column: headers.index(header)
        for column, header in corrections.items()
        if header and header in headers and (column in columns or kind == "research")
    }
    keys = [None if position in found.values() else header_key(header) for position, header in enumerate(headers)]
    for column in columns:
        name = next((name for name in names_of(column, kind) if name in keys), None)
        if name and column not in corrections:
            found[column] = keys.index(name)
    return found


def header_score(cells: Sequence[str], kind: str, corrections: Mapping[str, str] | None) -> tuple[int, int]:
    """How much a row looks like the header. Labels such as `Date:` belong to the titles above it."""
    names = [cell for cell in cells if cell and not cell.endswith(":")]
    known = len(set(match_headers(names, kind, corrections).values()))
    return (known, len(names)) if known else (0, 0)


def check_corrections(headers: Sequence[str], kind: str, corrections: Mapping[str, str], findings: Findings) -> None:
    columns = (*COLUMNS[kind], *AIDS.get(kind, ()))
    for column, header in corrections.items():
        if column not in columns and kind != "research":
            findings.add(f"the mapping names {column!r}, which is no column of {kind}{suggestion(column, columns)}")
        elif header and header not in headers:
            findings.add(f"the mapping takes {column} from {header!r}, which is not among the file's headers")


def report_twins(headers: Sequence[str], found: Mapping[str, int], row: int, findings: Findings) -> None:
    keys = [header_key(header) for header in headers]
    for column, position in found.items():
        if keys[position] and keys.count(keys[position]) > 1:
            findings.add(f"two columns could be the {column}; remove or rename one", row, headers[position])


def report_missing(column: str, spare: Sequence[str], kind: str, row: int, findings: Findings) -> None:
    cause = f"the column {column!r} is missing"
    adjusted = [header for header in spare if "adj" in header.lower()]
    if column == "close" and adjusted:
        cause += f"; {quoted(adjusted[0])} won't do, because actions would be applied twice to an adjusted close"
    elif alike := _lookalike(column, spare, cutoff=0.7):
        cause += f"; if {quoted(alike)} is meant, rename it"
    elif column in _REMEDIES and (column != "security" or kind in ("prices", "actions", "research")):
        cause += f"; {_REMEDIES[column]}"
    else:
        cause += f"; a table of {kind} needs {listing(REQUIRED[kind])}"
    findings.add(cause, row, column)


def report_misspelt(column: str, spare: Sequence[str], row: int, findings: Findings) -> None:
    """Leaving out a misspelt optional column, such as a dividend's currency, would change results unseen."""
    if alike := _lookalike(column, spare, cutoff=0.85):
        findings.add(f"the header is not known; did you mean {column!r}? If not, rename or remove it", row, alike)


def _lookalike(column: str, headers: Sequence[str], cutoff: float) -> str | None:
    by_key = {header_key(header): header for header in headers}
    nearest = get_close_matches(header_key(column), by_key, n=1, cutoff=cutoff)
    return by_key[nearest[0]] if nearest else None

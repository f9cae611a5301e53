"""Reads a data folder, and checks that its tables agree on which securities exist."""

import re
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from calculations.errors import InputError, Problem
from calculations.tables import instructions
from calculations.tables.findings import Findings
from calculations.tables.identifiers import Listing
from calculations.tables.merging import merged
from calculations.tables.reader import read_table
from calculations.tables.references import REFERRING, References
from calculations.tables.schema import COLUMNS, ESSENTIAL
from calculations.tables.table import NO_OPTIONS, FaultyRowsError, ReadOptions, Table

SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".parquet", ".xls", ".zip", ".csv.zip")

# Files that someone may well expect to be read, and so must not be passed over in silence.
_DATA_LIKE = {"csv", "gz", "xlsx", "parquet", "xls", "xlsm", "ods", "tsv", "txt", "zip", "json", "pq"}

# A file's name, and the table that it holds. Actions may be spread over three, of which the earlier prevail.
KINDS = {kind: kind for kind in COLUMNS} | {"splits": "actions", "dividends": "actions"}

_OPTIONS_HINT = (
    f'in a data folder, a file\'s options go in {instructions.NAME}, as [prices] and then map = {{ close = "Last" }}'
)


def read_folder(
    path: Path,
    options: ReadOptions = NO_OPTIONS,
    *,
    known: Collection[str] | None = None,
    listings: Collection[Listing] = (),
    own_securities: bool = True,
) -> dict[str, Table]:
    """The folder's tables by kind. With `known`, the ids already stored, it may hold any of them.

    The actions are those of all its files, each once, so the prices come without theirs.
    Without `own_securities`, its tables are held against the stored securities alone.
    """
    findings = Findings()
    files = _find_files(path, findings)
    _check_presence(path, files, known, findings)
    own = instructions.options_by_file(path, [file.name for file in files.values()], options, findings)
    tables: dict[str, Table] = {}
    for stem, file in files.items():
        try:
            tables[stem] = read_table(file, KINDS[stem], own[file.name])
        except InputError as error:
            findings.absorb(error)
            if isinstance(error, FaultyRowsError) and KINDS[stem] in REFERRING:
                tables[stem] = error.rest
    # Without a readable list of securities, every row of every other table would be reported.
    if "securities" in tables or (known is not None and "securities" not in files):
        references = References(tables.get("securities") if own_securities else None, known, listings)
        tables = {stem: references.settle(table, findings) for stem, table in tables.items()}
    if findings.total:
        raise _with_hint(findings.error())
    return _with_all_actions(tables)


def _with_hint(error: InputError) -> InputError:
    """A command's options go for the whole folder, and it has only some of them."""
    problems = list(error.problems)
    asking = (
        at
        for at, one in enumerate(problems)
        if re.search("--(?:map|type|quote|currency|country|exchange|percent|t[ai]|wide)", one.cause)
    )
    if (first := next(asking, None)) is not None:
        problems[first] = replace(problems[first], cause=f"{problems[first].cause} ({_OPTIONS_HINT})")
    return InputError(problems, error.total)


def _with_all_actions(tables: dict[str, Table]) -> dict[str, Table]:
    parts = [tables.pop(stem) for stem, kind in KINDS.items() if kind == "actions" and stem in tables]
    if (prices := tables.get("prices")) and prices.actions:
        parts.append(prices.actions)
        tables["prices"] = replace(prices, actions=None)
    if parts:
        tables["actions"] = merged(parts) if len(parts) > 1 else parts[0]
    return {kind: tables[kind] for kind in COLUMNS if kind in tables}


def _find_files(path: Path, findings: Findings) -> dict[str, Path]:
    try:
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError([Problem(f"the folder can't be read: {error.strerror}", str(path))]) from error
    files: dict[str, Path] = {}
    for entry in entries:
        findings.file = entry.name
        if not (stem := stem_of(entry.name)):
            if cause := misnaming(entry.name):
                findings.add(cause)
        elif stem in files:
            findings.add(f"{files[stem].name} holds the {stem} table too; keep only one of the two")
        else:
            files[stem] = entry
    return {kind: files[kind] for kind in KINDS if kind in files}


def stem_of(name: str) -> str:
    """Which of `KINDS` a file of this name is, if any."""
    stem, dot, suffix = name.lower().partition(".")
    return stem if stem in KINDS and dot + suffix in SUFFIXES else ""


def misnaming(name: str) -> str:
    """A misnamed actions file that was quietly skipped would give wrong levels."""
    stem, dot, suffix = name.lower().partition(".")
    if suffix.rpartition(".")[2] not in _DATA_LIKE:
        return ""
    words = re.findall("[a-z]+", stem)
    # Many files have these words in their names, and a takeover that lacks either table stops anyway.
    needed = KINDS.keys() - {"history", "holdings"}
    nearest = [word for word in words if word in needed] or get_close_matches(stem, needed, n=1, cutoff=0.75)
    if not nearest:
        return ""
    meant = nearest[0] + (dot + suffix if dot + suffix in SUFFIXES else ".csv")
    return f"no table has this file name; did you mean {meant!r}? If not, move the file out of the folder"


def _check_presence(path: Path, files: Collection[str], known: Collection[str] | None, findings: Findings) -> None:
    findings.file = str(path)
    # An overlay on a series needs no stocks.
    of_stocks = "series" not in files or any(KINDS[stem] in REFERRING for stem in files)
    if known is None and of_stocks:
        for kind in ESSENTIAL:
            if kind not in files:
                findings.add(f"the {kind} table is missing: add {kind}.csv, .csv.gz, .zip, .xlsx, .xls or .parquet")
    elif not files:
        findings.add(f"the folder holds no table; name each file after one of {', '.join(COLUMNS)}, as in prices.csv")

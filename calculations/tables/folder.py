"""Reads a data folder, and checks that its tables agree on which securities exist."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from calculations.errors import InputError, Problem
from calculations.tables.findings import Findings, listing, quoted
from calculations.tables.reader import read_table
from calculations.tables.schema import COLUMNS, ESSENTIAL
from calculations.tables.table import NO_OPTIONS, FaultyRowsError, ReadOptions, Table
from calculations.tables.text import distinct

SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".parquet")

# Files that someone may well expect to be read, and so must not be passed over in silence.
_DATA_LIKE = {"csv", "gz", "xlsx", "parquet", "xls", "xlsm", "ods", "tsv", "txt", "zip", "json", "pq"}

_REFERRING = ("prices", "actions", "research", "members")


def read_folder(
    path: Path, options: ReadOptions = NO_OPTIONS, *, known: Collection[str] | None = None
) -> dict[str, Table]:
    """The folder's tables by kind. With `known`, the ids already stored, it may hold any of them."""
    findings = Findings()
    files = _find_files(path, findings)
    _check_presence(path, files, known, findings)
    tables: dict[str, Table] = {}
    for kind, file in files.items():
        try:
            tables[kind] = read_table(file, kind, options)
        except InputError as error:
            findings.absorb(error)
            if isinstance(error, FaultyRowsError) and kind in _REFERRING:
                tables[kind] = error.rest
    # Without a readable list of securities, every row of every other table would be reported.
    if "securities" in tables or (known is not None and "securities" not in files):
        try:
            tables = check_references(tables, known)
        except InputError as error:
            findings.absorb(error)
    findings.raise_any()
    return tables


def check_references(tables: Mapping[str, Table], known: Collection[str] | None = None) -> dict[str, Table]:
    """Raises for each row that names an unknown security. Returns the tables, with a note on unlisted acquirers."""
    ids = set(known or ())
    if "securities" in tables:
        ids.update(tables["securities"].frame["security"])
    findings = Findings()
    for kind in _REFERRING:
        if kind in tables:
            findings.file = tables[kind].name
            findings.headers = dict(tables[kind].mapping)
            _report_unknown(tables[kind].frame, "security", ids, findings)
    checked = dict(tables)
    if actions := tables.get("actions"):
        findings.file = actions.name
        findings.headers = dict(actions.mapping)
        _report_unknown(actions.frame.filter(pl.col("type") != "acquisition"), "other", ids, findings)
        checked["actions"] = _note_acquirers(actions, ids)
    findings.raise_any()
    return checked


def _unknown(column: pl.Series, ids: set[str]) -> list[str]:
    return sorted(set(distinct(column)) - ids)


def _report_unknown(frame: pl.DataFrame, column: str, ids: set[str], findings: Findings) -> None:
    unknown = _unknown(frame[column], ids)
    if not unknown:
        return
    # A spreadsheet drops leading zeros, and people change case.
    alike = {security.casefold().lstrip("0"): security for security in sorted(ids)}

    def cause(row: dict[str, str]) -> str:
        meant = alike.get(row[column].casefold().lstrip("0"))
        hint = f"; did you mean {meant!r}?" if meant else ""
        return f"unknown security {quoted(row[column])}: it is not in the securities table{hint}"

    findings.add_rows(frame.select("row", column).filter(pl.col(column).is_in(unknown)), column, cause)


def _note_acquirers(actions: Table, ids: set[str]) -> Table:
    unlisted = _unknown(actions.frame.filter(pl.col("type") == "acquisition")["other"], ids)
    note = f"Acquirers that are not in the securities table are taken to be unlisted: {listing(unlisted)}."
    return replace(actions, notes=(*actions.notes, note)) if unlisted and note not in actions.notes else actions


def _find_files(path: Path, findings: Findings) -> dict[str, Path]:
    try:
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError([Problem(f"the folder can't be read: {error.strerror}", str(path))]) from error
    files: dict[str, Path] = {}
    for entry in entries:
        findings.file = entry.name
        stem, dot, suffix = entry.name.lower().partition(".")
        if stem not in COLUMNS or dot + suffix not in SUFFIXES:
            _check_stray(entry, findings)
        elif stem in files:
            findings.add(f"{files[stem].name} holds the {stem} table too; keep only one of the two")
        else:
            files[stem] = entry
    return {kind: files[kind] for kind in COLUMNS if kind in files}


def _check_stray(entry: Path, findings: Findings) -> None:
    """A misnamed actions file that was quietly skipped would give wrong levels."""
    stem, dot, suffix = entry.name.lower().partition(".")
    if suffix.rpartition(".")[2] not in _DATA_LIKE:
        return
    words = re.findall("[a-z]+", stem)
    nearest = [word for word in words if word in COLUMNS] or get_close_matches(stem, COLUMNS, n=1, cutoff=0.75)
    if nearest:
        meant = nearest[0] + (dot + suffix if dot + suffix in SUFFIXES else ".csv")
        findings.add(f"no table has this file name; did you mean {meant!r}? If not, move the file out of the folder")


def _check_presence(path: Path, files: Collection[str], known: Collection[str] | None, findings: Findings) -> None:
    findings.file = str(path)
    if known is None:
        for kind in ESSENTIAL:
            if kind not in files:
                findings.add(f"the {kind} table is missing: add {kind}.csv, .csv.gz, .xlsx or .parquet")
    elif not files:
        findings.add(f"the folder holds no table; name each file after one of {', '.join(COLUMNS)}, as in prices.csv")

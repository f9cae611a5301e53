"""Reads a data folder's reading.toml, which gives each file the options that `read` takes for it."""

import datetime as dt
import tomllib
from collections.abc import Collection
from dataclasses import fields, replace
from pathlib import Path

from calculations.errors import suggestion
from calculations.tables.findings import Findings
from calculations.tables.table import ReadOptions

NAME = "reading.toml"

_TYPES: dict[str, tuple[type, str]] = {
    "date": (dt.date, "a date without quotes, such as 2024-01-31"),
    "mapping": (dict, 'a table such as { close = "Fixing" }'),
    "percent": (bool, "true or false"),
    "wide": (bool, "true or false"),
    "table": (int, "a number"),
}


def options_by_file(
    folder: Path, names: Collection[str], given: ReadOptions, findings: Findings
) -> dict[str, ReadOptions]:
    """What the file says of one table comes before what the command line says of all."""
    options = dict.fromkeys(names, given)
    findings.file = NAME
    try:
        sections = tomllib.loads((folder / NAME).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return options
    except (OSError, ValueError) as error:
        findings.add(f"the file can't be read: {error}")
        return options
    by_stem = {name.lower().partition(".")[0]: name for name in names}
    for stem, section in sections.items():
        if stem not in by_stem or not isinstance(section, dict):
            findings.add(f"[{stem}] is not the section of a file here, such as [prices]{suggestion(stem, by_stem)}")
            continue
        answers = {"mapping" if key == "map" else key.replace("-", "_"): value for key, value in section.items()}
        faults = [fault for name, value in answers.items() if (fault := _fault(name, value))]
        for fault in faults:
            findings.add(f"in [{stem}], {fault}")
        if not faults:
            options[by_stem[stem]] = replace(given, **answers)
    return options


def _fault(name: str, value: object) -> str | None:
    known = [field.name for field in fields(ReadOptions)]
    if name not in known:
        return f"{name!r} is not an option{suggestion(name, known)}"
    wanted, words = _TYPES.get(name, (str, "a text in quotes"))
    texts = not isinstance(value, dict) or all(isinstance(header, str) for header in value.values())
    return None if type(value) is wanted and texts else f"{name} must be {words}"

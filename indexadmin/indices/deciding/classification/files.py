"""A file of candidates, with any judgements that it gives of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import Any

import polars as pl

from calculations.errors import InputError
from calculations.market.research import field_values
from calculations.rulebook import Rulebook
from calculations.tables.text import snake_case
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.operations import read_upload
from indexadmin.indices.ledger.classes import questions

_OWN_COLUMNS = ("date", "security", "row", "rationale", "name")


@dataclass(frozen=True)
class Listed:
    rationales: Mapping[str, str]  # of every security in the file
    judgements: list[PoolChange]  # as yet unchecked


def read_candidates(
    file: Any, rulebook: Rulebook, day: date, rationale: str, *, only_judgements: bool = False
) -> Listed:
    """A judgement's column is headed by its name or its label. Others are passed over, unless `only_judgements`."""
    fields = {snake_case(header): name for name, one in questions(rulebook).items() for header in (one.label, name)}
    frame = read_upload(file, "research", day).frame if only_judgements else _with_judgements(file, fields, day)
    own = dict(frame.select("security", "rationale").drop_nulls().rows()) if "rationale" in frame.columns else {}
    rationales = {code: own.get(code, rationale) for code in sorted(frame["security"].unique())}
    # One that looks like a mistyped judgement is kept, to be refused by name.
    columns = [
        name
        for name in frame.columns
        if name not in _OWN_COLUMNS and (only_judgements or get_close_matches(name, fields, 1, 0.85))
    ]
    values = field_values(frame.sort("date").select("security", *columns)).drop_nulls("value")
    latest = {
        (code, fields.get(name, name)): value for code, name, value in values["security", "field", "value"].rows()
    }
    return Listed(rationales, [PoolChange(*key, value, rationales[key[0]]) for key, value in latest.items()])


def _with_judgements(file: Any, fields: Mapping[str, str], day: date) -> pl.DataFrame:
    """A fund's holdings file is a list of members, but need not read as research."""
    members = read_upload(file, "members", day)
    listed = members.frame.select("date", "security")
    file.seek(0)
    try:
        research = read_upload(file, "research", day).frame
    except InputError:
        headers = f"_{snake_case(' '.join((*members.notes, *members.mapping.values())))}_"
        if any(f"_{name}_" in headers for name in fields):
            raise
        return listed
    return pl.concat([listed, research.join(listed, on="security", how="semi")], how="diagonal_relaxed")


def columns_in_words(rulebook: Rulebook) -> str:
    asked = questions(rulebook).items()
    return "; ".join(f"{name} ({', '.join(one.choices)})" if one.choices else name for name, one in asked)

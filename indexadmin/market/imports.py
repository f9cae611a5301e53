"""Importing checked tables. Everything in one call is stored, or nothing is."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from calculations.archive.inputs import OF_ONE_INDEX, STORED, TAKEN_OVER
from calculations.errors import InputError, Problem
from calculations.figures import counted
from calculations.market.rates import ExchangeRates
from calculations.tables import ReadOptions, Table, check_references, read_bytes, read_folder
from calculations.tables.findings import Findings
from calculations.tables.table import FaultyRowsError
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.market import action_imports, replacements, scrutiny, sources
from indexadmin.market.comparison import Comparison, as_stored, compare, standing_beside
from indexadmin.market.identifiers import listings
from indexadmin.market.models import Batch, CurrencyPair, Price, Retraction, Security, Upload
from indexadmin.market.reference import repriced, store_rows
from indexadmin.market.store import hold_batches

WAITING = "awaiting a second person"
_MOST_TOLD = 200


def options_as_json(options: ReadOptions) -> dict[str, Any]:
    return {name: str(value) if name == "date" else value for name, value in asdict(options).items() if value}


def options_from_json(stored: Mapping[str, Any]) -> ReadOptions:
    dated: dict[str, Any] = {"date": date.fromisoformat(stored["date"])} if stored.get("date") else {}
    return ReadOptions(**{name: value for name, value in stored.items() if name != "index"} | dated)


def known_ids() -> set[str]:
    return set(Security.objects.values_list("code", flat=True))


def ids_for_a_folder() -> set[str] | None:
    """None while nothing is stored, since the first folder must bring securities and prices."""
    ids = known_ids()
    return ids if ids or Batch.objects.filter(kind="series").exists() else None


def checked(table: Table) -> Table:
    """One file, against the securities that are stored."""
    return with_checked_actions(check_references({table.kind: table}, known_ids(), listings())[table.kind])


def with_checked_actions(table: Table) -> Table:
    if table.kind == "actions":
        return _checked_actions(table)
    return replace(table, actions=_checked_actions(table.actions)) if table.actions else table


def _checked_actions(table: Table) -> Table:
    table = action_imports.without_stored_twins(table)
    _check_action_currencies(table)
    return table


def read_checked(name: str, content: bytes, kind: str, options: ReadOptions) -> Table:
    """Faulty rows and unknown securities are named together."""
    try:
        return checked(read_bytes(name, content, kind, options))
    except FaultyRowsError as error:
        findings = Findings()
        findings.absorb(error)
        try:
            checked(error.rest)
        except InputError as further:
            findings.absorb(further)
        raise findings.error() from None


def comparison_of(table: Table, index: str = "") -> Comparison:
    return action_imports.compare(table).counts if table.kind == "actions" else compare(table, index)


@change()
def load_folder(folder: Path, options: ReadOptions, index: str = "") -> list[str]:
    """At the server's command line, where the operator vouches for the files: their actions count as confirmed."""
    hold_batches()
    tables = read_folder(folder, options, known=ids_for_a_folder(), listings=listings())
    files = [part for table in tables.values() for part in table.parts or (table,)]
    suspect = [one for one in scrutiny.findings_of(files) if one.suspect]
    lines = []
    for table in files:
        table = with_checked_actions(table)
        lines += [f"{table.name}: {line}" for line in (store(None, table, table.options, index), *table.notes)]
        lines += [f"Warning: {message}" for message in dict.fromkeys(doubt.message for doubt in table.doubts)]
    for table in files:
        with (folder / table.name).open("rb") as file:
            if sources.keep(file) != table.sha256:
                raise InputError([Problem("the file changed while it was being read", table.name)])
    lines += [f"Suspect: {one.message}" for one in suspect[:_MOST_TOLD]]
    return lines + [f"And {len(suspect) - _MOST_TOLD:,} more suspect findings."] * (len(suspect) > _MOST_TOLD)


@change()
def store(actor: User | None, table: Table, options: ReadOptions, index: str = "", upload: Upload | None = None) -> str:
    """Says what was done. Of an upload, what is more than routine awaits a second person."""
    hold_batches()
    outcome = _store(actor, table, options, index, upload)
    if table.actions:
        outcome += f". Its splits and dividends: {_store(actor, table.actions, options, '', upload)}"
    left_out = sum(one.rows for one in table.left_out)
    return f"{outcome}. {counted(left_out, 'row')} left out" if left_out else outcome


def _store(actor: User | None, table: Table, options: ReadOptions, index: str, upload: Upload | None) -> str:
    index = index if table.kind in OF_ONE_INDEX else ""
    about = {"sha256": table.sha256, "options": options_as_json(options) | ({"index": index} if index else {})}
    earlier = Batch.objects.filter(kind=table.kind, **about).order_by("number").last()
    comparison = comparison_of(table, index) if earlier or table.kind != "actions" else None
    if earlier and comparison and not (comparison.new or comparison.changed):
        return f"already stored as batch {earlier.number}; nothing changed"
    if earlier and upload and not actor:
        _check_undoes_nobodys_work(earlier)
    if comparison is None or table.kind == "actions":
        return action_imports.store(actor, table, upload, **about)
    if actor and table.kind in TAKEN_OVER and _has_other_senders(actor, given := as_stored(table, index), table.kind):
        # Senders have no vote on the launch, so one who sends it all again frees those who sent its parts.
        comparison = replace(comparison, rows=given)
    if comparison.rows.is_empty():
        return f"{comparison}; nothing to store"
    if table.kind == "securities" and not actor and (mends := currency_mends(table)):
        raise InputError([replace(one, cause=f"{one.cause}. A calculator must upload that") for one in mends])
    # Only the operator's `load` comes with neither a person nor an upload.
    rows = comparison.rows
    at_once, waiting = rows, rows.clear()
    if actor or upload:
        at_once, waiting = replacements.split(table.kind, comparison, index, by_hand=bool(actor))
    outcome = [str(comparison)]
    if len(at_once):
        outcome.append(f"stored as batch {store_rows(actor, table.kind, at_once, table.name, **about).number}")
    if len(waiting):
        request = replacements.ask(actor, upload, table.kind, waiting, table.name, **about)
        outcome.append(f"{counted(len(waiting), 'row')} {WAITING} as request no. {request}")
    return "; ".join(outcome)


def _has_other_senders(actor: User, given: pl.DataFrame, kind: str) -> bool:
    if given.is_empty():
        return False
    held = standing_beside(kind, given).join(given, on=STORED[kind].keys, how="semi", nulls_equal=True)
    return (
        Batch.objects.filter(number__in=set(held["batch"]), stored_by__isnull=False).exclude(stored_by=actor).exists()
    )


def _check_undoes_nobodys_work(earlier: Batch) -> None:
    """A vendor may deliver an old file again, and nobody watches the folder."""
    by_a_calculator = Batch.objects.filter(number__gt=earlier.number, kind=earlier.kind).exclude(stored_by=None)
    if by_a_calculator.exists() or Retraction.objects.filter(retracted=earlier.number).exists():
        raise ConflictError(
            f"This very file was stored as batch {earlier.number}, and has since been corrected or retracted. "
            "If it is right after all, upload it."
        )


def currency_mends(table: Table) -> list[Problem]:
    """The rows of a securities file that give another currency to closes that are stored."""
    priced = Price.objects.standing().filter(security__in=repriced(table.frame)).values("security")
    before = dict(Security.objects.filter(code__in=priced).values_list("code", "currency"))
    return [
        Problem(
            f"all the closes of {code} would be read in {currency} instead of {before[code]}, which only mends a "
            "mistake; a listing that moves to another currency needs its own id",
            table.name,
            row,
            "currency",
        )
        for row, code, currency in table.frame.select("row", "security", "currency").rows()
        if code in before
    ]


def has_rate(source: str, target: str) -> bool:
    """Whether the stored pairs lead from one currency to the other at all."""
    pairs = [(date.min, pair.base, pair.quote, 1.0) for pair in CurrencyPair.objects.all()]
    schema = {"date": pl.Date, "base": pl.String, "quote": pl.String, "rate": pl.Float64}
    rates = ExchangeRates(pl.DataFrame(pairs, schema, orient="row"))
    return not np.isnan(rates.on(np.array([date.max], dtype="datetime64[D]"), source, target)[0])


def _check_action_currencies(table: Table) -> None:
    foreign = table.frame.drop_nulls("currency").select("row", "security", "currency").rows()
    securities = Security.named(security for _, security, _ in foreign)
    pairs = {(currency, securities[security].currency) for _, security, currency in foreign}
    lacking = {pair for pair in pairs if not has_rate(*pair)}
    problems = [
        Problem(
            f"there is no FX rate from {currency} to {own}, the currency of {security}", table.name, row, "currency"
        )
        for row, security, currency in foreign
        if (currency, own := securities[security].currency) in lacking
    ]
    if problems:
        raise InputError(problems)

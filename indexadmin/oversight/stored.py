"""What is hashed whole rather than sealed row by row: the rows of batches, and stored files."""

import hashlib
import json
from collections.abc import Collection, Iterator
from contextlib import suppress

import polars as pl
from django.core.exceptions import SuspiciousFileOperation
from django.core.files.storage import default_storage
from django.db.models import BooleanField
from django.db.models.expressions import RawSQL

from calculations import InputError
from calculations.archive.inputs import STORED, rows_digest
from calculations.tables import COLUMNS, read_bytes
from indexadmin.audit.models import Event
from indexadmin.audit.seals.checking import EVERYTHING, Share
from indexadmin.audit.seals.coverage import sealed_models
from indexadmin.audit.seals.tables import tables_of
from indexadmin.market import sources
from indexadmin.market.comparison import as_stored
from indexadmin.market.imports import options_from_json
from indexadmin.market.models import Batch
from indexadmin.market.store import MODELS, select


def changed_batches(kinds: Collection[str] = MODELS, share: Share = EVERYTHING) -> Iterator[str]:
    # In this order, so that a batch that is stored meanwhile is neither unlogged nor gone.
    batches = list(Batch.objects.filter(kind__in=kinds).order_by("number"))
    events = list(_logged_digests())
    logged = {number: digest for _, number, digest in events}
    old = {number for sequence, number, _ in events if sequence <= share.after_event}
    for number in sorted(set(logged) - set(Batch.objects.values_list("number", flat=True))):
        yield f"Batch {number} is logged, but gone."
    for batch in (one for one in batches if one.number not in old or share.has_turn(one.number)):
        rows = select(batch.kind, "batch = %s", [batch.number])
        if rows_digest(batch.kind, rows) != logged.get(batch.number):
            named = list(_changed_rows(batch, rows))
            yield from named or [
                f"The {batch.kind} of {batch} are not those that were logged: "
                f"{len(rows):,} rows, where {batch.rows:,} were stored."
            ]
    for turn, kind in enumerate(kinds):
        stored = MODELS[kind]._default_manager.filter(batch__isnull=False)
        stored = stored if share.has_turn(turn) else stored.filter(batch__gt=max(old, default=-1))
        stray = stored.exclude(batch__in=Batch.objects.filter(kind=kind).values("number"))
        for row in stray.values("batch", *STORED[kind].keys)[:1]:
            terms = ", ".join(f"{name} {value}" for name, value in row.items())
            yield f"A row of {kind} belongs to no batch of that table: {terms}."


def _logged_digests() -> Iterator[tuple[int, int, str]]:
    for sequence, text in Event.objects.filter(action="batch.stored").values_list("sequence", "details_text"):
        with suppress(KeyError):  # the event was changed, which the chain shows
            details = json.loads(text)
            yield sequence, details["batch"], details["rows_digest"]


def _changed_rows(batch: Batch, rows: pl.DataFrame) -> Iterator[str]:
    """Found by reading the source file again, where there is one."""
    if not batch.sha256 or batch.kind not in COLUMNS or batch.kind == "securities":
        return
    try:
        with sources.open_source(batch.sha256) as file:
            table = read_bytes(batch.source, file.read(), batch.kind, options_from_json(batch.options))
    except (OSError, InputError):
        return
    given = table.frame if batch.kind == "actions" else as_stored(table, batch.options.get("index", ""))
    keys = ["security", "ex_date", "type"] if batch.kind == "actions" else list(STORED[batch.kind].keys)
    values = [name for name in given.columns if name not in (*keys, "row") and given[name].count()]
    both = rows.join(given.cast({"row": pl.Int64}), on=[*keys, "row"], suffix=" in file", nulls_equal=True)
    for name in values:
        for row in both.filter(pl.col(name).ne_missing(pl.col(f"{name} in file"))).head(10).to_dicts():
            what = "price" if batch.kind == "prices" else f"{batch.kind} row"
            yield (
                f"The {what} of {' '.join(str(row[key]) for key in keys if row[key])} was changed: "
                f"its {name} is {row[name]}, "
                f"but {batch.source}, row {row['row']} (batch {batch.number}) has {row[f'{name} in file']}."
            )


def changed_files(share: Share = EVERYTHING) -> Iterator[str]:
    """A record with a `sha256` names a stored file: at its `path` if it has one, or else under that hash."""
    for table in tables_of(sealed_models()):
        model = table.model
        fields = {field.name for field in model._meta.concrete_fields}
        if "sha256" not in fields:
            continue
        is_chosen = RawSQL(share.has_row(table, table.key(table.name)), (), BooleanField())
        named = model._default_manager.filter(is_chosen).exclude(sha256="").order_by("pk")
        for key, sha256, *own in named.values_list("pk", "sha256", *fields & {"path"}).iterator():
            path = own[0] if own else sources.path_of(sha256)
            if fault := _fault(path, sha256):
                yield f"The stored file {path}, of {model._meta.verbose_name} {key}, {fault}."


def _fault(path: str, sha256: str) -> str:
    try:
        with default_storage.open(path) as file:
            return "" if hashlib.file_digest(file, "sha256").hexdigest() == sha256 else "was changed"
    except FileNotFoundError:
        return "is gone"
    except (OSError, SuspiciousFileOperation):
        return "can't be read"

"""Writing batches, and reading their rows back as frames. Both go through COPY."""

import io
from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl
import psycopg
from django.db import connection
from django.db.models import Model
from django.dispatch import Signal

from calculations.archive.inputs import CALENDAR_TABLES, STORED, rows_digest
from calculations.calendars import library
from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import locks
from indexadmin.market import models

MODELS: dict[str, type[Model]] = {
    "securities": models.SecurityRecord,
    "prices": models.Price,
    "overrides": models.OverriddenPrice,
    "fx": models.FxRate,
    "rates": models.InterestRate,
    "series": models.SeriesValue,
    "actions": models.ActionVersion,
    "research": models.ResearchValue,
    "countries": models.CountryRule,
    "members": models.ListedMember,
    "history": models.FormerLevel,
    "holdings": models.FormerHolding,
    "investees": models.Investee,
    "rounds": models.FundingRound,
    "closures": models.Closure,
    "sessions": models.Session,
    "calendars": models.CalendarYear,
    "retractions": models.Retraction,
    "disruptions": models.Disruption,
}
# Sent within the transaction, with the batch.
batch_stored = Signal()
_COPY_ROWS = 50_000


def hold_batches() -> None:
    """Until the commit, so that what a change is compared with stays true, and numbers follow commit order."""
    locks.lock("batches")


def columns_of(kind: str, alias: str = "t") -> str:
    return ", ".join(f'{alias}."{name}"' for name in STORED[kind].schema)


def table_of(kind: str) -> str:
    return MODELS[kind]._meta.db_table


def select(kind: str, where: str = "true", parameters: Sequence[Any] = ()) -> pl.DataFrame:
    """`where` is SQL written in this project; values go in `parameters`."""
    sql = f"SELECT {columns_of(kind)} FROM {table_of(kind)} t WHERE batch IS NOT NULL AND ({where})"
    return query(sql, parameters, STORED[kind].schema)


def query(sql: str, parameters: Sequence[Any], schema: pl.Schema) -> pl.DataFrame:
    statement = connection.ops.compose_sql(f"COPY ({sql}) TO STDOUT (FORMAT csv)", parameters)  # type: ignore[attr-defined]
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        received = _read_all(copy)
    if not received:
        return schema.to_frame()
    flags = [name for name, dtype in schema.items() if dtype == pl.Boolean]
    as_sent = pl.Schema(schema | dict.fromkeys(flags, pl.String()))
    frame = pl.read_csv(received, has_header=False, schema=as_sent, null_values="")
    return frame.with_columns(pl.col(flags) == "t") if flags else frame


def _read_all(copy: psycopg.Copy) -> bytes:
    """psycopg does the waiting. The rows that have arrived are taken straight from libpq, in a fraction of its time."""
    pgconn, received = copy.connection.pgconn, io.BytesIO()
    while row := copy.read():
        size = len(row)
        while size > 0:
            received.write(row)
            size, row = pgconn.get_copy_data(1)
        if size < 0:
            for result in list(iter(pgconn.get_result, None)):
                if result.status != psycopg.pq.ExecStatus.COMMAND_OK:
                    raise psycopg.errors.error_from_result(result)
            break
    return received.getvalue()


def stored_frame(kind: str, rows: pl.DataFrame | list[dict[str, Any]]) -> pl.DataFrame:
    """With the stored table's columns and types. Empty text is no value, as it is when read back."""
    schema = pl.Schema({name: dtype for name, dtype in STORED[kind].schema.items() if name != "batch"})
    if isinstance(rows, list):
        rows = pl.DataFrame([{name: value for name, value in row.items() if value != ""} for row in rows], schema)
    return rows.select(pl.col(name).cast(dtype) for name, dtype in schema.items()).with_columns(
        pl.col("row").fill_null(0)
    )


def add_batch(actor: User | None, kind: str, frame: pl.DataFrame, source: str, **about: Any) -> models.Batch:
    """Call within a change. Actions are versions, whose rows their own service writes."""
    seed_calendars()
    return _store(models.Batch.latest() + 1, actor, kind, frame, source, **about)


def seed_calendars() -> None:
    """Call within a change. They are batch 0, and so known at every batch, also those of the first release."""
    hold_batches()
    if not models.Batch.objects.filter(number=0).exists():
        is_older = models.Batch.objects.exists()
        years = library.first_release() if is_older else library.installed()
        source = "the calendars of the first release" if is_older else library.release()
        _store(0, None, "calendars", years.with_columns(row=0), source)


def _store(number: int, actor: User | None, kind: str, frame: pl.DataFrame, source: str, **about: Any) -> models.Batch:
    frame = stored_frame(kind, frame).sort(*STORED[kind].keys, "row")
    earliest: date | None = about.pop("earliest", frame[STORED[kind].dated_by].min())
    if kind in CALENDAR_TABLES:
        earliest = None  # they restate nothing: one that would take a settled day from an index is refused
    batch = models.Batch.objects.create(
        number=number,
        kind=kind,
        source=source,
        rows=len(frame),
        rows_digest=rows_digest(kind, frame),
        earliest=earliest,
        stored_by=actor,
        **about,
    )
    if kind != "actions":
        _copy_in(kind, frame.with_columns(batch=batch.number))
    if kind == "fx":
        pairs = [
            models.CurrencyPair(base=base, quote=quote) for base, quote in frame.select("base", "quote").unique().rows()
        ]
        models.CurrencyPair.objects.bulk_create(pairs, ignore_conflicts=True)
    summary = f"Stored batch {batch.number}: {counted(batch.rows, 'row')} of {kind} from {source}"
    details: dict[str, Any] = {
        "batch": batch.number,
        "kind": kind,
        "rows": batch.rows,
        "rows_digest": batch.rows_digest,
    }
    record("batch.stored", actor, summary, **details, sha256=batch.sha256, reason=batch.reason)
    batch_stored.send(models.Batch, batch=batch)
    return batch


def _copy_in(kind: str, frame: pl.DataFrame) -> None:
    names = ", ".join(f'"{name}"' for name in frame.columns)
    texts = ", ".join(f'"{name}"' for name, dtype in frame.schema.items() if dtype == pl.String)
    options = "FORMAT csv" + f", FORCE_NOT_NULL ({texts})" * bool(texts)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        with cursor.copy(f"COPY {table_of(kind)} ({names}) FROM STDIN ({options})") as copy:
            for piece in frame.iter_slices(_COPY_ROWS):
                copy.write(piece.write_csv(include_header=False).encode())
        if len(frame) > _COPY_ROWS:
            cursor.execute(f"ANALYZE {table_of(kind)}")  # the next query shouldn't be planned for an empty table

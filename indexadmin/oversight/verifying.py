"""Verification: the audit chain, the stored inputs against it, and every index's records against a replay."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from calculations import InputError
from calculations.archive.inputs import STORED, rows_digest
from calculations.evidence import chain
from calculations.evidence.checking import Check
from calculations.evidence.packs import write_pack
from calculations.tables import COLUMNS, read_bytes
from indexadmin.accounts.models import User
from indexadmin.audit import log
from indexadmin.audit.models import Event
from indexadmin.core import clock, jobs, mail
from indexadmin.core.access import Role
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.market import sources
from indexadmin.market.comparison import as_stored
from indexadmin.market.imports import options_from_json
from indexadmin.market.models import Batch
from indexadmin.market.store import MODELS, select
from indexadmin.oversight.gathering import gather
from indexadmin.oversight.models import Pack, Verification
from indexadmin.publication.models import Delivery

_MOST_KEPT = 200


@dataclass(frozen=True)
class Result:
    differences: list[str]
    summary: str


def verify_store() -> Result:
    batches = list(Batch.objects.order_by("number"))
    differences = [*chain.breaks(log.in_order(Event.objects.all())), *_heads_delivered(), *_batches(batches)]
    sequence, head = log.head()
    return Result(
        differences,
        f"{len(batches):,} batches are as logged. The audit chain is whole up to event {sequence:,}, with hash {head}.",
    )


def _heads_delivered() -> Iterator[str]:
    """A chain that was cut short or rewritten is whole in itself, but not against a head that was given out."""
    last = Delivery.objects.order_by("pk").values_list("audit_sequence", "audit_hash", "path").last()
    if last and not Event.objects.filter(sequence=last[0], hash=last[1]).exists():
        yield f"Audit event {last[0]} is missing or rewritten: the daily file {last[2]} gave its hash as {last[1]}."


def _batches(batches: list[Batch]) -> Iterator[str]:
    logged = {event.details["batch"]: event.details for event in Event.objects.filter(action="batch.stored")}
    numbers = {batch.number for batch in batches}
    for number in sorted(set(logged) - set(Batch.objects.values_list("number", flat=True))):
        yield f"Batch {number} is logged, but gone."
    for batch in batches:
        rows = select(batch.kind, "batch = %s", [batch.number])
        if rows_digest(batch.kind, rows) != logged.get(batch.number, {}).get("rows_digest"):
            named = list(_changed_rows(batch, rows))
            yield from named or [
                f"The {batch.kind} of {batch} are not those that were logged: "
                f"{len(rows):,} rows, where {batch.rows:,} were stored."
            ]
    for kind, model in MODELS.items():
        stray = model._default_manager.filter(batch__lte=max(numbers, default=0)).exclude(
            batch__in=[one.number for one in batches if one.kind == kind]
        )
        if row := stray.values("batch", *STORED[kind].keys).first():
            yield f"A row of {kind} belongs to no batch of that table: {row}."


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


def verify_index(index: Index, until: date = date.max) -> Result:
    check = Check(gather(index, until=until))
    return Result(
        list(check.differences()),
        f"{index.slug}: {check.replayed:,} levels replay, and its votes and decisions are as logged.",
    )


def verify_everything(progress: jobs.Progress = lambda share: None) -> Result:
    indices = list(Index.objects.filter(parent=None).order_by("slug"))
    results = [verify_store()]
    for done, index in enumerate(indices, start=1):
        progress(done / (len(indices) + 1))
        results.append(verify_index(index))
    return Result(
        [one for result in results for one in result.differences], "\n".join(result.summary for result in results)
    )


@change()
def keep(result: Result, scope: str, actor: User | None, index: Index | None = None) -> Verification:
    kept = Verification.objects.create(
        index=index, scope=scope, summary=result.summary, differences=result.differences[:_MOST_KEPT], asked_by=actor
    )
    log.record(
        "verification.run",
        actor,
        f"{kept}: {kept.status}",
        index=index.slug if index else "",
        reason=" ".join(result.differences[:3]),
    )
    if result.differences:
        people = User.objects.with_role(Role.AUDITOR, Role.CALCULATOR)
        mail.notify(
            people,
            f"verification {kept.pk}",
            f"{kept} found a difference",
            result.differences[0],
            kept.get_absolute_url(),
        )
    return kept


@jobs.job
def verify(actor: User, progress: jobs.Progress, index: int | None, until: str | None) -> str:
    if index is None:
        return keep(verify_everything(progress), "everything", actor).get_absolute_url()
    root = Index.objects.get(pk=index)
    result = verify_index(root, date.fromisoformat(until) if until else date.max)
    progress(0.6)
    store = verify_store()
    both = Result(store.differences + result.differences, f"{result.summary}\n{store.summary}")
    return keep(both, f"{root}{f' up to {until}' if until else ''}", actor, root).get_absolute_url()


@jobs.job
def make_pack(actor: User, progress: jobs.Progress, index: int, since: str, until: str) -> str:
    root = Index.objects.get(pk=index)
    period = (date.fromisoformat(since), date.fromisoformat(until))
    evidence = gather(root, *period, whole_chain=True)
    progress(0.5)
    used = Batch.objects.filter(
        number__in={number for kind in STORED for number in evidence.inputs[kind]["batch"].unique()}
    )
    batches = used.order_by("number").values(
        "number", "kind", "source", "sha256", "rows", "rows_digest", "reason", "stored_at"
    )
    with tempfile.TemporaryFile() as file:
        write_pack(
            file, evidence, batches, {"name": root.name, "made_at": clock.now().isoformat(), "made_by": actor.username}
        )
        pack = Pack.objects.create(
            index=root, since=period[0], until=period[1], sha256=sources.keep(file), made_by=actor
        )
    log.record("pack.made", actor, f"Made the evidence pack {pack}", index=root.slug, sha256=pack.sha256)
    return pack.get_absolute_url()

"""Many indices from few. Launching 10,000 through the services would take an hour."""

from django.db.models import Model

from benchmarks import store
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices import models
from indexadmin.publication.models import Outbox

_COPIED: tuple[type[Model], ...] = (
    *(models.Index, models.RulebookVersion, models.PoolEntry, models.Run, models.Close, models.Level),
    *(models.Composition, models.ReviewRecord, models.Opening, Proposal, Revision, Outbox),
)


def multiply_indices(times: int) -> None:
    """Each with its launch and its history, under another slug. The copies have no seals, which no close reads."""
    numbered = [model for model in _COPIED if model._meta.pk.column == "id"]
    highest = {model: model.objects.latest("pk").pk for model in numbered}
    statements = ["SET session_replication_role = replica"]
    for model in _COPIED:
        values = {}
        for field in model._meta.concrete_fields:
            value = column = f'"{field.column}"'
            if step := highest.get(field.related_model or (model if field.primary_key else None)):
                value = f"{column} + copy * {step}"
            elif field.column in ("slug", "index"):
                value = f"{column} || '-' || copy"
            elif (model, field.column) == (models.RulebookVersion, "text"):
                value = f"{column} || '# Copy ' || copy"  # so that it has to be parsed
            values[column] = value
        table = model._meta.db_table
        copies = f"SELECT {', '.join(values.values())} FROM generate_series(1, {times - 1}) copy, {table}"
        statements.append(f"INSERT INTO {table} ({', '.join(values)}) {copies}")
        if model in numbered:
            statements.append(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    store.sql("; ".join([*statements, "RESET session_replication_role"]))

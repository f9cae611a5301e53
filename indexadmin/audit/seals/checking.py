"""Rows against their seals, and seals against the chain.

Each comparison is one statement, so work that commits meanwhile can't look like a difference. None calls a function
that is stored in the database, where it could have been replaced.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import AutoField, Max, Model, QuerySet
from django.utils.text import capfirst

from calculations.evidence.chain import SEALS
from indexadmin.audit.seals import anchoring
from indexadmin.audit.seals.coverage import sealed_models
from indexadmin.audit.seals.tables import Table, tables_of
from indexadmin.core.records import is_permanent

_MOST_NAMED = 20  # in each table
# Each seal's `before` against the `after` of the one before it, and each row against its last. So a change made in
# between still shows once the application has written that row again.
# A permanent row's seal may only gain columns.
_COMPARISON = """
WITH seals AS (
    SELECT key, event, before, after, lag(after) OVER own AS earlier, lag(event) OVER own AS earlier_event,
           lead(id) OVER own IS NULL AS is_last
    FROM audit_seal WHERE "table" = '{name}' AND {seal_is_chosen} WINDOW own AS (PARTITION BY key ORDER BY id)
), stored AS MATERIALIZED (
    SELECT {key} AS key, {hashes} AS hashes FROM "{name}" t WHERE {row_is_chosen}
), pairs AS (
    SELECT key, {earlier} AS sealed, {before} AS found, earlier_event AS event, true AS is_past FROM seals
    UNION ALL
    SELECT key, {before}, {after}, earlier_event, false FROM seals
    WHERE {is_permanent} AND substr(after, 1, length(before)) IS DISTINCT FROM before
    UNION ALL
    SELECT key, {after}, hashes, event, false FROM (SELECT * FROM seals WHERE is_last) last FULL JOIN stored USING (key)
)
SELECT *, count(*) OVER () FROM pairs WHERE sealed IS DISTINCT FROM found ORDER BY length(key), key LIMIT {most}
"""


@dataclass(frozen=True)
class Share:
    """What was sealed after an event, and one in `turns` of the rest. Every turn taken once covers everything."""

    after_event: int = 0
    turn: int = 0
    turns: int = 1
    missed: int = 0  # so many of the turns before this one are taken too
    # Each table's highest id at that event. A row that was added from outside has no seal to say that it is new.
    highest: Mapping[str, int] = field(default_factory=dict)

    @property
    def due(self) -> list[int]:
        return sorted({(self.turn - back) % self.turns for back in range(min(self.missed + 1, self.turns))})

    @property
    def is_everything(self) -> bool:
        return len(self.due) == self.turns

    def has_turn(self, number: int) -> bool:
        return number % self.turns in self.due

    def _is_due(self, number: str) -> str:
        return f"mod(abs({number}), {self.turns:d}) IN ({', '.join(map(str, self.due))})"

    def has_event(self, sequence: str) -> str:
        return f"({sequence} > {self.after_event:d} OR {self._is_due(sequence)})"

    def has_row(self, table: Table, key: str) -> str:
        if self.is_everything:
            return "true"
        new = f"\"table\" = '{table.name}' AND (event IS NULL OR event > {self.after_event:d})"
        chosen = [self._is_due(f"hashtext({key})::bigint"), f"{key} IN (SELECT key FROM audit_seal WHERE {new})"]
        if (last := self.highest.get(table.name)) is not None:
            chosen.append(f"(length({key}), {key}) > ({len(str(last))}, '{last:d}')")  # a seal's key is text
        return f"({' OR '.join(chosen)})"


EVERYTHING = Share()


def highest_ids() -> dict[str, int]:
    numbered = (model for model in sealed_models() if isinstance(model._meta.pk, AutoField))
    return {one._meta.db_table: one._base_manager.aggregate(last=Max("pk"))["last"] or 0 for one in numbered}


def changed_seals(share: Share = EVERYTHING) -> Iterator[str]:
    made = anchoring.digests(f"audit_seal WHERE event IS NOT NULL AND {share.has_event('event')}")
    # Read as text, since an event that was changed needn't be JSON.
    digest = f"""substring(details_text FROM '"{SEALS}":"([0-9a-f]+)"}}$')"""
    logged = f"SELECT sequence AS event, {digest} AS digest FROM audit_event WHERE {share.has_event('sequence')}"
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT event FROM ({made}) made FULL JOIN ({logged}) logged USING (event) "
            f"WHERE made.digest IS DISTINCT FROM logged.digest ORDER BY event LIMIT {_MOST_NAMED}"
        )
        for (event,) in cursor.fetchall():
            yield f"The seals of audit event {event} are not those that it logged."


def changed_tables(models: Sequence[type[Model]] | None = None, share: Share = EVERYTHING) -> Iterator[str]:
    """Rows that were changed, deleted or inserted by anything but the application."""
    for table in tables_of(sealed_models() if models is None else models):
        yield from _compare(table, share.has_row(table, "key"), share.has_row(table, table.key("t")))


def changed_rows(selections: Sequence[QuerySet[Any]]) -> Iterator[str]:
    """Among these rows only, so one that was deleted doesn't show."""
    tables = {table.model: table for table in tables_of(rows.model for rows in selections)}
    for rows in selections:
        with suppress(EmptyResultSet):
            keys = connection.ops.compose_sql(*rows.order_by().values("pk").query.sql_with_params())  # type: ignore[attr-defined]
            seals = f'key IN (SELECT chosen::text COLLATE "C" FROM ({keys}) keys (chosen))'
            yield from _compare(tables[rows.model], seals, f't."{rows.model._meta.pk.column}" IN ({keys})')


def _compare(table: Table, seal_is_chosen: str, row_is_chosen: str) -> Iterator[str]:
    if table.unsealed:
        yield f"Nothing seals {', '.join(table.unsealed)} of {table.name}."
        return
    with connection.cursor() as cursor:
        cursor.execute(
            _COMPARISON.format(
                name=table.name,
                key=table.key("t"),
                hashes=table.hashes("t"),
                seal_is_chosen=seal_is_chosen,
                row_is_chosen=row_is_chosen,
                is_permanent=is_permanent(table.model),
                most=_MOST_NAMED,
                **{name: table.as_of_now(name) for name in ("earlier", "before", "after")},
            )
        )
        found = cursor.fetchall()
    for *difference, _ in found:
        yield _in_words(table, *difference)
    if found and (more := found[0][-1] - len(found)):
        yield f"And {more:,} more in {table.name}."


def _in_words(
    table: Table, key: str, sealed: bytes | None, found: bytes | None, event: int | None, is_past: bool
) -> str:
    if sealed is None:
        what = "was added outside the application"
    elif found is None:
        what = "was deleted"
    else:
        what = f"was changed in {', '.join(table.differing(sealed, found))}"
    since = f" after audit event {event}" if event else ""
    # By its key alone: this is mailed and logged, and a record's own words may be a secret or a coming change.
    which = f"{capfirst(table.model._meta.verbose_name)} {key} (in {table.name})"
    return f"{which} {what}{since}{', and has been written again since' * is_past}."


def record_named_in(difference: str) -> Model | None:
    """The row that one of these differences is about, if it is still there."""
    if named := re.match(r"[\w -]+ (\d+) \(in (\w+)\) ", difference):
        for model in sealed_models():
            if model._meta.db_table == named[2]:
                return model._default_manager.filter(pk=named[1]).first()
    return None

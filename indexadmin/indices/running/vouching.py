"""No list of members, and no share count that a person sent, reaches a level on that person's word alone.

Such rows wait for a second person before they are stored. Those that were stored when no index acted on them, before a
launch or an amendment, are signed afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl
from django.db.models import Q, QuerySet

from calculations.archive.inputs import given_lists, is_given_to
from calculations.checks import Finding
from calculations.levels.sizes import size_fields
from calculations.rulebook import Rulebook
from indexadmin.core.queue import enqueue
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.market import replacements
from indexadmin.market.changes import MarketChange, Reach
from indexadmin.market.models import Batch, Upload
from indexadmin.market.row_changes import lines_of_lists, lines_of_rows, table_of_rows
from indexadmin.market.store import select
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import Act, Effect, Line, register
from indexadmin.signatures.models import Answer, ChangeRequest


@register
@dataclass(frozen=True)
class Vouching(MarketChange):
    kind = "stored_rows"
    label = "Rows that an index would act on"

    batch: int
    since: date  # earlier ones are in levels that a committee has approved
    fields: tuple[str, ...] = ()  # of research

    @property
    def _batch(self) -> Batch:
        return Batch.objects.get(number=self.batch)

    @property
    def _rows(self) -> pl.DataFrame:
        rows = select(self._batch.kind, "batch = %s AND date >= %s", [self.batch, self.since]).sort("date", "row")
        return rows.filter(pl.col("field").is_in(self.fields)).drop_nulls("value") if self.fields else rows

    def title(self) -> str:
        return f"The {'share counts' if self.fields else 'lists of members'} in {self._batch}"

    def lines(self) -> list[Line]:
        rows = self._rows
        return (
            lines_of_rows("research", rows.clear(), rows, rows)
            if self.fields
            else lines_of_lists(rows, are_stored=True)
        )

    def basis(self) -> list[str]:
        """Stored rows never change."""
        return []

    def is_confidential(self) -> bool:
        return self._batch.kind == "members"

    def reach(self) -> Reach:
        return replacements.reach_of(self._batch.kind, self._rows)

    def effect(self, reader: object) -> Effect:
        caution = (
            "These rows were stored on one person's word, and an index now acts on such rows with no vote. "
            "It goes no further than their date until they are signed, or else replaced or retracted."
        )
        return Effect([caution], [table_of_rows(self._batch.kind, self._rows.clear(), self._rows)])

    def apply(self, act: Act) -> Batch:
        """The answer to the request is the record."""
        for pk, parent in Index.objects.filter(is_blocked=True).values_list("pk", "parent"):
            enqueue("indices.run_index", parent or pk)
        return self._batch


def _key(batch: int) -> str:
    return f"stored rows {batch}"


def on_one_word(kind: str) -> QuerySet[Batch]:
    """A list needs a second person even where it came through the watched folder; a vendor's research doesn't."""
    sent = Q(stored_by__isnull=False)
    if kind == "members":
        sent |= Q(sha256__in=Upload.objects.values("sha256"))
    signed = ChangeRequest.objects.filter(kind=Vouching.kind, answer__outcome=Answer.Outcome.SIGNED)
    vouched_for = [int(key.split()[-1]) for key in signed.values_list("key", flat=True)]
    batches = Batch.objects.filter(sent, kind=kind).exclude(reason__startswith=replacements.SIGNED_BY)
    return batches.exclude(number__in=vouched_for)


def obstacle(family: Family, rules: Rulebook, after: date, day: date) -> str:
    """Asks for the signatures that rows dated after one day lack, and says what stops the open after another."""
    stopped = ""
    for batch, since, fields in _unsigned(family, rules, after):
        request = ChangeRequest.objects.filter(kind=Vouching.kind, key=_key(batch.number)).first()
        if request is None:
            senders = [person for upload in Upload.objects.filter(sha256=batch.sha256) for person in upload.authors]
            terms = Vouching(batch.number, since, fields)
            request = signatures.ask(batch.stored_by, [(terms, _key(batch.number))], "", coauthors=senders)[0]
        if since <= day:
            stopped = f"{request} await a second person, as request no. {request.pk}."
            if not request.is_open:
                stopped = f"{request} were not signed. Replace or retract them."
    return stopped


def _unsigned(family: Family, rules: Rulebook, after: date) -> Iterator[tuple[Batch, date, tuple[str, ...]]]:
    """Each batch with the first day of its rows that stand, and the fields of any research."""
    if rules.swaps_lists and (batches := on_one_word("members").in_bulk()):
        lists = given_lists(family.known.table("members"), family.root.slug).filter(pl.col("date") > after)
        yield from ((batches[number], day, ()) for number, day in _first_days(lists) if number in batches)
    if rules.maintenance.share_changes is not None and (batches := on_one_word("research").in_bulk()):
        fields = size_fields(rules)
        counts = family.known.rows("research", "field = ANY(%s) AND date > %s", [fields, after]).drop_nulls("value")
        yield from ((batches[number], day, tuple(fields)) for number, day in _first_days(counts) if number in batches)


def _first_days(rows: pl.DataFrame) -> list[tuple[int, date]]:
    return sorted(rows.group_by("batch").agg(pl.min("date")).rows())


def awaited(family: Family, rules: Rulebook, days: tuple[date, date], held: tuple[str, ...]) -> Iterator[Finding]:
    """Requests for rows dated after the first day and up to the second. They hold the next level, as an action does."""
    due = pl.col("date").is_between(*days, "right")
    wanted = {}
    if rules.swaps_lists:
        wanted["members"] = is_given_to(family.known.table("members"), family.root.slug)
    if rules.maintenance.share_changes is not None:
        wanted["research"] = pl.col("field").is_in(size_fields(rules)) & pl.col("security").is_in(held)
    for request, kind, rows in replacements.awaiting(wanted):
        if len(rows.filter(due, wanted[kind])):
            message = f"Request no. {request.pk}, for {request}, awaits a second person."
            yield Finding(days[1], "", "unsigned change", "suspect", message, values=str(request.pk))
    # One that has been signed since the run began awaits nobody, but is not in its level either.
    later = Batch.objects.filter(number__gt=family.batch, kind__in=wanted, reason__startswith=replacements.SIGNED_BY)
    for batch in later.order_by("number"):
        if len(select(batch.kind, "batch = %s", [batch.number]).filter(due, wanted[batch.kind])):
            message = f"Batch {batch.number} was signed during this calculation, which is about to be repeated."
            yield Finding(days[1], "", "unsigned change", "suspect", message, values=f"batch {batch.number}")

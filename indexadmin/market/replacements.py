"""The rows of a file that are more than routine, and so wait for a second person while the rest is stored."""

import io
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl
from django.db.models import QuerySet

from calculations.archive.inputs import ALWAYS, STORED, TAKEN_OVER, rows_digest
from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import DESK, has_role
from indexadmin.core.refusals import ConflictError
from indexadmin.market import fx_sources, sources
from indexadmin.market.changes import MarketChange, Reach
from indexadmin.market.comparison import Comparison, standing_beside
from indexadmin.market.identifiers import displaced, in_place_of
from indexadmin.market.models import Batch, Security, Upload
from indexadmin.market.reference import store_rows
from indexadmin.market.row_changes import MOST_LINES, lines_of_lists, lines_of_rows, table_of_rows
from indexadmin.signatures import services as signatures
from indexadmin.signatures.kinds import KINDS, Act, Effect, Line, register, terms_of
from indexadmin.signatures.models import ChangeRequest

SIGNED_BY = "Signed by"  # how the reason of a batch begins that had a second person
# In these a row for a day that has none is routine, as is a new security. Any row of another table waits.
ROUTINE = ("prices", "fx", "rates", "series", "research", "investees", "rounds", "securities")


def split(
    kind: str, comparison: Comparison, index: str = "", by_hand: bool = False
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows to store at once, and those that wait."""
    rows = comparison.rows
    waiting = _waiting(kind, rows, index, by_hand) if len(rows) and signatures.are_required() else rows.clear()
    if len(rows) and (by_hand or kind == "members"):
        waiting = pl.concat([waiting, maintaining(kind, rows, index)]).unique(maintain_order=True)
    return rows.join(waiting, on=STORED[kind].keys, how="anti", nulls_equal=True), waiting


def maintaining(kind: str, rows: pl.DataFrame, index: str = "") -> pl.DataFrame:
    """Those that change a live index's holdings with no vote. They wait even where signatures aren't turned on."""
    if kind == "research":
        fields = MarketChange.indices.fields_that_change_shares()
        return rows.filter(pl.col("field").is_in(fields)) if fields else rows.clear()
    is_swapped = kind == "members" and MarketChange.indices.lists_unvoted_from(index, clock.today()) == date.min
    return rows if is_swapped else rows.clear()


def _waiting(kind: str, rows: pl.DataFrame, index: str, by_hand: bool) -> pl.DataFrame:
    if kind == "members":  # where the committee votes on a list, its members are the second person
        return rows.filter(pl.col("date") >= MarketChange.indices.lists_unvoted_from(index, clock.today()))
    if kind in TAKEN_OVER:
        return rows.clear()
    if kind not in ROUTINE:
        return rows
    keys = STORED[kind].keys
    taken = standing_beside(kind, rows)
    implied = [fx_sources.implied(taken, rows)] if kind == "fx" else []
    taken = pl.concat([(taken.drop_nulls("value") if kind == "research" else taken).select(keys), *implied])
    if kind == "securities" and by_hand:
        taken = pl.concat([taken, rows.filter(pl.col("security").is_in(list(_displaced(rows)))).select(keys)])
    return rows.join(taken, on=keys, how="semi", nulls_equal=True)


def _displaced(rows: pl.DataFrame) -> dict[str, Security]:
    return displaced(rows.iter_rows(named=True), MarketChange.indices.held())


def reach_of(kind: str, rows: pl.DataFrame) -> Reach:
    """Research, rates and the like can bear on any index."""
    named = {
        "prices": ("securities", "security"),
        "actions": ("securities", "security"),
        "securities": ("securities", "security"),
        "sessions": ("exchanges", "exchange"),
        "countries": ("countries", "country"),
        "members": ("indices", "index"),
    }
    if kind not in named:
        return Reach()
    values = rows[named[kind][1]].drop_nulls().unique().to_list()
    if kind == "members" and not values:  # it gives coming members away, so other committees mustn't see it
        values = MarketChange.indices.reading_shared_lists()
    if kind == "securities":
        values += [one.code for one in _displaced(rows).values()]
    return Reach(**{named[kind][0]: values}) if values else Reach()


def values_digest(kind: str, rows: pl.DataFrame) -> str:
    """Wherever in a file they stood."""
    return rows_digest(kind, rows.sort(list(STORED[kind].columns)).with_columns(row=pl.int_range(pl.len())))


@register
@dataclass(frozen=True)
class Replacing(MarketChange):
    kind = "rows"
    label = "Rows of a file"

    table: str
    kept_as: str  # the rows themselves, which may be millions, are a stored file of this hash
    digest: str
    source: str
    sha256: str
    options: Mapping[str, Any]

    @cached_property
    def _rows(self) -> pl.DataFrame:
        with sources.open_source(self.kept_as) as file:
            return pl.read_parquet(file.read())

    def _replaced(self) -> pl.DataFrame:
        keys = STORED[self.table].keys
        return standing_beside(self.table, self._rows).join(self._rows, on=keys, how="semi", nulls_equal=True)

    def title(self) -> str:
        return f"{counted(len(self._rows), 'row')} of {self.table} from {self.source}"

    def lines(self) -> list[Line]:
        if self.table == "members":
            return lines_of_lists(self._rows)
        return lines_of_rows(self.table, self._replaced(), self._rows, self._rows)

    def effect(self, reader: User) -> Effect:
        """With every row, where the lines leave some unsaid."""
        effect = super().effect(reader)
        if self.table == "securities":
            effect = replace(effect, cautions=in_place_of(_displaced(self._rows)))
        if len(self._rows) <= MOST_LINES and self.table != "members":
            return effect
        return replace(effect, tables=[*effect.tables, table_of_rows(self.table, self._replaced(), self._rows)])

    def basis(self) -> list[str]:
        return [values_digest(self.table, self._replaced())]

    def check(self) -> None:
        if values_digest(self.table, self._rows) != self.digest:
            raise ConflictError("The stored rows of this request have been altered. Tell an auditor.")

    def reach(self) -> Reach:
        return reach_of(self.table, self._rows)

    def is_confidential(self) -> bool:
        return self.table == "members"

    def due(self) -> date | None:
        first: date = self._rows["date"].sort()[0]
        return None if first == ALWAYS else max(first, clock.today())

    def links(self, reader: User) -> list[tuple[str, str]]:
        """Its page has what the checks found."""
        upload = Upload.objects.filter(sha256=self.sha256).exclude(outcome="").order_by("pk").last()
        return [("Its file", upload.get_absolute_url())] if upload and has_role(reader, DESK) else []

    def apply(self, act: Act) -> Batch:
        about = {"sha256": self.sha256, "options": dict(self.options), "reason": f"{SIGNED_BY} {act.signer}."}
        return store_rows(act.author, self.table, self._rows, self.source, **about)


def open_requests() -> QuerySet[ChangeRequest]:
    """For rows, whether of a file or entered by hand."""
    kinds = [name for name, kind in KINDS.items() if issubclass(kind, Replacing)]
    return ChangeRequest.objects.open().filter(kind__in=kinds).order_by("pk")


def awaiting(kinds: Collection[str]) -> Iterator[tuple[ChangeRequest, str, pl.DataFrame]]:
    """The open requests for rows of these tables."""
    for request in open_requests() if kinds else ():
        if isinstance(terms := terms_of(request), Replacing) and terms.table in kinds:
            yield request, terms.table, terms._rows


def keep(rows: pl.DataFrame) -> str:
    """Gives the hash under which they are stored."""
    rows.sort("row", maintain_order=True).write_parquet(kept := io.BytesIO())
    return sources.keep(kept)


def ask(actor: User | None, upload: Upload | None, kind: str, rows: pl.DataFrame, source: str, **about: Any) -> int:
    """Gives the request's number. A vendor may repeat the same rows night after night, which makes no new one."""
    digest = values_digest(kind, rows)
    for earlier in ChangeRequest.objects.open().filter(kind=Replacing.kind):
        if getattr(terms_of(earlier), "digest", "") == digest and not signatures.obstacle(earlier):
            return earlier.pk
    terms = Replacing(kind, keep(rows), digest, source, **about)
    coauthors, key = (upload.authors, upload.key) if upload else ([], "")
    return signatures.ask(actor, [(terms, key)], "", coauthors=coauthors)[0].pk

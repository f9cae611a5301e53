"""What a change to stored data would do to published levels, shown before it is made."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from calculations.archive.inputs import READ_BY_A_CLOSE
from calculations.errors import CalculationError
from calculations.figures import counted
from indexadmin.core.tables import Column, Table
from indexadmin.indices.deciding.correction.drafting import effect_of
from indexadmin.indices.ledger.family import Family, settled_day
from indexadmin.indices.models import Index
from indexadmin.market import reference, retractions
from indexadmin.market.known import Known
from indexadmin.market.models import Batch

# What a page can calculate while its reader waits.
_MOST_INDICES = 12
_LONGEST = timedelta(days=400)


@dataclass(frozen=True)
class Consequence:
    index: Index
    outcome: str
    day: date | None = None  # of the level that moves most
    variant: str = ""
    published: str = ""
    corrected: str = ""


def of_retraction(batch: Batch, found: retractions.Undoing) -> Table:
    if batch.kind == "securities":
        return of_securities(retractions.securities_restored(found))
    codes = found.standing["security"].unique().to_list() if batch.kind in ("prices", "actions") else None
    since = batch.earliest if batch.kind in READ_BY_A_CLOSE else None
    return _table(Known(Batch.latest(), left_out=(batch.number,)), since, codes)


def of_securities(rows: pl.DataFrame) -> Table:
    return _table(Known.at().with_securities(rows), reference.repriced_from(rows), reference.repriced(rows))


def _table(supposed: Known, since: date | None, codes: Collection[str] | None) -> Table:
    live = Index.objects.filter(status=Index.Status.LIVE, head__date__gte=since or date.max)
    holding = live if codes is None else live.filter(held__overlap=codes)
    roots = {parent or pk for pk, parent in holding.values_list("pk", "parent")}
    indices = Index.objects.filter(pk__in=roots).select_related("head").order_by("name")[:_MOST_INDICES]
    columns = [
        Column("Index", "index", "name", link="index.get_absolute_url"),
        Column("Effect", "outcome", "prose"),
        Column("Most on", "day", "date"),
        Column("Variant", "variant"),
        Column("Published", "published"),
        Column("Would be", "corrected"),
    ]
    note = (
        "A published level changes only if its committee approves the correction. "
        "Levels that aren't published yet, and open proposals, follow the data by themselves."
    ) + f" Shown are {_MOST_INDICES} of {len(roots)} indices." * (len(roots) > _MOST_INDICES)
    rows = [_on(index, supposed, since or date.max) for index in indices]
    return Table("Effect on published levels", columns, rows, "None, in any index as it is composed today.", note=note)


def _on(index: Index, supposed: Known, since: date) -> Consequence:
    family = Family(index)
    since = max(since, min(family.rules(part).start for part in family.parts.values()))
    if since < settled_day(index) - _LONGEST:
        return Consequence(
            index, f"Its levels from {since} on are calculated again, and any change goes to its committee."
        )
    family.known = supposed
    try:
        changes = effect_of(family, since).changes
    except CalculationError as error:
        return Consequence(index, f"It would be blocked: {error}")
    if not changes:
        return Consequence(index, "No published level changes.")
    most = max(changes, key=lambda one: abs(one.corrected - one.published))
    outcome = f"{counted(len(changes), 'level')} from {min(one.date for one in changes)} would change."
    return Consequence(index, outcome, most.date, most.variant, f"{most.published:,f}", f"{most.corrected:,f}")

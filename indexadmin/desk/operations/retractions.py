from typing import Any

import polars as pl

from calculations.archive.inputs import STORED
from indexadmin.core.access import CALCULATORS
from indexadmin.core.operations import Operation, ProseField
from indexadmin.core.tables import Column, Table
from indexadmin.desk import consequences
from indexadmin.market import retractions
from indexadmin.market.models import Batch, Upload

_MOST_SHOWN = 20


class RetractImport(Operation[Batch]):
    url_name = "retract-import"
    route = "batches/<int:pk>/retraction/"
    allowed = CALCULATORS
    section = "imports"
    model = Batch
    title = "Retract this import"
    button = "Retract it"
    template = "desk/retraction.html"
    intro = (
        "Its rows will count no longer, and those that they replaced will stand again. All of them stay on record. "
        "New securities stay, and corporate actions await a second calculator."
    )
    done = "The retraction is recorded. Any change to a published level goes to its committee as a correction."
    check = staticmethod(retractions.check_may_retract)

    reason = ProseField()

    def context(self) -> dict[str, Any]:
        if self.refusal(self.actor, self.subject) is not None:
            return {}
        found = retractions.undoing(self.subject)
        return {
            "standing": len(found.standing),
            "restored": len(found.restored),
            "consequences": consequences.of_retraction(self.subject, found),
            "rows": _rows(self.subject.kind, found),
        }

    def perform(self, **fields: Any) -> Any:
        return retractions.retract(self.actor, self.subject, fields["reason"])

    def leads_to(self, result: Any) -> str:
        return super().leads_to(result if isinstance(result, Upload) else self.subject)


def _rows(kind: str, found: retractions.Undoing) -> Table:
    keys = list(STORED[kind].keys)
    values = [name for name in STORED[kind].columns if name not in keys]

    def in_words(rows: pl.DataFrame) -> str:
        return "; ".join(
            ", ".join(f"{name} {_figure(value)}" for name, value in row.items() if value not in (None, False))
            for row in rows.select(values).to_dicts()
        )

    lines = []
    # Those that replaced something first, as they matter most.
    chosen = pl.concat([found.restored[keys], found.standing[keys]]).unique(maintain_order=True).head(_MOST_SHOWN)
    for key in chosen.iter_slices(1):
        now, then = (one.join(key, on=keys, nulls_equal=True) for one in (found.standing, found.restored))
        named_by = now.select("security", "type", "ex_date") if kind == "actions" else key
        what = " ".join(str(value) for value in named_by.row(0) if value)
        lines.append((what, in_words(now), in_words(then) or "Nothing"))
    columns = [Column("Row", 0, "name"), Column("Now", 1, "prose"), Column("Afterwards", 2, "prose")]
    note = f"The first {_MOST_SHOWN}." if len(found.standing) > _MOST_SHOWN else ""
    return Table("Its rows that still stand", columns, lines, "Later batches have replaced them all.", note=note)


def _figure(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


OPERATIONS = (RetractImport,)

"""Proposals about levels: what to do about a wrong input, or a long disruption."""

from decimal import Decimal
from typing import Any

from calculations.figures import counted
from indexadmin.core.access import Request
from indexadmin.core.tables import Column, Table
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices import corrections, disruptions
from indexadmin.indices.kinds.base import IndexKind
from indexadmin.indices.operations import edits


def changes_table(changes: list[dict[str, Any]]) -> Table:
    rows = [one | {name: Decimal(one[name]) for name in ("published", "corrected")} for one in changes]
    columns = [
        Column("Index", "name", "prose"),
        Column("Day", "date", "date"),
        Column("Variant", "variant"),
        Column("Published", "published", "exact"),
        Column("Corrected", "corrected", "exact"),
        Column("Difference", lambda row: row["corrected"] - row["published"], "exact"),
        Column("Basis points", lambda row: float(row["corrected"] / row["published"] - 1) * 1e4, "points", minor=True),
    ]
    return Table(
        "Levels that would change",
        columns,
        rows,
        "No published level changes at its decimals, but the shares or divisor do.",
        100,
    )


def _treatments(content: dict[str, Any]) -> list[str]:
    moved = {one["proposal"]: one["day"] for one in reversed(content.get("moved", ()))}
    return [
        *(
            f"The treatment decided in proposal no. {pk} follows its amended action, on {day}."
            for pk, day in moved.items()
        ),
        *(
            f"The treatment decided in proposal no. {pk} falls away with its action."
            for pk in content.get("undone", ())
        ),
    ]


class Restatement(IndexKind):
    name = corrections.KIND
    label = "Correction"
    operations = (edits.ChooseCorrection,)

    def summary(self, content: dict[str, Any]) -> list[str]:
        found = (
            f"Inputs from {content['since']} on were corrected, which changes "
            f"{counted(len(content['changes']), 'level')} up to {content['until']}."
        )
        causes = dict.fromkeys(f"{cause}." for cause in content["causes"].values())
        return [
            found,
            *causes,
            *_treatments(content),
            f"{corrections.MEASURES[content['measure']]}.",
            *filter(None, [content["reason"]]),
        ]

    def context(self, request: Request, proposal: Proposal, revision: Revision) -> dict[str, Any]:
        changes = revision.content["changes"]
        largest = max((abs(float(one["corrected"]) / float(one["published"]) - 1) * 1e4 for one in changes), default=0)
        measure = corrections.MEASURES[revision.content["measure"]]
        return {
            "body": "proposals/restatement.html",
            "changes": changes_table(changes),
            "largest": largest,
            "measure": measure,
            "treatments": _treatments(revision.content),
        }


class DisruptionMeasure(IndexKind):
    name = disruptions.KIND
    label = "Disruption measure"
    operations = (edits.ChooseDisruptionMeasure,)

    def summary(self, content: dict[str, Any]) -> list[str]:
        found = (
            f"{content['description']}. The index had no level for "
            f"{counted(content['days'], 'trading day')} up to {content['until']}."
        )
        return [found, f"{disruptions.MEASURES[content['measure']]}.", *filter(None, [content["reason"]])]

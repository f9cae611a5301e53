"""Each index's latest level, as columns of any list of indices."""

from django.db.models import Prefetch, QuerySet

from indexadmin.core.tables import Column
from indexadmin.indices.models import Index, Level
from indexadmin.indices.reading.series import with_day_change


def with_latest_level(indices: QuerySet[Index]) -> QuerySet[Index]:
    first = Prefetch("latest__levels", with_day_change(Level.objects.filter(position=0)), to_attr="first_levels")
    return (
        indices.select_related("latest", "committee")
        .defer("latest__text", "draft_text", "held")
        .prefetch_related(first)
    )


def latest_level(index: Index) -> Level | None:
    return index.latest.first_levels[0] if index.latest else None  # type: ignore[attr-defined]


def _basis(index: Index) -> str:
    if not index.latest:
        return ""
    index.latest.index = index
    return index.latest.basis


def level_columns() -> list[Column]:
    return [
        Column("Level", lambda index: (level := latest_level(index)) and level.level, "exact"),
        Column("Change", lambda index: getattr(latest_level(index), "day_change", None), "change"),
        Column("Basis", _basis),
        Column(
            "Variant",
            lambda index: (level := latest_level(index)) and f"{level.variant} in {index.currency}",
            minor=True,
        ),
        Column("As of", "latest.date", "date", minor=True),
    ]

"""A history or holdings that were stored for no index serve every takeover, though they can be only one's."""

import polars as pl
from django.db.models import Q

from calculations.archive.inputs import TAKEN_OVER
from calculations.figures import listed
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.parallel.sides import theirs

ADVICE = "Upload each index's own on its tab Parallel run."


def _borrowed(family: Family) -> list[str]:
    """The tables of which it reads rows that are for no index."""
    if not (day := family.rulebook().taken_over):
        return []
    is_read = {"history": pl.lit(value=True), "holdings": pl.col("date") >= day}
    return [kind for kind in TAKEN_OVER if len(theirs(family, kind).filter(pl.col("index").is_null(), is_read[kind]))]


def caution(family: Family) -> str:
    """Empty unless another index reads such rows too."""
    if not (own := _borrowed(family)):
        return ""
    may_read = Q(taken_over_on__isnull=False) | Q(status=Index.Status.DRAFT, draft_text__contains="taken_over")
    others = Index.objects.filter(may_read, parent=None).exclude(pk=family.root.pk)
    if not any(set(own).intersection(_borrowed(Family(one))) for one in others.iterator()):
        return ""
    # The other isn't named: it may be another committee's draft.
    return f"It may have another index's {listed(own)}: both read what was uploaded for no index. {ADVICE}"

"""Working out what an index's pages remember, after its close or new data, so that their first reader needn't wait.

No page depends on this: each works out what it doesn't find.
"""

import logging
import time
from datetime import UTC, datetime

from calculations.errors import CalculationError
from indexadmin.core.remembering import keep, mark_of, marks
from indexadmin.indices.deciding.classification.pending import pending
from indexadmin.indices.ledger import surveys
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.reading.holdings import positions_at
from indexadmin.indices.reading.series import Series
from indexadmin.indices.reading.workings import workings_of

log = logging.getLogger(__name__)
_SLOT = "prepared:"
_NEVER = "", datetime.min.replace(tzinfo=UTC)


def prepare_due(seconds: float) -> int:
    """For about so long, and those first that have waited longest. Gives how many are left."""
    ends = time.monotonic() + seconds
    due = _due()
    while due and time.monotonic() < ends:
        pk, state = due.pop()
        keep(f"{_SLOT}{pk}", True, state)  # beforehand, so that one which fails doesn't hold up the rest for ever
        try:
            _prepare(Index.objects.select_related("parent", "latest__run").get(pk=pk))
        except CalculationError as error:
            log.info("The pages of index %s will tell of a fault: %s", pk, error)
    return len(due)


def _due() -> list[tuple[int, object]]:
    live = Index.objects.filter(status=Index.Status.LIVE).exclude(latest=None)
    prepared = marks(_SLOT)
    found = []
    for pk, *state in live.values_list("pk", "head", "latest", "seen_batch", "parent__seen_batch"):
        mark, since = prepared.get(f"{_SLOT}{pk}", _NEVER)
        if mark != mark_of(state):
            found.append((since, pk, state))
    return [(pk, state) for _, pk, state in sorted(found, reverse=True)]


def _prepare(index: Index) -> None:
    assert index.latest
    Series.of(index)
    family = Family(index)
    if family.rules(index).holds_stocks:
        index.latest.index = index
        workings_of(index.latest, index.latest.levels.get(position=0))
        positions_at(index.latest)
        surveys.current(family, index, pending(None, family, index))

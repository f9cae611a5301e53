"""The levels of thousands of an index's closes at once.

Their rows lie a day's closes apart, so each is on a page of its own. But a close's levels never change, and a
restatement is another close. So they are remembered by close, and whoever asks says which closes stand. Nothing here
can go stale.
"""

from dataclasses import dataclass

import numpy as np
from django.db import connection

from calculations.arrays import Floats, Ints
from indexadmin.core.remembering import keep, recall
from indexadmin.indices.models import Index, Level

Variant = tuple[int, str]  # its position and name
_WORTH_KEEPING = 20  # fewer closes than these are quicker read again than all are written anew
# A variant's closes and levels come in the same order, whatever that is.
_READ = f"""
    SELECT position, variant, string_agg(int8send(close_id), ''), string_agg(level::text, ',')
    FROM {Level._meta.db_table} WHERE close_id = ANY(%s::bigint[]) GROUP BY position, variant
"""


@dataclass(frozen=True)
class _Read:
    closes: Ints  # in order of their ids
    levels: dict[Variant, Floats]


def levels_of_closes(index: Index, closes: Ints) -> dict[Variant, Floats]:
    """In the order of these closes and of the variants, with NaN where a close lacks one."""
    slot = f"levels:{index.pk}"
    known: _Read = recall(slot) or _Read(np.array([], np.int64), {})
    if len(new := closes[~np.isin(closes, known.closes)]):
        known = _extended(known, new)
        if len(new) >= _WORTH_KEEPING:
            keep(slot, known)
    places = np.searchsorted(known.closes, closes)
    asked = {variant: known.levels[variant][places] for variant in sorted(known.levels)}
    return {variant: levels for variant, levels in asked.items() if not np.isnan(levels).all()}


def _extended(known: _Read, new: Ints) -> _Read:
    with connection.cursor() as cursor:
        cursor.execute(_READ, [f"{{{','.join(map(str, new.tolist()))}}}"])
        rows = cursor.fetchall()
    pieces = [(variant, known.closes, levels) for variant, levels in known.levels.items()]
    pieces += [
        ((position, name), np.frombuffer(closes, ">i8"), np.array(levels.split(","), float))
        for position, name, closes, levels in rows
    ]
    whole = _Read(np.sort(np.concatenate([known.closes, new])), {})
    for variant, closes, levels in pieces:
        own = whole.levels.setdefault(variant, np.full(len(whole.closes), np.nan))
        own[np.searchsorted(whole.closes, closes)] = levels
    return whole

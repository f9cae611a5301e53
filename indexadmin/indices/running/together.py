"""Indices that are due together take their ordinary rounds in one transaction, and share what they read.

A group is for those whose round goes smoothly. It waits for no lock until it commits, so it can't upset their order.
Whichever index would have to wait, is refused or fails is rolled back, and has a run of its own instead.
"""

import logging
import time
from collections.abc import Sequence

from indexadmin.core import locks
from indexadmin.core.queue import enqueue
from indexadmin.core.transactions import change
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.ledger.family import Family, lock_name
from indexadmin.indices.ledger.groups import families_of
from indexadmin.indices.running import daily, waking
from indexadmin.indices.running.agenda import Agenda

log = logging.getLogger(__name__)
# Each has a savepoint, and PostgreSQL slows down for everyone once a transaction has more than 64.
MOST = 25
# After this long, as on a day of reviews, what is done is committed and the rest is shared out.
PATIENCE_SECONDS = 5.0


def queue(keys: Sequence[int], most: int = MOST) -> None:
    for start in range(0, len(keys), most):
        enqueue("indices.run_together", *keys[start : start + most])


def run(keys: Sequence[int]) -> None:
    """Those of them that are due, or that the batches they haven't seen concern."""
    try:
        with change():
            alone, unreached = _take_rounds(keys)
    except Exception:
        log.exception("A group of indices could not be run together, so each is run alone.")
        alone, unreached = list(keys), []
    for key in alone:
        enqueue("indices.run_index", key)
    queue(unreached, max(len(unreached) // 2, 1))
    joint.convene()


def _take_rounds(keys: Sequence[int]) -> tuple[list[int], list[int]]:
    """Gives those that need a run of their own, and those that there was no time for."""
    ends = time.monotonic() + PATIENCE_SECONDS
    ours = locks.try_each(map(lock_name, keys))
    alone = [key for key in keys if lock_name(key) not in ours]
    families = families_of([key for key in keys if key not in alone])
    deciding = _with_proposals(families)
    unconcerned = waking.unconcerned([one for one in families if one not in deciding])
    rounds: list[daily.Round] = []
    unreached = []
    with locks.impatiently():
        for family in (one for one in families if one not in unconcerned):
            if rounds and time.monotonic() > ends:
                unreached.append(family.root.pk)
                continue
            taken = _take_round(family, has_proposals=family in deciding)
            rounds += [taken] if taken else []
            if taken is None or taken.has_days_left:
                alone.append(family.root.pk)
    waking.pass_over(unconcerned)
    daily.finish(rounds)
    return alone, unreached


def _with_proposals(families: Sequence[Family]) -> set[Family]:
    owners = {part.slug: family for family in families for part in family.parts.values()}
    found = Proposal.objects.filter(index__in=owners, state__in=IN_PROGRESS)
    return {owners[slug] for slug in found.values_list("index", flat=True)}


def _take_round(family: Family, *, has_proposals: bool) -> daily.Round | None:
    try:
        with change():
            return daily.Round(family, Agenda(family, is_empty=not has_proposals), all_or_nothing=True).go()
    except Exception as error:  # its own run will meet it again, and report it
        log.info("%s leaves its group: %r", family.root.slug, error)
        return None

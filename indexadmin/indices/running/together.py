"""Indices that are due together take their ordinary rounds in one transaction, and share what they read.

A group is for those whose round goes smoothly. It waits for no lock until it commits, so it can't upset their order.
Whichever index would have to wait, is refused or fails is rolled back, and has a run of its own instead.

1. Each index goes as far as its close, which is calculated and checked.
2. The clean closes are stored together.
3. Each goes on from its close, and the openings are stored together.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from indexadmin.core import locks
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.transactions import change
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.ledger import checking
from indexadmin.indices.ledger.family import Family, lock_name
from indexadmin.indices.ledger.groups import families_of
from indexadmin.indices.models import Index
from indexadmin.indices.running import daily, waking, writing
from indexadmin.indices.running.agenda import Agenda
from indexadmin.indices.running.steps import Turn

log = logging.getLogger(__name__)
MOST = 25
# A long queue keeps every worker busy with groups of twice that, which share more.
_LONG_QUEUE = 16 * MOST
# After this long, as on a day of reviews, what is done is committed and the rest is shared out.
PATIENCE_SECONDS = 5.0


def queue(keys: Sequence[int], most: int = MOST) -> None:
    most *= 2 if len(keys) >= _LONG_QUEUE else 1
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
    families = families_of(_free(keys))
    deciding = _with_proposals(families)
    unconcerned = waking.unconcerned([one for one in families if one not in deciding])
    waking.pass_over(unconcerned)
    _read_ahead([one for one in families if one not in unconcerned])
    begun: list[daily.Round] = []
    unreached = []
    with locks.impatiently():
        for family in (one for one in families if one not in unconcerned):
            if begun and time.monotonic() > ends:
                unreached.append(family.root.pk)
            else:
                begun += _attempt(family.root, partial(_begin, family, has_proposals=family in deciding))
        paused, rounds = [one for one in begun if one.close], [one for one in begun if not one.close]
        writing.store([one.close for one in paused if one.close])
        for one in paused:
            # Reviews follow the close, and those that there is no time for are better spread over the workers.
            rounds += _attempt(one.root, one.go_on) if time.monotonic() < ends + PATIENCE_SECONDS else []
    daily.finish(rounds)
    done = {one.root.pk for one in rounds if not one.has_days_left} | {one.root.pk for one in unconcerned}
    return [key for key in keys if key not in done and key not in unreached], unreached


def _free(keys: Sequence[int]) -> list[int]:
    """Locks those that nobody else has, with their rows, so that no statement for them all has to wait."""
    ours = locks.try_each(map(lock_name, keys))
    rows = Index.objects.filter(pk__in=[key for key in keys if lock_name(key) in ours])
    return list(rows.select_for_update(skip_locked=True, no_key=True).values_list("pk", flat=True))


def _with_proposals(families: Sequence[Family]) -> set[Family]:
    owners = {part.slug: family for family in families for part in family.parts.values()}
    found = Proposal.objects.filter(index__in=owners, state__in=IN_PROGRESS)
    return {owners[slug] for slug in found.values_list("index", flat=True)}


def _read_ahead(families: Sequence[Family]) -> None:
    """The prices and actions of all that they hold, in one go. A refusal is met again by the round that it concerns."""
    alike = defaultdict(list)
    for family in (one for one in families if one.root.head and one.root.held):
        with suppress(*REFUSALS):
            turn = Turn(family, Agenda(family, is_empty=True), family.root)
            alike[turn.head.date, turn.closer.last_day].append(family)
    for days, own in alike.items():
        with suppress(*REFUSALS):
            checking.read_together(own, days)


def _begin(family: Family, *, has_proposals: bool) -> daily.Round:
    return daily.Round(family, Agenda(family, is_empty=not has_proposals), in_group=True).go()


def _attempt(root: Index, work: Callable[[], daily.Round]) -> list[daily.Round]:
    """The round, unless it had to be rolled back."""
    try:
        with change():
            return [work()]
    except Exception as error:  # its own run will meet it again, and report it
        log.info("%s leaves its group: %r", root.slug, error)
        return []

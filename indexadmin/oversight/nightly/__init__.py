"""The nightly verification: what is new since the last clean run, and the share of the old whose turn it is.

Turns go by the calendar, so no record of an earlier run can put off tonight's.

Picking out a share still reads the keys of all sealed rows and the list of batches, though it hashes only the share. An
index's votes and decisions are all checked whenever one is new, or a new step rests on one.
"""

from dataclasses import replace
from datetime import date, timedelta

from indexadmin.audit import log
from indexadmin.audit.seals.checking import EVERYTHING, Share, highest_ids
from indexadmin.core import clock
from indexadmin.indices.models import Index
from indexadmin.oversight import verifying
from indexadmin.oversight.nightly import marks, resuming
from indexadmin.oversight.nightly.marks import Mark
from indexadmin.oversight.verifying import Result

TURNS = 28  # as many as the shortest month has nights


def run(index: Index | None) -> None:
    """Of an index or, with none, of the chain, the records and the files."""
    # Taken first, so that what is stored while this runs is new tomorrow.
    now = Mark(clock.today(), *log.head(), checked_since=clock.today())
    last, doubts = marks.last_clean(index)
    share = _share(last, now.day)
    result, now = _of_index(index, share, last, now) if index else _of_store(share, last, now)
    result = replace(result, differences=result.differences + doubts)
    details = {} if result.differences else {marks.DETAIL: now.to_json()}
    verifying.keep(result, str(index or "the audit chain and all records"), None, index, **details)


def _share(last: Mark | None, today: date) -> Share:
    if last is None or last.day > today:
        return EVERYTHING
    return Share(last.event, today.toordinal() % TURNS, TURNS, max((today - last.day).days - 1, 0), last.highest)


def _of_store(share: Share, last: Mark | None, now: Mark) -> tuple[Result, Mark]:
    now = replace(now, highest=highest_ids())
    if last and not share.is_everything:
        now = replace(now, checked_since=max(last.checked_since, now.day - timedelta(TURNS - 1)))
    return replace(verifying.verify_store(share), checked_since=now.checked_since), now


def _of_index(index: Index, share: Share, last: Mark | None, now: Mark) -> tuple[Result, Mark]:
    now = replace(now, highest=resuming.highest_ids(index))
    if last and not share.has_turn(index.pk) and (resumed := resuming.verify_new(index, last)):
        result, states = resumed
        return result, replace(now, checked_since=last.checked_since, states=states)
    result, walk = verifying.replay(index)
    return result, replace(now, states=resuming.last_states(walk, {}) if walk else {})

"""Notices of routine maintenance, which no decision announces."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from calculations.archive.inputs import given_lists
from calculations.levels.maintenance import RESERVE
from indexadmin.core import clock
from indexadmin.core.formats import number
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Index
from indexadmin.indices.models.openings import Maintained
from indexadmin.indices.running import vouching
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name
from indexadmin.publication import revisions
from indexadmin.publication.models import Notice


def of_a_day(key: str, day: date, changes: Sequence[Maintained]) -> Notice:
    names = Security.named(one.security for one in changes)
    rows = [
        [
            str(names[one.security]),
            one.security,
            type_name(one.type),
            f"{'At the open' if one.type == RESERVE else 'After the close'} of {one.day}",
            *(
                number(shares, 0 if shares == 0 or shares >= 1000 else 4)
                for shares in (one.shares_before, one.shares_after)
            ),
            one.note,
        ]
        for one in changes
    ]
    body = f"The rulebook prescribes these changes, which are in force from {day}." if rows else "Nothing changes."
    table = [["Security", "Id", "Change", "When", "Shares before", "Shares after", "Why"], *rows] if rows else []
    title = f"Routine maintenance, in force from {day}"
    return Notice(key=key, kind=Notice.Kind.MAINTENANCE, title=title, body=body + revisions.replaces(key), table=table)


def of_coming_lists(family: Family, part: Index) -> Iterator[Notice]:
    """As far ahead as a review's result is announced. A list that has been taken back gets a notice too."""
    if not family.rules(part).swaps_lists or part.status != Index.Status.LIVE:
        return
    keys = revisions.recent_keys(part, Notice.Kind.MAINTENANCE)
    calendar, settled = family.calendar(part), settled_day(part)
    last = calendar.shift(clock.today(), family.rules(part).operations.announce_days)
    frames = given_lists(family.known.table("members"), family.root.slug).partition_by("date", as_dict=True)
    lists = sorted((day, set(frame["security"])) for (day,), frame in frames.items())
    told_of = (date.fromisoformat(key.split()[1]) for key in keys if key.startswith("list "))
    moves: dict[date, list[tuple[str, str]]] = {day: [] for day in told_of}
    for (_, before), (day, after) in pairwise(lists):
        moves[day] = [(code, "Joins" if code in after else "Leaves") for code in sorted(before ^ after)]
    unsigned = set(vouching.on_one_word("members").values_list("number", flat=True))
    last = min(
        [last, *(day - timedelta(1) for (day,), one in frames.items() if day > settled and one["batch"][0] in unsigned)]
    )
    for day, theirs in sorted(moves.items()):
        if settled < day <= last and (key := revisions.key(f"list {day}", theirs, keys)):
            names, close = Security.named(code for code, _ in theirs), calendar.on_or_after(day)
            rows = [[str(names[code]), code, move] for code, move in theirs]
            body = "The other members keep their shares." if rows else "No member changes."
            yield Notice(
                key=key,
                kind=Notice.Kind.MAINTENANCE,
                title=f"Change of members after the close of {close}",
                body=body + revisions.replaces(key),
                table=[["Security", "Id", "Change"], *rows] if rows else [],
            )

"""Where securities were incorporated and listed before they moved, from the records of the security master."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import polars as pl

from calculations.exchanges import exchange_of
from calculations.tables.schema import COLUMNS

DATED = ("country", "exchange")


@dataclass(frozen=True)
class Move:
    security: str
    field: str
    day: date  # the first with the next value
    former: str


def moves_in(records: pl.DataFrame) -> tuple[Move, ...]:
    """The latest first. A record sets what it changes from its date on, whatever earlier batches said of those days.

    One that changes nothing dates the record before it anew. An exchange that doesn't exist is mended for all days.
    """
    if records["security"].n_unique() == len(records):
        return ()
    moved = pl.any_horizontal(pl.col(field).n_unique().over("security") > 1 for field in DATED)
    moves: list[Move] = []
    for own in records.filter(moved).sort("batch").partition_by("security"):
        rows = own.to_dicts()
        for field in DATED:
            periods = [(date.min, rows[0][field])]
            for before, row in pairwise(rows):
                if row[field] != before[field] or all(row[name] == before[name] for name in COLUMNS["securities"]):
                    is_a_mend = field == "exchange" and not exchange_of(before[field] or "")
                    periods = [one for one in periods if one[0] < row["date"] and not is_a_mend]
                    periods.append((row["date"], row[field]))
            moves += [
                Move(rows[0]["security"], field, day, old or "")
                for (_, old), (day, new) in pairwise(periods)
                if old != new
            ]
    return tuple(sorted(moves, key=lambda one: one.day, reverse=True))

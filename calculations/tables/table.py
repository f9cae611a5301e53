"""What the reader is told and what it gives back."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from calculations.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """Answers to the questions that a file can leave open."""

    security: str | None = None
    date_order: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    date: dt.date | None = None  # of a holdings file that states none
    base: str | None = None  # of an FX table with a column per currency
    sheet: str | None = None
    mapping: Mapping[str, str] | None = None  # clean column -> the file's header, or "" to leave the column out
    quote: str | None = None  # of an FX table whose rates are all in one currency
    currency: str | None = None  # of amounts, closes or interest rates that name none
    type: str | None = None  # of actions with no such column
    ratio_order: str | None = None  # "new:old" or "old:new"
    percent: bool = False  # rates and other proportions are percentages without a sign
    timezone: str | None = None  # the exchange's, where times are stamped in UTC
    table: int | None = None  # which of several tables, one below the other
    wide: bool = False  # each column but the date is a security, whatever its header looks like
    unknown: str | None = None  # "leave-out" or "refuse" the rows of unknown securities
    exchange: str | None = None  # of a list of securities that names none
    country: str | None = None  # likewise


NO_OPTIONS = ReadOptions()

CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": (".", ","),
    "ratio_order": ("new:old", "old:new"),
    "unknown": ("leave-out", "refuse"),
}


@dataclass(frozen=True)
class Doubt:
    """Something met in reading that may make a level or a selection wrong, though the file can be read."""

    check: str
    message: str
    security: str = ""  # an id, a currency, a field's name, or none
    date: dt.date | None = None
    suspect: bool = True  # else only worth a note


@dataclass(frozen=True)
class LeftOut:
    """Rows of the file that are not in the table."""

    reason: str  # follows "3 rows", as in "of unknown securities"
    rows: int


@dataclass(frozen=True, eq=False)
class Table:
    """One file, clean and checked.

    The frame's last column, `row`, is the row as a spreadsheet shows it. The ids of prices are Categorical.
    """

    kind: str
    name: str
    sha256: str
    frame: pl.DataFrame
    notes: tuple[str, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    left_out: tuple[LeftOut, ...] = ()  # each is told in the notes too
    actions: "Table | None" = None  # those in the split and dividend columns of prices
    in_prices: bool = False  # whether it is such a table of actions
    cancelled: pl.DataFrame | None = None  # the actions that the file calls off, which are not in the frame
    parts: tuple["Table", ...] = ()  # where a folder's actions come from several files, what each one adds
    options: ReadOptions = NO_OPTIONS  # with which it was read
    # Row for row, what else the file says of the security: any of `currency`, `listing_currency`, `isin` and `ticker`.
    beside: pl.DataFrame | None = None


class FaultyRowsError(InputError):
    """With the table of the other rows, so that their securities can be checked in the same go."""

    def __init__(self, error: InputError, rest: Table) -> None:
        super().__init__(error.problems, error.total)
        self.rest = rest

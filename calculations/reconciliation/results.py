"""What a reconciliation finds."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum


class Cause(StrEnum):
    PRICE = "price"
    FX = "FX rate"
    ACTION = "action"
    SHARES = "shares"
    TAX = "tax"
    ROUNDING = "rounding"


@dataclass(frozen=True)
class Explanation:
    cause: Cause | None  # none where the evidence singles out none
    text: str
    securities: tuple[str, ...] = ()  # only where the evidence singles them out
    possible: tuple[str, ...] = ()  # otherwise, the likeliest of those that fit
    since: date | None = None  # the earlier break that this one reverses or continues


@dataclass(frozen=True)
class Comparison:
    """One variant on a day that both sides have, with the returns since the last such day."""

    date: date
    variant: str
    level: Decimal  # ours, as published
    theirs: Decimal
    difference_bp: float  # our return less theirs
    rounding_bp: float  # how much of that the rounding of their two levels could explain


@dataclass(frozen=True)
class Break(Comparison):
    explanation: Explanation


@dataclass(frozen=True)
class Reconciliation:
    compared: tuple[Comparison, ...]  # by date, then in the rulebook's order of variants
    breaks: tuple[Break, ...]
    notes: tuple[str, ...]  # what could not be compared


@dataclass(frozen=True)
class Weighing:
    """One security's weight on each side."""

    security: str
    ours: float
    theirs: float

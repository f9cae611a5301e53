"""The parts of a rulebook that bind people rather than the calculation."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from calculations.rulebook.base import Count, Part, Share

Event = Literal[
    "acquisition",
    "takeover_bid",
    "delisting",
    "nationalisation",
    "insolvency",
    "spin_off",
    "rights",
    "suspension",
    "exchange_change",
]


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone, such as 'Europe/Berlin'") from None
    return name


class Discretion(Part):
    """What the rulebook leaves to the committee."""

    clause: str = ""
    overrides: bool = False
    events: tuple[Event, ...] = ()
    successors: bool = False  # an exit may be met by a successor, or by holding at the last price
    while_undecided: Literal["default", "hold"] = "default"
    fast_track: bool = False
    oversight: str = ""  # the committee that decides amendments, where that is another


class Intraday(Part):
    opens: time
    closes: time
    every_seconds: Count = 15


class Operations(Part):
    time_zone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    close_at: time = time(23, 0)
    close_next_day: bool = False
    closing_fx: str = ""
    intraday: Intraday | None = None
    disruption: Literal["carry_prices", "no_level"] = "carry_prices"
    disruption_days: Count = 8
    then_decided_by: Literal["committee", "calculator"] = "committee"
    action_notice_days: Annotated[int, Field(ge=0, le=260, strict=True)] = 0
    weekly_action_notice: bool = False
    announce_days: Annotated[int, Field(ge=0, le=260, strict=True)] = 5  # calculation days before a change takes effect
    large_move: Share = 0.3  # a member's daily move beyond the index's that holds a level

    def moment(self, day: date, at: time) -> datetime:
        """A time with an offset of its own, such as "17:00+01:00", keeps it all year. Any other is in `time_zone`."""
        return datetime.combine(day, at, at.tzinfo or ZoneInfo(self.time_zone))

    def in_words(self, at: time) -> str:
        offset = at.isoformat("minutes")[5:]
        return f"{at:%H:%M} {f'UTC{offset}'.removesuffix('+00:00') if offset else self.time_zone}"


class Alternative(Part):
    text: str
    key: str  # dotted, with a number for a place in a list
    value: Any


class Reading(Part):
    """A place where the guideline is silent, unclear or contradicts itself, and how it is taken here."""

    clause: str
    text: str
    alternative: Alternative | None = None

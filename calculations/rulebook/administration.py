"""The parts of a rulebook that bind people rather than the calculation."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter

from calculations.errors import CalculationError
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
OverrideKind = Literal["include", "exclude", "postpone"]
ChangeKind = Literal["remove", "add", "replace"]
NO_DISCRETION = "This rulebook allows no discretion: the committee may only confirm or reject its result."
_Days = Annotated[Count, Field(le=260)]
Submission = Literal["research", "pool", "weights"]


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone, such as 'Europe/Berlin'") from None
    return name


def _overrides(given: object) -> bool | tuple[str, ...]:
    """One message for both forms, where a union would give one for each."""
    if not isinstance(given, list | tuple):
        return TypeAdapter(bool).validate_python(given)
    for kind in given:
        if kind not in (known := get_args(OverrideKind)):
            raise ValueError(f"{kind!r} is no kind of override, which are {', '.join(known)}")
    return tuple(given)


class UnlessRejected(Part):
    """A review that the rules fully determine needs no vote. Both are counted in calculation days."""

    days_before: _Days  # from the last day to reject it to the effective day
    days_to_see: _Days = 2  # that members must have had, from the day after its revision to that last day


class Discretion(Part):
    """What the rulebook leaves to the committee."""

    clause: str = ""
    overrides: Annotated[bool | tuple[OverrideKind, ...], PlainValidator(_overrides)] = False
    changes: tuple[ChangeKind, ...] = ()  # of composition, between reviews
    entrants_must_pass: bool = False  # every screen, whoever names them and however
    unless_rejected: UnlessRejected | None = None
    events: tuple[Event, ...] = ()
    takeover_bid_above: Share | None = None  # of the votes; people judge it, as an action doesn't record it
    successors: bool = False  # an exit may be met by a successor, or by holding at the last price
    while_undecided: Literal["default", "hold"] = "default"
    hold_price: Literal["day_before", "event_day"] = "day_before"  # the close at which a member is held
    fast_track: bool = False
    selection_party: tuple[Submission, ...] = ()  # what an outside firm may put to the committee
    oversight: str = ""  # the committee that decides amendments, where that is another
    oversight_optional: bool = False  # where none has that name, the index's own committee decides them

    @property
    def override_kinds(self) -> tuple[OverrideKind, ...]:
        granted = self.overrides
        return tuple(one for one in get_args(OverrideKind) if granted is True or one in (granted or ()))

    @property
    def change_kinds(self) -> tuple[ChangeKind, ...]:
        granted = (*self.changes, *["add"] * self.fast_track)
        return tuple(one for one in get_args(ChangeKind) if one in granted)

    def may_waive_screens(self, kind: ChangeKind) -> bool:
        """For the entrant of a change between reviews. A fast track alone never does."""
        return kind in self.changes and "include" in self.override_kinds and not self.entrants_must_pass

    def check_override(self, kind: str) -> None:
        if not self.override_kinds:
            raise CalculationError(NO_DISCRETION)
        if kind not in self.override_kinds:
            raise CalculationError(
                f"This rulebook lets the committee {' or '.join(self.override_kinds)} a stock, but not {kind} one."
            )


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
    announce_on_selection_day: bool = False  # a review, whatever `announce_days` says
    large_move: Share = 0.3  # a member's daily move beyond the index's that holds a level

    @property
    def committee_ends_disruptions(self) -> bool:
        return self.disruption == "no_level" and self.then_decided_by == "committee"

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

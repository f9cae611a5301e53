from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Self

from pydantic import PlainSerializer

from calculations.archive.journal import DecidedInstruction, Instructions
from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.indices.deciding.treatment.options import LABELS, Choice
from indexadmin.market.models import Security


@dataclass(frozen=True)
class Event:
    type: str
    security: str
    ex_date: date
    terms: str


@dataclass(frozen=True)
class Option:
    """A choice, with its effect or else the problem that rules it out."""

    treatment: str
    other: str
    price: float | None
    problem: str
    members: int | None = None
    level_change: float | None = None
    divisor_change: float | None = None
    weights: Mapping[str, tuple[float | None, float | None]] | None = None  # before and after
    reserve: str = ""  # that would take its place
    also: tuple[str, ...] = ()
    at_close_of: date | None = None  # the event's day, where a hold is at that day's price

    @property
    def label(self) -> str:
        if self.at_close_of:
            return f"Hold it at its price of {self.at_close_of} until the next composition"
        if not self.reserve:
            return LABELS[self.treatment]
        removal = "Remove it" if self.treatment == "spread" else LABELS[self.treatment]
        return f"{removal}; the first reserve, at present {Security.label(self.reserve)}, takes its place"


@dataclass(frozen=True)
class Successor:
    security: str
    size: float | None
    basis: str


@dataclass(frozen=True)
class Treatment(Content):
    kind = "extraordinary_event"
    matter = "action "

    action: int
    version: int
    event: Event
    choice: Annotated[Choice, PlainSerializer(Choice.to_json)]
    is_default: bool
    reason: str
    instructions: Instructions
    held_from: date | None  # at its last price, until the committee has decided
    priced_on: date
    weight: float
    options: tuple[Option, ...]  # the rulebook's own comes first
    successors: tuple[Successor, ...]
    questions: tuple[str, ...]
    # Where the hold from `held_from` is at the price of the event's day, which is either past or that very day.
    held_price: float | None = None
    held_at_close: bool | None = None

    @property
    def hold_meanwhile(self) -> DecidedInstruction | None:
        day, security = self.held_from, self.event.security
        return DecidedInstruction(day, security, "hold", self.held_price, at_close=self.held_at_close) if day else None

    def holding(self, meanwhile: DecidedInstruction | None) -> Self:
        if meanwhile is None:
            return self
        return replace(self, held_from=meanwhile.day, held_price=meanwhile.price, held_at_close=meanwhile.at_close)

    @property
    def held_prices(self) -> dict[str, float]:
        """Those that the decision itself sets."""
        return {one.security: one.price for one in self.instructions if one.treatment == "hold" and one.price}

    def summary(self) -> list[str]:
        event, choice = self.event, self.choice
        names = Security.named(self.securities())
        price = f" (at {choice.price or 0:g})" if choice.treatment == "write_down" else ""
        return [
            f"{names[event.security]}, ex-date {event.ex_date}: {event.terms}.",
            f"{self.chosen.label}{f' ({names[choice.other]})' if choice.other else price}.",
            *(f"The event affects {names[code]} too, which is held in the same way." for code in choice.also),
            *(f"{names[code]} is held at {held:.10g}." for code, held in self.held_prices.items()),
            *filter(None, [self.reason]),
            *self.questions,
        ]

    @property
    def chosen(self) -> Option:
        return next(one for one in self.options if one.treatment == self.choice.treatment)

    @property
    def counterpart(self) -> str:
        """The successor, the member to remove, or the acquirer that grows."""
        growing = [code for code in self.chosen.weights or () if code != self.event.security]
        return self.choice.other or (growing[0] if self.choice.treatment == "acquirer_grows" and growing else "")

    def figures(self) -> Figures:
        """Its effects on weights and the divisor are indicative: they follow the prices and holdings of its day."""
        figures = {"The action": f"version {self.version}"}
        if (other := self.counterpart) and self.chosen.weights is not None:
            is_held = self.chosen.weights.get(other, (None, None))[0] is not None
            figures[f"{Security.label(other)} beforehand"] = "a member" if is_held else "no member"
        return figures | {f"The price of {Security.label(code)}": f"{at:.10g}" for code, at in self.held_prices.items()}

    def securities(self) -> set[str]:
        return {self.event.security, self.choice.other, *self.choice.also}

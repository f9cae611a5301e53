"""A whole rulebook."""

import re
from dataclasses import replace
from datetime import date
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from calculations.calendars import WEEKDAYS, Calendar, Calendars
from calculations.editions import Edition
from calculations.errors import CalculationError
from calculations.rulebook.administration import Discretion, Operations, Reading
from calculations.rulebook.base import CalendarName, Count, Currency, Part, refusal
from calculations.rulebook.maintenance import MaintenanceRule
from calculations.rulebook.overlays import BaseLevel, Combination, Currencies, Hedge, OverlayRule
from calculations.rulebook.reviews import ReviewRule
from calculations.rulebook.selection import FieldRule, Investees, Lapse, Rank, Returns, Selection
from calculations.rulebook.weighting import Weighting

Variant = Literal["PR", "NTR", "GTR"]
_Places = Annotated[int, Field(ge=0, le=12, strict=True)]
_EARLIEST = date(1901, 1, 1)
_LATEST = date(2150, 1, 1)
_Start = Annotated[date, Field(ge=_EARLIEST, le=_LATEST)]
# What a basket takes from its index unless it says otherwise.
_INHERITED = ("currency", "calendar", "closed", "base_level", "variants", "live_from", "fields", "operations")
_FIRST_DAYS = ("first_selection", "first_fixing")
_INDEX_ONLY = {"start", "taken_over", "baskets", "each_basket", "calendar", "closed", "variants", "currencies"}
_OVERLAYS = ("hedge", "combination", "overlay")
_BASKET_NAME = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")


def _day_of_year(text: str) -> str:
    try:
        return date.fromisoformat(f"2001-{text}").strftime("%m-%d")
    except ValueError:
        raise ValueError(f"{text!r} is not a month and day of every year, such as '12-25'") from None


def _country(code: str) -> str:
    if not re.fullmatch("[A-Z]{2}", code):
        raise ValueError(f"{code!r} is not a country code of two capitals, such as 'US'")
    return code


_Country = Annotated[str, AfterValidator(_country)]


class Decimals(Part):
    level: _Places = 2
    close: _Places | None = None
    fx: _Places | None = None
    shares: _Places | None = None
    divisor: _Places | None = None


class Formula(Part):
    clause: str = ""
    formula: Literal["divisor", "shares"] = "divisor"
    reinvest: Literal["open", "close"] = "open"
    spin_off: Literal["add", "reinvest"] = "reinvest"
    acquirer_grows: bool = False
    insolvent_stays: bool = False
    fx_source: Annotated[str, Field(pattern=r"^\S(.*\S)?$", max_length=200)] | None = None
    withholding_tax: dict[_Country, Annotated[float, Field(ge=0, le=1, strict=True)]] = {}  # over the country table's
    decimals: Decimals = Field(default_factory=Decimals)


def _with_index_terms(index: object, basket: object) -> dict[str, Any]:
    """A basket's [calculation] is its own, but for the index's source of FX rates and its taxes."""
    if not (isinstance(index, dict) and isinstance(basket, dict)):
        return {}
    handed = {key: index[key] for key in ("fx_source", "withholding_tax") if key in index}
    return {"calculation": handed | basket} if handed else {}


class Rulebook(Part):
    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=200)
    description: str = ""
    follows: str = ""
    currency: Currency
    currencies: Currencies = {}
    calendar: CalendarName
    closed: tuple[Annotated[str, AfterValidator(_day_of_year)], ...] = ()
    start: _Start
    taken_over: _Start | None = None
    first_selection: _Start | None = None
    first_fixing: _Start | None = None
    starts_before: Annotated[Count, Field(le=2600)] | None = None  # a basket's head start, in calculation days
    live_from: date | None = None
    base_level: BaseLevel
    variants: tuple[Variant, ...] = Field(default=("PR",), min_length=1)
    calculation: Formula = Field(default_factory=Formula)
    fields: dict[str, FieldRule] = {}
    lapse: Lapse | None = None
    investees: Investees | None = None
    returns: Returns | None = None
    selection: Selection = Field(default_factory=Selection)
    weighting: Weighting = Field(default_factory=Weighting)
    maintenance: MaintenanceRule = Field(default_factory=MaintenanceRule)
    reviews: tuple[ReviewRule, ...] = ()
    hedge: Hedge | None = None
    combination: Combination | None = None
    overlay: OverlayRule | None = None
    each_basket: dict[str, Any] = {}
    baskets: dict[str, "Rulebook"] = {}
    committee: Discretion = Field(default_factory=Discretion)
    operations: Operations = Field(default_factory=Operations)
    readings: tuple[Reading, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _hand_down(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("baskets"), dict)):
            return given
        inherited = {key: given[key] for key in (*_INHERITED, "start") if key in given}
        shared = given.get("each_basket") if isinstance(given.get("each_basket"), dict) else {}
        for key in sorted((shared or {}).keys() & _INDEX_ONLY):
            raise refusal(f"a basket can't set its own {key!r}", "each_basket", key)
        baskets = {}
        for name, own in given["baskets"].items():
            if not _BASKET_NAME.fullmatch(name):
                raise refusal("a basket's name may have only lower-case letters, digits and hyphens", "baskets", name)
            if not isinstance(own, dict):
                raise refusal("a basket is a table", "baskets", name)
            for key in sorted(own.keys() & _INDEX_ONLY):
                raise refusal(f"a basket can't set its own {key!r}", "baskets", name, key)
            holds_stocks = not own.keys() & _OVERLAYS
            baskets[name] = {"name": name} | inherited | (shared if holds_stocks and shared else {}) | own
            if (
                holds_stocks
                and "taken_over" not in given
                and not baskets[name].keys() & {"starts_before", *_FIRST_DAYS}
            ):
                baskets[name] |= {key: given[key] for key in _FIRST_DAYS if key in given}
            if isinstance(own.get("fields"), dict) and isinstance(given.get("fields"), dict):
                baskets[name]["fields"] = given["fields"] | own["fields"]
            baskets[name] |= _with_index_terms(given.get("calculation"), baskets[name].get("calculation", {}))
        return given | {"baskets": baskets}

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if len(set(self.variants)) < len(self.variants):
            raise refusal("a variant is listed twice", "variants")
        if len({review.name for review in self.reviews}) < len(self.reviews):
            raise refusal("each review needs a name of its own", "reviews")
        if len(kinds := [key for key in _OVERLAYS if getattr(self, key)]) > 1:
            either = " or ".join(f"{'an' if key == 'overlay' else 'a'} {key}" for key in kinds)
            raise refusal(f"an index is either {either}; make one of them a basket", kinds[0])
        for name, basket in self.baskets.items():
            if basket.calculation.fx_source != self.calculation.fx_source:
                cause = (
                    "an index and its baskets take their FX rates from one source: set it in the index's [calculation]"
                )
                raise refusal(cause, "baskets", name, "calculation", "fx_source")
        if self.currency in self.currencies:
            raise refusal(f"{self.currency} is the index's own currency", "currencies")
        if self.overlay and self.reviews:
            raise refusal("an overlay is set daily, so it has no reviews", "reviews")
        for key in self.model_fields_set & {"selection", "weighting", "maintenance"} if not self.holds_stocks else ():
            raise refusal(f"an index that is built on baskets has no {key} of its own", key)
        if self.hedge and self.reviews:
            raise refusal("a hedge is renewed daily, so it has no reviews", "reviews")
        if self.price_weighted and self.calculation.formula != "divisor":
            raise refusal('price weighting needs formula = "divisor"', "calculation", "formula")
        if self.weighting.scheme == "given" and self.selection.source != "members":
            raise refusal('given weights come from the members table: set source = "members"', "weighting", "scheme")
        if self.weighting.scheme == "optimised" and not self.returns:
            raise refusal("optimised weights need a [returns] table", "weighting", "scheme")
        return self

    @model_validator(mode="after")
    def _reviews_fit(self) -> Self:
        if self.first_fixing and not self.first_selection:
            raise refusal("members are selected before they are fixed, so give first_selection too", "first_fixing")
        for key in _FIRST_DAYS:
            if (day := getattr(self, key)) and day > self.start:
                raise refusal(f"this can't be after the start day, {self.start}", key)
        if self.first_fixing and self.first_selection and self.first_fixing < self.first_selection:
            raise refusal(f"this can't be before first_selection, {self.first_selection}", "first_fixing")
        for at, review in enumerate(() if self.holds_stocks else self.reviews):
            for key in sorted(review.model_fields_set & {"keep_members", "when", "phase_days"}):
                raise refusal("an index that is built on baskets has no holdings to review", "reviews", at, key)
        return self

    @model_validator(mode="after")
    def _holdings_fit(self) -> Self:
        by_divisor, maintenance = self.calculation.formula == "divisor", self.maintenance
        if self.reinvests_at_close and not by_divisor:
            raise refusal('reinvest = "close" needs formula = "divisor"', "calculation", "reinvest")
        if self.weighting.factors and not by_divisor:
            raise refusal('factors = true needs formula = "divisor"', "weighting", "factors")
        for at, review in enumerate(self.reviews if self.weighting.factors else ()):
            if review.phase_days > 1:
                raise refusal("real shares can't be phased in: leave out this or factors", "reviews", at, "phase_days")
        if maintenance.share_changes is not None and not self.weighting.factors:
            raise refusal("this needs factors = true in [weighting]", "maintenance", "share_changes")
        if self.swaps_lists and self.selection.source != "members":
            raise refusal('lists come from the members table: set source = "members"', "maintenance", "list_changes")
        if maintenance.reserves and not any(isinstance(step, Rank) for step in self.selection.steps):
            raise refusal(
                "reserves are those that a rank step leaves out, and there is none", "maintenance", "reserves"
            )
        return self

    @model_validator(mode="after")
    def _takeover_fits(self) -> Self:
        if self.taken_over and self.taken_over < self.start:
            raise refusal(f"this can't be before the start day, {self.start}", "taken_over")
        if self.taken_over and not self.holds_stocks and self.built_on:
            raise refusal(
                "an index that is built on baskets can't be taken over, as the tables don't say where each basket "
                "stands; take a basket over as an index of its own, or build an overlay on its levels as a series",
                "taken_over",
            )
        return self

    @property
    def first_day(self) -> date:
        """The close that its calculation here goes on from."""
        return self.taken_over or self.start

    @property
    def swaps_lists(self) -> bool:
        return self.maintenance.list_changes == "swap"

    @property
    def reinvests_at_close(self) -> bool:
        return self.calculation.reinvest == "close"

    @property
    def holds_real_shares(self) -> bool:
        """Its shares don't depend on what the index is worth, so its first divisor follows from them."""
        return self.price_weighted or self.weighting.factors

    @property
    def lists_are_reviews(self) -> bool:
        return self.selection.source == "members" and not self.swaps_lists

    @property
    def holds_stocks(self) -> bool:
        return not (self.hedge or self.combination or self.overlay)

    @property
    def price_weighted(self) -> bool:
        return self.weighting.scheme == "price"

    @property
    def lookback(self) -> int:
        """How many calculation days before a selection its prices are read."""
        return self.returns.days + self.returns.span - 1 if self.returns else 0

    @property
    def built_on(self) -> tuple[str, ...]:
        """The baskets that must be calculated first."""
        bound = self.weighting.volatility
        return (
            *self.selection.baskets,
            *([bound.of] if bound else []),
            *([self.hedge.of] if self.hedge else []),
            *(self.combination.legs if self.combination else []),
            *([self.overlay.of] if self.overlay and self.overlay.of else []),
        )

    @property
    def series(self) -> tuple[str, ...]:
        """Those of the series table that it reads itself."""
        overlay = self.overlay
        names = (overlay.series, overlay.rate if overlay.is_financed else None) if overlay else ()
        return tuple(filter(None, names))

    def in_currency(self, currency: str) -> "InCurrency":
        shared = ("description", "follows", "calendar", "closed", "start", "live_from", "variants", "operations")
        return InCurrency.model_construct(
            **{key: getattr(self, key) for key in (*shared, "taken_over", "calculation")},
            name=f"in {currency}",
            currency=currency,
            base_level=self.currencies.get(currency) or self.base_level,
            own_currency=self.currency,
            own_base_level=self.base_level,
        )

    def hedges(self, basket: str) -> bool:
        return any(part.hedge and part.hedge.of == basket for part in (self, *self.baskets.values()))

    def calculation_days(self, calendars: Calendars | None = None) -> Calendar:
        return replace((calendars or Calendars()).named(self.calendar), closed_yearly=self.closed, also_open=self.start)

    def starting(self, day: date) -> "Rulebook":
        """The same rules from another start day. Days for the first composition belong to the old one, and lapse.

        So does a takeover before the new day.
        """
        if day == self.start:
            return self._from(day)
        baskets = {name: basket.starting(day) for name, basket in self.baskets.items()}
        taken_over = self.taken_over if day <= self.first_day else None
        return self._from(day, baskets=baskets, taken_over=taken_over, **dict.fromkeys(_FIRST_DAYS))

    def _from(self, day: date, **changed: Any) -> "Rulebook":
        if not _EARLIEST <= day <= _LATEST:
            raise CalculationError(f"The start day must be from {_EARLIEST} to {_LATEST}, not {day}.")
        return Rulebook.model_construct(self.model_fields_set, **dict(self) | {"start": day} | changed)

    @cached_property
    def parts(self) -> dict[str, "Rulebook"]:
        """The baskets with their own start days, each after those that it is built on.

        Until it is `counted_on` a calculation's calendars, those days are only as the installed library has them.
        """
        return self._parts(replace(self.calculation_days(), assumes_usual_week=True))

    @property
    def has_head_starts(self) -> bool:
        """Of baskets, in an exchange's sessions."""
        return self.calendar != WEEKDAYS and any(basket.starts_before for basket in self.baskets.values())

    def counted_on(self, calendars: Calendars) -> "Rulebook":
        """The same rules, with the baskets' start days as these calendars have them."""
        if not self.has_head_starts:
            return self
        days = self.calculation_days(calendars)
        counted = self.starting(self.start)
        # The first edition counted closures among the days.
        vars(counted)["parts"] = self._parts(replace(days, entries=()) if calendars.edition == Edition.FIRST else days)
        return counted

    def _parts(self, days: Calendar) -> dict[str, "Rulebook"]:
        order = TopologicalSorter({name: basket.built_on for name, basket in self.baskets.items()})
        try:
            names = list(order.static_order())
        except CycleError as cycle:
            raise ValueError(f"baskets are built on each other in a circle: {' → '.join(cycle.args[1])}") from None
        return {
            name: self.baskets[name]._from(days.shift(self.first_day, -(self.baskets[name].starts_before or 0)))
            for name in names
        }


class InCurrency(Rulebook):
    """The part of an index that gives its levels in one of its `currencies`, and is named by that code."""

    own_currency: str
    own_base_level: float

    @property
    def holds_stocks(self) -> bool:
        return False

    @property
    def built_on(self) -> tuple[str, ...]:
        return ("",)


def is_currency(part: str) -> bool:
    """A basket's name has no capitals."""
    return part.isupper()

"""The blocks that choose members."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calculations.expressions.texts import spelling_of
from calculations.rulebook.base import Count, Currency, Expression, Part, Rule, Share, refusal

# One formula, or several of which each breaks the ties of the one before. The largest comes first.
Order = Annotated[
    tuple[Expression, ...], BeforeValidator(lambda by: [by] if isinstance(by, str) else by), Field(min_length=1)
]
_Number = Annotated[int, Field(ge=0, le=100_000, strict=True)]
Universe = Literal["eligible", "screened"]


class FieldRule(Part):
    """A derived field, or what the rulebook expects of a research field."""

    formula: Expression | None = None
    over: Universe | None = None  # worked out once among these, and not anew among those still in the running
    label: str = ""
    clause: str = ""
    unit: Literal["number", "money", "percent"] = "number"
    default: bool | float | str | None = None
    choices: tuple[str, ...] = ()
    judgement: bool = False  # in the application, only the committee's classifications set it

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, given: Any) -> Any:
        return {"formula": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _derived_or_given(self) -> Self:
        if self.formula and (self.default is not None or self.choices or self.judgement):
            raise refusal("a field with a formula can't also have a default, choices or a judgement")
        if self.over and not self.formula:
            raise refusal("over says among whom a formula is worked out, so the field needs a formula", "over")
        if (
            self.choices
            and self.default is not None
            and spelling_of(str(self.default), self.choices) not in self.choices
        ):
            raise refusal("the default must be one of the choices", "default")
        return self


class Fallback(Rule):
    """Takes back the best of those that a step turned down, as far as needed to reach a minimum."""

    minimum: Count
    by: Order
    among: Expression = "true"


class Screen(Rule):
    block: Literal["screen"] = "screen"
    require: Expression
    members: Expression | None = None  # the test for current members, where it is looser
    when: Expression | None = None  # others pass
    fallback: Fallback | None = None


class Criterion(Rule):
    require: Expression


class AnyOf(Rule):
    block: Literal["any_of"]
    criteria: tuple[Criterion, ...] = Field(min_length=1)
    fallback: Fallback | None = None


class Rank(Rule):
    block: Literal["rank"]
    by: Order
    count: Count
    members_within: Count | None = None
    always_within: _Number | None = None  # these come before buffered members
    max_additions: _Number | None = None
    per: Expression | None = None  # ranks within each value of this text field
    per_company: bool = False  # a company's listings have one place, that of the best

    @model_validator(mode="after")
    def _buffer_is_looser(self) -> Self:
        if self.members_within and self.members_within < self.count:
            raise refusal(f"members_within must be at least the count of {self.count}", "members_within")
        if (self.always_within or 0) > self.count:
            raise refusal(f"always_within must be at most the count of {self.count}", "always_within")
        return self

    @property
    def can_keep_out_the_best(self) -> bool:
        return self.always_within is None and (self.members_within or 0) > self.count


class Overlap(Rule):
    """Takes those at the top of every list, widening the percentile until there are enough."""

    block: Literal["overlap"]
    lists: tuple[Order, ...] = Field(min_length=2)
    minimum: Count


Step = Annotated[Screen | AnyOf | Rank | Overlap, Field(discriminator="block")]


class OneListing(Rule):
    by: Expression = "value_traded"
    prefer: Expression | None = None
    prefer_from: Share | None = None  # the share of the best other listing's `by` that a preferred one needs


class Selection(Part):
    source: Literal["universe", "members", "baskets"] = "universe"
    clause: str = ""
    baskets: tuple[str, ...] = ()
    currency: Currency | None = None
    max_price_age: Annotated[int, Field(ge=0, strict=True)] | None = None
    screens: tuple[Screen, ...] = ()
    one_listing: OneListing | None = None
    steps: tuple[Step, ...] = ()
    minimum: Count | None = None

    @model_validator(mode="after")
    def _baskets_named(self) -> Self:
        if bool(self.baskets) != (self.source == "baskets"):
            raise refusal('source = "baskets" and a list of baskets go together', "source")
        return self


class Lapse(Part):
    months: Annotated[int, Field(ge=1, le=600, strict=True)]
    clause: str = ""
    never: tuple[str, ...] = ("shares_outstanding", "free_float")
    without_research: Literal["lapses", "kept"] = "lapses"  # where none has arrived since the last review


class Investees(Rule):
    top: dict[str, Count]
    qualifying: Expression
    public_keep_place: bool = True


class Returns(Part):
    clause: str = ""
    days: Annotated[int, Field(ge=2, le=2600, strict=True)]
    span: Annotated[int, Field(ge=1, le=260, strict=True)] = 1

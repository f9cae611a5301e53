"""What all parts of a rulebook share: strictness about keys, and checked value types."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from calculations.calendars import WEEKDAYS
from calculations.errors import suggestion
from calculations.exchanges import EXCHANGES
from calculations.expressions import parse
from calculations.rulebook.clauses import cite


def refusal(cause: str, *path: str | int) -> PydanticCustomError:
    """An error at a key below the table being checked."""
    return PydanticCustomError("rulebook", "{cause}", {"cause": cause, "path": path})


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        unknown = [key for key in given if key not in cls.model_fields] if isinstance(given, dict) else []
        if unknown:
            causes = [f"unknown key {key!r}{suggestion(key, cls.model_fields)}" for key in unknown]
            raise refusal(" Also: ".join(causes), unknown[0])
        return given


class Rule(Part):
    """A part that explanations cite."""

    name: str = ""
    clause: str = ""

    def cited(self, fallback: str = "") -> str:
        return cite(self.name or fallback, self.clause)


def _expression(text: str) -> str:
    parse(text)
    return text


def known_calendar(name: str) -> str:
    if name != WEEKDAYS and name not in EXCHANGES:
        hint = suggestion(name, [WEEKDAYS, *EXCHANGES]) or suggestion(name.upper(), EXCHANGES)
        raise ValueError(f"{name!r} is neither 'weekdays' nor a known exchange{hint}")
    return name


def _currency(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha() and code.isupper()):
        raise ValueError(f"{code!r} is not a currency code of three capitals, such as 'USD'")
    return code


Expression = Annotated[str, AfterValidator(_expression)]
CalendarName = Annotated[str, AfterValidator(known_calendar)]
Currency = Annotated[str, AfterValidator(_currency)]
Share = Annotated[float, Field(gt=0, le=1, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]

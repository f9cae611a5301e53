"""Figures as pages show them."""

from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

import pycountry
from django.utils import timezone

from calculations.figures import figure


def number(value: float | Decimal, places: int = 2) -> str:
    return f"{value:,.{places}f}".replace("-", "−")


def signed(text: str) -> str:
    if not text.strip("−0.,% "):
        return text.lstrip("−")
    return text if text.startswith("−") else f"+{text}"


def _price(value: float) -> str:
    whole, _, decimals = number(value, 6 if abs(value) < 1 else 4).partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(2, '0')}"


def _day(value: date | str) -> str:
    return value if isinstance(value, str) else value.isoformat()


def _moment(value: datetime | str) -> str:
    return f"{timezone.localtime(datetime.fromisoformat(value) if isinstance(value, str) else value):%Y-%m-%d %H:%M}"


@cache
def country_name(code: str) -> str:
    country = pycountry.countries.get(alpha_2=code)
    return str(getattr(country, "common_name", None) or country.name) if country else code


FORMATS: dict[str, Any] = {
    "count": lambda value: number(value, 0),
    "number": number,
    "exact": lambda value: f"{Decimal(value):,f}".replace("-", "−"),
    "figure": lambda value: f"{Decimal(str(value)).normalize():,f}".replace("-", "−"),  # with the digits that it has
    "figure_text": str,  # already written out
    "price": _price,
    "shares": lambda value: number(value, 0 if value == round(value) else 4),
    "rate": lambda value: number(value, 6) if abs(value) >= 0.01 else figure(value, 6),
    "factor": lambda value: number(value, 10),
    "amount": figure,
    "worded": str,  # in a column whose figures have several units
    "percent": lambda value: f"{number(value * 100)}%",
    "share": lambda value: f"{number(value * 100, 4)}%",
    "change": lambda value: signed(f"{number(value * 100)}%"),
    "points": lambda value: signed(number(value)),
    "date": _day,
    "time": _moment,
    "country": country_name,
}
NUMERIC = frozenset(FORMATS) - {"date", "time", "country"}


def shown(value: Any, kind: str) -> str:
    if value is None or value == "":
        return ""
    return str(FORMATS[kind](value)) if kind in FORMATS else str(value)


def choice(name: str) -> str:
    """A rulebook's name for a field or a value, in words."""
    return name.upper() if name in ("adr", "gdr") else name.replace("non_", "non-").replace("_", " ")

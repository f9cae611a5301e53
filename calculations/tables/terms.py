"""What each type of corporate action needs. Files and forms are held to the same rules."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from calculations.errors import suggestion
from calculations.tables.findings import quoted
from calculations.tables.ratios import is_either_way
from calculations.tables.schema import ACTION_TYPES

Number = float | Decimal | Fraction

# The terms that a type can't do without, and what each means for it.
NEEDS: dict[str, dict[str, str]] = {
    "cash_dividend": {"amount": "the cash per share"},
    "special_dividend": {"amount": "the cash per share"},
    "rights": {"ratio": "the new shares per share held", "price": "the subscription price"},
    "buyback": {"ratio": "the fraction of shares tendered", "price": "the tender price"},
    "spin_off": {
        "ratio": "the shares received per share held",
        "price": "the value of each share received",
        "other": "the security received",
    },
    "split": {"ratio": "the shares after per share before"},
    "stock_dividend": {"ratio": "the new shares per share held"},
    "capital_reduction": {"ratio": "the shares before per share after"},
}

# Fraction would spend minutes expanding an exponent such as 1e999999999.
_LONG_EXPONENT = re.compile(r"[eE][+-]?[\d_]{3}")


def check_terms(
    type: str,
    ratio: str | Number | None = None,
    amount: Number | None = None,
    price: Number | None = None,
    other: str | None = None,
    security: str | None = None,
) -> list[tuple[str, str]]:
    """Every fault in an action's terms, as (column, cause)."""
    if type not in ACTION_TYPES:
        hint = suggestion(type[:60], ACTION_TYPES) or f"; the types are {', '.join(ACTION_TYPES)}"
        return [("type", f"{quoted(type)} is not a type of action{hint}")]
    given = {"ratio": ratio, "amount": amount, "price": price, "other": other}
    missing = {column: meaning for column, meaning in NEEDS.get(type, {}).items() if given[column] in (None, "")}
    faults = {
        "ratio": _ratio_fault(type, ratio),
        "amount": _cash_fault("amount", amount, zero_allowed="amount" not in NEEDS.get(type, {})),
        "price": _cash_fault("price", price, zero_allowed=True),
        "other": "the other security must differ from the action's own" if other and other == security else None,
    } | {column: f"{type} needs {column}: {meaning}" for column, meaning in missing.items()}
    return [(column, cause) for column, cause in faults.items() if cause]


def _ratio_fault(type: str, ratio: str | Number | None) -> str | None:
    if ratio is None or ratio == "":
        return None
    exact = _fraction(ratio)
    if exact is None and is_either_way(str(ratio)):
        return (
            f"{quoted(ratio)} is not a ratio that shows which way round it goes; write a number or a fraction, "
            "or for a file give --ratio-order new:old or old:new"
        )
    if exact is None:
        return f"{quoted(ratio)} is not a ratio; write a number or a fraction, such as 2, 0.25 or 4/11"
    if exact <= 0:
        return f"the ratio must be above zero, not {ratio}"
    if type == "buyback" and exact >= 1:
        return f"a buyback's ratio is the fraction of shares tendered and must be below 1, not {ratio}"
    return None


def _fraction(ratio: str | Number) -> Fraction | None:
    if len(str(ratio)) > 60 or _LONG_EXPONENT.search(str(ratio)):
        return None
    try:
        return Fraction(ratio)
    except (ValueError, ArithmeticError):
        return None


def _cash_fault(column: str, value: Number | None, *, zero_allowed: bool) -> str | None:
    if value is None:
        return None
    if not math.isfinite(value):
        return f"the {column} must be a number, not {value}"
    if value < 0 or (value == 0 and not zero_allowed):
        return f"the {column} must be {'zero or more' if zero_allowed else 'above zero'}, not {value}"
    return None

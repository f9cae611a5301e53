"""Corporate actions, and the theoretical price that each leaves behind."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from calculations.errors import CalculationError

DIVIDENDS = ("cash_dividend", "special_dividend")
EXITS = ("acquisition", "delisting", "nationalisation", "insolvency")
SHARE_CHANGES = ("split", "stock_dividend", "capital_reduction")


@dataclass(frozen=True)
class Action:
    ex_date: date
    security: str
    type: str
    ratio: Fraction | None = None
    amount: float | None = None
    currency: str | None = None  # of amount and price, where it isn't the security's
    price: float | None = None
    other: str | None = None
    special: float = 0.0  # the part of a merged dividend's amount that is special
    source: str = ""  # file and row, for messages

    @property
    def terms(self) -> Fraction:
        """The ratio of an action that needs one."""
        if self.ratio is None:
            raise self.fault("it has no ratio")
        return self.ratio

    def converted(self, rate: float) -> "Action":
        return replace(
            self,
            amount=None if self.amount is None else self.amount * rate,
            price=None if self.price is None else self.price * rate,
            currency=None,
        )

    def fault(self, cause: str) -> CalculationError:
        place = f"{self.source}: " if self.source else ""
        name = self.type.replace("_", " ")
        return CalculationError(f"{place}the {name} of {self.security} on {self.ex_date} can't be applied: {cause}.")


def times(value: float, ratio: Fraction) -> float:
    """Multiply before dividing, so that 33 shares at 4 for 11 give exactly 12."""
    return value * ratio.numerator / ratio.denominator


def merge_dividends(actions: Iterable[Action]) -> list[Action]:
    """One security's regular and special dividends of a day are one action. Expects the order of application."""
    merged: list[Action] = []
    for action in actions:
        if action.type == "special_dividend":
            action = replace(action, special=action.amount or 0.0)
        last = merged[-1] if merged else None
        if last and action.type in DIVIDENDS and (last.ex_date, last.security) == (action.ex_date, action.security):
            amount = (last.amount or 0.0) + (action.amount or 0.0)
            merged[-1] = replace(last, amount=amount, special=last.special + action.special)
        else:
            merged.append(action)
    return merged


def without_effect(action: Action, price: float) -> str | None:
    """Why no holder would take up these rights or this buyback, if so."""
    offer = action.price or 0.0
    if action.type == "rights" and (cost := offer + (action.amount or 0.0)) >= price:
        return f"No change: a new share costs {cost:g}, which is not below the price of {price:g}."
    if action.type == "buyback" and offer <= price:
        return f"No change: the offer of {offer:g} is not above the price of {price:g}."
    return None


def share_ratio(action: Action) -> Fraction:
    """Shares after per share before, for a holder who takes part."""
    match action.type:
        case "split":
            return action.terms
        case "stock_dividend" | "rights":
            return 1 + action.terms
        case "buyback":
            return 1 - action.terms
        case "capital_reduction":
            return 1 / action.terms
    return Fraction(1)


def theoretical_price(action: Action, price: float) -> float:
    """The price at which a holder is no richer or poorer for the action, with dividends gross."""
    offer = action.price or 0.0
    amount = action.amount or 0.0
    if action.type in EXITS or without_effect(action, price):
        return price
    paid_out = 0.0
    if action.type in DIVIDENDS:
        paid_out = amount
    elif action.type in ("spin_off", "buyback"):
        paid_out = times(offer, action.terms)
    elif action.type == "rights":
        paid_out = -times(offer + amount, action.terms)
    if paid_out > 0 and paid_out >= price:
        raise action.fault(f"it is worth {paid_out:g} a share, which is the whole price of {price:g} or more")
    return times(price - paid_out, 1 / share_ratio(action))

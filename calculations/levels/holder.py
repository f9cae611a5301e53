"""How one action changes a position under a rulebook's formula. Held and waiting shares both go through here."""

from dataclasses import dataclass

import numpy as np

from calculations.actions import DIVIDENDS, SHARE_CHANGES, Action, share_ratio, theoretical_price, without_effect
from calculations.arrays import Floats
from calculations.levels.events import dividend_parts, taxes_on
from calculations.levels.instructions import Instruction
from calculations.pricing import Prices
from calculations.rulebook import Rulebook


@dataclass(frozen=True)
class Effect:
    """By variant. `value` is what enters or leaves, in the security's currency, and must be offset."""

    price: float
    shares: Floats
    value: Floats
    child_shares: Floats | None = None
    note: str | None = None
    ignored: tuple[bool, ...] = ()  # the variants that take no part of a dividend
    owed: Floats | None = None  # reinvested only at the close


def effect_of(
    action: Action, shares: Floats, price: float, rulebook: Rulebook, prices: Prices, chosen: list[Instruction]
) -> Effect:
    after = theoretical_price(action, price)
    nothing = np.zeros_like(shares)
    treatments = {
        one.treatment for one in chosen if one.security == action.security and one.child in (None, action.other)
    }
    in_the_security = rulebook.calculation.formula == "shares"
    through_the_divisor = Effect(after, shares, shares * (after - price))

    if action.type in DIVIDENDS:
        taken, at_close = reinvested(action, rulebook, prices)
        ignored = tuple((taken + at_close == 0).tolist())
        if in_the_security:
            return Effect(after, shares * (price / (price - taken)), nothing, ignored=ignored)
        return Effect(
            after, shares, -shares * taken, ignored=ignored, owed=shares * at_close if at_close.any() else None
        )
    if reason := without_effect(action, price):
        return Effect(price, shares, nothing, note=reason)
    if rulebook.price_weighted:
        return through_the_divisor
    if action.type == "rights" and "decline_rights" in treatments:
        return Effect(after, shares, through_the_divisor.value, note="The committee declined the rights.")
    if action.type == "spin_off":
        by_default = rulebook.calculation.spin_off == "add" and "reinvest_child" not in treatments
        if by_default or "add_child" in treatments:
            return Effect(after, shares, nothing, shares * action.terms.numerator / action.terms.denominator)
        return Effect(after, shares * (price / after), nothing) if in_the_security and price else through_the_divisor

    ratio = share_ratio(action)
    grown = shares * ratio.numerator / ratio.denominator
    if action.type in SHARE_CHANGES:
        return Effect(after, grown, nothing)
    if in_the_security:
        return Effect(after, shares * (price / after), nothing)
    return Effect(after, grown, grown * after - shares * price)


def reinvested(action: Action, rulebook: Rulebook, prices: Prices) -> tuple[Floats, Floats]:
    """Of a dividend, what each variant takes at the open and what at the close."""
    tax = 0.0
    if "NTR" in rulebook.variants:
        securities = prices.market.securities
        country = securities.on(action.ex_date).country[securities.position[action.security]]
        if np.isnan(tax := taxes_on(rulebook, prices.market, action.ex_date).get(country, np.nan)):
            raise action.fault(f"the countries table has no withholding tax for {country}")
    return dividend_parts(rulebook, action.amount or 0.0, action.special, tax)

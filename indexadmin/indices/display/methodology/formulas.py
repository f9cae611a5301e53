"""The arithmetic of a level and of each corporate action, as far as this rulebook's options bring it into play."""

from collections.abc import Iterator

from calculations.rulebook import Rulebook
from calculations.rulebook.schema import InCurrency
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.display.methodology.phrasing import Phrasing

_TAKEN = {
    "PR": "Price return takes special dividends gross, and no regular ones.",
    "NTR": "Net total return takes all, less the withholding tax of the payer's country of incorporation.",
    "GTR": "Gross total return takes all, gross.",
}
_CASH = {"total": " + (1 − e) · i · d", "excess": " − e · i · d"}


def level(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    if rules.holds_stocks:
        yield from _of_stocks(rules)
    elif isinstance(rules, InCurrency):
        terms = [f"U is the level in {rules.own_currency}.", f"f is the {rules.currency} that one of those buys."]
        yield Line("Level", "", "L(t) = L(start) · U(t) / U(start) · f(t) / f(start)", terms)
    else:
        yield from _of_levels(rules)
    text = "Halves go away from zero. The level is rounded only for publication: later steps use the unrounded one."
    yield Line("Rounding", rules.calculation.clause, text)


def _of_stocks(rules: Rulebook) -> Iterator[Line]:
    clause, by_divisor = rules.calculation.clause, rules.calculation.formula == "divisor"
    first = "M ÷ the base level" if rules.holds_real_shares else "1,000,000"
    terms = [
        f"A member has x index shares and the price p, and f converts its currency into {rules.currency}.",
        f"The divisor D starts at {first}." if by_divisor else "D stays at 1,000,000.",
        *["Each variant has its own shares and divisor."] * (len(rules.variants) > 1),
    ]
    yield Line("Level", clause, "L = M / D, with the market value M = Σ x · p · f", terms)
    text = (
        "A price or FX rate is the latest on or before the day. A close that is carried over an ex-date is taken "
        "through that action, with dividends gross."
    )
    yield Line("Prices", clause, text)
    steps = [
        "At the open, the corporate actions that have gone ex are applied, at the previous close's prices and rates.",
        "At the close, the level is calculated.",
        "After the close, any review is selected and fixed, and any composition that is due takes effect.",
    ]
    yield Line("A day", clause, "In this order:", steps)
    offset = "the divisor is multiplied by (M + ΔM) / M" if by_divisor else "all shares are multiplied by M / (M + ΔM)"
    yield Line("Continuity", clause, f"Where a day's actions change the market value by ΔM, {offset}.")
    fixed = (
        "The new shares n are set on the fixing day, as the weighting scheme gives them."
        if rules.holds_real_shares
        else "On the fixing day, each target weight w becomes the new shares n = w · M / (p · f)."
    )
    taken = "x = n and D = Σ n · p · f / L" if by_divisor else "x = n · M / Σ n · p · f"
    waiting = "Meanwhile the new shares go through corporate actions, but dividends leave them alone."
    yield Line("A new composition", clause, f"{fixed} After the effective day's close, {taken}. {waiting}")


def _of_levels(rules: Rulebook) -> Iterator[Line]:
    if hedge := rules.hedge:
        formula = "H(t) = H(t−1) · ( U(t) / U(t−1) − Σ w · ( X(t−1) / X(t) · (1 + i · d) − 1 − i₀ · d ) )"
        terms = [
            "U is the unhedged level.",
            f"A hedged currency has the weight w after the previous close, and X of it buy one {rules.currency}.",
            f"The 3-month rates of the day before are i for that currency and i₀ for {rules.currency}.",
            "The calendar days since then, divided by 360, are d.",
        ]
        yield Line("Level", hedge.clause, formula, terms)
    if combination := rules.combination:
        formula = "I(t) = I(*) · g + Σ q · ( H(t) − H(*) · g ), with g = 1 + i₀(*) · n / 360"
        terms = [
            "H is a leg's level. Its quantity q = weight · I / H is taken on a review's fixing day.",
            f"The last rebalance day is *, at first the start day, and n counts the {combination.financing_days} days "
            "since.",
            f"The 3-month {rules.currency} rate is i₀.",
        ]
        yield Line("Level", combination.clause, formula, terms)
    if overlay := rules.overlay:
        cash = _CASH[overlay.financing] if overlay.is_financed else ""
        charge, points = " − c · d" * bool(overlay.decrement), " − P · d" * bool(overlay.decrement_points)
        terms = [
            "U is the underlying level, and e the exposure.",
            *["The interest rate of the day before is i."] * bool(cash),
            *["The yearly decrement is c."] * bool(charge),
            *["The yearly decrement in points is P."] * bool(points),
            *[f"The calendar days since the day before, divided by {overlay.day_count}, are d."]
            * bool(cash or charge or points),
        ]
        formula = f"L(t) = L(t−1) · ( 1 + e · (U(t) / U(t−1) − 1){cash}{charge} ){points}"
        yield Line("Level", overlay.clause, formula, terms)


def actions(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    clause = rules.calculation.clause
    in_the_security = rules.calculation.formula == "shares"
    through_the_divisor = "The shares stay, and ΔM = x · f · (p′ − p)."
    reinvested = "The shares become x · p / p′."

    def line(name: str, terms: str, price: str, ratio: str, *points: str, moves_value: bool = False) -> Line:
        if rules.price_weighted:
            effect = through_the_divisor
        elif moves_value and in_the_security:
            effect = reinvested
        else:
            effect = f"The shares become x′ = {ratio}{', and ΔM = f · (x′ · p′ − x · p)' * moves_value}."
        return Line(name, clause, f"{terms}: p′ = {price}. {effect}", points)

    text = "The theoretical ex price is p′. One member's actions of one day apply in this order, each from the last p′."
    yield Line("Order", clause, text)
    effect = "the shares become x · p / (p − y*)" if in_the_security else "ΔM = −x · y* · f"
    points = [_TAKEN[variant] for variant in rules.variants]
    if rules.reinvests_at_close and rules.variants != ("PR",):
        points.append("Regular ones count as index points on their ex-day, and are reinvested after its close.")
    yield Line("Dividend", clause, f"Of y a share, a variant takes y*: p′ = p − y, and {effect}.", points)
    yield line(
        "Rights issue",
        "B new shares per share at the price s, with a dividend disadvantage of y",
        "(p + B · (s + y)) / (1 + B)",
        "x · (1 + B)",
        "Nothing changes where s + y ≥ p.",
        moves_value=True,
    )
    yield line(
        "Buyback",
        "The fraction B is tendered at the price s",
        "(p − B · s) / (1 − B)",
        "x · (1 − B)",
        "Nothing changes where s ≤ p.",
        moves_value=True,
    )
    if rules.calculation.spin_off == "add" and not rules.price_weighted:
        until = "it is dropped" if rules.maintenance.drop_children_after else "the next composition"
        effect = f"The index gains x · B of the child, priced at s until its first close, and holds it until {until}."
    else:
        effect = f"Its value is reinvested, untaxed. {reinvested if in_the_security else through_the_divisor}"
    yield Line("Spin-off", clause, f"B shares of the child per share, each worth s: p′ = p − B · s. {effect}")
    yield line("Split", "B shares after per share before", "p / B", "x · B")
    yield line("Stock dividend", "B new shares per share", "p / (1 + B)", "x · (1 + B)")
    yield line("Capital reduction", "B shares before per share after", "p · B", "x / B")
    yield from _exits(rules)


def _exits(rules: Rulebook) -> Iterator[Line]:
    formula = rules.calculation
    text = (
        "The member leaves at its previous price, or at the price that the action states, and ΔM = −x · price · f. "
        "A write-down reaches the level. It is never eligible again."
    )
    grows = "An acquirer that is held gains x · B shares by the deal's terms, whose value is added to ΔM."
    points = [grows] * (formula.acquirer_grows and not rules.price_weighted)
    yield Line("Acquisition, delisting or nationalisation", formula.clause, text, points)
    fate = (
        "The member stays until the next composition."
        if formula.insolvent_stays
        else "Unless the action states a price, the member is held through one more close and leaves at the next open."
    )
    yield Line("Insolvency", formula.clause, f"From the ex-date, a session with no close counts as zero. {fate}")

"""The weighting scheme and its limits."""

from collections.abc import Iterator

from calculations.figures import figure, listed, percent
from calculations.rulebook import Rulebook
from calculations.rulebook.weighting import Cap, Floor, GroupCap, Limit, Weighting
from indexadmin.core.formats import choice
from indexadmin.indices.display.methodology.lines import SPREADS, Line, line_of
from indexadmin.indices.display.methodology.phrasing import Phrasing

_PLAIN = {"equal": "Equal weights.", "price": "One share of each member.", "given": "As the members list gives them."}


def lines(rules: Rulebook, say: Phrasing) -> Iterator[Line]:
    rule = rules.weighting
    yield line_of(rule, "Scheme", _scheme(rule, say))
    if len(rule.limits) > 1 and not rule.volatility:
        jointly = "All are met at once, as near to those weights as can be."
        yield Line("Limits", "", jointly if rule.joint else "Applied in this order; each stays in force.")
    for limit in rule.limits:
        spread = None if rule.joint else getattr(limit, "spread", None)
        difference = f" The difference is spread {SPREADS[spread]}." if spread else ""
        yield line_of(limit, "Limit", _limit(limit, say) + difference)


def _scheme(rule: Weighting, say: Phrasing) -> str:
    if rule.multipliers:
        factors = listed([f"{figure(factor)} for {choice(pool)}" for pool, factor in rule.multipliers.items()])
        if rule.remainder_to:
            rest = f"Each gets its multiplier ÷ N, and {choice(rule.remainder_to)} splits the rest."
            return f"Multipliers by {say(rule.by or '')}: {factors}. {rest}"
        return f"In proportion to a multiplier by {say(rule.by or '')}: {factors}."
    if bound := rule.volatility:
        text = (
            f"The weights that give the highest {say(rule.by or '')} with a volatility of "
            f"at most {percent(bound.share)} of that of {say.basket(bound.of)}."
        )
        if bound.up_to:
            text += f" While that can't be met, it rises by {percent(bound.step)} up to {percent(bound.up_to)}."
        return text
    return _PLAIN.get(rule.scheme) or f"In proportion to {say(rule.formula or '')}, on the {rule.sizes_on} day."


def _limit(limit: Limit, say: Phrasing) -> str:
    if not isinstance(limit, Cap | Floor | GroupCap):
        return f"The {limit.count} largest weights: at most {percent(limit.max, 6)} together."
    where = f" where {say(limit.where)}" if limit.where != "true" else ""
    if isinstance(limit, Floor):
        fate = "dropped" if limit.below == "drop" else "raised to that"
        return f"Members{where} below {percent(limit.min, 6)} are {fate}."
    if isinstance(limit, GroupCap):
        group = f"Each {say(limit.per)}" if limit.per else "All members"
        return f"{group}{where}: at most {percent(limit.max, 6)} together."
    who = f"The {limit.largest} largest members" if limit.largest else "Members"
    after = f", after the {limit.except_largest} largest" if limit.except_largest else ""
    return f"{who}{where}{after}: at most {percent(limit.max, 6)} each."

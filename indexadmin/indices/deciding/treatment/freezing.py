"""The price at which members are held after an event."""

from collections.abc import Iterable
from datetime import date

from calculations.archive.journal import DecidedInstruction, Instructions
from indexadmin.core.refusals import RefusalError
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day, stock_state
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import ActionVersion, Security


def holds(family: Family, part: Index, securities: Iterable[str], ex_date: date, day: date) -> Instructions:
    """From the open of `day`. One that is held at a price already stays at that."""
    ex_day = family.calendar(part).on_or_after(ex_date)
    if family.rules(part).committee.hold_price == "day_before":
        return tuple(DecidedInstruction(day, code, "hold") for code in securities)
    if day == ex_day:
        return tuple(DecidedInstruction(day, code, "hold", at_close=True) for code in securities)
    if (last := settled_day(part)) < ex_day:
        raise RefusalError(f"Its price of {ex_day} is not known yet. Hold it from that day, or wait for that close.")
    frozen = stock_state(Close.objects.on(part, last), after=True).frozen
    return tuple(
        DecidedInstruction(day, code, "hold", None if code in frozen else price_of(family, part, code, ex_day, day))
        for code in securities
    )


def meanwhile(family: Family, part: Index, terms: ActionVersion, day: date) -> DecidedInstruction:
    """While the committee has not decided. `day` is later than the event's where the news of it came late."""
    if family.rules(part).committee.hold_price == "day_before":
        day = family.calendar(part).on_or_after(terms.ex_date)
    return holds(family, part, [terms.security], terms.ex_date, day)[0]


def price_of(family: Family, part: Index, security: str, ex_day: date, day: date) -> float:
    """The close of `ex_day`, taken through the actions up to the open of `day`, which its shares have been through."""
    prices = family.closing(part, (ex_day, day), [security]).calculation.prices
    column = prices.market.securities.position[security]
    price = prices.taken_forward(prices.row(ex_day), prices.row(day), column)
    if not price > 0:
        raise RefusalError(f"{Security.label(security)} has no price on {ex_day} to be held at.")
    return price

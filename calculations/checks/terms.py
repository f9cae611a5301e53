"""Terms of actions that no move of the security's own close can bear out."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from calculations.actions import EXITS, SHARE_CHANGES, Action, share_ratio, times
from calculations.arrays import as_date, day64
from calculations.checks.dividends import DOUBLED_WITHIN
from calculations.checks.findings import SUSPECT, Finding, values_of
from calculations.checks.scope import Scope
from calculations.checks.series import power_of_ten, shown, size

# A target trades near the offer for it, and a child starts near its estimate, but not very near.
_FAR_FROM_AN_OFFER = 2
_FAR_FROM_AN_ESTIMATE = 5
# Nobody is offered new shares at, or asked to tender for, so many times the price or so small a part of it.
_NO_OFFER = 20
# Larger ones show in the closes.
_SMALL_SPLIT = 1.2
_MEND = "Is one of them in another unit or currency, such as pence for pounds?"


def check_terms(scope: Scope) -> Iterator[Finding]:
    table = scope.market.actions
    due = table.ex_date <= day64(scope.last)
    theirs = due & np.isin(table.column, scope.columns)
    priced = theirs & table.has_price & (table.ex_date >= day64(scope.first))
    for position in np.flatnonzero(priced & table.of_type(*EXITS, "rights", "buyback")).tolist():
        yield from _price(scope, table[position])
    with_cash = theirs & table.of_type("acquisition") & (table.amount > 0) & (table.ex_date >= day64(scope.first))
    for position in np.flatnonzero(with_cash).tolist():
        yield from _offer(scope, table[position])
    for position in np.flatnonzero(due & table.has_price & table.of_type("spin_off")).tolist():
        yield from _child(scope, table[position])
    yield from _repeats(scope, [table[one] for one in np.flatnonzero(theirs & table.of_type(*SHARE_CHANGES)).tolist()])


def _closes(scope: Scope, code: str, first: date, last: date) -> list[tuple[date, float]]:
    """The first and the last of those days'."""
    closes = scope.market.closes
    start, end = closes.dates.searchsorted(day64(first)), closes.dates.searchsorted(day64(last), side="right")
    own = closes.close[start:end, scope.market.securities.position[code]]
    quoted = np.flatnonzero(own > 0)
    return [(as_date(closes.dates[start + at]), float(own[at])) for at in (*quoted[:1], *quoted[-1:])]


def _against(scope: Scope, action: Action, code: str, close: float) -> tuple[float, str, str]:
    """The action's price as a multiple of a close, or NaN; and both in words."""
    securities = scope.market.securities
    own, theirs = (str(securities.currency[securities.position[one]]) for one in (action.security, code))
    currency, price = action.currency or own, action.price or 0.0
    rate = float(scope.market.fx.on(np.array([day64(action.ex_date)]), currency, theirs)[0])
    return price * rate / close, f"{shown(price)} {currency}", f"{shown(close)} {theirs}"


def _price(scope: Scope, action: Action) -> Iterator[Finding]:
    for day, close in _closes(scope, action.security, date.min, as_date(day64(action.ex_date) - 1))[1:]:
        multiple, price, last = _against(scope, action, action.security, close)
        if multiple > 0 and _is_out_of_reach(action.type, multiple):
            message = (
                f"The {action.type} of {scope.named(action.security)} has a price of {price}, but its close of {day} "
                f"is {last}. {_MEND}"
            )
            values = values_of(action.ex_date, action.type, price, last)
            yield Finding(action.ex_date, action.security, "action's price", SUSPECT, message, "actions", values=values)


def _offer(scope: Scope, action: Action) -> Iterator[Finding]:
    """Cash and stock together. Where the stock has no price here, the cash can only be too much."""
    eve, other = as_date(day64(action.ex_date) - 1), action.other or ""
    for day, close in _closes(scope, action.security, date.min, eve)[1:]:
        multiple, offer, last = _against(scope, replace(action, price=action.amount), action.security, close)
        offer, is_whole = f"{offer} in cash", action.ratio is None
        securities = scope.market.securities
        if action.ratio and other in securities.position:
            for _, theirs in _closes(scope, other, date.min, eve)[1:]:
                currency = str(securities.currency[securities.position[other]])
                shares = replace(action, price=times(theirs, action.ratio), currency=currency)
                more, stock, _ = _against(scope, shares, action.security, close)
                if more > 0:
                    multiple, offer, is_whole = multiple + more, f"{offer} and {stock} in stock", True
        if multiple > _FAR_FROM_AN_OFFER or (is_whole and multiple < 1 / _FAR_FROM_AN_OFFER):
            message = (
                f"The acquisition of {scope.named(action.security)} offers {offer} a share, but its close of {day} "
                f"is {last}. {_MEND}"
            )
            values = values_of(action.ex_date, action.amount, str(action.ratio), last)
            yield Finding(action.ex_date, action.security, "action's price", SUSPECT, message, "actions", values=values)


def _is_out_of_reach(kind: str, multiple: float) -> bool:
    match kind:
        case "rights":
            return multiple > _NO_OFFER
        case "buyback":
            return multiple < 1 / _NO_OFFER
        case "acquisition":
            return size(multiple) > size(_FAR_FROM_AN_OFFER)
    # The others may write a holding down by any amount, though seldom by just that of a unit.
    return multiple > _FAR_FROM_AN_OFFER or (kind != "insolvency" and power_of_ten(multiple, 0.1) in (100, 1000))


def _child(scope: Scope, action: Action) -> Iterator[Finding]:
    child = action.other or ""
    if child not in scope.market.securities.position:
        return
    for day, close in _closes(scope, child, action.ex_date, scope.last)[:1]:
        multiple, price, first = _against(scope, action, child, close)
        if multiple > 0 and size(multiple) > size(_FAR_FROM_AN_ESTIMATE):
            message = (
                f"The spin-off of {scope.named(action.security)} values {scope.named(child)} at {price}, but its close "
                f"of {day} is {first}. {_MEND}"
            )
            yield Finding(day, child, "action's price", SUSPECT, message, "prices", values=values_of(day, price, first))


def _repeats(scope: Scope, changes: list[Action]) -> Iterator[Finding]:
    last_on: dict[tuple[str, float], date] = {}
    for action in changes:
        ratio, day = float(share_ratio(action)), action.ex_date
        earlier = last_on.get((action.security, ratio), date.min)
        last_on[action.security, ratio] = day
        if (day - earlier).days < DOUBLED_WITHIN and size(ratio) < size(_SMALL_SPLIT):
            message = (
                f"The {action.type.replace('_', ' ')} of {scope.named(action.security)} is also recorded on {earlier}. "
                "If there was one, cancel one of the two."
            )
            values = values_of(day, earlier, ratio)
            yield Finding(day, action.security, "doubled action", SUSPECT, message, "actions", values=values)

"""What should make a calculator look twice before a level is published."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from calculations.actions import DIVIDENDS, theoretical_price
from calculations.arrays import Floats, Ints, day64
from calculations.figures import counted, percent
from calculations.levels import Calculation, State
from calculations.market.rates import major_currency
from calculations.reviews.reviewer import STALE_SESSIONS
from calculations.rounding import round_array
from calculations.tables.jumps import likeness

LARGE_DIVIDEND = 0.1
# A smaller theoretical move can't be told from an ordinary day's.
VISIBLE_ACTION = 0.1
_MOST_NAMED = 5
# From a security's id to how messages call it.
Naming = Callable[[str], str]


@dataclass(frozen=True)
class Finding:
    check: str
    message: str
    security: str = ""


def check_close(
    calculation: Calculation, before: State, after: State, excused: frozenset[str] = frozenset(), named: Naming = str
) -> list[Finding]:
    """`before` went into the day. `excused` are known to have no quote, as in a declared disruption."""
    prices = calculation.prices
    row = prices.row(after.day)
    securities = prices.market.securities
    columns = securities.columns(code for code in after.securities if code not in after.frozen and code not in excused)
    findings = [*_missing_prices(calculation, row, columns, named), *_missing_rates(calculation, row, after)]
    expected, acted = _expected_prices(calculation, row, columns)
    close = prices.close[row, columns]
    findings += _moves(calculation, row, columns, expected, acted, named)
    decimals = calculation.rulebook.calculation.decimals.level
    moved = close != prices.close[row - 1, columns]
    if moved.any() and (round_array(before.levels, decimals) == round_array(after.levels, decimals)).all():
        findings.append(
            Finding("repeated level", f"The level is yesterday's, though {counted(int(moved.sum()), 'price')} changed.")
        )
    quoted = sum(prices.quote_date(row, column) == after.day for column in columns.tolist()) if not moved.any() else 0
    if quoted >= _MOST_NAMED:
        findings.append(
            Finding("stale prices", f"All {quoted} new closes are the same as yesterday's. Was an old file sent again?")
        )
    return findings


def _missing_prices(calculation: Calculation, row: int, columns: Ints, named: Naming) -> Iterator[Finding]:
    prices = calculation.prices
    market = calculation.prices.market
    day = prices.dates[row]
    previous = prices.dates[row - 1]
    ids = market.securities.ids
    insolvent = market.actions.column[market.actions.of_type("insolvency") & (market.actions.ex_date < day64(day))]
    lacking = []
    expected = 0
    for exchange in np.unique(market.securities.exchange[columns]).tolist():
        sessions = market.calendar(exchange).between(previous + timedelta(1), day)
        listed = (
            columns[(market.securities.exchange[columns] == exchange) & ~np.isin(columns, insolvent)]
            if len(sessions)
            else columns[:0]
        )
        expected += len(listed)
        lacking += [
            one for one in listed.tolist() if (quoted := prices.quote_date(row, one)) and day64(quoted) < sessions[-1]
        ]
    if len(lacking) > max(_MOST_NAMED, expected / 2) or 0 < len(lacking) == expected:
        yield Finding(
            "missing prices", f"{len(lacking)} of the {expected} members whose exchange was open have no close."
        )
        return
    for column in lacking:
        # Once when it goes missing, and again as it grows stale: a known suspension needn't hold every level.
        age = prices.age(row, column) or 0
        before = prices.age(row - 1, column) or 0
        code = str(ids[column])
        if before == 0:
            yield Finding("missing price", f"{named(code)} has no close, though its exchange was open.", code)
        elif age // STALE_SESSIONS > before // STALE_SESSIONS:
            yield Finding("stale price", f"The price of {named(code)} has been carried for {age} sessions.", code)


def _missing_rates(calculation: Calculation, row: int, state: State) -> Iterator[Finding]:
    market = calculation.prices.market
    home = calculation.rulebook.currency
    held = {
        major_currency(one) for one in market.securities.currency[market.securities.columns(state.securities)].tolist()
    }
    if lacking := sorted(
        one for one in held - {home} if set(market.fx.route(state.day, one, home).values()) != {state.day}
    ):
        yield Finding(
            "missing FX", f"There is no rate of this day for {', '.join(lacking)}; an earlier one is carried."
        )


def _expected_prices(calculation: Calculation, row: int, columns: Ints) -> tuple[Floats, dict[int, list[str]]]:
    """Yesterday's prices taken through today's actions, and what is odd about any of those."""
    prices = calculation.prices
    table = calculation.prices.market.actions
    expected = prices.close[row - 1].copy()
    oddities: dict[int, list[str]] = {}
    due = np.arange(*np.searchsorted(table.ex_date, prices.days[[row - 1, row]], side="right"))
    for action in prices.actions(due[np.isin(table.column[due], columns)]):
        column = prices.market.securities.position[action.security]
        price = float(expected[column])
        notes = oddities.setdefault(column, [])
        if price > 0:
            expected[column] = theoretical_price(action, price)
            if action.type in DIVIDENDS and (share := (action.amount or 0) / price) > LARGE_DIVIDEND:
                notes.append(f"pays a dividend of {percent(share)} of its price. Is it a spin-off, or in another unit?")
    return expected, oddities


def _moves(
    calculation: Calculation, row: int, columns: Ints, expected: Floats, acted: dict[int, list[str]], named: Naming
) -> Iterator[Finding]:
    prices = calculation.prices
    limit = calculation.rulebook.operations.large_move
    before = prices.close[row - 1]
    close = prices.close[row]
    ids = prices.market.securities.ids
    priced = columns[(expected[columns] > 0)]
    if not len(priced):
        return
    factors = close[priced] / expected[priced]
    # Against the typical member, so that a crash doesn't flag them all. Too few members make no market.
    typical = float(np.median(factors)) if len(priced) >= _MOST_NAMED else 1.0
    if not abs(typical - 1) <= limit:
        yield Finding("large move", f"The typical member moved by {percent(typical - 1)}.")
        typical = typical or 1.0
    for column, factor in zip(priced.tolist(), (factors / typical).tolist(), strict=True):
        if column not in acted and abs(factor - 1) <= limit:
            continue
        code = str(ids[column])
        move = f"went from {before[column]:.6g} to {close[column]:.6g}"
        yield from (Finding("large dividend", f"{named(code)} {note}", code) for note in acted.get(column, ()))
        theoretical = expected[column] / before[column]
        unadjusted = factor * theoretical
        if abs(theoretical - 1) > VISIBLE_ACTION and abs(np.log(unadjusted or 1e-12)) < abs(np.log(factor or 1e-12)):
            yield Finding(
                "action without a move",
                f"{named(code)} {move}, but its action implies about {expected[column]:.6g}.",
                code,
            )
        elif abs(factor - 1) > limit:
            like = likeness(max(factor, 1 / factor), factor < 1) if factor and max(factor, 1 / factor) > 1.8 else None
            cause = f", which looks like {like}" if like else f" ({percent(close[column] / expected[column] - 1)})"
            check = "large move" if not like else "change of unit" if "unit" in like else "likely split"
            yield Finding(check, f"{named(code)} {move}{cause}, and no action explains it.", code)

"""On most days, most holdings have a close, an ordinary move and no action. The checks of one security pass those."""

import numpy as np

from calculations.arrays import Ints, day64
from calculations.checks.moves import ordinary_factors
from calculations.checks.quotes import Tape
from calculations.checks.sessions import Sessions


def eventful(tape: Tape, sessions: Sessions) -> Ints:
    """The scope's securities, without those of which nothing can be found on the days of a close."""
    scope, market = tape.scope, tape.market
    columns = scope.columns
    before = int(tape.dates.searchsorted(day64(scope.first))) - 1
    if not scope.closing or before < 0 or tape.dates[-1] > day64(scope.today or scope.last):
        return columns
    closes = market.closes.close[before : len(tape.dates)].take(columns, axis=1)
    factors, (low, high) = closes[1:] / closes[:-1], ordinary_factors(scope)
    is_calm = (closes > 0).all(axis=0) & ((factors >= low) & (factors <= high) & (factors != 1)).all(axis=0)
    table = market.actions
    acts = table.exit_date <= day64(scope.last)
    acts[table.column[(table.ex_date > tape.dates[before]) & (table.ex_date <= day64(scope.last))]] = True
    is_calm &= ~acts[columns]
    exchanges = market.securities.exchange[columns]
    for exchange in set(exchanges[is_calm].tolist()):
        if not sessions.are_the_dates(exchange):
            is_calm &= exchanges != exchange
    return columns[np.flatnonzero(~is_calm)]

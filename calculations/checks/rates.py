"""FX and interest rates."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from calculations.arrays import Days, Floats, Mask, as_date, day64
from calculations.checks.findings import NOTE, SUSPECT, Finding, Severity, values_of
from calculations.checks.scope import Scope
from calculations.checks.series import power_of_ten, shown, size, standstills, usual_move
from calculations.figures import counted, percent
from calculations.market.rates import Pair, major_currency
from calculations.rulebook.schema import InCurrency

# Longer than any holiday of those who fix rates.
STALE_FX_DAYS = 10
_STALE_RATE_DAYS = 370
_VISIBLE = 0.025
_JUMP = 0.1
_UNUSUAL = 6
# The worst devaluations of a single day have been smaller.
_NO_DEVALUATION = 3
_UNDONE_WITHIN = 60  # quotes
_REPEATS = 10
# Roughly how many of each have bought a dollar in recent decades: enough to tell a whole series upside down.
_PER_DOLLAR = {
    "USD": 1, "EUR": 0.9, "GBP": 0.7, "CHF": 1.1, "CAD": 1.3, "AUD": 1.4, "NZD": 1.5, "SGD": 1.4, "KWD": 0.3,
    "PLN": 3.7, "MYR": 4, "AED": 3.7, "SAR": 3.8, "QAR": 3.6, "BRL": 3.5, "DKK": 6.5, "CNY": 7, "HKD": 7.8, "NOK": 8,
    "SEK": 8.5, "ZAR": 12, "MXN": 15, "CZK": 23, "TWD": 31, "THB": 34, "PHP": 50, "INR": 60, "JPY": 120, "HUF": 280,
    "CLP": 700, "KRW": 1200, "COP": 3000, "IDR": 12000, "ILS": 3.7,
}  # fmt: skip
# These lie too near 1 for that, but one of the first has never bought so few of the second.
_NEVER_BELOW = {("GBP", "USD"): 0.9, ("GBP", "EUR"): 0.9, ("GBP", "CHF"): 0.9, ("USD", "CAD"): 0.85, ("USD", "SGD"): 1}
# Three-month rates in these have stayed within the bounds since the early 1990s.
_LOW_RATES = {"USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "SGD", "TWD", "CNY"}
_LOW_SINCE = np.datetime64("1993-01-01")
_LOW_BOUNDS = (-0.02, 0.12)
# And in all whose FX rates are steady enough to be listed above, below this since 2000.
_STEADY_SINCE = np.datetime64("2000-01-01")
_STEADY_BOUND = 0.3

Cause = tuple[str, Severity, str]


def check_fx(scope: Scope) -> Iterator[Finding]:
    fx = scope.market.fx
    pairs: dict[Pair, str] = {}
    if scope.stakes is None:
        pairs = {pair: max(pair, key=lambda one: (one != "USD", one != "EUR")) for pair in fx.pairs}
    for source, target, days in _conversions(scope):
        for day in {as_date(days[0]), as_date(days[-1])}:
            for base, quote in fx.route(day, source, target):
                pairs[base, quote] = source if source in (base, quote) else base if quote == target else quote
        yield from _stale(scope, source, target, days)
    for pair in sorted({fx.usual_way(*pair) for pair in pairs}):
        yield from _Pair(scope, pair, pairs.get(pair) or pairs[pair[1], pair[0]]).findings()


def _conversions(scope: Scope) -> Iterator[tuple[str, str, Days]]:
    """From and to which currencies the stakes convert, and on which days."""
    market = scope.market
    securities, exits = market.securities, market.actions.exit_date
    wanted: dict[Pair, list[Days]] = {}

    def want(source: str, target: str, days: Days) -> None:
        wanted.setdefault((major_currency(source), major_currency(target)), []).append(days)

    for stake in scope.stakes or ():
        rulebook = stake.rulebook
        calendar = scope.calculation_days(rulebook)
        if isinstance(rulebook, InCurrency):
            want(rulebook.currency, rulebook.own_currency, calendar[calendar >= day64(rulebook.first_day)])
        uses = [(span, rulebook.currency) for span in stake.held]
        uses += [(span, rulebook.selection.currency or rulebook.currency) for span in stake.selections]
        for span, target in uses:
            if securities.currencies.tolist() != [target]:
                columns = securities.columns(span.securities)
                listed = (market.closes.first[columns] <= day64(span.last)) & (exits[columns] > day64(span.first))
                days = calendar[(calendar >= day64(span.first)) & (calendar <= day64(span.last))]
                for source in securities.currencies[np.unique(securities.currency_code[columns[listed]])].tolist():
                    want(source, target, days)
    table = market.actions
    due = table.names_currency & (table.ex_date >= day64(scope.first)) & (table.ex_date <= day64(scope.last))
    owns = market.securities.currency[table.column]
    for position in np.flatnonzero(due & (table.currency != owns)).tolist() if scope.stakes else ():
        day = as_date(table.ex_date[position])
        if scope.held.during(day, day)[table.column[position]]:
            want(table.currency[position], str(owns[position]), np.busday_offset([day], -1, roll="forward"))
    for (source, target), parts in sorted(wanted.items()):
        if source != target and len(days := np.unique(np.concatenate(parts))):
            yield source, target, days


def _stale(scope: Scope, source: str, target: str, days: Days) -> Iterator[Finding]:
    quoted = scope.market.fx.dated(days, source, target)
    stale = np.flatnonzero(days - quoted > np.timedelta64(STALE_FX_DAYS, "D"))
    pair, fx = f"{source}/{target}", scope.market.fx

    def finding(day: date, check: str, message: str, values: str) -> Finding:
        return Finding(day, source, check, SUSPECT, message + fx.which, "fx", pair, values, fx_source=fx.source or "")

    if len(lacking := days[np.isnat(quoted)]):
        message = f"There is no {pair} rate on or before {lacking[0]}, so nothing in {source} can be selected. Send it."
        yield finding(as_date(lacking[0]), "missing FX", message, "none")
    if len(stale):
        day, since = max(as_date(days[stale[0]]), scope.first), quoted[stale[0]]
        on = f" Rates over {STALE_FX_DAYS} days old are used on {len(stale):,} days." if len(stale) > 1 else ""
        message = f"The latest {pair} rate on {day} is that of {since}.{on} Send the missing rates."
        yield finding(day, "stale FX", message, values_of(since, "stale"))
    elif scope.closing and quoted[-1] < days[-1] == day64(scope.last):
        message = f"There is no {pair} rate of this day, so that of {quoted[-1]} is carried. Send it, if one was fixed."
        yield finding(scope.last, "missing FX", message, values_of(quoted[-1], "missing"))


class _Pair:
    def __init__(self, scope: Scope, pair: Pair, subject: str) -> None:
        self._scope, self._pair, self._subject = scope, pair, subject
        self._name = "/".join(pair)
        self._dates, self._rates = until(*scope.market.fx.quotes(*pair), scope.last)
        self._factors = self._rates[1:] / self._rates[:-1]
        self._undoes: dict[int, int] = {}  # each jump that undoes an earlier one, with that

    def findings(self) -> Iterator[Finding]:
        scope, dates = self._scope, self._dates
        # The rate that is carried into the period counts too.
        start = max(int(dates.searchsorted(day64(scope.first), side="right")) - 1, 0)
        start = int(dates.searchsorted(dates[start])) if len(dates) else 0
        jumps = np.flatnonzero(np.abs(np.log(self._factors)) > _VISIBLE)
        for at in jumps[jumps + 1 >= start - _UNDONE_WITHIN].tolist():
            if (cause := self._cause(at)) and at + 1 >= start:
                values = values_of(dates[at + 1], *self._rates[at : at + 2].tolist())
                yield self._finding(at + 1, cause, values)
        for first, last in standstills(self._factors, _REPEATS):
            if last >= start:
                message = (
                    f"The {self._name} rate of {dates[first]}, {shown(self._rates[first])}, is repeated "
                    f"{last - first:,} times. Unless it is pegged, send the real rates."
                )
                yield self._finding(first + _REPEATS, ("stale FX", SUSPECT, message), values_of(dates[first], "padded"))
        if start < len(dates) and not (jumps + 1 == start).any() and (cause := self._implausible(start)):
            yield self._finding(start, cause, values_of(cause[0], round(float(np.log10(self._rates[start])))))

    def _finding(self, at: int, cause: Cause, values: str) -> Finding:
        check, severity, message = cause
        day, source = max(as_date(self._dates[at]), self._scope.first), self._scope.market.fx.source or ""
        message += f" Its source is {source!r}." * bool(source)
        return Finding(day, self._subject, check, severity, message, "fx", self._name, values, fx_source=source)

    def _cause(self, at: int) -> Cause | None:
        before, after = self._rates[at : at + 2].tolist()
        factor = after / before
        days = max(int(np.busday_count(self._dates[at], self._dates[at + 1])), 1)
        noise = usual_move(self._factors, at, 0.002, 0.005) * days**0.5
        if size(factor) < min(_UNUSUAL * noise, _JUMP * days**0.5):
            return None
        seen = f"The {self._name} rate went from {shown(before)} to {shown(after)} on {self._dates[at + 1]}"
        if at in self._undoes:
            # What was wrong has been told. But before publishing, nobody can know which of the two is right.
            back = f"{seen}, back to where it was before {self._dates[self._undoes[at] + 1]}."
            return ("FX jump", SUSPECT, f"{back} Check both.") if self._scope.closing else ("FX jump", NOTE, back)
        inverted = size(before * after) < min(size(factor) / 4, max(4 * noise, 0.03))
        # Rates that stay upside down for a while come back with twice their drift.
        undone = self._undone(at, min(size(factor) / 2, np.inf if inverted else size(factor) / 20 + 3 * noise))
        if undone is not None:
            self._undoes[undone] = at
        if inverted:
            return "inverted FX", SUSPECT, f"{seen}, which is the same rate upside down. Send it the right way round."
        if power := power_of_ten(factor, 0.1):
            return "FX unit", SUSPECT, f"{seen}, a {power:,}-fold change. Give every rate per one unit of its base."
        seen += f" ({percent(factor - 1)})"
        if undone is not None:
            return "FX jump", SUSPECT, f"{seen}, and goes back on {self._dates[undone + 1]}. Send the right rates."
        if size(factor) < size(1 + _JUMP):
            return None
        # Only the rates that follow can bear out a devaluation.
        real = at + 1 < len(self._factors) and size(factor) < size(_NO_DEVALUATION) and not self._scope.closing
        return "FX jump", NOTE if real else SUSPECT, f"{seen}. Unless that is a devaluation, send the right rate."

    def _undone(self, at: int, within: float) -> int | None:
        """The next jump that is this one's opposite. Two small ones far apart may be chance."""
        factor = float(self._factors[at])
        reach = _UNDONE_WITHIN if size(factor) > size(1 + _JUMP) else 3
        opposite = np.flatnonzero(np.abs(np.log(self._factors[at + 1 : at + 1 + reach] * factor)) < within)
        return at + 1 + int(opposite[0]) if len(opposite) else None

    def _implausible(self, at: int) -> Cause | None:
        base, quote = self._pair
        if base not in _PER_DOLLAR or quote not in _PER_DOLLAR:
            return None
        rate, rough = float(self._rates[at]), _PER_DOLLAR[quote] / _PER_DOLLAR[base]
        unheard_of = rate < _NEVER_BELOW.get((base, quote), 0) or 1 / rate < _NEVER_BELOW.get((quote, base), 0)
        if size(rate / rough) < size(8) and not (unheard_of and size(rate * rough) < size(2)):
            return None
        seen = f"The {self._name} rate is {shown(rate)}, but one {base} buys roughly {float(f'{rough:.2g}'):g} {quote}."
        if size(rate * rough) < size(2):
            return "inverted FX", SUSPECT, f"{seen} Swap its base and its quote."
        return "FX unit", SUSPECT, f"{seen} Give every rate per one unit of its base."


def check_interest(scope: Scope) -> Iterator[Finding]:
    for currency in _financed(scope):
        yield from check_rate(scope, "rates", currency, currency, *scope.market.interest.quotes(currency))


def check_rate(scope: Scope, table: str, name: str, currency: str, dates: Days, rates: Floats) -> Iterator[Finding]:
    dates, rates = until(dates, rates, scope.last)
    start = max(int(dates.searchsorted(day64(scope.first), side="right")) - 1, 0)
    odd = _percentages(currency, dates, rates)
    if len(wrong := np.flatnonzero(odd[start:]) + start):
        at = int(wrong[0])
        others = f", like {counted(len(wrong) - 1, 'later one')}" if len(wrong) > 1 else ""
        message = (
            f"The {name} interest rate of {dates[at]} is {shown(rates[at])}, which is {percent(rates[at])} a "
            f"year{others}. If {shown(rates[at])}% is meant, write that, or {shown(rates[at] / 100)}."
        )
        day, values = max(as_date(dates[at]), scope.first), values_of(dates[at], float(rates[at]))
        yield Finding(day, name, "percentage for a fraction", SUSPECT, message, table, values=values)
    if scope.stakes and len(dates) and (scope.last - as_date(dates[-1])).days > _STALE_RATE_DAYS:
        day = max(as_date(dates[-1] + _STALE_RATE_DAYS + 1), scope.first)
        message = f"The latest {name} interest rate is that of {dates[-1]}. Send the later ones."
        # A backtest may mean its one rate to hold throughout.
        severity = NOTE if len(dates) == 1 and day > scope.first else SUSPECT
        yield Finding(day, name, "stale rate", severity, message, table, values=values_of(dates[-1], "stale"))


def _financed(scope: Scope) -> list[str]:
    """The currencies whose rates are read from the rates table."""
    if scope.stakes is None:
        return scope.market.interest.currencies
    financed: set[str] = set()
    for rules in (stake.rulebook for stake in scope.stakes):
        if rules.hedge or rules.combination or (rules.overlay and rules.overlay.is_financed and not rules.overlay.rate):
            financed |= {rules.currency, *(rules.hedge.currencies if rules.hedge else ())}
    return sorted(financed)


def _percentages(currency: str, dates: Days, rates: Floats) -> Mask:
    low, high = _LOW_BOUNDS
    odd = (rates < low) | ((rates > high) & (dates >= _LOW_SINCE) & (currency in _LOW_RATES))
    odd |= (rates > _STEADY_BOUND) & (dates >= _STEADY_SINCE) & (currency in _PER_DOLLAR)
    # Elsewhere any rate may be real, but not a leap of ten points that is also thirty-fold.
    odd[1:] |= (np.diff(rates) > 0.1) & (rates[1:] > 30 * np.abs(rates[:-1]))
    return odd


def until(dates: Days, values: Floats, last: date) -> tuple[Days, Floats]:
    end = dates.searchsorted(day64(last), side="right")
    return dates[:end], values[:end]

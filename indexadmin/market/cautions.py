"""What looks wrong about an action's terms, though they may be right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

import numpy as np
import polars as pl

from calculations.actions import DIVIDENDS, times
from calculations.archive.inputs import STORED, as_known
from calculations.arrays import day64
from calculations.checks.dividends import LARGE_DIVIDEND
from calculations.errors import CalculationError
from calculations.figures import figure, percent
from calculations.market.rates import ExchangeRates, major_currency
from indexadmin.market import known
from indexadmin.market.imports import has_rate
from indexadmin.market.models import ActionVersion, CorporateAction, Price, Security
from indexadmin.market.models.actions import Terms
from indexadmin.market.store import query, table_of

# Shorter than the gap between monthly dividends.
_DUPLICATE_WITHIN = timedelta(days=20)
# A target trades close to the offer by the time that the deal is done.
_FAR_FROM_THE_OFFER = 0.2
_CLOSES = pl.Schema({"security": pl.String(), "before": pl.Date(), "close": pl.Float64()})

Entry = tuple[Terms, int | None]  # with the stored action that it is a version of


def last_close(security: str, before: date) -> Price | None:
    return Price.objects.standing().filter(security=security, date__lt=before).order_by("-date", "-batch").first()


def cautions(terms: Terms, itself: int | None = None) -> list[str]:
    return cautions_of([(terms, itself)])[0]


def cautions_of(entries: Sequence[Entry]) -> list[list[str]]:
    """For each entry. The store is read once for all, so that a file of any size gets them."""
    if not entries:
        return []
    stored = _Stored([terms for terms, _ in entries])
    return [list(stored.cautions(*entry)) for entry in entries]


def _last_closes(wanted: set[tuple[str, date]]) -> dict[tuple[str, date], float]:
    """As `last_close`, in one query."""
    sql = (
        "SELECT k.security, k.day, p.close FROM unnest(%s::text[], %s::date[]) k(security, day), LATERAL ("
        f"SELECT close FROM {table_of('prices')} t WHERE t.security = k.security AND t.date < k.day "
        f"AND t.batch NOT IN (SELECT retracted FROM {table_of('retractions')}) "
        "ORDER BY t.date DESC, t.batch DESC LIMIT 1) p"
    )
    found = query(sql, [[code for code, _ in wanted], [day for _, day in wanted]], _CLOSES)
    return {(code, day): close for code, day, close in found.rows() if close}


class _Stored:
    def __init__(self, actions: Sequence[Terms]) -> None:
        codes, days = {one.security for one in actions}, [one.ex_date for one in actions]
        self._securities = Security.named(codes.union(one.other for one in actions))
        self._known, self._has_rate = known.Known.at(), cache(has_rate)
        self._calendars = self._known.calendars()
        self._closes = _last_closes(
            {(code, one.ex_date) for one in actions if one.amount for code in (one.security, one.other) if code}
        )
        self._entered: dict[str, list[CorporateAction]] = defaultdict(list)
        near = (min(days) - _DUPLICATE_WITHIN, max(days) + _DUPLICATE_WITHIN)
        live = CorporateAction.objects.filter(status__in=("awaiting", "confirmed"))
        for one in live.filter(security__in=codes, ex_date__range=near).order_by("pk"):
            self._entered[one.security].append(one)

    def cautions(self, terms: Terms, itself: int | None) -> Iterator[str]:
        security = self._securities[terms.security]
        for other in self._entered[terms.security]:
            if other.pk != itself and _is_duplicate(terms, other):
                yield f"Likely a duplicate: {other} ({other.in_words}) is entered already."
        try:
            if not self._calendars.of_listing(security.exchange).is_open(terms.ex_date):
                yield f"{security.exchange} is closed on {terms.ex_date:%A} {terms.ex_date}."
        except CalculationError as error:
            yield str(error)
        if terms.currency and terms.currency != security.currency:
            yield f"The terms are in {terms.currency}, but {security.code} is quoted in {security.currency}."
            if not self._has_rate(terms.currency, security.currency):
                yield f"There is no FX rate from {terms.currency} to {security.currency}; the close will wait for one."
        if terms.amount and (close := self._closes.get((terms.security, terms.ex_date))):
            if terms.type in DIVIDENDS:
                yield from _of_a_dividend(terms, security, close)
            elif terms.type == "acquisition":
                yield from self._of_an_offer(terms, security, close)

    def _of_an_offer(self, terms: Terms, target: Security, close: float) -> Iterator[str]:
        """Where the acquirer's shares have no price here, only a cash part that is too large shows."""

        def converted(value: float, currency: str) -> float:
            if currency == target.currency:
                return value
            eve = terms.ex_date - timedelta(1)
            rates = ExchangeRates(as_known(STORED["fx"], self._known.rows_for((), eve, eve)["fx"], self._known.batch))
            return value * float(rates.on(np.array([day64(eve)]), currency, target.currency)[0])

        cash, stock = converted(float(terms.amount or 0), terms.currency or target.currency), 0.0
        if terms.ratio:
            theirs = self._closes.get((terms.other, terms.ex_date))
            stock = converted(theirs, self._securities[terms.other].currency) if theirs else np.nan
            stock = times(stock, Fraction(terms.ratio))
        is_whole = not np.isnan(stock)
        worth = cash + stock if is_whole else cash
        if worth / close > 1 + _FAR_FROM_THE_OFFER or (is_whole and worth / close < 1 - _FAR_FROM_THE_OFFER):
            yield (
                f"{'The offer' if is_whole else 'The cash part alone'} is worth {target.currency} {figure(worth, 6)} "
                f"a share, but the last close of {target} is {close:g}. "
                "Is the cash per share and in the right unit, and the ratio the right way round?"
            )


def _is_duplicate(terms: Terms, other: CorporateAction) -> bool:
    if abs(other.ex_date - terms.ex_date) > _DUPLICATE_WITHIN:
        return False
    theirs, own = ((one.amount, one.other, Fraction(one.ratio or 0)) for one in (other, terms))
    is_same_day = other.ex_date == terms.ex_date
    if (other.type, other.other) == (terms.type, terms.other) and (theirs == own or is_same_day):
        return True
    # A regular and a special dividend on one day are both real, even of one amount.
    return other.type in DIVIDENDS and terms.type in DIVIDENDS and theirs == own and not is_same_day


def _of_a_dividend(terms: Terms, security: Security, close: float) -> Iterator[str]:
    currency = terms.currency or security.currency
    if major_currency(currency) == major_currency(security.currency):
        units = 1 if currency == security.currency else 100 if currency == major_currency(currency) else 0.01
        if (share := float(terms.amount or 0) * units / close) > LARGE_DIVIDEND:
            question = "Is it a spin-off, or in another unit?"
            yield f"The dividend is {percent(share)} of the last close, {close:g}. {question}"


def warnings_of(entries: Sequence[tuple[ActionVersion, int | None]]) -> list[str]:
    """Of a file's actions, each with its row."""
    standing = [(one, itself) for one, itself in entries if not one.cancelled]
    found = zip(standing, cautions_of(standing), strict=True)
    return [f"Row {one.row}: {caution}" for (one, _), own in found for caution in own]

"""Intraday levels: that morning's adjusted holdings at the latest quotes. No close ever reads them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from django.db import connection
from django.db.models import F, QuerySet

from calculations.arrays import Floats, day64, row_sums
from calculations.market.rates import ExchangeRates
from calculations.rounding import published
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.refusals import RefusalError
from indexadmin.indices.models import Index, IntradayLevel, Opening
from indexadmin.indices.models.openings import OpeningTerms
from indexadmin.market.models import LiveQuote, Security

# Allows for a feed whose clock runs a little ahead.
_CLOCK_SLACK = timedelta(seconds=60)
# A round is shared out among the workers by the indices' keys, so many to a task.
SHARE = 500


def current(index: Index) -> IntradayLevel | None:
    """Only of the day that is open: an older one has been superseded by its close."""
    return IntradayLevel.objects.filter(index=index, index__opening__opens_at__lte=F("calculated_at")).first()


def post_quotes(actor: User, quotes: Iterable[LiveQuote]) -> int:
    """All or none. An older quote never replaces a newer one."""
    require(actor, CALCULATORS)
    latest = {(quote.is_fx, quote.code): quote for quote in sorted(quotes, key=lambda quote: quote.at)}
    codes = {code for is_fx, code in latest if not is_fx}
    if unknown := codes - set(Security.objects.filter(code__in=codes).values_list("code", flat=True)):
        raise RefusalError(f"These securities are unknown: {', '.join(sorted(unknown)[:20])}.")
    for quote in latest.values():
        if not (math.isfinite(quote.value) and 0 < quote.value < 1e15) or quote.at > clock.now() + _CLOCK_SLACK:
            raise RefusalError(f"The quote of {quote.code} must be above zero, and not from the future.")
    rows = [latest[key] for key in sorted(latest)]
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {LiveQuote._meta.db_table} AS q (is_fx, code, value, at) "
            "SELECT * FROM unnest(%s::bool[], %s::text[], %s::float8[], %s::timestamptz[]) "
            "ON CONFLICT (is_fx, code) DO UPDATE SET value = excluded.value, "
            "at = excluded.at WHERE excluded.at >= q.at",
            [[getattr(quote, name) for quote in rows] for name in ("is_fx", "code", "value", "at")],
        )
    return len(rows)


@dataclass(frozen=True)
class _Basket:
    terms: OpeningTerms
    quoted: list[str | None]  # None for a member held at a fixed price
    currencies: list[str]
    currency_code: Any
    prices: Floats
    fx: Floats
    shares: Floats
    divisors: Floats

    @classmethod
    def of(cls, terms: OpeningTerms) -> "_Basket":
        currencies, codes = np.unique(terms.currencies, return_inverse=True)
        quoted = [None if code in terms.frozen else code for code in terms.securities]
        figures = (terms.prices, terms.fx, terms.shares, terms.divisors)
        return cls(terms, quoted, currencies.tolist(), codes, *map(np.array, figures))


# By the share, and the opening's hash. A worker reads each once a day, rather than every 15 seconds.
_baskets: dict[int, dict[str, _Basket]] = {}


def _within_hours(now: datetime) -> QuerySet[Opening]:
    return Opening.objects.filter(opens_at__lte=now, closes_at__gte=now, index__status=Index.Status.LIVE)


def shares_due() -> list[int]:
    """Those of the round that have an index within its hours."""
    shares = _within_hours(clock.now()).annotate(share=F("index_id") / SHARE).values_list("share", flat=True)
    due = sorted(shares.distinct())
    for ended in _baskets.keys() - due:
        del _baskets[ended]
    return due


def calculate_round(share: int | None = None) -> int:
    """Every index that is within its hours, or those of one share. Gives how many."""
    if share is None:
        return sum(map(calculate_round, shares_due()))
    now = clock.now()
    within_hours = _within_hours(now).filter(index__gte=share * SHARE, index__lt=(share + 1) * SHARE).order_by("index")
    baskets = _baskets.setdefault(share, {})
    due = list(within_hours.values_list("index", "digest", "opens_at", "index__intraday__calculated_at"))
    for stale in baskets.keys() - {row[1] for row in due}:
        del baskets[stale]
    unread = within_hours.filter(index__in=[row[0] for row in due if row[1] not in baskets])
    baskets.update((opening.digest, _Basket.of(opening.terms)) for opening in unread)
    if not due:
        return 0
    quotes = _Quotes(min(row[2] or now for row in due))
    levels = [
        quotes.level(index, basket, now)
        for index, key, _, last in due
        if (basket := baskets.get(key))
        and (last is None or (now - last).total_seconds() > (basket.terms.every_seconds or 0) - 15)
    ]
    fields = ["levels", "calculated_at", "quoted_at"]
    IntradayLevel.objects.bulk_create(levels, update_conflicts=True, unique_fields=["index"], update_fields=fields)
    return len(levels)


class _Quotes:
    def __init__(self, since: datetime) -> None:
        rows = list(LiveQuote.objects.filter(at__gte=since - timedelta(1)).values_list("is_fx", "code", "value", "at"))
        prices = [row for row in rows if not row[0]]
        self._position: dict[str | None, int] = {row[1]: at for at, row in enumerate(prices)}
        self._values = np.array([*(row[2] for row in prices), np.nan])
        self._times = np.array([*(row[3].timestamp() for row in prices), 0.0])
        self._pairs = [row[1:] for row in rows if row[0]]
        self._rates: dict[datetime, tuple[ExchangeRates, dict[tuple[str, str], float]]] = {}

    def _rate(self, source: str, target: str, since: datetime) -> float:
        if since not in self._rates:
            pairs = [(date.min, *code.split("/"), value) for code, value, at in self._pairs if at >= since]
            schema = {"date": pl.Date, "base": pl.String, "quote": pl.String, "rate": pl.Float64}
            self._rates[since] = ExchangeRates(pl.DataFrame(pairs, schema, orient="row")), {}
        rates, found = self._rates[since]
        if (source, target) not in found:
            found[source, target] = float(rates.on(np.array([day64(date.max)]), source, target)[0])
        return found[source, target]

    def level(self, index: int, basket: _Basket, now: datetime) -> IntradayLevel:
        """Quotes from before the index's own day may be from before an ex-date, and so aren't used."""
        terms = basket.terms
        since = terms.quotes_from
        assert since
        rows = np.array([self._position.get(code, -1) for code in basket.quoted])
        times = self._times[rows]
        fresh = times >= since.timestamp()
        fx = np.array([self._rate(currency, terms.currency, since) for currency in basket.currencies])[
            basket.currency_code
        ]
        values = np.where(fresh, self._values[rows], basket.prices) * np.where(np.isnan(fx), basket.fx, fx)
        total = row_sums(basket.shares * values)
        for owed in terms.owed:
            rate = self._rate(owed.currency, terms.currency, since)
            total += np.array(owed.amounts) * (owed.fx if math.isnan(rate) else rate)
        levels = np.maximum(total / basket.divisors, 0).tolist()
        figures = {
            variant: f"{published(level, terms.decimals):f}"
            for variant, level in zip(terms.variants, levels, strict=True)
        }
        quoted_at = datetime.fromtimestamp(times.max(), now.tzinfo) if fresh.any() else None
        return IntradayLevel(index_id=index, levels=figures, calculated_at=now, quoted_at=quoted_at)

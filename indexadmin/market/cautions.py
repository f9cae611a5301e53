"""What looks wrong about an action's terms, though they may be right."""

from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction

from calculations.actions import DIVIDENDS
from calculations.checks.dividends import LARGE_DIVIDEND
from calculations.figures import percent
from calculations.market.rates import major_currency
from indexadmin.market import known
from indexadmin.market.imports import has_rate
from indexadmin.market.models import CorporateAction, Price, Security
from indexadmin.market.models.actions import Terms

# Shorter than the gap between monthly dividends.
_DUPLICATE_WITHIN = timedelta(days=20)


def last_close(security: str, before: date) -> Price | None:
    return Price.objects.standing().filter(security=security, date__lt=before).order_by("-date", "-batch").first()


def cautions(terms: Terms, itself: int | None = None) -> Iterator[str]:
    security = Security.objects.get(code=terms.security)
    days = (terms.ex_date - _DUPLICATE_WITHIN, terms.ex_date + _DUPLICATE_WITHIN)
    nearby = CorporateAction.objects.filter(
        security=terms.security, ex_date__range=days, status__in=("awaiting", "confirmed")
    )
    for other in nearby.exclude(pk=itself or 0):
        alike = (other.amount, other.other, Fraction(other.ratio or 0)) == (
            terms.amount,
            terms.other,
            Fraction(terms.ratio or 0),
        )
        dividends = other.type in DIVIDENDS and terms.type in DIVIDENDS
        # A regular and a special dividend on one day are both real, even of one amount.
        if (other.type == terms.type and (alike or other.ex_date == terms.ex_date) and other.other == terms.other) or (
            dividends and alike and other.ex_date != terms.ex_date
        ):
            yield f"Likely a duplicate: {other} ({other.in_words}) is entered already."
    if not known.calendars().of_listing(security.exchange).is_open(terms.ex_date):
        yield f"{security.exchange} is closed on {terms.ex_date:%A} {terms.ex_date}."
    if terms.currency and terms.currency != security.currency:
        yield f"The terms are in {terms.currency}, but {security.code} is quoted in {security.currency}."
        if not has_rate(terms.currency, security.currency):
            yield f"There is no FX rate from {terms.currency} to {security.currency}; the close will wait for one."
    price = last_close(terms.security, terms.ex_date)
    if terms.type in DIVIDENDS and terms.amount and price:
        currency = terms.currency or security.currency
        if major_currency(currency) == major_currency(security.currency):
            units = 1 if currency == security.currency else 100 if currency == major_currency(currency) else 0.01
            if (share := float(terms.amount) * units / price.close) > LARGE_DIVIDEND:
                yield (
                    f"The dividend is {percent(share)} of the last close, {price.close:g}. "
                    "Is it a spin-off, or in another unit?"
                )

"""Finding the security that a file or a person means by an id, a ticker, an ISIN or another code."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import chain
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from calculations.tables.codes import FURTHER, bloomberg_key
from calculations.tables.identifiers import Directory, Listing, as_wkn, further_names
from indexadmin.core.refusals import RefusalError
from indexadmin.market.models import Security, SecurityRecord


def _bears(text: str) -> Q:
    key = bloomberg_key(text)
    names = [(name, text) for name in ("ticker", "isin", "wkn", "figi")]
    names += [("bloomberg_ticker", key), ("bloomberg_ticker", f"{key} Equity")]
    return Q.create([(f"{name}__iexact", value) for name, value in names if value], Q.OR)


def search(text: str) -> QuerySet[Security]:
    """Former names and tickers are found too."""
    matches = Q(name__icontains=text) | Q(security__iexact=text) | _bears(text)
    return Security.objects.filter(code__in=SecurityRecord.objects.filter(matches).values("security")).order_by("name")


def listings() -> list[Listing]:
    """Every name that each security has had, from the day on which it took it."""
    currencies = dict(Security.objects.values_list("code", "currency"))
    records = SecurityRecord.objects.order_by("date", "batch")
    return [
        Listing(code, currencies[code], exchange, isin or None, ticker or None, listed, since, further_names(*further))
        for code, exchange, isin, ticker, listed, since, *further in records.values_list(
            "security", "exchange", "isin", "ticker", "listed", "date", *FURTHER
        )
    ]


def displaced(newcomers: Iterable[Mapping[str, Any]], among: Collection[str]) -> dict[str, Security]:
    """By each new security's id, one of these whose rows in a vendor's file it could get instead.

    Each newcomer is a row of securities. One ticker on two exchanges is ambiguous, and so refused in a file.
    """
    directory, stored = Directory(listings()), Security.named(among)
    found = {}
    for row in newcomers:
        code, ticker = row["security"], row["ticker"]
        names = (ticker, code, as_wkn(code), *further_names(*map(row.get, FURTHER)))
        by_ticker, *by_others = (
            [stored[one] for one in directory.bearers(name or "", date.max) if one in stored and one != code]
            for name in names
        )
        by_ticker = [one for one in by_ticker if one.exchange == row["exchange"] or one.ticker != ticker]
        for other in chain(*by_others, by_ticker):
            found[code] = other
    return found


def in_place_of(others: dict[str, Security]) -> list[str]:
    return [f"Files that mean {other} ({other.code}) could then be read as {code}." for code, other in others.items()]


def find(text: str) -> Security:
    """What a person typed: an id, or a code, ticker or name that only one security has today."""
    if exact := Security.objects.filter(code=text).first():
        return exact
    matches = Q(code__iexact=text) | Q(name__iexact=text) | _bears(text)
    found = list(Security.objects.filter(matches)[:5])
    if len(found) == 1:
        return found[0]
    near = ", ".join(f"{one.code} ({one})" for one in found or search(text)[:5])
    cause = f"{text!r} could mean several securities" if found else f"No security has the id, ticker or ISIN {text!r}"
    raise RefusalError(f"{cause}. Did you mean {near}?" if near else f"{cause}.")


def detail_of(field: str, detail: str = "name") -> Subquery:
    """Of the security whose id is in that field of the outer query."""
    return Subquery(Security.objects.filter(code=OuterRef(field)).values(detail))


def named(rows: QuerySet[Any]) -> Any:
    """With the name of each row's security."""
    return rows.annotate(security_name=detail_of("security"))

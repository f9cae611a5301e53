"""Finds the securities that a file names by ISIN, ticker, WKN, FIGI or Bloomberg ticker, as of each row's date."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl

from calculations.currencies import MINOR_UNITS
from calculations.exchanges import exchange_of
from calculations.tables.codes import FURTHER, bloomberg_key

LISTING_COLUMNS = ("security", "currency", "exchange", "isin", "ticker", "listed")


def _countries(entries: str) -> dict[str, str]:
    return {suffix: entry[:2] for entry in entries.split() for suffix in entry[3:].split(",")}


# A vendor's suffix, and the country of the exchanges that it stands for.
_BLOOMBERG = _countries(
    "US=US,UN,UW,UQ GB=LN DE=GR,GY FR=FP NL=NA BE=BB CH=SW,SE IT=IM ES=SM,SQ PT=PL IE=ID AT=AV SE=SS NO=NO DK=DC FI=FH "
    "PL=PW JP=JP,JT HK=HK CN=CH KR=KS TW=TT IN=IN,IS,IB SG=SP AU=AU,AT NZ=NZ CA=CN,CT BR=BZ MX=MM ZA=SJ IL=IT TR=TI"
)
_DOTTED = _countries(
    "US=US,N,O,OQ GB=L,UK,LSE DE=DE,F,XETRA FR=PA NL=AS BE=BR CH=SW,S IT=MI ES=MC PT=LS IE=IR AT=VI SE=ST NO=OL DK=CO "
    "FI=HE PL=WA JP=T,JP HK=HK CN=SS,SH,SZ KR=KS,KQ TW=TW IN=NS,BO SG=SI AU=AX NZ=NZ "
    "CA=TO BR=SA MX=MX ZA=JO,J IL=TA TR=IS"
)
_SUFFIXED = ((re.compile(r"(.+) ([A-Z]{2})(?: (?i:Equity))?"), _BLOOMBERG), (re.compile(r"(.+)\.([A-Z]+)"), _DOTTED))


@dataclass(frozen=True)
class Listing:
    """What a security was called, and where and in what it was quoted, from a day on."""

    security: str
    currency: str
    exchange: str
    isin: str | None = None
    ticker: str | None = None
    listed: dt.date | None = None
    since: dt.date = dt.date.min
    further: frozenset[str] = frozenset()  # see `further_names`


def as_wkn(name: str) -> str:
    return f"WKN {name}"


def further_names(wkn: str | None, bloomberg_ticker: str | None, figi: str | None) -> frozenset[str]:
    """A WKN of digits alone could as well be an Asian ticker, so it counts only where it is said to be a WKN."""
    names = (wkn and as_wkn(wkn), wkn and not wkn.isdecimal() and wkn, bloomberg_key(bloomberg_ticker or ""), figi)
    return frozenset(name for name in names if name)


def listings_of(securities: pl.DataFrame) -> list[Listing]:
    rows = zip(securities.select(LISTING_COLUMNS).iter_rows(), securities.select(FURTHER).iter_rows(), strict=True)
    return [replace(Listing(*row), further=further_names(*codes)) for row, codes in rows]


def major_of(currency: str) -> str:
    return MINOR_UNITS[currency][0] if currency in MINOR_UNITS else currency


class Directory:
    """Who bore an ISIN or a ticker on which day. A ticker that has passed to another company means each in its time."""

    def __init__(self, listings: Collection[Listing]) -> None:
        """Of two listings of one security and day, the later in order stands."""
        self._history: dict[str, list[Listing]] = defaultdict(list)
        self._bearers: dict[str, set[str]] = defaultdict(set)
        self._further: dict[str, set[str]] = defaultdict(set)
        for listing in sorted(listings, key=lambda one: one.since):
            self._history[listing.security].append(listing)
            for alias in filter(None, (listing.ticker, listing.isin)):
                self._bearers[alias].add(listing.security)
            for alias in listing.further:
                self._further[alias].add(listing.security)
        days = {day for one in listings for day in (one.since, one.listed) if day}
        self.changes = sorted(days | {dt.date.min})  # between two of these, every name keeps its meaning

    def currencies(self) -> dict[str, str]:
        return {security: history[-1].currency for security, history in self._history.items()}

    def ever_bore(self, alias: str) -> set[str]:
        return self._bearers.get(alias, set())

    def may_know(self, alias: str) -> bool:
        bare = (match[1] for pattern, _ in _SUFFIXED if (match := pattern.fullmatch(alias)))
        is_further = bloomberg_key(alias) in self._further
        return is_further or any(name in self._bearers or name in self._history for name in (alias, *bare))

    def bearers(self, alias: str, day: dt.date, currency: str | None = None) -> list[str]:
        """`currency`, where the file gives it, tells apart the listings that share a name."""
        named = self._named(alias, day)
        coded = [] if named else self._coded(alias, day)
        found = named or coded or self._suffixed(alias, day)
        if currency and len(found) > 1:
            found = [one for one in found if major_of(one.currency) == major_of(currency)] or found
        # An exchange gives a ticker to one security at a time, so the latest to be listed has taken it over.
        firsts = sorted({one.listed or dt.date.min for one in found})
        is_handed_on = len({one.exchange for one in found}) == 1 and len(firsts) == len(found)
        if is_handed_on and found[0].isin != alias and not coded:
            found = [one for one in found if (one.listed or dt.date.min) == firsts[-1]]
        return sorted(one.security for one in found)

    def _on(self, security: str, day: dt.date) -> Listing | None:
        return next((one for one in reversed(self._history.get(security, ())) if one.since <= day), None)

    def _named(self, alias: str, day: dt.date) -> list[Listing]:
        then = filter(None, (self._on(security, day) for security in self.ever_bore(alias)))
        return [one for one in then if alias in (one.ticker, one.isin) and (one.listed or day) <= day]

    def _coded(self, alias: str, day: dt.date) -> list[Listing]:
        """The first codes that were entered for a security hold for its earlier days too."""
        key, found = bloomberg_key(alias), []
        for security in self._further.get(key, ()):
            then = self._on(security, day)
            first = next(one for one in self._history[security] if one.further)
            if then and key in (first if then.since < first.since else then).further and (then.listed or day) <= day:
                found.append(then)
        return found

    def _suffixed(self, alias: str, day: dt.date) -> list[Listing]:
        """`ACME LN Equity` and `ACME.L` mean ACME only if that is listed in Britain."""
        for pattern, countries in _SUFFIXED:
            if (match := pattern.fullmatch(alias)) and match[2] in countries:
                named = self._named(match[0].removesuffix(" Equity"), day) or self._named(match[1], day)
                named = named or list(filter(None, [self._on(match[1], day)]))
                country = countries[match[2]]
                return [one for one in named if (venue := exchange_of(one.exchange)) and venue.country == country]
        return []

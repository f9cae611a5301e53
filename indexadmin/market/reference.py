"""Changes by hand to securities, countries and calendars. Each is a batch, like any import."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self, TypedDict

import polars as pl
from django.db.models import Min

from calculations.archive.inputs import ALWAYS
from calculations.calendars.years import Session
from calculations.figures import listed
from calculations.market.countries import Countries
from calculations.market.moves import DATED
from calculations.tables import COLUMNS
from calculations.tables.codes import CODES
from calculations.tables.identifiers import Directory
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.formats import country_name
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market import known
from indexadmin.market.changes import MarketChange, Reach, by_hand
from indexadmin.market.identifiers import displaced, in_place_of, listings
from indexadmin.market.models import Batch, Price, Security, SecurityRecord
from indexadmin.market.store import add_batch, hold_batches, stored_frame
from indexadmin.signatures.kinds import Act, Effect, Line, register
from indexadmin.signatures.services import submit

LISTING = [name for name in COLUMNS["securities"] if name != "security"]
_LABELS = {name: code.label for name, code in CODES.items()} | {"currency": "Currency of all its closes"}


class ListingTerms(TypedDict, total=False):
    """What is left out stays as it is."""

    name: str
    currency: str
    exchange: str
    country: str
    company: str
    type: str
    listed: date | None
    isin: str
    ticker: str
    wkn: str
    bloomberg_ticker: str
    figi: str


class CountryTerms(TypedDict):
    country: str
    date: date
    market: str
    withholding_tax: float | None


def repriced(rows: pl.DataFrame) -> list[str]:
    """Of these securities, those that would get another currency."""
    stored = dict(Security.objects.filter(code__in=rows["security"].to_list()).values_list("code", "currency"))
    return [
        code for code, currency in rows.select("security", "currency").rows() if stored.get(code, currency) != currency
    ]


def repriced_from(rows: pl.DataFrame) -> date | None:
    """A mended currency is that of all the closes."""
    first: date | None = Price.objects.standing().filter(security__in=repriced(rows)).aggregate(day=Min("date"))["day"]
    return first


def _bears_from(rows: pl.DataFrame) -> date | None:
    """A new country or exchange holds from its record's date, which may be past."""
    stored = known.current("securities", "security = ANY(%s)", [rows["security"].to_list()])
    changed = rows.join(stored, on="security", how="semi")
    renamed = changed.join(stored, on=["security", *DATED], how="semi")
    renamed = renamed.join(stored, on=["security", *LISTING], how="anti", nulls_equal=True)
    days = [*changed.join(renamed, on="security", how="anti")["date"], repriced_from(rows)]
    return min(filter(None, days), default=None)


def store_securities(actor: User | None, rows: pl.DataFrame, source: str, **about: Any) -> Batch:
    batch = add_batch(actor, "securities", rows, source, earliest=_bears_from(rows), **about)
    securities = [
        Security(code=row["security"], **{name: row[name] or (None if name == "listed" else "") for name in LISTING})
        for row in rows.iter_rows(named=True)
    ]
    Security.objects.bulk_create(securities, 2000, update_conflicts=True, unique_fields=["code"], update_fields=LISTING)
    return batch


def store_rows(actor: User | None, kind: str, rows: pl.DataFrame, source: str, **about: Any) -> Batch:
    if kind == "securities":
        return store_securities(actor, rows, source, **about)
    return add_batch(actor, kind, rows, source, **about)


@register
@dataclass(frozen=True)
class Relisting(MarketChange):
    """A new security needs no second person, unless it takes a name by which files know an index's member."""

    kind = "security"
    label = "A security's terms"

    code: str
    terms: Mapping[str, str]  # all of `LISTING`
    valid_from: date | None = None  # none for a new one

    @classmethod
    def of(cls, code: str, values: ListingTerms, valid_from: date | None) -> Self:
        after = {**_terms_of(code), **values, "company": values.get("company") or code}
        return cls(code, {name: str(after.get(name) or "") for name in LISTING}, valid_from)

    @property
    def _listed(self) -> date | None:
        return date.fromisoformat(self.terms["listed"]) if self.terms["listed"] else None

    def _last(self) -> SecurityRecord | None:
        return SecurityRecord.objects.filter(security=self.code).order_by("batch").last()

    def title(self) -> str:
        return (
            f"Change the terms of {Security.label(self.code)}" if self.valid_from else f"Add the security {self.code}"
        )

    def _displaced(self) -> dict[str, Security]:
        return displaced([{**self.terms, "security": self.code}], self.indices.held())

    def lines(self) -> list[Line]:
        before = _terms_of(self.code) or dict.fromkeys(LISTING, "")
        changed = [name for name in LISTING if before[name] != self.terms[name]]
        lines = [Line(_LABELS.get(name, name.capitalize()), before[name], self.terms[name]) for name in changed]
        if not self.valid_from:
            return lines
        last = self._last()
        return [*lines, Line("Holds from", "" if changed or not last else str(last.date), str(self.valid_from))]

    def basis(self) -> list[str]:
        return [str(getattr(self._last(), "batch", ""))]

    def check(self) -> None:
        security = Security.objects.filter(code=self.code).first()
        if security and not self.valid_from:
            raise ConflictError(f"The id {self.code} belongs to {security}. An id is permanent, and never used again.")
        before, after, last = _terms_of(self.code), self.terms, self._last()
        # The same terms from an earlier day mend the date of the last change.
        if after == before and not (last and self.valid_from and self.valid_from < last.date):
            raise RefusalError("Nothing was changed.")
        if after["ticker"] and after["ticker"] != before.get("ticker"):
            day = self.valid_from or self._listed or date.max
            others = Security.named(Directory(listings()).bearers(after["ticker"], day)).values()
            for other in (one for one in others if one.code != self.code and one.exchange == after["exchange"]):
                raise ConflictError(
                    f"{other} ({other.code}) still has that ticker. End it there first, from the day it lapsed."
                )

    def needs_second(self) -> bool:
        return super().needs_second() and bool(self.valid_from or self._displaced())

    def reach(self) -> Reach:
        return Reach([self.code, *(one.code for one in self._displaced().values())])

    def effect(self, reader: User) -> Effect:
        return replace(super().effect(reader), cautions=in_place_of(self._displaced()))

    def due(self) -> date | None:
        return self.valid_from

    def apply(self, act: Act) -> Batch:
        before = _terms_of(self.code)
        row = {**self.terms, "listed": self._listed, "security": self.code, "date": self.valid_from or ALWAYS}
        batch = store_securities(act.author, stored_frame("securities", [row]), by_hand(act), reason=act.reason)
        summary = f"{'Changed' if before else 'Added'} the security {self.terms['name'] or self.code}"
        details: dict[str, Any] = {"before": before, "after": dict(self.terms), "valid_from": self.valid_from}
        record("security.changed", act.author, summary, security=self.code, reason=act.reason, **details)
        return batch


def _terms_of(code: str) -> dict[str, str]:
    stored = Security.objects.filter(code=code).values(*LISTING).first() or {}
    return {name: str(value or "") for name, value in stored.items()}


@change()
def save_security(
    actor: User, code: str, values: ListingTerms, valid_from: date | None = None, reason: str = ""
) -> object:
    """With a `valid_from`, a change to a security; with none, a new one. Gives it, or the request that would add it."""
    require(actor, CALCULATORS)
    hold_batches()
    result = submit(actor, Relisting.of(code, values, valid_from), reason, key=f"security {code}")
    return Security.objects.filter(code=code).first() or result


def _store_by_hand(act: Act, kind: str, rows: list[dict[str, Any]], summary: str, **details: Any) -> Batch:
    batch = add_batch(act.author, kind, stored_frame(kind, rows), by_hand(act), reason=act.reason)
    record("reference.changed", act.author, summary, reason=act.reason, **details)
    return batch


@register
@dataclass(frozen=True)
class SettingCountry(MarketChange):
    kind = "country"
    label = "Country or tax"

    country: str
    day: date
    market: str  # empty leaves it as it is
    tax: float | None

    def title(self) -> str:
        return f"Set the {'class' if self.tax is None else 'tax'} of {country_name(self.country)} from {self.day}"

    def lines(self) -> list[Line]:
        def percent(tax: float | None) -> str:
            return "" if tax is None else f"{tax * 100:.10g}%"

        table = Countries(known.current("countries"))
        market = Line("Market", table.markets(self.day).get(self.country) or "", self.market)
        tax = Line("Withholding tax", percent(table.taxes(self.day).get(self.country)), percent(self.tax))
        return [line for line in (market, tax) if line.after]

    def reach(self) -> Reach:
        return Reach(countries=[self.country])

    def due(self) -> date:
        return self.day

    def apply(self, act: Act) -> Batch:
        rule = {"country": self.country, "date": self.day, "market": self.market, "withholding_tax": self.tax}
        summary = f"Set the class and tax of {self.country} from {self.day}"
        return _store_by_hand(act, "countries", [rule], summary, after=rule)


def set_country(actor: User, rule: CountryTerms, reason: str) -> object:
    require(actor, CALCULATORS)
    return submit(actor, SettingCountry(rule["country"], rule["date"], rule["market"], rule["withholding_tax"]), reason)


@dataclass(frozen=True)
class _CalendarEntry(MarketChange, ABC):
    exchange: str
    days: tuple[date, ...]

    @property
    @abstractmethod
    def _outcome(self) -> str: ...

    def lines(self) -> list[Line]:
        calendar = known.calendars().named(self.exchange)
        entered = {day: session for day, session in dict(calendar.entries).items() if session is not None}

        def before(day: date) -> str:
            if day in entered:
                return f"Entered as {entered[day].in_words}"
            if calendar.first_unknown(day, day):
                return "Not known to the calendar"
            return f"{'Open' if calendar.is_open(day) else 'Closed'}, as the calendar has it"

        return [Line(f"{day:%A} {day}", before(day), self._outcome) for day in self.days]

    def check(self) -> None:
        self.check_by_rehearsal()

    def reach(self) -> Reach:
        return Reach(exchanges=[self.exchange])

    def due(self) -> date:
        return self.days[0]


@register
@dataclass(frozen=True)
class SettingClosure(_CalendarEntry):
    kind = "closure"
    label = "Closure of an exchange"

    closed: bool

    @property
    def _outcome(self) -> str:
        return "Closed" if self.closed else "As the calendar has it"

    def title(self) -> str:
        return f"{'Close' if self.closed else 'Take back the entry for'} {self.exchange} on {self.days[0]}"

    def apply(self, act: Act) -> Batch:
        row = {"exchange": self.exchange, "date": self.days[0], "closed": self.closed}
        summary = f"Marked {self.exchange} as {'closed' if self.closed else 'open'} on {self.days[0]}"
        return _store_by_hand(act, "closures", [row], summary)


def set_closure(actor: User, exchange: str, day: date, closed: bool, reason: str) -> object:
    require(actor, CALCULATORS)
    return submit(actor, SettingClosure(exchange, (day,), closed), reason)


@register
@dataclass(frozen=True)
class SettingSessions(_CalendarEntry):
    kind = "sessions"
    label = "Holidays or sessions"

    session: str  # a `Session`, by its name

    @property
    def _outcome(self) -> str:
        return Session[self.session].in_words.capitalize()

    def title(self) -> str:
        when = self.days[0] if len(self.days) == 1 else f"{len(self.days)} days"
        return f"Mark {self.exchange} as {self._outcome.lower()} on {when}"

    def apply(self, act: Act) -> Batch:
        session = Session[self.session]
        terms = {"open": session != Session.CLOSED, "early_close": session == Session.EARLY_CLOSE or None}
        rows = [terms | {"exchange": self.exchange, "date": day} for day in self.days]
        summary = f"Marked {self.exchange} as {session.in_words} on {listed([str(day) for day in self.days])}"
        return _store_by_hand(act, "sessions", rows, summary)


def set_sessions(actor: User, exchange: str, days: Collection[date], session: Session, reason: str) -> object:
    require(actor, CALCULATORS)
    return submit(actor, SettingSessions(exchange, tuple(sorted(set(days))), session.name), reason)

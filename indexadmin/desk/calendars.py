"""Keeping the calendars in use up to date: which run out soon, and what a new calendar library would change."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from django.core.cache import cache
from django.db.models import Count, Max, Q
from django.urls import reverse

from calculations.archive.inputs import rows_digest
from calculations.calendars import library
from calculations.calendars.updates import ChangedDay, Update, update_of
from calculations.calendars.years import as_frame, years_of
from calculations.exchanges import calendar_name, calendar_names, exchange_of, is_among, name_of
from calculations.figures import counted
from calculations.schedule import calendars_named
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import CALCULATORS, Role, require
from indexadmin.core.refusals import ConflictError
from indexadmin.core.remembering import keep, recall, remembered
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index, RulebookVersion
from indexadmin.market import known
from indexadmin.market.changes import MarketChange, Reach
from indexadmin.market.models import Batch, Security
from indexadmin.market.store import add_batch, seed_calendars, stored_frame
from indexadmin.signatures import kinds
from indexadmin.signatures.services import submit

NOTICE = timedelta(days=90)
_DAYS_NAMED = 10  # of one calendar; more are counted


@dataclass(frozen=True)
class ExchangeInUse:
    mic: str
    name: str
    securities: int
    is_in_rules: bool
    has_holidays: bool
    known_until: date

    @property
    def runs_out_on(self) -> date | None:
        """The first day without holidays, where that is near or has come."""
        day = self.known_until + timedelta(1)
        return day if day - NOTICE <= clock.today() else None

    @property
    def warning(self) -> str:
        then = (
            "an index that goes by its days stops" if self.is_in_rules else "every day of its usual week counts as open"
        )
        return f"The calendar of {self.mic} has no holidays after {self.known_until}. Until they are entered, {then}."

    @property
    def status(self) -> str:
        if self.runs_out_on:
            return f"{'overdue' if self.runs_out_on <= clock.today() else 'near its end'}\n{self.warning}"
        if self.has_holidays:
            return "active"
        week = "usual week" if calendar_name(self.mic) else "weekdays"
        return f"{week}\nNo holidays are known but those entered here."


def exchanges_in_use() -> list[ExchangeInUse]:
    calendars = known.calendars()
    listings = dict(Security.objects.values_list("exchange").annotate(Count("pk")))
    in_rules = _named_by(RulebookVersion.objects.filter(index__status=Index.Status.LIVE).values_list("pk", flat=True))
    in_use = []
    for mic in sorted(listings.keys() | in_rules):
        name = calendar_name(mic)
        has_holidays = bool(name and library.has_holidays(name))
        until = calendars.named(mic).known_until(clock.today())
        title = name_of(mic) if exchange_of(mic) else "Unknown"
        in_use.append(ExchangeInUse(mic, title, listings.get(mic, 0), mic in in_rules, has_holidays, until))
    return in_use


def indices_naming(exchanges: Sequence[str]) -> list[int]:
    """The live ones whose rules go by the days of any of these."""
    versions = dict(RulebookVersion.objects.filter(index__status=Index.Status.LIVE).values_list("pk", "index"))
    named = _named_by_each(versions)
    return [index for pk, index in versions.items() if any(is_among(mic, exchanges) for mic in named[pk])]


def _named_by(versions: Iterable[int]) -> set[str]:
    return {mic for mics in _named_by_each(versions).values() for mic in mics}


def _named_by_each(versions: Iterable[int]) -> dict[int, set[str]]:
    """Versions never change, and a thousand are slow to parse, so the answers are kept."""
    pks, slot = set(versions), "calendars of versions"
    named: dict[int, set[str]] = recall(slot) or {}
    if new := pks - named.keys():
        named |= {one.pk: set(calendars_named(one.rulebook)) for one in RulebookVersion.objects.filter(pk__in=new)}
        keep(slot, named)
    return {pk: named[pk] for pk in pks}


@dataclass(frozen=True)
class Line:
    calendar: str
    when: str
    change: str
    outcome: str


@dataclass(frozen=True)
class Difference:
    """Of the installed library from the stored calendars."""

    updates: tuple[Update, ...]
    in_use: frozenset[str]

    @property
    def rows(self) -> int:
        return sum(len(one.rows) for one in self.updates)

    @property
    def frame(self) -> pl.DataFrame:
        return stored_frame("calendars", as_frame({one.calendar: one.rows for one in self.updates}).with_columns(row=0))

    @property
    def digest(self) -> str:
        return rows_digest("calendars", self.frame)

    def lines(self) -> Iterator[Line]:
        for one in sorted(self.updates, key=lambda one: one.calendar not in self.in_use):
            name = f"{name_of(one.calendar)} ({one.calendar})"
            taken = "new" if one.calendar in self.in_use else "new\nNothing uses this calendar yet."
            for years, words in ((one.years_gained, "become known"), (one.years_lost, "turn out not to be known")):
                if years:
                    yield Line(name, _from_to(years[0], years[-1]), f"The holidays {words}", taken)
            if one.calendar in self.in_use:
                yield from (Line(name, *line, taken) for line in _in_words(one.days))
            elif one.days:
                when = _from_to(one.days[0].day.year, one.days[-1].day.year)
                yield Line(name, when, f"{counted(len(one.days), 'day')} would change", taken)
            yield from (
                Line(name, *line, "left as it was\nThe past isn't altered.") for line in _in_words(one.days_kept)
            )


def _from_to(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _in_words(days: tuple[ChangedDay, ...]) -> Iterator[tuple[str, str]]:
    for one in days[:_DAYS_NAMED]:
        yield str(one.day), f"{one.day:%A}: {one.after.in_words} instead of {one.before.in_words}"
    if rest := days[_DAYS_NAMED:]:
        yield _from_to(rest[0].day, rest[-1].day), f"And {counted(len(rest), 'more day')}"


def _offered() -> pl.DataFrame | None:
    """None until a worker has built the calendars of a new library, which is too slow for a page."""
    if library.is_as_first_released():
        return library.installed()
    built: bytes | None = cache.get(f"calendars-of-{library.fingerprint()}")
    return None if built is None else pl.read_parquet(built)


def difference(*, only_in_use: bool = False) -> Difference | None:
    offered = _offered()
    if offered is None:
        return None
    calendars = known.calendars()
    mics = {*Security.objects.values_list("exchange", flat=True).distinct()}
    mics |= _named_by(RulebookVersion.objects.values_list("pk", flat=True))
    in_use = frozenset(filter(None, map(calendar_name, mics)))
    # An index far to the east may have closed a day that hasn't begun here.
    past = max(clock.today(), Index.objects.aggregate(day=Max("head__date"))["day"] or date.min)
    updates = []
    for name in sorted(in_use) if only_in_use else calendar_names():
        entered = {one.date.year for mic in mics if calendar_name(mic) == name for one in calendars.named(mic).entries}
        kept_until = past if name in in_use else date.min
        updates.append(update_of(name, calendars.named(name).years or (), years_of(offered, name), kept_until, entered))
    return Difference(tuple(one for one in updates if one.rows or one.days_kept), in_use)


@dataclass(frozen=True)
class Outlook:
    running_out: list[ExchangeInUse]
    differing: list[str]  # the calendars in use to which the library has something to add


def outlook() -> Outlook:
    """Every calculator's inbox asks, so it is remembered."""

    def work_out() -> Outlook:
        found = difference(only_in_use=True)
        differing = [one.calendar for one in found.updates if one.rows] if found else []
        return Outlook([one for one in exchanges_in_use() if one.runs_out_on], differing)

    indices = Index.objects.aggregate(close=Max("head"), live=Count("pk", filter=Q(status=Index.Status.LIVE)))
    is_offered = library.is_as_first_released() or cache.has_key(f"calendars-of-{library.fingerprint()}")
    versions = RulebookVersion.objects.aggregate(Max("pk"))
    inputs = (known.last_batch(), clock.today(), library.fingerprint(), is_offered, indices, versions)
    return remembered("calendars", inputs, work_out)


def check_has_news(actor: User) -> Difference:
    require(actor, CALCULATORS)
    found = difference()
    if found is None:
        raise ConflictError("The new calendar library is still being compared. Look again in a few minutes.")
    if not (found.rows and Batch.objects.exists()):
        raise ConflictError("The stored calendars have all that the calendar library can add.")
    return found


@kinds.register
@dataclass(frozen=True)
class Accepting(MarketChange):
    kind = "calendars"
    label = "New calendars"

    release: str
    seen: str  # the digest of the difference

    def _difference(self) -> Difference:
        found = difference()
        if found is None or found.digest != self.seen:
            raise ConflictError("The difference has changed since it was seen. Look at the new one.")
        return found

    def title(self) -> str:
        return f"Take in the calendars of {self.release}"

    def lines(self) -> list[kinds.Line]:
        taken = (one for one in self._difference().lines() if one.outcome.startswith("new"))
        return [kinds.Line(f"{one.calendar}, {one.when}", "", one.change) for one in taken]

    def basis(self) -> list[str]:
        return []  # `seen` is of both sides

    def check(self) -> None:
        self._difference()

    def reach(self) -> Reach:
        return Reach()

    def apply(self, act: kinds.Act) -> Batch:
        found = self._difference()
        batch = add_batch(act.author, "calendars", found.frame, self.release, reason=act.reason)
        names = [one.calendar for one in found.updates if one.rows]
        summary = f"Accepted {counted(len(names), 'calendar')} from {self.release}"
        record("reference.changed", act.author, summary, calendars=names, reason=act.reason)
        return batch


def accept(actor: User, seen: str, reason: str) -> object:
    check_has_news(actor)
    return submit(actor, Accepting(library.release(), seen), reason)


def watch() -> None:
    """Tells calculators, once each, of a calendar that runs out and of a library that differs."""
    if not Batch.objects.exists():
        return
    if _offered() is None:
        library.installed().write_parquet(built := io.BytesIO())
        cache.set(f"calendars-of-{library.fingerprint()}", built.getvalue(), None)
    with change():
        if not Batch.objects.filter(number=0).exists():
            seed_calendars()
        people = list(User.objects.with_role(Role.CALCULATOR))
        for one in exchanges_in_use():
            if one.runs_out_on:
                subject = f"The calendar of {one.mic} ends on {one.known_until}"
                mail.notify(people, subject, subject, one.warning, reverse("calendars"))
        if (found := difference(only_in_use=True)) and found.rows:
            body = "It differs from calendars that are in use. Nothing changes until it is accepted."
            subject = f"Look at the calendars of {library.release()}"
            mail.notify(people, f"calendars {library.fingerprint()}", subject, body, reverse("accept-calendars"))

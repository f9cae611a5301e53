"""Finding the security that a file or a person means by an id, an ISIN or a ticker."""

from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl
from django.db.models import OuterRef, Q, QuerySet, Subquery

from calculations.errors import InputError, Problem
from calculations.tables import Table
from calculations.tables.findings import listing
from indexadmin.core import clock
from indexadmin.core.refusals import RefusalError
from indexadmin.market.models import Security, SecurityRecord


def search(text: str) -> QuerySet[Security]:
    """Former names and tickers are found too."""
    matches = Q(name__icontains=text) | Q(ticker__iexact=text) | Q(isin__iexact=text) | Q(security__iexact=text)
    return Security.objects.filter(code__in=SecurityRecord.objects.filter(matches).values("security")).order_by("name")


class Aliases:
    """Who bore an ISIN or a ticker on which day. A ticker that has passed to another company means each in its time."""

    def __init__(self, aliases: list[str]) -> None:
        bearers = SecurityRecord.objects.filter(Q(ticker__in=aliases) | Q(isin__in=aliases)).values("security")
        self._records: dict[str, list[SecurityRecord]] = {}
        self._bearers: dict[str, set[str]] = {}
        for record in SecurityRecord.objects.filter(security__in=bearers).order_by("date", "batch"):
            self._records.setdefault(record.security, []).append(record)
            for alias in filter(None, (record.ticker, record.isin)):
                self._bearers.setdefault(alias, set()).add(record.security)

    def bearers(self, alias: str, day: date) -> list[str]:
        found = []
        for security in sorted(self._bearers.get(alias, ())):
            record = next((one for one in reversed(self._records[security]) if one.date <= day), None)
            if record and alias in (record.ticker, record.isin) and (record.listed or day) <= day:
                found.append(security)
        return found


def find(text: str) -> Security:
    """What a person typed: an id, or an ISIN, ticker or name that only one security has today."""
    if exact := Security.objects.filter(code=text).first():
        return exact
    matches = Q(code__iexact=text) | Q(isin__iexact=text) | Q(ticker__iexact=text) | Q(name__iexact=text)
    found = list(Security.objects.filter(matches)[:5])
    if len(found) == 1:
        return found[0]
    near = ", ".join(f"{one.code} ({one})" for one in found or search(text)[:5])
    cause = f"{text!r} could mean several securities" if found else f"No security has the id, ticker or ISIN {text!r}"
    raise RefusalError(f"{cause}. Did you mean {near}?" if near else f"{cause}.")


def with_permanent_ids(table: Table, known: set[str]) -> Table:
    """ISINs and tickers in the security column are replaced by the id that they stood for on the row's date."""
    if table.kind == "securities" or "security" not in table.frame.columns:
        return table
    unknown = sorted(set(table.frame["security"].unique()) - known)
    if not unknown:
        return table
    dated_by = "ex_date" if table.kind == "actions" else "date"
    aliases = Aliases(unknown)
    frame = table.frame.with_columns(pl.col("security").cast(pl.String))
    meant = []
    problems = []
    uses = frame.filter(pl.col("security").is_in(unknown)).group_by("security", dated_by).agg(pl.col("row").min())
    for alias, day, row in uses.sort("row").iter_rows():
        bearers = aliases.bearers(alias, day or clock.today())
        if len(bearers) == 1:
            meant.append((alias, day, bearers[0]))
        elif bearers:
            problems.append(
                Problem(f"on {day}, {alias} could mean {' or '.join(bearers)}; use the id", table.name, row)
            )
    if problems:
        raise InputError(problems)
    if not meant:
        return table
    ids = pl.DataFrame(meant, ["security", dated_by, "permanent id"], orient="row")
    frame = frame.join(ids, on=["security", dated_by], how="left", maintain_order="left")
    frame = frame.with_columns(security=pl.coalesce("permanent id", "security")).drop("permanent id")
    twice = (
        frame.filter(pl.struct("security", dated_by).is_duplicated())
        if table.kind in ("prices", "members")
        else frame[:0]
    )
    if len(twice):
        cause = "{security} is named in more than one way on {date}"
        raise InputError(Problem(cause.format(**row), table.name, row["row"]) for row in twice.head(100).to_dicts())
    note = f"Tickers or ISINs were matched to permanent ids by date: {listing(ids['security'].unique().sort())}."
    return replace(table, frame=frame, notes=(*table.notes, note))


def detail_of(field: str, detail: str = "name") -> Subquery:
    """Of the security whose id is in that field of the outer query."""
    return Subquery(Security.objects.filter(code=OuterRef(field)).values(detail))


def named(rows: QuerySet[Any]) -> Any:
    """With the name of each row's security."""
    return rows.annotate(security_name=detail_of("security"))

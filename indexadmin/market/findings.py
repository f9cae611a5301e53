"""Findings as a page shows them, each with a small chart of the days around it. See templates/core/findings.html."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from calculations.checks import Finding
from calculations.figures import figure
from calculations.market.rates import rates_of
from indexadmin.market.known import Known
from indexadmin.market.models import Security
from indexadmin.market.previews import Chart

_BEFORE = timedelta(days=30)
_AFTER = timedelta(days=14)
# Each chart costs a query, and nobody reads more.
_MOST_CHARTS = 20
_LEFT, _RIGHT, _TOP, _BOTTOM = 5, 175, 6, 50

Rows = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Shown:
    finding: Finding
    security: Security | None
    chart: Chart | None
    links: Sequence[tuple[str, str]] = ()  # what can be done about it
    remark: str = ""
    is_accepted: bool = False


def shown(findings: Iterable[Finding], batch: int | None = None, given: Rows | None = None) -> list[Shown]:
    """The suspect ones first. Charts are of the data as known at `batch`, with the `given` rows of a file over it."""
    ordered = sorted(findings, key=lambda one: not one.suspect)
    if not ordered:
        return []
    known = Known.at(batch)
    named = Security.named(one.subject for one in ordered if one.is_of_a_security)
    return [
        Shown(
            one,
            named.get(one.subject) if one.is_of_a_security else None,
            _chart(one, known, given or {}) if at < _MOST_CHARTS else None,
        )
        for at, one in enumerate(ordered)
    ]


def _chart(finding: Finding, known: Known, given: Rows) -> Chart | None:
    days = finding.date - _BEFORE, finding.date + _AFTER

    def series(kind: str, value: str, days: tuple[date, date] = days, **keys: str) -> dict[date, float]:
        where = " AND ".join(f"{key} = %s" for key in keys)
        frames = [known.rows(kind, f"{where} AND date BETWEEN %s AND %s", [*keys.values(), *days])]
        if kind in given and set(keys) <= set(given[kind].columns):
            frames.append(given[kind].filter(pl.col("date").is_between(*days), **keys))
        frames = [rates_of(frame, finding.fx_source or None) if kind == "fx" else frame for frame in frames]
        numbers = pl.col(value).cast(pl.Float64, strict=False)
        return {day: one for frame in frames for day, one in frame.select("date", numbers).drop_nulls().iter_rows()}

    subject = finding.subject
    if finding.table in ("prices", "actions") and subject:
        closes = series("prices", "close", security=subject) | series("overrides", "close", security=subject)
        return _drawn("Closes", closes, finding.date)
    if finding.table == "fx" and finding.series:
        base, quote = finding.series.split("/")
        rates, inverses = series("fx", "rate", base=base, quote=quote), series("fx", "rate", base=quote, quote=base)
        if len(inverses) > len(rates):
            base, quote, rates, inverses = quote, base, inverses, rates
        return _drawn(f"{base}/{quote}", {day: 1 / rate for day, rate in inverses.items()} | rates, finding.date)
    if finding.table == "rates":
        return _drawn("Rates", series("rates", "rate", currency=subject), finding.date)
    if finding.table == "series":
        return _drawn("Values", series("series", "value", series=subject), finding.date)
    if finding.is_of_a_security and finding.series:
        years = finding.date - timedelta(days=730), finding.date + timedelta(days=365)
        return _drawn(
            "Values", series("research", "value", years, security=subject, field=finding.series), finding.date
        )
    return None


def _drawn(what: str, values: Mapping[date, float], day: date) -> Chart | None:
    if len(values) < 2:
        return None
    first, last = min(*values, day), max(*values, day)
    low, high = min(values.values()), max(values.values())

    def x(when: date) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * (when - first) / (last - first):.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * ((value - low) / (high - low) if high > low else 0.5):.1f}"

    points = {when: (x(when), y(value)) for when, value in sorted(values.items())}
    in_force = max((when for when in points if when <= day), default=None)
    marked = points[in_force] if in_force else None
    return Chart(what, first, last, figure(low, 4), figure(high, 4), list(points.values()), x(day), marked)

"""Published levels, and the holdings behind them."""

from datetime import date, datetime
from typing import Any

from django.db.models import Prefetch
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import redirect

from calculations.figures import listed
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField
from indexadmin.core.pages import page
from indexadmin.core.queries import check_query
from indexadmin.core.tables import Column, Table
from indexadmin.indices.display import tables
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.reading.holdings import positions_at, with_names
from indexadmin.indices.reading.series import standing_closes, with_day_change
from indexadmin.indices.reading.views.common import frame, known_at, launched, staff_index


class DayFilter(Filters):
    date = DayField(label="At the close of")
    known = DayField(label="As known on")


class PeriodFilter(Filters):
    lookups = {"since": "date__gte", "until": "date__lte"}

    since = DayField(label="From")
    until = DayField(label="To")
    known = DayField(label="As known on")


def label_of(close: Close) -> str:
    labels = (close.caveat, "restated" if close.restates_id else "")
    return ", ".join(filter(None, labels)) or ("flagged" if close.flag else "published")


def levels_table(
    index: Index, period: Filters, variants: tuple[str, ...], link: str | None, known: datetime | None = None
) -> Table:
    def figure(position: int, name: str) -> Any:
        # The former calculator's history may lack a variant on some days.
        return lambda close: next((getattr(one, name) for one in close.ordered if one.position == position), None)

    columns = [Column("Day", "date", "date", link=link)]
    for position, variant in enumerate(variants):
        columns += [
            Column(variant, figure(position, "level"), "exact"),
            Column(f"{variant} change", figure(position, "day_change"), "change", minor=True),
        ]
    columns += [Column("Status", label_of, "status"), Column("Remark", "flag", "prose", minor=True)]
    rows = (
        period.apply(standing_closes(index, known))
        .defer("text")
        .prefetch_related(Prefetch("levels", with_day_change(Level.objects.order_by("position"), known), "ordered"))
        .order_by("-date")
    )
    gone = period.apply(Close.objects.withdrawals(index, known)).order_by("date").values_list("date", flat=True)
    note = f"Published and later withdrawn, for a market disruption: {listed(list(map(str, gone)))}." if gone else ""
    return Table("Published levels", columns, rows, "No level was published in this period.", 60, note=note)


@allow(STAFF)
def levels(request: Request, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    filters = PeriodFilter(request.GET)
    context = frame(request, index, Family(index), "levels")
    table = levels_table(index, filters, context["rules"].variants, "get_absolute_url", known_at(request))
    return page(request, "indices/tables.html", context | {"filters": filters, "levels": table})


def _close_on(request: Request, index: Index, day: date | None) -> Close | None:
    return (
        standing_closes(index, known_at(request))
        .filter(date__lte=day or date.max)
        .select_related("run")
        .order_by("date")
        .last()
    )


@allow(STAFF)
def holdings(request: Request, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    filters = DayFilter(request.GET)
    context: dict[str, Any] = frame(request, index, Family(index), "holdings") | {"filters": filters}
    if not context["rules"].holds_stocks:
        raise Http404
    close = _close_on(request, index, filters.cleaned_data["date"]) if filters.is_valid() else None
    if close is None:
        return page(
            request, "indices/tables.html", context | {"problem": "The index had no published level by that day."}
        )
    if close.is_only_given:
        problem = f"Another firm calculated it until {index.taken_over_on}, and its earlier holdings aren't known."
        return page(request, "indices/tables.html", context | {"problem": problem})
    columns = [
        tables.SECURITY,
        tables.ID,
        Column("Country", "security.country", "country", minor=True),
        Column("Exchange", "security.exchange", minor=True),
        Column("Price", "position.price", "price"),
        Column("Currency", "position.currency", minor=True),
        Column("Index shares", "position.shares", "shares", minor=True),
        Column("Weight", "weight", "percent"),
        Column("Remark", "position.remark", "prose", minor=True),
    ]
    positions = positions_at(close)
    rows = with_names(positions, close.date)
    table = Table(f"{len(rows)} holdings at the close of {close.date}", columns, rows, per_page=250)
    if close.is_former:
        table.note = "As they were taken over from the former calculator, after this close."
    if close.previous_day and close.compositions.exists():
        table.note = "A new composition took effect after this close. It shows from the next."
    return page(
        request,
        "indices/tables.html",
        context
        | {
            "holdings": table,
            "factors": tables.factors_table({one.code: one.factors for one in positions if one.factors}),
            "offers": [("Explain this level", close.get_absolute_url())],
        },
    )


@allow(STAFF)
def level_day(request: Request, slug: str, day: date) -> HttpResponseBase:
    index = staff_index(request, slug)
    withdrawal = Close.objects.withdrawals(index, known_at(request)).filter(date=day).first()
    close = withdrawal or _close_on(request, index, day)
    check_query(request.GET, {"known"})
    if close is None:
        raise Http404
    return redirect(close)

"""Levels, the holdings behind them, and each one's explanation."""

from datetime import date
from itertools import pairwise
from typing import Any

from django.db.models import Prefetch
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.indices import display
from indexadmin.indices.explanations import Explanation, Holding, Step, composition_behind, explain
from indexadmin.indices.family import Family
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.operations.running import PublishClose
from indexadmin.indices.series import standing_closes
from indexadmin.indices.views.common import frame, known_at, launched, staff_index
from indexadmin.indices.views.overlays import overlay_context
from indexadmin.indices.workbook import level_workbook
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name

_DIVISOR_CHANGES = 15


class DayFilter(Filters):
    date = DayField(label="At the close of")
    known = DayField(label="As known on")


class PeriodFilter(Filters):
    lookups = {"since": "date__gte", "until": "date__lte"}

    since = DayField(label="From")
    until = DayField(label="To")
    known = DayField(label="As known on")


def label_of(close: Close) -> str:
    return (
        "restated"
        if close.restates_id
        else "back-tested"
        if close.backtested
        else "flagged"
        if close.flag
        else "published"
    )


def levels_table(closes: Any, variants: tuple[str, ...], link: str | None) -> Table:
    def figure(position: int, name: str) -> Any:
        return lambda close: getattr(close.ordered[position], name)

    columns = [Column("Day", "date", "date", link=link)]
    for position, variant in enumerate(variants):
        columns += [
            Column(variant, figure(position, "level"), "exact"),
            Column(f"{variant} change", figure(position, "change"), "change", minor=True),
        ]
    columns += [Column("Status", label_of, "status"), Column("Remark", "flag", "prose", minor=True)]
    rows = (
        closes.defer("text")
        .prefetch_related(Prefetch("levels", Level.objects.order_by("position"), "ordered"))
        .order_by("-date")
    )
    return Table("Published levels", columns, rows, "No level was published in this period.", 60)


@allow(STAFF)
def levels(request: Request, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    filters = PeriodFilter(request.GET)
    context = frame(request, index, Family(index), "levels")
    table = levels_table(
        filters.apply(standing_closes(index, known_at(request))), context["rules"].variants, "get_absolute_url"
    )
    return page(request, "indices/tables.html", context | {"filters": filters, "levels": table})


def _close_on(request: Request, index: Index, day: date | None) -> Close | None:
    return (
        standing_closes(index, known_at(request))
        .filter(date__lte=day or date.max)
        .select_related("run", "index")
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
    columns = [
        display.SECURITY,
        display.ID,
        Column("Country", "security.country", minor=True),
        Column("Exchange", "security.exchange", minor=True),
        Column("Price", "price", "price"),
        Column("Currency", "currency", minor=True),
        Column("Index shares", "shares", "shares", minor=True),
        Column("Weight", "weight", "percent"),
        Column("Remark", "remark", "prose", minor=True),
    ]
    rows = sorted(explain(close).holdings, key=lambda one: -one.weight)
    table = Table(f"{len(rows)} holdings at the close of {close.date}", columns, rows, per_page=250)
    return page(
        request,
        "indices/tables.html",
        context | {"holdings": table, "offers": [("Explain this level", close.get_absolute_url())]},
    )


@allow(STAFF)
def level_day(request: Request, slug: str, day: date) -> HttpResponseBase:
    close = _close_on(request, staff_index(request, slug), day)
    if close is None:
        raise Http404
    return redirect(close)


def visible_close(request: Request, pk: int) -> Close:
    closes = Close.objects.filter(index__in=Index.objects.worked_on_by(request.user))
    return get_object_or_404(closes.select_related("index", "run", "rulebook", "published_by", "restates"), pk=pk)


def _adjustments(close: Close, variant: str) -> Table:
    rows = [one for one in close.details.get("adjustments", ()) if one["variant"] == variant]
    named = Security.named(filter(None, (one["security"] for one in rows)))
    columns = [display.SECURITY, Column("Action", lambda one: type_name(one["type"]))]
    for name, kind in (("price", "price"), ("shares", "shares"), ("divisor", "rate")):
        columns += [
            Column(f"{name.capitalize()} {when}", f"{name}_{when}", kind, minor=name == "divisor")
            for when in ("before", "after")
        ]
    rows = [one | {"security": named.get(one["security"])} for one in rows]
    return Table(
        "Adjustments at the open", [*columns, Column("Note", "note", "prose", minor=True)], rows, "None on this day."
    )


def _divisor_history(close: Close, position: int) -> Table:
    """The days on which it moved, looking back over the last year's closes."""
    closes = Close.objects.filter(index=close.index_id, date__lte=close.date, pk__lte=close.pk).exclude(
        status=Close.Status.REPLACED
    )
    recent = closes.order_by("-date", "-pk").distinct("date").values_list("pk", flat=True)[:260]
    series = list(
        Level.objects.filter(close__in=list(recent), position=position)
        .order_by("-close__date")
        .values_list("close", "divisor")
    )
    moves = [(pk, before, after) for (pk, after), (_, before) in pairwise(series) if before != after][:_DIVISOR_CHANGES]
    days = Close.objects.in_bulk([pk for pk, _, _ in moves])
    rows = []
    for pk, before, after in moves:
        entries = [
            one for one in days[pk].details.get("adjustments", ()) if one["divisor_before"] != one["divisor_after"]
        ]
        causes = dict.fromkeys(f"{type_name(one['type'])} of {one['security']}" for one in entries)
        rebalanced = not entries or all(one["divisor_before"] != before for one in entries)
        rows.append(
            {
                "close": days[pk],
                "before": before,
                "after": after,
                "why": "; ".join([*["A new composition"] * rebalanced, *causes]),
            }
        )
    columns = [
        Column("Day", "close.date", "date", link="close.get_absolute_url"),
        Column("Before", "before", "rate"),
        Column("After", "after", "rate"),
        Column("Why", "why", "prose"),
    ]
    return Table("Latest changes of the divisor", columns, rows, "It has not moved in the year before this day.")


def _members(close: Close, explanation: Explanation) -> Table:
    def membership(one: Holding) -> str:
        return f"{reverse('membership', args=[one.security.pk, close.index.slug])}?date={close.date}"

    columns = [
        Column("Security", "security", "name", link=membership),
        Column("Shares", "shares", "shares", minor=True),
        Column("Price", "price", "price"),
        Column("Currency", "currency", minor=True),
        Column("FX", "fx", "rate", minor=True),
        Column("Value", "value", "number", minor=True),
        Column("Weight", "weight", "percent"),
        Column("Points", "contribution", "points"),
        Column("Price from", "source", link="batch.get_absolute_url", minor=True),
        Column("Remark", "remark", "prose", minor=True),
    ]
    note = "Points are each member's contribution to the day's move. Follow a name to the decision that admitted it."
    rows = sorted(explanation.holdings, key=lambda one: -one.weight)
    return Table("Shares × price × FX", columns, rows, note=note, per_page=250)


def _stocks_context(close: Close, level: Level) -> dict[str, Any]:
    step = Step(close)
    explanation = step.variant(level.position)
    used = step.rates()
    rates = [
        Column("Pair", lambda one: f"{one['base']}/{one['quote']}"),
        Column("Rate", "rate", "rate"),
        Column("Dated", "date", "date"),
        Column("From", lambda one: f"{one['batch'].source}, row {one['row']}", link="batch.get_absolute_url"),
    ]
    previous, opening = explanation.previous, explanation.at_the_open
    return {
        "explanation": explanation,
        "market_value": explanation.level * explanation.divisor,
        "recalculated": None if explanation.level == level.unrounded else explanation.level,
        "left_out": round(opening - previous, 2) if previous and opening else None,
        "members": _members(close, explanation),
        "adjustments": _adjustments(close, level.variant),
        "rates": Table("FX rates", rates, used) if used else None,
        "composition": composition_behind(close),
    }


@allow(STAFF)
def close(request: Request, pk: int) -> HttpResponseBase:
    found = visible_close(request, pk)
    family = Family.as_at(found)
    stored = list(found.levels.order_by("position"))
    rules = family.rules(found.index, found.date)
    level = next((one for one in stored if one.variant == request.GET.get("variant")), stored[0])
    barred = PublishClose.refusal(request.user, found)
    context: dict[str, Any] = {
        "title": f"{found.index}, {found.date}",
        "section": "indices",
        "close": found,
        "levels": stored,
        "level": level,
        "others": found.index.closes.filter(date=found.date)
        .exclude(pk=pk)
        .defer("text")
        .prefetch_related("levels")
        .order_by("pk"),
        "restated_by": Close.objects.filter(restates=found).first(),
        "publish": PublishClose.bound(request.user, found) if barred is None else None,
        "barred": barred if found.status == Close.Status.WITHHELD else "",
        "findings": display.with_securities(one for one in found.findings if one["security"])
        + [one for one in found.findings if not one["security"]],
    }
    if rules.holds_stocks:
        context |= _stocks_context(found, level)
        context["divisors"] = (
            _divisor_history(found, level.position) if rules.calculation.formula == "divisor" else None
        )
    else:
        context |= overlay_context(family, found, level)
    return page(request, "indices/close.html", context)


@allow(STAFF)
def close_workbook(request: Request, pk: int) -> HttpResponseBase:
    """A workbook whose live formulas arrive at the level."""
    found = visible_close(request, pk)
    rules = Family(found.index).rules(found.index, found.date)
    if not rules.holds_stocks:
        raise Http404
    step = Step(found)
    explained = [(level, step.variant(level.position)) for level in found.levels.order_by("position")]
    return download(
        level_workbook(found, explained, rules.calculation.decimals.level), f"{found.index.slug}-{found.date}.xlsx"
    )

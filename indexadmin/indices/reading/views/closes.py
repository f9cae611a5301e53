"""One close, explained."""

from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations.levels.log import REINVESTMENT, Adjustment
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.addresses import address
from indexadmin.core.downloads import download
from indexadmin.core.formats import shown
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.indices.display.findings import checked
from indexadmin.indices.display.tables import SECURITY, factors_table
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index, Level
from indexadmin.indices.reading.explanations import Explanation, Holding, Step, composition_behind
from indexadmin.indices.reading.series import with_day_change
from indexadmin.indices.reading.views.overlays import overlay_context
from indexadmin.indices.reading.workbook import level_workbook
from indexadmin.indices.reading.workings import DivisorMove, workings_of
from indexadmin.indices.running.accepting import AcceptCloseFindings
from indexadmin.indices.running.operations import PublishClose
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name


def visible_close(request: Request, pk: int) -> Close:
    closes = Close.objects.filter(index__in=Index.objects.worked_on_by(request.user))
    return get_object_or_404(closes.select_related("index", "run", "rulebook").defer("index__held"), pk=pk)


def _about(rows: list[Adjustment]) -> list[Column]:
    named = Security.named(filter(None, (one.security for one in rows)))
    security = Column(
        "Security", lambda one: named.get(one.security), "name", lambda one: named[one.security].get_absolute_url()
    )
    return [security, Column("Action", lambda one: type_name(one.type))]


def _before_and_after(name: str, kind: str) -> list[Column]:
    return [
        Column(f"{name.capitalize()} {when}", f"{name}_{when}", kind, minor=name == "divisor")
        for when in ("before", "after")
    ]


def _divisor_move(entry: Adjustment) -> str:
    before, after = (shown(one, "rate") for one in (entry.divisor_before, entry.divisor_after))
    return "" if before == after else f" The divisor goes from {before} to {after}."


def _adjustments(close: Close, variant: str) -> Table:
    rows = [one for one in close.adjustments if (one.variant, one.date) == (variant, close.date)]
    rows = [one for one in rows if one.type != REINVESTMENT]
    columns = _about(rows)
    for name, kind in (("price", "price"), ("shares", "shares"), ("divisor", "rate")):
        columns += _before_and_after(name, kind)
    return Table(
        "Adjustments at the open", [*columns, Column("Note", "note", "prose", minor=True)], rows, "None on this day."
    )


def _overnight(close: Close, variant: str) -> Table | None:
    rows = [one for one in close.adjustments if one.variant == variant and one.date < close.date]
    if not rows:
        return None
    columns = [*_about(rows), *_before_and_after("shares", "shares"), Column("Why", "note", "prose")]
    note = f"The rulebook prescribes these changes, so they need no vote of their own.{_divisor_move(rows[0])}"
    return Table(f"Changes after the close of {close.previous_day}", columns, rows, note=note)


def _reinvestment(close: Close, variant: str, explanation: Explanation) -> Table | None:
    entry = next((one for one in close.adjustments if (one.variant, one.type) == (variant, REINVESTMENT)), None)
    if entry is None:
        return None
    payers = [one for one in explanation.holdings if one.dividend]
    columns = [SECURITY, Column(f"Value, {close.index.currency}", "dividend", "number")]
    note = f"{entry.note}{_divisor_move(entry)}"
    return Table("The day's dividends", columns, payers, "Their payers left the index at the open.", note=note)


def _divisor_history(moves: list[DivisorMove]) -> Table:
    columns = [
        Column("Day", "day", "date", link=lambda one: address("close", one.close)),
        Column("Before", "before", "rate"),
        Column("After", "after", "rate"),
        Column("Why", "why", "prose"),
    ]
    return Table("Latest changes of the divisor", columns, moves, "It has not moved in the year before this day.")


def _members(close: Close, explanation: Explanation) -> Table:
    def membership(one: Holding) -> str:
        return f"{address('membership', one.security.pk, close.index.slug)}?date={close.date}"

    columns = [
        Column("Security", "security", "name", link=membership),
        Column("Shares", "shares", "shares", minor=True),
        Column("Price", "price", "price"),
        Column("Currency", "currency", minor=True),
        Column("FX", "fx", "rate", minor=True),
        Column("Value", "value", "number", minor=True),
        Column("Weight", "weight", "percent"),
        Column("Points", "contribution", "points"),
        Column(
            "Price from", "source", "source", link=lambda one: one.batch and one.batch.address_of(one.row), minor=True
        ),
        Column("Remark", "remark", "prose", minor=True),
    ]
    note = "Points are each member's contribution to the day's move. Follow a name to the decision that admitted it."
    rows = sorted(explanation.holdings, key=lambda one: -one.weight)
    return Table("Shares × price × FX", columns, rows, note=note, per_page=250)


def _stocks_context(family: Family, close: Close, level: Level) -> dict[str, Any]:
    workings = workings_of(close, level, family)
    explanation, used, moves = workings.explanation, workings.rates, workings.divisor_moves
    rates = [
        Column("Pair", lambda one: f"{one.base}/{one.quote}"),
        *[Column("Source", "fixing")] * any(one.fixing for one in used),
        Column("Rate", "rate", "rate"),
        Column("Dated", "day", "date"),
        Column(
            "From", lambda one: f"{one.batch.source}, row {one.row}", link=lambda one: one.batch.address_of(one.row)
        ),
    ]
    previous, opening = explanation.previous, explanation.at_the_open
    return {
        "explanation": explanation,
        "recalculated": None if explanation.level == level.unrounded or close.is_former else explanation.level,
        "left_out": round(opening - previous, 2) if previous and opening else None,
        "members": _members(close, explanation),
        "factors": factors_table(explanation.factors),
        "maintenance": _overnight(close, level.variant),
        "adjustments": _adjustments(close, level.variant),
        "reinvestment": _reinvestment(close, level.variant, explanation),
        "rates": Table("FX rates", rates, used) if used else None,
        "composition": composition_behind(close),
        "divisors": None if moves is None else _divisor_history(moves),
    }


@allow(STAFF)
def close(request: Request, pk: int) -> HttpResponseBase:
    found = visible_close(request, pk)
    family = Family.as_at(found)
    stored = list(with_day_change(found.levels.order_by("position")))
    rules = family.rules(found.index, found.date)
    level = next((one for one in stored if one.variant == request.GET.get("variant")), stored[0])
    barred = PublishClose.refusal(request.user, found)
    accept_at = AcceptCloseFindings.address(found) if barred is None else ""
    findings = checked(request.user, found.found_as_told, accept_at=accept_at, batch=found.run.batch)
    context: dict[str, Any] = {
        "title": f"{found.index}, {found.date}",
        "section": "indices",
        "close": found,
        "levels": stored,
        "level": level,
        "parameters": ("variant",),
        "is_start": found.date == rules.first_day,
        "others": found.index.closes.filter(date=found.date)
        .exclude(pk=pk)
        .defer("text")
        .prefetch_related("levels")
        .order_by("pk"),
        "restated_by": Close.objects.filter(restates=found).first(),
        "publish": PublishClose.bound(request.user, found) if barred is None else None,
        "barred": barred if found.status == Close.Status.WITHHELD else "",
        "findings": [*findings.open, *findings.others],
    }
    if found.is_only_given:
        return page(request, "indices/close.html", context)
    if rules.holds_stocks:
        context |= _stocks_context(family, found, level)
    else:
        context |= overlay_context(family, found, level)
    return page(request, "indices/close.html", context)


@allow(STAFF)
def close_workbook(request: Request, pk: int) -> HttpResponseBase:
    """A workbook whose live formulas arrive at the level."""
    found = visible_close(request, pk)
    rules = Family(found.index).rules(found.index, found.date)
    if not rules.holds_stocks or found.is_former:
        raise Http404
    step = Step(found)
    explained = [(level, step.variant(level.position)) for level in found.levels.order_by("position")]
    return download(
        level_workbook(found, explained, rules.calculation.decimals.level), f"{found.index.slug}-{found.date}.xlsx"
    )

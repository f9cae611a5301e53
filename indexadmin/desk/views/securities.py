from datetime import timedelta
from typing import Any

import numpy as np
from django import forms
from django.db.models import Exists, F, OuterRef, Q
from django.http import JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.http import urlencode

from calculations.archive.inputs import ALWAYS
from calculations.exchanges import exchange_of
from calculations.tables.codes import CODES, FURTHER
from indexadmin.core import clock
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.addresses import address
from indexadmin.core.filters import Filters
from indexadmin.core.formats import choice, country_name
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.action_table import action_table
from indexadmin.desk.effects import holding
from indexadmin.desk.operations import actions, overrides, reference, share_counts
from indexadmin.desk.views.overrides import override_table
from indexadmin.indices.models import Composition, Index, PoolEntry
from indexadmin.market import identifiers, known
from indexadmin.market.models import CorporateAction, Price, PriceOverride, ResearchValue, Security, SecurityRecord
from indexadmin.signatures.views import awaiting_table

_CHART_YEARS = 5
_FURTHER_COLUMNS = [Column(CODES[name].label, name, "code", minor=True) for name in FURTHER]


def security_table(securities: Any, per_page: int = 50) -> Table:
    columns = [
        Column("Security", str, "name", link="get_absolute_url"),
        Column("Id", "code", "code"),
        Column("Ticker", "ticker", "code", minor=True),
        Column("ISIN", "isin", "code", minor=True),
        Column("Exchange", "exchange"),
        Column("Currency", "currency", minor=True),
        Column("Country", "country", minor=True),
        Column("Type", "type", minor=True),
        *_FURTHER_COLUMNS,
    ]
    return Table(
        "Securities", columns, securities, "No security matches. A calculator adds them, singly or by file.", per_page
    )


class SecurityFilters(Filters):
    lookups = {"q": "", "exchange": "exchange__iexact", "country": "country__iexact"}

    q = forms.CharField(label="Name, id, ticker or ISIN")
    exchange = forms.CharField()
    country = forms.CharField()

    def condition(self, name: str, value: Any) -> Q:
        return Q(pk__in=identifiers.search(value)) if name == "q" else super().condition(name, value)


@allow(STAFF)
def securities(request: Request) -> HttpResponseBase:
    filters = SecurityFilters(request.GET)
    return list_page(
        request,
        "Securities",
        "securities",
        filters=filters,
        offers=offers(request.user, None, reference.AddSecurity),
        securities=security_table(filters.apply(Security.objects.order_by("name", "code"))),
    )


@allow(STAFF)
def suggestions(request: Request) -> JsonResponse:
    found = identifiers.search(text)[:10] if (text := request.GET.get("q", "").strip()) else ()
    return JsonResponse({"securities": [{"id": one.code, "label": f"{one} · {one.exchange}"} for one in found]})


@allow(STAFF)
def security(request: Request, pk: int) -> HttpResponseBase:
    me = request.user
    found = get_object_or_404(Security, pk=pk)
    last = (
        Price.objects.standing().filter(security=found.code).order_by("-date").values_list("date", flat=True).first()
        or clock.today()
    )
    closes = known.current(
        "prices", "security = %s AND date >= %s", [found.code, last - timedelta(365 * _CHART_YEARS)]
    ).sort("date")
    chart = {
        "days": closes["date"].to_numpy().astype(np.int64).tolist(),
        "series": [{"label": f"Close, {found.currency}", "values": closes["close"].to_list()}],
    }
    mine = Index.objects.worked_on_by(me)
    entries = (
        PoolEntry.objects.filter(security=found.code, index__in=mine)
        .select_related("index", "proposal")
        .only("date", "field", "value", "rationale", "index__name", "proposal__id")
        .order_by("-pk")
    )
    holders = holding(me, found.code).only("name", "slug")
    recomposed = Composition.objects.filter(index__in=[one.pk for one in holders], close=F("index__head"))
    after = {one.index_id: one.state.securities for one in recomposed.order_by("pk")}
    held = {one.pk for one in holders if found.code in after.get(one.pk, [found.code])}
    pooled = (
        mine.filter(Q(pk__in=entries.values("index")) | Q(open_pool=True), parent=None, status=Index.Status.LIVE)
        .annotate(has_baskets=Exists(Index.objects.in_own_currency().filter(parent=OuterRef("pk"))))
        .only("name", "slug")
        .order_by("name")[:20]
    )
    indices = [
        Column("Index", "name", "name", link="get_absolute_url"),
        Column("Today", lambda index: "in" if index.pk in held else "out", "status"),
        Column("Why", lambda index: "Why, on any day", link=lambda index: address("membership", pk, index.slug)),
    ]
    judged = [
        Column("Index", "index"),
        Column("From", "date", "date"),
        Column("Judgement", "in_words", link="proposal.get_absolute_url"),
        Column("Rationale", "rationale", "prose"),
    ]
    names = [
        Column("From", lambda one: "The start" if one.date == ALWAYS else one.date),
        *(Column(label, label.lower()) for label in ("Name", "Ticker", "ISIN", "Exchange", "Country")),
        *_FURTHER_COLUMNS,
    ]
    batch = Column("Batch", "batch", link=lambda one: reverse("batch", args=[one.batch]), minor=True)
    research = (
        ResearchValue.objects.standing()
        .filter(security=found.code)
        .exclude(value="")
        .order_by("field", "-date", "-batch")
        .distinct("field")
    )
    prices = Price.objects.standing().filter(security=found.code).order_by("-date", "-batch").distinct("date")
    overridden = PriceOverride.objects.filter(security=found.code)
    buttons = [
        (label, f"{link}?{urlencode({'security': found.code})}")
        for label, link in offers(me, None, actions.EnterAction, share_counts.EnterShareCount, overrides.EnterOverride)
    ]
    exchange = exchange_of(found.exchange)
    facts = {
        "Id": found.code,
        "Ticker": found.ticker,
        **{code.label: getattr(found, name) for name, code in CODES.items()},
        "Exchange": exchange.name if exchange else f"{found.exchange} (unknown; taken to trade on weekdays)",
    }
    facts |= {"Currency": found.currency, "Incorporated in": country_name(found.country), "Type": found.type}
    context = {
        "title": str(found),
        "section": "securities",
        "facts": facts,
        "offers": [
            *buttons,
            *offers(me, found, reference.ChangeSecurity),
            ("History", f"{reverse('history')}?{urlencode({'security': found.code})}"),
        ],
        "price_chart": chart if len(closes) > 1 else None,
        "indices": Table(
            "Indices",
            indices,
            [*holders, *(one for one in pooled if one not in holders and not one.has_baskets)],
            "No index of yours holds it.",
            25,
        ),
        "actions": action_table(
            "Corporate actions", CorporateAction.objects.filter(security=found.code).order_by("-ex_date"), "None.", 10
        ),
        "overrides": override_table(overridden) if overridden.exists() else None,
        "judgements": Table(
            "Classifications",
            judged,
            entries.exclude(proposal=None),
            "No committee has classified it since a launch.",
            10,
        ),
        "research": Table(
            "Latest research",
            [
                Column("Field", lambda one: choice(one.field).capitalize()),
                Column("Value", lambda one: choice(one.value)),
                Column("Dated", "date", "date"),
                batch,
            ],
            research,
            "None.",
            15,
        ),
        "prices": Table(
            "The vendor's closes",
            [
                Column("Day", "date", "date"),
                Column("Close", "close", "price"),
                Column("Volume", "volume", "count"),
                batch,
            ],
            prices,
            "None yet.",
            10,
        ),
        "awaiting": awaiting_table(request.user, f"security {found.code}"),
        "names": Table(
            "Names and tickers",
            [*names, batch],
            SecurityRecord.objects.filter(security=found.code).order_by("-date", "-batch"),
        ),
    }
    return page(request, "desk/security.html", context)

"""What licensees, and for a public index anyone, can read."""

from typing import Any

from django import forms
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import linebreaks

from indexadmin.accounts.models import Firm, Token
from indexadmin.accounts.tokens import holder_of
from indexadmin.core.access import ANYONE, Request, allow, to_sign_in
from indexadmin.core.downloads import download
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField
from indexadmin.core.pages import list_page, page
from indexadmin.core.queries import check_query
from indexadmin.core.tables import Column, Table
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.models.indices import IDENTIFIERS
from indexadmin.indices.reading.series import PERIODS
from indexadmin.indices.reading.views.common import readers_frame
from indexadmin.indices.reading.views.latest import level_columns, with_latest_level
from indexadmin.indices.reading.views.levels import PeriodFilter, levels_table
from indexadmin.indices.running import intraday as live
from indexadmin.publication.factsheet_pdf import factsheet_pdf as as_pdf
from indexadmin.publication.factsheets import RISKS, TOP, factsheet_of
from indexadmin.publication.models import Delivery, Notice
from indexadmin.publication.notice_pdf import is_of_figures
from indexadmin.publication.notice_pdf import notice_pdf as notice_as_pdf

_FEED_LENGTH = 100
_KINDS_OF_COLUMN = {"Why": "prose", "Terms": "prose", "Security": "name"}
_KINDS_OF_COLUMN |= dict.fromkeys(("Id", *IDENTIFIERS.values()), "code")


def reader(request: Request) -> Any:
    """A feed reader has no session, so it may name a feeds token in the address."""
    if "token" not in request.GET:
        return request.user
    if person := holder_of(request.GET["token"], Token.Scope.FEEDS):
        return person
    raise PermissionDenied("This token is unknown, revoked, or not for feeds.")


def _published(request: Request, slug: str) -> Index:
    return get_object_or_404(Index.objects.published_to(request.user).select_related("latest", "parent"), slug=slug)


@allow(ANYONE)
def published(request: Request) -> HttpResponseBase:
    indices = with_latest_level(Index.objects.published_to(request.user)).order_by("name")
    if request.user.is_anonymous and not indices.exists():
        return to_sign_in(request)
    columns = [
        Column("Index", "name", "name", link=lambda index: reverse("factsheet", args=[index.slug])),
        *level_columns(),
    ]
    table = Table("Indices", columns, indices, "No index is licensed to you yet. Ask the administrator.", 50)
    return list_page(request, "Indices", "published", indices=table)


@allow(ANYONE)
def factsheet(request: Request, slug: str) -> HttpResponseBase:
    family = Family(index := _published(request, slug))
    sheet = factsheet_of(index, family)
    returns = [
        Column("Variant", "name"),
        Column("Level", "level", "exact"),
        *(Column(label, key, "change", minor=key != "year") for key, label in PERIODS.items()),
    ]
    if caveat := sheet.close.caveat:
        returns.append(Column("Basis", lambda _: caveat, "status"))
    risks = [Column("Variant", "name"), *(Column(label, key, "percent") for key, label in RISKS.items())]
    risks += [Column(label, name, "code") for name, label in IDENTIFIERS.items()]
    holdings = [
        Column("Security", "security", "name"),
        Column("Country", "security.country", "country"),
        Column("Weight", "weight", "percent"),
    ]
    context = readers_frame(request, index, "factsheet", family) | {
        "sheet": sheet,
        "firm": sheet.firm,
        "level_chart": sheet.series.chart(),
        "offers": [("Download as PDF", reverse("factsheet-pdf", args=[slug]))],
        "returns": Table("Returns", returns, sheet.variants),
        "risks": Table("Risk and identifiers", risks, sheet.variants),
        "holdings": Table(f"Largest of {len(sheet.holdings)} holdings", holdings, sheet.holdings[:TOP])
        if sheet.holdings
        else None,
        "has_intraday": family.has_intraday(index),
    }
    return page(request, "publication/factsheet.html", context)


@allow(ANYONE)
def factsheet_pdf(request: Request, slug: str) -> HttpResponseBase:
    sheet = factsheet_of(_published(request, slug))
    return download(as_pdf(sheet), f"{slug}-factsheet-{sheet.close.date}.pdf", "application/pdf")


@allow(ANYONE)
def levels(request: Request, slug: str) -> HttpResponseBase:
    index = _published(request, slug)
    filters = PeriodFilter(request.GET)
    del filters.fields["known"]
    context = readers_frame(request, index, "published-levels")
    table = levels_table(index, filters, context["rules"].variants, None)
    return page(request, "indices/tables.html", context | {"filters": filters, "levels": table})


@allow(ANYONE)
def intraday(request: Request, slug: str) -> HttpResponse:
    index = _published(request, slug)
    return render(
        request,
        "publication/intraday.html",
        {"index": index, "intraday": live.current(index), "rules": Family(index).rules(index)},
    )


class FileFilters(Filters):
    lookups = {"kind": "kind", "date": "date"}

    kind = forms.ChoiceField(label="File", choices=Delivery.Kind.choices)
    date = DayField(label="Day")


@allow(ANYONE)
def files(request: Request, slug: str) -> HttpResponseBase:
    index = _published(request, slug)
    filters = FileFilters(request.GET)
    columns = [
        Column("Day", "date", "date"),
        Column("Holds", "get_kind_display", link="get_absolute_url"),
        Column("File", str, "code", link="get_absolute_url", minor=True),
        Column("Version", "version", "count", minor=True),
        Column("Made", "made_at", "time", minor=True),
    ]
    rows = filters.apply(index.deliveries.order_by("-date", "kind", "-version"))
    table = Table("Daily files", columns, rows, "None yet. They follow each published close within a minute.", 50)
    return page(
        request, "indices/tables.html", readers_frame(request, index, "files") | {"filters": filters, "files": table}
    )


@allow(ANYONE)
def delivery(request: Request, pk: int) -> HttpResponseBase:
    """One daily file."""
    found = get_object_or_404(Delivery, pk=pk, index__in=Index.objects.published_to(request.user))
    return download(default_storage.open(found.path), str(found), "text/csv; charset=utf-8")


def visible_notices(person: Any) -> QuerySet[Notice]:
    return (
        Notice.objects.filter(index__in=Index.objects.published_to(person))
        .select_related("index", "firm")
        .defer("index__draft_text")
        .order_by("-pk")
    )


class NoticeFilters(Filters):
    lookups = {
        "q": ("title__icontains", "index__name__icontains"),
        "kind": "kind",
        "index": ("index__slug", "index__parent__slug"),
    }

    q = forms.CharField(label="Search")
    kind = forms.ChoiceField(choices=Notice.Kind.choices)
    index = forms.CharField(widget=forms.HiddenInput)


@allow(ANYONE)
def notices(request: Request) -> HttpResponseBase:
    filters = NoticeFilters(request.GET)
    columns = [
        Column("Issued", "issued_at", "time"),
        Column("Index", "index", "name"),
        Column("Notice", "title", "prose", link="get_absolute_url"),
        Column("Kind", "get_kind_display", minor=True),
    ]
    table = Table(
        "Notices",
        columns,
        filters.apply(visible_notices(request.user)).defer("table", "body", "divisors"),
        "No notice matches.",
        50,
    )
    return list_page(
        request, "Notices", "notices", filters=filters, offers=[("Atom feed", reverse("notice-feed"))], notices=table
    )


@allow(ANYONE)
def notice(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(visible_notices(request.user), pk=pk)
    facts = {"Index": found.index, "Kind": found.get_kind_display(), "Issued": found.issued_at}
    context = {
        "title": found.title,
        "section": "notices",
        "facts": facts,
        "prose": found.body,
        "firm": found.firm,
        "offers": [("Download as PDF", reverse("notice-pdf", args=[pk]))],
        "details": _text_table("Details", found.table),
        "divisors": _text_table("Divisors", found.divisor_table),
    }
    return page(request, "publication/notice.html", context)


def _text_table(title: str, rows: list[list[str]]) -> Table | None:
    def kind(at: int, label: str) -> str:
        return _KINDS_OF_COLUMN.get(label) or ("figure_text" if is_of_figures(rows, at) else "text")

    return (
        Table(title, [Column(label, at, kind(at, label)) for at, label in enumerate(rows[0])], rows[1:])
        if rows
        else None
    )


@allow(ANYONE)
def notice_pdf(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(visible_notices(request.user), pk=pk)
    return download(notice_as_pdf(found), f"{found.index.slug}-notice-{pk}.pdf", "application/pdf")


def _xml_safe(text: str) -> str:
    return "".join(one if one.isprintable() or one == "\n" else " " for one in text)


@allow(ANYONE)
def feed(request: Request) -> HttpResponse:
    author = _xml_safe(str(Firm.current() or "The index administrator"))
    atom = Atom1Feed("Index notices", settings.BASE_URL + reverse("notices"), "", author_name=author)
    check_query(request.GET, {*NoticeFilters.base_fields, "token"})
    for one in NoticeFilters(request.GET).apply(visible_notices(reader(request)))[:_FEED_LENGTH]:
        link = settings.BASE_URL + one.get_absolute_url()
        summary = linebreaks(_xml_safe(one.as_text), autoescape=True)  # a reader takes a summary as HTML
        atom.add_item(
            _xml_safe(str(one)), link, summary, unique_id=link, pubdate=one.issued_at, updateddate=one.issued_at
        )
    return HttpResponse(atom.writeString("utf-8"), atom.content_type)

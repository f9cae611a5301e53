"""Rendering a page, or one of its tables as a file."""

from datetime import date
from itertools import chain
from typing import Any

from django.core.exceptions import BadRequest
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.text import slugify

from indexadmin.core.downloads import csv_download, xlsx_download
from indexadmin.core.filters import Filters
from indexadmin.core.queries import check_query
from indexadmin.core.refusals import RefusalError
from indexadmin.core.searches import suggestions
from indexadmin.core.tables import Table

_EXPORTS = {"csv": csv_download, "xlsx": xlsx_download}


def page(request: HttpRequest, template: str, context: dict[str, Any], status: int = 200) -> HttpResponseBase:
    """`?export=NAME.csv` or `.xlsx` gives the table of that name, with the page's own filters and permissions.

    A page that reads more of the query than its filters names the rest in `parameters`.
    `?suggest=FIELD&typed=TEXT` gives the choices of a `SearchedField` in one of its forms.
    """
    if "suggest" in request.GET:
        return suggestions(context.values(), request.GET)
    tables = {name: value for name, value in context.items() if isinstance(value, Table)}
    for name, table in tables.items():
        table.bind(name, request)
    own = [name for one in context.values() if isinstance(one, Filters) for name in one.fields]
    own += ["known"] * ("known" in context) + [*context.get("parameters", ())]
    if own and request.method != "POST":
        check_query(request.GET, {*own, "export", *(table.page_key() for table in tables.values())})
    if "export" not in request.GET:
        return render(request, template, context | {"tables": list(tables.values())}, status=status)
    name, _, ending = request.GET["export"].partition(".")
    if name not in tables or ending not in _EXPORTS:
        raise Http404("This page has no such table.")
    rows = chain([[column.label for column in tables[name].columns]], tables[name].values())
    try:
        return _EXPORTS[ending](rows, slugify(f"{context.get('title', '')} {name}"))
    except RefusalError as refusal:
        raise BadRequest(str(refusal)) from None


def list_page(request: HttpRequest, title: str, section: str, **parts: object) -> HttpResponseBase:
    """The page that needs no template of its own: any `facts`, `prose` and `filters`, and then the tables in order."""
    return page(request, "core/list.html", {"title": title, "section": section, **parts})


def asked_day(request: HttpRequest, name: str = "date") -> date | None:
    text = request.GET.get(name, "")
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise BadRequest(f"{text!r} is not a date such as 2024-06-28.") from None
    if day and not 1901 <= day.year <= 2150:
        raise BadRequest(f"{day} is not within the years 1901 to 2150.")
    return day


class DayConverter:
    regex = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> date:
        return date.fromisoformat(value)

    def to_url(self, value: date | str) -> str:
        return str(value)

"""Choosing one of many rows that have a name and a slug, such as indices, without listing them all."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import Http404, JsonResponse, QueryDict
from django.utils.safestring import SafeString

MOST_LISTED = 30


class _SelectOrSearch(forms.Select):
    def render(self, name: str, value: Any, attrs: dict[str, Any] | None = None, renderer: Any = None) -> SafeString:
        rows = self.choices.queryset  # type: ignore[attr-defined]
        if not rows.order_by()[MOST_LISTED:].exists():
            return super().render(name, value, attrs, renderer)
        search = {"data-suggest": "choices", "autocomplete": "off", "placeholder": "Type its name"}
        return forms.TextInput(self.attrs | search).render(name, value, attrs, renderer)


class SearchedField(forms.ModelChoiceField):  # type: ignore[type-arg]
    """A list while the rows are few, and then a box that static/page.js gives suggestions. Either sends the slug."""

    widget = _SelectOrSearch

    def __init__(self, queryset: QuerySet[Any], **options: Any) -> None:
        super().__init__(queryset, to_field_name="slug", **options)


def suggestions(parts: Iterable[object], query: QueryDict) -> JsonResponse:
    """From the very field that the page would show, so nobody is offered more than they may choose."""
    fields = (one.fields.get(query.get("suggest", "")) for one in parts if isinstance(one, forms.Form))
    field = next((one for one in fields if isinstance(one, SearchedField)), None)
    if field is None or field.queryset is None:
        raise Http404("This page has no such field.")
    rows = field.queryset
    for word in query.get("typed", "").split()[:8]:
        rows = rows.filter(Q(name__icontains=word) | Q(slug__icontains=word))
    found = rows.values_list("slug", "name")[:MOST_LISTED]
    return JsonResponse({"choices": [{"id": slug, "label": name} for slug, name in found]})

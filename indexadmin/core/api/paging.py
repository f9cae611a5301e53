"""Lists as {next, results}.

A cursor holds the last row's values in the view's order, so rows that arrive meanwhile shift nothing. The framework's
own counts an offset among rows that share their first value, and goes round in circles past a thousand of them.
"""

from collections.abc import Sequence
from typing import Any

from django.core import signing
from django.db.models import Q
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import BasePagination
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

USUAL_SIZE = 100
LARGEST_SIZE = 5000


def _after(ordering: Sequence[str], values: Sequence[str]) -> Q:
    name, beyond = ordering[0].lstrip("-"), "lt" if ordering[0].startswith("-") else "gt"
    later = Q((f"{name}__{beyond}", values[0]))
    if len(ordering) == 1:
        return later
    # The first part is implied by the second, but is what lets the database start within an index.
    return Q((f"{name}__{beyond}e", values[0])) & (later | _after(ordering[1:], values[1:]))


def _size(asked: str) -> int:
    if not (asked.isascii() and asked.isdigit() and len(asked) < 10 and 1 <= int(asked) <= LARGEST_SIZE):
        raise ValidationError({"page_size": [f"This must be a whole number from 1 to {LARGEST_SIZE}."]})
    return int(asked)


class Cursor(BasePagination):
    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any]:
        size = _size(request.query_params.get("page_size") or str(USUAL_SIZE))
        signer = signing.Signer(salt=f"cursor {request.path}")
        rows = queryset.order_by(*view.ordering)
        if cursor := request.query_params.get("cursor"):
            try:
                rows = rows.filter(_after(view.ordering, signer.unsign_object(cursor)))
            except signing.BadSignature:
                raise ValidationError({"cursor": ["This is not from this list's `next`."]}) from None
        page = list(rows[: size + 1])
        self._next = None
        if len(page) > size:
            last = page[size - 1]
            names = [name.lstrip("-") for name in view.ordering]
            values = [str(last[name] if isinstance(last, dict) else getattr(last, name)) for name in names]
            self._next = replace_query_param(request.build_absolute_uri(), "cursor", signer.sign_object(values))
        return page[:size]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self._next, "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {"type": "string", "format": "uri", "nullable": True}
        return {"type": "object", "required": ["next", "results"], "properties": {"next": following, "results": schema}}

    def get_schema_operation_parameters(self, view: Any) -> list[Any]:
        size = {"type": "integer", "minimum": 1, "maximum": LARGEST_SIZE, "default": USUAL_SIZE}
        return [
            {"name": "cursor", "in": "query", "description": "As `next` gives it.", "schema": {"type": "string"}},
            {"name": "page_size", "in": "query", "schema": size},
        ]

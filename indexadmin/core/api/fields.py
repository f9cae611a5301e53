"""Fields and serializers that several apps share."""

from typing import Any

from django.db import models
from django.urls import Resolver404, resolve
from rest_framework import serializers

from indexadmin.core.api.encoding import decimal_text
from indexadmin.core.records import ExactField


class DecimalText(serializers.CharField):
    def __init__(self, max_digits: int = 0, decimal_places: int = 0, **options: Any) -> None:
        super().__init__(**options)

    def to_representation(self, value: Any) -> Any:
        return decimal_text(value)


serializers.ModelSerializer.serializer_field_mapping |= {ExactField: DecimalText, models.FloatField: DecimalText}


class PersonName(serializers.CharField):
    """A person, by their user name."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, **options)

    def to_representation(self, value: Any) -> str:
        return str(value.username)


def texts(*names: str) -> dict[str, Any]:
    return {name: serializers.CharField(allow_blank=True) for name in names}


def plain_serializer(model: type[models.Model], *names: str, **declared: Any) -> Any:
    """For a model whose fields go out as they are, followed by any that are declared."""
    meta = type("Meta", (), {"model": model, "fields": tuple(dict.fromkeys((*names, *declared)))})
    return type(f"{model.__name__}Serializer", (serializers.ModelSerializer,), {"Meta": meta, **declared})


def shape(name: str, /, **fields: Any) -> Any:
    """A serializer for what is worked out rather than stored."""
    return type(f"{name}Serializer", (serializers.Serializer,), fields)


def whole_list(name: str, /, **fields: Any) -> Any:
    """A list that always fits one page."""
    following = serializers.CharField(allow_null=True)
    return shape(f"{name}List", next=following, results=shape(name, **fields)(many=True))


def api_address(page: str) -> str | None:
    """Where the API gives what a page shows. The two share their paths."""
    address = f"/api/v1{page.partition('?')[0]}"
    try:
        view: Any = resolve(address).func
    except Resolver404:
        return None
    return address if hasattr(view.cls, "get") else None

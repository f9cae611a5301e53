"""What the API's views are made from."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from django import forms
from django.db import models
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from indexadmin.core import locks
from indexadmin.core.access import STRANGER, Roles
from indexadmin.core.models import RememberedReply
from indexadmin.core.operations import Operation
from indexadmin.core.records import ExactField
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

Row = TypeVar("Row", bound=models.Model)
_KEY = OpenApiParameter("Idempotency-Key", str, "header", description="A repeat gets the first reply and does nothing.")


class DecimalText(serializers.CharField):
    """Numbers go out as strings, with no exponent, so that no client rounds them."""

    def __init__(self, max_digits: int = 0, decimal_places: int = 0, **options: Any) -> None:
        super().__init__(**options)

    def to_representation(self, value: Any) -> str:
        return f"{Decimal(str(value)):f}"


serializers.ModelSerializer.serializer_field_mapping |= {ExactField: DecimalText, models.FloatField: DecimalText}


class PersonName(serializers.CharField):
    """A person, by their user name."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, **options)

    def to_representation(self, value: Any) -> str:
        return str(value.username)


def plain_serializer(model: type[models.Model], *names: str, **declared: Any) -> Any:
    """For a model whose fields go out as they are."""
    meta = type("Meta", (), {"model": model, "fields": names})
    return type(f"{model.__name__}Serializer", (serializers.ModelSerializer,), {"Meta": meta, **declared})


class Guarded(APIView):
    roles: ClassVar[Roles]

    @property
    def person(self) -> "User":
        return cast("User", self.request.user)

    def found(self, rows: "models.QuerySet[Row]", **lookups: Any) -> Row:
        return get_object_or_404(rows, **lookups)


class _Rows(Guarded, generics.GenericAPIView[Any]):
    def rows(self) -> Any:
        """Those that this person may see."""
        return self.serializer_class.Meta.model.objects.all()  # type: ignore[union-attr]

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            meta = getattr(self.serializer_class, "Meta", None)
            return (meta.model if meta else RememberedReply).objects.none()
        return self.rows()


class Listing(_Rows, generics.ListAPIView[Any]):
    ordering: ClassVar[tuple[str, ...]] = ("-pk",)


class Detail(_Rows, generics.RetrieveAPIView[Any]):
    pass


class _AnyAccept(BaseContentNegotiation):
    def select_parser(self, request: Request, parsers: Any) -> Any:
        return None

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


def file_route(view: Any) -> type[Guarded]:
    """A page's download, for a token too."""

    @extend_schema(operation_id=f"download_{view.__name__}", responses={(200, "*/*"): OpenApiTypes.BINARY})
    def get(self: Guarded, request: Request, **place: Any) -> Any:
        return view(request._request, **place)

    members = {
        "get": get,
        "roles": view.roles - {STRANGER},
        "content_negotiation_class": _AnyAccept,
        "__doc__": view.__doc__ or "A file.",
    }
    return type(f"{view.__name__}_file", (Guarded,), members)


class Outcome(serializers.Serializer[Any]):
    id = serializers.IntegerField(allow_null=True, help_text="Of what was made or changed. Follow a job at jobs/{id}/.")
    type = serializers.CharField()
    page = serializers.CharField()


def routes(reads: Mapping[str, type[Guarded]], operations: Iterable[type[Operation[Any]]]) -> list[URLPattern]:
    """A route that can be both read and written is one view."""
    writes = {operation.route.removesuffix("new/"): operation for operation in operations}
    return [
        path(route, _view(reads.get(route), writes.get(route)).as_view()) for route in dict.fromkeys((*writes, *reads))
    ]


def _view(read: type[Guarded] | None, operation: type[Operation[Any]] | None) -> type[Guarded]:
    if operation is None:
        assert read
        return read
    has_files = any(isinstance(field, forms.FileField) for field in operation.base_fields.values())

    @extend_schema(
        operation_id=operation.url_name.replace("-", "_"),
        summary=operation.title,
        description=operation.intro or operation.title,
        parameters=[_KEY],
        request={"multipart/form-data" if has_files else "application/json": _schema(operation)},
        responses={201: Outcome},
    )
    def post(self: Guarded, request: Request, **place: Any) -> Response:
        return _perform(operation, self.person, request, place)

    def roles_for(self: Guarded, method: str) -> Roles:
        return read.roles if read and method != "POST" else operation.allowed

    return type(f"{operation.__name__}View", (read or Guarded,), {"post": post, "roles_for": roles_for})


def _perform(operation: type[Operation[Any]], actor: "User", request: Request, place: dict[str, Any]) -> Response:
    subject = operation.find(actor, **place)
    key = request.headers.get("Idempotency-Key")
    _check_shape(operation, request.data)
    if key and (len(key) > 200 or not key.isprintable()):
        raise ParseError("An Idempotency-Key is at most 200 printable characters.")
    with change():
        if key:
            locks.lock(f"reply {actor.pk} {key}")
            fingerprint = _fingerprint(request)
            if earlier := RememberedReply.objects.filter(user=actor, key=key).first():
                if earlier.request_digest != fingerprint:
                    raise ConflictError("This Idempotency-Key was used for another request.")
                return Response(earlier.body, earlier.status)
        operation.check(actor, subject)
        form = operation.bound(actor, subject, request.data, request.FILES)
        if not form.is_valid():
            raise ValidationError({name: list(map(str, errors)) for name, errors in form.errors.items()})
        reply = form.reply(form.run())
        if key:
            kept = {name: value for name, value in reply.items() if name != "secret"}
            RememberedReply.objects.create(user=actor, key=key, request_digest=fingerprint, status=201, body=kept)
    return Response(reply, 201)


def _check_shape(operation: type[Operation[Any]], data: Any) -> None:
    """Forms expect text, as a browser sends it. JSON's numbers and flags are turned into that, and the rest refused."""
    if not isinstance(data, dict):
        raise ParseError("The body must be a JSON object.")
    for name, value in data.items() if type(data) is dict else ():
        field = operation.base_fields.get(name)
        if isinstance(field, forms.JSONField):
            data[name] = json.dumps(value)
            continue
        is_list = isinstance(field, forms.MultipleChoiceField | forms.ModelMultipleChoiceField)
        items = value if is_list and isinstance(value, list) else [value]
        if any(isinstance(item, list | dict) for item in items):
            raise ValidationError({name: ["This must be a text, a number or a flag."]})
        texts = [item if isinstance(item, str) else "" if item is None else json.dumps(item) for item in items]
        if any(text.encode(errors="ignore").decode() != text for text in texts):
            raise ValidationError({name: ["This is not valid Unicode."]})
        data[name] = texts if is_list else texts[0]


def _fingerprint(request: Request) -> str:
    fields = {name: value for name, value in cast("dict[str, Any]", request.data).items() if name not in request.FILES}
    fingerprint = hashlib.sha256(json.dumps([request.path, fields], sort_keys=True).encode())
    for file in (file for name in request.FILES for file in request.FILES.getlist(name)):
        for chunk in file.chunks():
            fingerprint.update(chunk)
        file.seek(0)
    return fingerprint.hexdigest()


def _schema(operation: type[Operation[Any]]) -> dict[str, Any]:
    required = [name for name, field in operation.base_fields.items() if field.required]
    properties = {name: _field_schema(field) for name, field in operation.base_fields.items()}
    return {"type": "object", "properties": properties} | ({"required": required} if required else {})


def _field_schema(field: forms.Field) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": "string"}
    if isinstance(field, forms.BooleanField):
        schema = {"type": "boolean"}
    elif isinstance(field, forms.DateField):
        schema["format"] = "date"
    elif isinstance(field, forms.FileField):
        schema["format"] = "binary"
    elif isinstance(field, forms.JSONField):
        schema = {}
    elif type(field) is forms.IntegerField:
        schema = {"type": "integer"}
    elif isinstance(field, forms.ChoiceField) and not isinstance(field, forms.ModelChoiceField):
        choices = [value for value, _ in field.choices if value]  # type: ignore[union-attr,misc]
        schema |= {"enum": choices} if choices else {}
    if isinstance(field, forms.MultipleChoiceField | forms.ModelMultipleChoiceField):
        schema = {"type": "array", "items": schema}
    return schema | ({"description": str(field.help_text)} if field.help_text else {})

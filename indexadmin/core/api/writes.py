"""Operations as routes: a POST does one, and OPTIONS describes it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from django import forms
from django.urls import URLPattern, path
from django.utils.crypto import salted_hmac
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ParseError
from rest_framework.request import Request
from rest_framework.response import Response

from indexadmin.core import locks
from indexadmin.core.access import SIGNED_IN, Roles
from indexadmin.core.api import bodies
from indexadmin.core.api.fields import api_address
from indexadmin.core.api.reads import Guarded
from indexadmin.core.models import RememberedReply
from indexadmin.core.operations import Operation, SecretField
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

_KEY = OpenApiParameter("Idempotency-Key", str, "header", description="A repeat gets the first reply and does nothing.")
_LONGEST_KEY = 200


class Outcome(serializers.Serializer[Any]):
    id = serializers.IntegerField(allow_null=True, help_text="Of what was made or changed.")
    type = serializers.CharField(help_text="`job` where the work goes on after the reply.")
    url = serializers.CharField(allow_null=True, help_text="Where the API gives it, or what it belongs to.")
    page = serializers.CharField()
    awaits_second_person = serializers.BooleanField(help_text="The change has no effect until another person signs it.")
    signature_request = serializers.IntegerField(allow_null=True, help_text="Its id under `signatures/`.")
    upload = serializers.IntegerField(required=False, help_text="Only for an uploaded file.")
    secret = serializers.CharField(required=False, help_text="Only for a new token, and never in a repeated reply.")


def routes(reads: Mapping[str, type[Guarded]], operations: Iterable[type[Operation[Any]]]) -> list[URLPattern]:
    """A route that can be both read and written is one view."""
    writes = {operation.route.removesuffix("new/"): operation for operation in operations}
    views = dict(reads) | {route: _view(reads.get(route), operation) for route, operation in writes.items()}
    return [path(route, view.as_view()) for route, view in views.items()]


def _view(read: type[Guarded] | None, operation: type[Operation[Any]]) -> type[Guarded]:
    has_files = any(isinstance(field, forms.FileField) for field in operation.base_fields.values())

    @extend_schema(
        operation_id=operation.url_name.replace("-", "_"),
        summary=operation.title,
        description=operation.intro or f"{operation.title}.",
        parameters=[_KEY],
        request={"multipart/form-data" if has_files else "application/json": bodies.schema_of(operation.base_fields)},
        responses={201: Outcome},
    )
    def post(self: Guarded, request: Request, **place: Any) -> Response:
        return _perform(operation, self.person, request, place)

    def options(self: Guarded, request: Request, **place: Any) -> Response:
        subject = operation.find(self.person, **place)
        refusal = operation.refusal(self.person, subject)
        fields = bodies.fitted_schema(operation.bound(self.person, subject)) if refusal is None else None
        return Response({"title": operation.title, "refusal": refusal, "body": fields})

    def roles_for(self: Guarded, method: str) -> Roles:
        return operation.allowed if method in ("POST", "OPTIONS") else read.roles if read else SIGNED_IN

    members = {"post": post, "options": options, "roles_for": roles_for, "operation": operation}
    return type((read or operation).__name__, (read or Guarded,), members | {"__doc__": read and read.__doc__})


def _perform(operation: type[Operation[Any]], actor: "User", request: Request, place: dict[str, Any]) -> Response:
    key = request.headers.get("Idempotency-Key")
    if key and (len(key) > _LONGEST_KEY or not key.isprintable()):
        raise ParseError(f"An Idempotency-Key is at most {_LONGEST_KEY} printable characters.")
    subject = operation.find(actor, **place)
    data = bodies.given(operation, request)
    with change():
        if key:
            locks.lock(f"reply {actor.pk} {key}")
            fingerprint = _fingerprint(request, _with_secrets_keyed(operation, data))
            if earlier := RememberedReply.objects.filter(user=actor, key=key).first():
                if earlier.request_digest != fingerprint:
                    raise ConflictError("This Idempotency-Key was used for another request.")
                return Response(earlier.body, earlier.status, headers={"Idempotent-Replayed": "true"})
        operation.check(actor, subject)
        form = bodies.valid_form(operation, actor, subject, data, request.FILES)
        reply = form.whole_reply(form.run())
        reply["url"] = api_address(reply["page"])
        if key:
            kept = {name: value for name, value in reply.items() if name != "secret"}
            RememberedReply.objects.create(user=actor, key=key, request_digest=fingerprint, status=201, body=kept)
    return Response(reply, 201)


def _with_secrets_keyed(operation: type[Operation[Any]], data: dict[str, Any]) -> dict[str, Any]:
    """Or a password could be guessed from its request's digest in a backup."""
    secret = [name for name in data if isinstance(operation.base_fields.get(name), SecretField)]
    return data | {name: salted_hmac("request", data[name], algorithm="sha256").hexdigest() for name in secret}


def _fingerprint(request: Request, data: dict[str, Any]) -> str:
    files = {}
    file: Any
    for name, file in request.FILES.items():
        files[name] = [file.name, hashlib.file_digest(file.file, "sha256").hexdigest()]
        file.seek(0)
    return hashlib.sha256(json.dumps([request.path, data, files], sort_keys=True).encode()).hexdigest()

"""A request's body as an operation's form, and a form as the schema of that body."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from django import forms
from django.http import QueryDict
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from indexadmin.core.operations import Operation

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

_LISTS = (forms.MultipleChoiceField, forms.ModelMultipleChoiceField)
_MOST_CHOICES = 200


def given(operation: type[Operation[Any]], request: Request) -> dict[str, Any]:
    """Forms expect text, as a browser sends it. JSON's flags and nulls are turned into that."""
    data: Any = request.data
    if isinstance(data, QueryDict):
        left_out = {*request.FILES, "csrfmiddlewaretoken"}
        return {
            name: values if isinstance(operation.base_fields.get(name), _LISTS) else values[-1]
            for name, values in data.lists()
            if name not in left_out
        }
    return {name: _as_typed(name, operation.base_fields.get(name), value) for name, value in data.items()}


def _as_typed(name: str, field: forms.Field | None, value: Any) -> str | list[str]:
    if isinstance(field, forms.JSONField):
        return json.dumps(value)
    if isinstance(field, _LISTS):
        items = value if isinstance(value, list) else [] if value is None else [value]
        return [str(_as_typed(name, None, item)) for item in items]
    if isinstance(value, list | dict):
        raise ValidationError({name: ["This must be a text, a number or a flag."]})
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def valid_form(
    operation: type[Operation[Any]], actor: "User", subject: Any, data: dict[str, Any], files: Any
) -> Operation[Any]:
    form = operation.bound(actor, subject, dict(data), files)
    # A page sends every field. A program sends what it means to change, and must not clear the rest by that.
    form.data = {
        name: field.prepare_value(form.initial[name])
        for name, field in form.fields.items()
        if not field.required and form.initial.get(name) is not None
    } | data
    errors = {name: list(map(str, messages)) for name, messages in form.errors.items()}
    for name, value in (*data.items(), *files.items()):
        if mistake := _mistake(form, name, value):
            errors[name] = [mistake]
    if errors:
        raise ValidationError(errors)
    return form


def _mistake(form: forms.Form, name: str, value: Any) -> str | None:
    """One that a form would pass over in silence, since a browser can't make it."""
    field = form.fields.get(name)
    if value == "":
        return None
    if field is None:
        return f"There is no such field here. The fields are: {', '.join(form.fields) or 'none'}."
    if isinstance(field, forms.FileField):
        return "Send a file, as multipart/form-data." if isinstance(value, str) else None
    if not isinstance(value, str | list):
        return "This is not a file's field."
    if isinstance(field, forms.BooleanField) and str(value).lower() not in ("true", "false", "on"):
        return "This must be true or false."
    return None


def schema_of(fields: Mapping[str, forms.Field]) -> dict[str, Any]:
    required = [name for name, field in fields.items() if field.required]
    properties = {name: _field_schema(field) for name, field in fields.items()}
    return {"type": "object", "properties": properties} | ({"required": required} if required else {})


def fitted_schema(form: Operation[Any]) -> dict[str, Any]:
    """For one subject: with the fields that it adds, the rows that can be chosen, and the values that stand."""
    schema = schema_of(form.fields)
    for name, field in form.fields.items():
        own = schema["properties"][name]
        if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
            rows = list(field.queryset[: _MOST_CHOICES + 1])
            choices = [{"const": str(field.prepare_value(row)), "title": str(row)} for row in rows]
            own.get("items", own).update({"oneOf": choices} if 0 < len(rows) <= _MOST_CHOICES else {})
        if not field.widget.is_hidden and (value := form[name].value()) is not None:
            own["default"] = value
    return schema


def _field_schema(field: forms.Field) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": "string"}
    hint = str(field.help_text)
    if isinstance(field, forms.BooleanField):
        schema = {"type": "boolean"}
    elif isinstance(field, forms.DateField):
        schema["format"] = "date"
    elif isinstance(field, forms.FileField):
        schema["format"] = "binary"
    elif isinstance(field, forms.JSONField):
        schema = {"type": "object", "additionalProperties": {"type": "string"}}
    elif type(field) is forms.IntegerField:
        schema = {"type": "integer"}
    elif isinstance(field, forms.ModelChoiceField):
        hint = f"By its {field.to_field_name or 'id'}. {hint}"
    elif isinstance(field, forms.ChoiceField):
        choices = [value for value, _ in field.choices if value]  # type: ignore[union-attr,misc]
        schema |= {"enum": choices} if choices else {}
    if isinstance(field, _LISTS):
        schema = {"type": "array", "items": schema}
    label = str(field.label or "")
    description = f"{label}{'.' * label[-1:].isalnum()} {hint}".strip()
    return schema | ({"description": description} if description else {})

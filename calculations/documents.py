"""Typed values that are stored as text, and often hashed."""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

from pydantic import GetPydanticSchema, TypeAdapter
from pydantic_core import core_schema

from calculations.evidence.hashing import canonical

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Document:
    """The base of a frozen dataclass. A field is not written while it has its default.

    So a new field with a default leaves the text, and the hash, of all that is already stored as they are.
    """

    @classmethod
    def from_json(cls, stored: object) -> Self:
        document: Self = _adapter(cls).validate_python(stored)
        return document

    def to_json(self) -> object:
        return _adapter(type(self)).dump_python(self, by_alias=True, exclude_defaults=True)

    @property
    def as_text(self) -> str:
        return canonical(self.to_json())


def own_json(kind: Any) -> GetPydanticSchema:
    """Annotates a field whose class has a `from_json` and a `to_json` of its own."""
    written = core_schema.plain_serializer_function_ser_schema(kind.to_json)
    return GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(kind.from_json, serialization=written)
    )

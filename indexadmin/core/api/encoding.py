"""JSON in and out."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any

from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser
from rest_framework.renderers import JSONRenderer

LARGEST_BODY = 10 * 2**20


def decimal_text(number: float | Decimal) -> str | None:
    """With no exponent. JSON has no word for a number that isn't finite."""
    return f"{Decimal(str(number)):f}" if math.isfinite(number) else None


def _with_decimal_texts(data: Any) -> Any:
    if isinstance(data, float | Decimal):
        return decimal_text(data)
    if isinstance(data, dict):
        return {name: _with_decimal_texts(value) for name, value in data.items()}
    return list(map(_with_decimal_texts, data)) if isinstance(data, list | tuple) else data


class Renderer(JSONRenderer):
    """Decimals go out as strings at any depth, so that no client rounds them."""

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        return super().render(_with_decimal_texts(data), accepted_media_type, renderer_context)


class Parser(JSONParser):
    """Numbers are kept as they were written, never as floats."""

    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Mapping[str, Any] | None = None) -> Any:
        if len(body := stream.read(LARGEST_BODY + 1)) > LARGEST_BODY:
            raise ParseError(f"A JSON body may have at most {LARGEST_BODY // 2**20} MB.")
        try:
            data = json.loads(body, parse_float=str, parse_int=str, parse_constant=str)
            json.dumps(data, ensure_ascii=False).encode()  # an escape can name half a character
        except (ValueError, RecursionError) as error:
            raise ParseError(f"The body is not valid JSON: {error}") from None
        if not isinstance(data, dict):
            raise ParseError("The body must be a JSON object.")
        return data

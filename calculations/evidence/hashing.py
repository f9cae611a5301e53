"""The exact text of a record, and its hash."""

import hashlib
import json
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any


def _plain(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}"
    raise TypeError(f"{type(value).__name__} has no place in a record")


def canonical(content: Any) -> str:
    """Stored as text rather than jsonb, which rewrites numbers, so that its hash can be checked for ever."""
    return json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False, default=_plain)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def revision_hash(proposal: int, number: int, text: str) -> str:
    return digest(canonical([proposal, number, text]))


def levels_digest(levels: Iterable[tuple[str, date | str, str, str]]) -> str:
    """Of (part, day, variant, published level), in any order."""
    return digest("".join(sorted(f"{part},{day},{variant},{level}\n" for part, day, variant, level in levels)))

"""What is dear to work out and is asked for often, kept in the cache that all processes share."""

from collections.abc import Callable
from typing import TypeVar, cast

from django.core.cache import cache

from calculations.archive.stepping import ENGINE_VERSION
from calculations.evidence.hashing import digest
from indexadmin import __version__

Result = TypeVar("Result")
_A_WEEK = 7 * 24 * 3600


def remembered(slot: str, inputs: object, work_out: Callable[[], Result]) -> Result:
    """A slot holds one result, for as long as the `repr` of its inputs stays the same. It is for showing only."""
    key, mark = f"{slot}:{__version__}:{ENGINE_VERSION}", digest(repr(inputs))
    kept_for, kept = cache.get(key, (None, None))
    if kept_for == mark:
        return cast("Result", kept)
    result = work_out()
    cache.set(key, (mark, result), _A_WEEK)
    return result

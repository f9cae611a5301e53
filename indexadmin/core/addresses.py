"""Addresses that a page needs by the hundred, or that every page does."""

from functools import cache

from django.urls import get_script_prefix, reverse

_STAND_IN = 987_654_000


def address(route: str, *keys: int | str) -> str:
    """As `reverse`, ten times as fast. It is only for ids and slugs, which need no quoting."""
    return _pattern(get_script_prefix(), route, len(keys)).format(*keys)


@cache
def _pattern(prefix: str, route: str, count: int) -> str:
    stand_ins = range(_STAND_IN, _STAND_IN + count)
    pattern = reverse(route, args=stand_ins)
    for one in stand_ins:
        pattern = pattern.replace(str(one), "{}")
    return pattern

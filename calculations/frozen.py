"""Copies of frozen values, for the few that are made anew several times at every close and review."""

from typing import TYPE_CHECKING

__all__ = ["replace"]

if TYPE_CHECKING:
    from dataclasses import replace
else:

    def replace(value: object, /, **changes: object) -> object:
        """As that of `dataclasses` in a tenth of the time, for a class with no `__post_init__` and nothing cached."""
        changed = object.__new__(type(value))
        changed.__dict__.update(value.__dict__, **changes)
        return changed

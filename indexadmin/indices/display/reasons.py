"""The engine's reasons as pages show them. As stored they are hashed, so they are put into plainer words only here."""

import re

from calculations.rulebook.clauses import marked
from indexadmin.core.formats import choice

_OVERRIDE = re.compile(r"(.*?Committee: [a-z ]+) \((.*)\)\. (By the rules: .*)", re.S)
# Such as non_core, but no part of an id, a file's name or a call.
_NAME = re.compile(r"(?<![^\s(])[a-z]+(?:_[a-z]+)+(?=[.,:;)]*(?:\s|$))")


def in_words(stored: str) -> str:
    """A member's own words stay as they were typed."""
    if found := _OVERRIDE.fullmatch(stored):
        ruling, typed, by_rule = found.groups()
        return f"{ruling}. “{typed}{'.' * typed[-1:].isalnum()}” {in_words(by_rule)}"
    return _NAME.sub(lambda name: choice(name[0]), marked(stored))

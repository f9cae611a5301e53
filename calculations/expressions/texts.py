"""How rules match texts: whatever their case and outer spaces, and however their words are joined."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import count

import numpy as np

from calculations.arrays import Texts
from calculations.currencies import MINOR_SPELLINGS

# These match only as they are written.
IDS = frozenset({"security", "company", "investee", "investor"})
_JOINS = re.compile(r"(?<=[^\s_\u2010-\u2013-])[\s_\u2010-\u2013-]+(?=[^\s_\u2010-\u2013-])")


@lru_cache(maxsize=65536)
def folded(text: str) -> str:
    """A hyphen that joins nothing stays, as in the rating A-. And GBp is not GBP."""
    text = unicodedata.normalize("NFKC", text).strip()
    return _JOINS.sub(" ", MINOR_SPELLINGS.get(text, text).casefold())


def all_folded(texts: Texts) -> Texts:
    return _each(texts, folded)


def _each(texts: Texts, change: Callable[[str], str]) -> Texts:
    """Thousands of rows share a few texts."""
    given: list[str] = texts.tolist()
    positions = dict(zip(dict.fromkeys(given), count()))
    changed = np.array(list(map(change, positions)), dtype=str)
    return changed[np.fromiter(map(positions.__getitem__, given), np.intp, len(given))]


def spelt_as(texts: Texts, spellings: Iterable[str]) -> Texts:
    """Each text as the one of `spellings` that it is, else as the first that it matches, else as it stands."""
    exact = dict.fromkeys(spellings)
    matching = {folded(spelling): spelling for spelling in reversed(exact)}
    return _each(texts, lambda text: text if text in exact else matching.get(folded(text), text))


def spelling_of(text: str, spellings: Iterable[str]) -> str:
    return str(spelt_as(np.array([text]), spellings)[0])


def unified(texts: Texts) -> Texts:
    """Texts that match, in one of their spellings."""
    spellings = {folded(text): text for text in sorted(set(texts.tolist()), reverse=True)}
    return spelt_as(texts, spellings.values())

"""Cleans cells that hold ids, codes, keywords and flags."""

import re
import unicodedata
from typing import cast

import numpy as np
import polars as pl

from calculations.currencies import MINOR_SPELLINGS

# `NA` is absent: it is a ticker, and Namibia.
BLANKS = ("n/a", "#n/a", "n.a.", "-", "--", "–", "—")

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "falsch", "nein", "faux", "non"), False),
}

# Spaces of every width, the padding of fixed-width exports, and marks that joined files leave behind.
PADDING = " \t\r\n\0\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"

# Letters whose accent is part of them, and which people type without it.
_PLAIN_LETTERS = str.maketrans("łıøđ", "liod")
_PIECE = 1 << 17


def trimmed(cells: pl.Expr) -> pl.Expr:
    text = cells.str.strip_chars(PADDING)
    return pl.when(text != "").then(text)


def snake_case(words: str) -> str:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", unicodedata.normalize("NFKC", words))
    return "_".join(re.findall(r"[^\W_]+", parted.lower()))


def plain_key(words: str) -> str:
    """Only the letters and digits, without accents or capitals."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", words).casefold().translate(_PLAIN_LETTERS)))


def distinct(cells: pl.Series) -> pl.Series:
    """The different values, as text. Streaming halves the time for a long column."""
    if cells.dtype == pl.Categorical:
        return categories_in(cells).cast(pl.String)
    return cells.to_frame().lazy().unique().drop_nulls().collect(engine="streaming").to_series().cast(pl.String)


def categories_in(cells: pl.Series) -> pl.Series:
    """The different values of a Categorical. Noting a row for each code is three times quicker than hashing."""
    cells = cells.drop_nulls()
    codes = cells.to_physical()
    rows = np.full(cast(int, codes.max() or 0) + 1, -1)
    for first in range(0, len(codes), _PIECE):
        piece = codes.slice(first, _PIECE).to_numpy()
        rows[piece] = np.arange(first, first + len(piece))
    return cells[rows[rows >= 0]]


def as_text(cells: pl.Series) -> pl.Series:
    """One spelling for text that looks the same. An id that was stored as the number 7203.0 becomes `7203`."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    changes = {text: clean for text in distinct(cells) if (clean := _one_spelling(text)) != text}
    if changes:
        return cells.cast(pl.String).replace(changes)
    return cells if cells.dtype == pl.Categorical else cells.cast(pl.String)


def _one_spelling(text: str) -> str | None:
    if text.lower() in BLANKS:
        return None
    if text.startswith('="') and text.endswith('"'):  # how exports keep a spreadsheet from dropping leading zeros
        text = text[2:-1]
    elif text.startswith("'") and text[1:].isdecimal():
        text = text[1:]
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(PADDING) or None


def as_code(text: pl.Series) -> pl.Series:
    """Upper case, without turning pence into pounds."""
    return (
        text.str.normalize("NFKC")
        .replace(MINOR_SPELLINGS | {"pence": "GBX", "Pence": "GBX", "p": "GBX"})
        .str.to_uppercase()
    )


def as_keyword(text: pl.Series) -> pl.Series:
    return text.replace({word: snake_case(word) or word for word in text.unique().drop_nulls()})

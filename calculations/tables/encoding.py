"""Turns text in any usual encoding into UTF-8."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

import polars as pl
from charset_normalizer import from_bytes

from calculations.tables.findings import Findings, RefusalError
from calculations.tables.headers import is_known

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE = 1 << 20

# Windows-1252 goes first, to win where another reads the headers the same.
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp950", "cp949", "euc_jp", "cp1251", "cp1250", "cp1254")
# Files that are said to be in these usually have a few characters of the wider one.
_WIDER = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "euc_kr": "cp949"}

# What other code pages, and UTF-8 with a stray byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ƒ„†‡ˆ‰‹›˜¤¦¨¬¯¸¹¼¾\ufffd]|[A-Za-z][£¥³¿±][a-z]|£[^\W\d]|[ÂÃ][\x80-\xbf]")


def to_utf8(content: bytes, stated: str | None, findings: Findings) -> bytes:
    """A file that shows its encoding is taken at its word, so that one option can serve a folder of mixed files."""
    encoding = _marked(content)
    if encoding is None and (content.isascii() or _first_invalid(content) is None):
        return content
    encoding = encoding or stated or _code_page(content, findings)
    if encoding is None:
        findings.undecoded = _unknown_code_page(content)
        return content.decode("ascii", errors="replace").encode()
    try:
        return _decoded(content, encoding).encode()
    except LookupError:
        raise RefusalError(f"{encoding!r} is not an encoding; --encoding takes a name such as cp1252") from None
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise RefusalError(f"the text is not valid {encoding}; save it as UTF-8 or give --encoding", row) from None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode(_WIDER.get(codecs.lookup(encoding).name, encoding))


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows in the zero half of every ASCII character.
    even = content[0:200:2]
    odd = content[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _first_invalid(content: bytes) -> int | None:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _known_headers(text: str) -> int:
    """The most known headers in any one line, of those that differ between code pages."""
    lines = (re.split(r"[,;\t|]", line) for line in text.splitlines() if not line.isascii())
    cells = ({cell.strip('" ') for cell in line if not cell.isascii() and "\ufffd" not in cell} for line in lines)
    return max((sum(len(cell) > 1 and _spelt(cell) and is_known(cell) for cell in line) for line in cells), default=0)


def _spelt(cell: str) -> bool:
    """A header's key drops signs, so `Close ¤` would pass for a word in any code page."""
    return any(letter.isalpha() and not letter.isascii() for letter in cell)


def _code_page(content: bytes, findings: Findings) -> str | None:
    """A few names are too little to tell code pages apart, so one is taken unasked only where the
    headers are words in it, or the text reads as Western.
    """
    if b"\0" in content[:1000]:
        raise RefusalError("this is not a CSV, gzip, zip, Excel or Parquet file")
    known = {page: _known_headers(content[:20_000].decode(page, errors="replace")) for page in _CODE_PAGES}
    best = max(known, key=known.__getitem__)
    if known[best] > known["cp1252"]:
        findings.note(f"The file is not UTF-8 and was read as {best}, in which its headers are words.")
        return best
    start = _first_invalid(content) or 0
    sample = content[max(start - _SAMPLE, 0) : start + _SAMPLE]
    if not _NOT_WESTERN.search(sample.decode("cp1252", errors="replace")):
        findings.note("The file is not UTF-8 and was read as Windows-1252; if accents look wrong, give --encoding.")
        return "cp1252"
    return None


def _unknown_code_page(content: bytes) -> RefusalError:
    """Shows a cell in each code page that fits, since its owner sees at once which is right."""
    start = _first_invalid(content) or 0
    sample = content[content.rfind(b"\n", 0, start) + 1 : start + _SAMPLE].rpartition(b"\n")[0] or content[-_SAMPLE:]
    guess = from_bytes(sample).best()
    readings: dict[str, str] = {}
    for page in (*_CODE_PAGES[1:], *([guess.encoding] if guess else [])):
        with suppress(UnicodeError):
            cells = re.split(r'[,;\t|"\r\n]', sample.decode(page))
            readings.setdefault(next((cell[:20] for cell in cells if not cell.isascii()), ""), page)
    hint = ", ".join(f"{page} for {cell!r}" for cell, page in readings.items() if cell and cell.isprintable())
    cause = "the text is not UTF-8; save it as UTF-8, or name its encoding with --encoding"
    return RefusalError(f"{cause}: {hint}" if hint else cause, content.count(b"\n", 0, start) + 1)


def check_decoded(texts: Iterable[pl.Series], findings: Findings) -> None:
    """A code page needn't be known for columns that aren't read, such as the names beside closes."""
    if findings.undecoded is None:
        return
    if any(text.cast(pl.String).str.contains("\ufffd").any() for text in texts):
        raise findings.undecoded
    findings.note("The file is not UTF-8, but all that was read of it is ASCII.")

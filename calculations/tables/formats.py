"""Tells a file's format from its first bytes, since names mislead, and hands it to the right reader."""

import gzip
import io
import zlib

from calculations.tables.block import Block
from calculations.tables.delimited import SAMPLE, read_delimited, read_plain_prices
from calculations.tables.findings import Findings, RefusalError
from calculations.tables.limits import check_size
from calculations.tables.parquet import read_parquet
from calculations.tables.table import ReadOptions
from calculations.tables.workbook import read_workbook

_GZIP = b"\x1f\x8b"
_CHUNK = 1 << 24

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old-style or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"<": "a web page or XML",
    b"{": "JSON",
    b"[{": "JSON",
    _GZIP: "compressed twice",
}


def read_block(content: bytes, kind: str, options: ReadOptions, findings: Findings, *, try_plain: bool = True) -> Block:
    if content.startswith(_GZIP):
        content = _gunzip(content)
        try_plain = True
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, kind, options, findings)
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    _refuse_other_formats(content)
    plain = read_plain_prices(content, content[:SAMPLE], options) if kind == "prices" and try_plain else None
    return plain or read_delimited(content, kind, options, findings)


def _refuse_other_formats(content: bytes) -> None:
    if b">,<" in content[:100]:  # headers such as <TICKER>,<DATE>,<CLOSE>
        return
    for start, what in _UNREADABLE.items():
        if content.startswith(start):
            raise RefusalError(f"the file is {what}; save the table as CSV, xlsx or Parquet")


def _gunzip(content: bytes) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(_CHUNK):
                check_size(unpacked.tell() + len(chunk), "bytes unpacked")
                unpacked.write(chunk)
    except (OSError, EOFError, zlib.error) as error:
        raise RefusalError("the gzip file is damaged or cut short") from error
    return unpacked.getvalue()

"""Tells a file's format from its first bytes, since names mislead, and hands it to the right reader."""

import gzip
import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from calculations.tables.block import Block
from calculations.tables.delimited import SAMPLE, read_delimited, read_plain_prices
from calculations.tables.encoding import to_utf8
from calculations.tables.findings import Findings, RefusalError, listing
from calculations.tables.limits import check_size
from calculations.tables.markup import markup_grids
from calculations.tables.parquet import read_parquet
from calculations.tables.table import ReadOptions
from calculations.tables.workbook import read_old_workbook, read_sheets, read_workbook

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 24

_UNREADABLE = {b"%PDF": "a PDF document", b"{": "JSON", b"[{": "JSON", _GZIP: "compressed twice"}
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".gz", ".xlsx", ".xls", ".parquet")


def read_block(content: bytes, kind: str, options: ReadOptions, findings: Findings, *, try_plain: bool = True) -> Block:
    if content.startswith(_ZIP) and (member := _unzip(content, kind, options, findings)):
        content, options = member
        try_plain = True
    if content.startswith(_GZIP):
        content = _gunzip(content)
        try_plain = True
    if content.startswith(_ZIP):
        return read_workbook(content, kind, options, findings)
    if content.startswith(_OLD_EXCEL):
        return read_old_workbook(content, kind, options, findings)
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    if _is_markup(content):
        return _read_markup(content, kind, options, findings)
    for start, what in _UNREADABLE.items():
        if content.startswith(start):
            raise RefusalError(f"the file is {what}; save the table as CSV, xlsx or Parquet")
    plain = read_plain_prices(content, content[:SAMPLE], options) if kind == "prices" and try_plain else None
    return plain or read_delimited(content, kind, options, findings)


def _is_markup(content: bytes) -> bool:
    """Headers such as <TICKER>,<DATE>,<CLOSE> are not."""
    start = content[:200].lstrip(b"\xef\xbb\xbf \t\r\n")
    return start.startswith(b"<") and not any(joint in start[:100] for joint in (b">,<", b">;<", b">\t<TI", b">\t<DA"))


def _read_markup(content: bytes, kind: str, options: ReadOptions, findings: Findings) -> Block:
    grids = markup_grids(to_utf8(content, options.encoding, findings).decode())
    if not grids:
        raise RefusalError("the file is a web page or XML without a table; save the table as CSV, xlsx or Parquet")
    # Its numbers are text, as the writer's country spells them.
    return replace(read_sheets(grids, kind, options, findings), point_is_usual=b"office:spreadsheet" in content[:2000])


def _unzip(content: bytes, kind: str, options: ReadOptions, findings: Findings) -> tuple[bytes, ReadOptions] | None:
    """The data file in an archive, and the options that are left for it. None for a workbook, which is a zip too."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names or "mimetype" in names or "xl/workbook.xml" in names:
                return None
            name = _choose_member(names, kind, options)
            findings.note(f"Read {name!r} in the archive.")
            with archive.open(name) as stream:
                return _unpacked(stream), replace(options, sheet=None) if _is_called(name, options.sheet) else options
    # zipfile raises the built-in ones for an encrypted or oddly packed archive.
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise RefusalError("the zip archive or workbook is damaged, cut short or has a password") from error


def _is_called(name: str, wanted: str | None) -> bool:
    base = PurePosixPath(name).name.casefold()
    return bool(wanted) and str(wanted).casefold() in (name.casefold(), base, base.partition(".")[0])


def _choose_member(names: list[str], kind: str, options: ReadOptions) -> str:
    files = [name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")]
    data = [name for name in files if name.lower().endswith(_DATA_SUFFIXES) and "readme" not in name.lower()] or files
    likely = [name for name in files if _is_called(name, options.sheet or kind)] or data
    if not likely:
        raise RefusalError("the zip archive is empty")
    if len(likely) > 1:
        raise RefusalError(
            f"several files in the archive could hold the {kind}: {listing(likely)}; choose one with --sheet"
        )
    return likely[0]


def _gunzip(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            return _unpacked(stream)
    except (OSError, EOFError, zlib.error) as error:
        raise RefusalError("the gzip file is damaged or cut short") from error


def _unpacked(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    unpacked = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(unpacked.tell() + len(chunk), "bytes unpacked")
        unpacked.write(chunk)
    return unpacked.getvalue()

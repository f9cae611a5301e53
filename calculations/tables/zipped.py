"""Unpacks a data folder that came as one zip. Its tables may lie at any depth, as zipping a folder adds one."""

import shutil
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from calculations.errors import InputError, Problem
from calculations.tables import instructions, limits
from calculations.tables.findings import Findings
from calculations.tables.folder import KINDS, misnaming, stem_of

MOST_ENTRIES = 10_000
_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_IF_TWO = dict.fromkeys(
    ("history", "holdings", "members"), "if they are of two indices, take both out and upload each for its own index"
)
_ENCRYPTED = 1  # among an entry's flags
# Other methods are unpacked with no bound on the memory that one read takes, or not at all.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# zipfile raises the built-in ones for an archive that is oddly packed.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Unpacked:
    paths: Mapping[str, str]  # where in the archive each file of the folder was
    left_out: tuple[str, ...]  # the files that are no table


def unpack(name: str, file: IO[bytes], folder: Path) -> Unpacked:
    """Writes the tables and any reading.toml into an empty folder, under names that the archive can't choose."""
    with _opened(name, file) as archive:
        findings = Findings()
        chosen, left_out = _sorted_out(archive, findings)
        findings.file = name
        if not chosen.keys() - {instructions.NAME} and not findings.total:
            findings.add("the zip archive holds no table; name each file after its table, as in prices.csv")
        if (size := sum(entry.file_size for entry in chosen.values())) > limits.MAX_BYTES:
            findings.add(
                f"its tables are {size:,} bytes unpacked, over the limit of {limits.MAX_BYTES:,}; "
                "send the largest in files of their own"
            )
        findings.raise_any()
        for base, entry in chosen.items():
            findings.file = str(_path_of(entry))
            _extract(archive, entry, folder / base, findings)
        findings.raise_any()
    return Unpacked({base: str(_path_of(entry)) for base, entry in chosen.items()}, tuple(left_out))


def tables_in(file: IO[bytes]) -> list[str]:
    """Going by the names in it; none where it is no zip."""
    try:
        with _opened("", file) as archive:
            return list(
                dict.fromkeys(KINDS[stem] for name in _sorted_out(archive, Findings())[0] if (stem := stem_of(name)))
            )
    except InputError:
        return []


def _opened(name: str, file: IO[bytes]) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except (*_DAMAGE, OSError):
        file.seek(0)
        cause = "the zip archive is damaged or cut short" if file.read(2) == b"PK" else "this is not a zip archive"
        raise InputError([Problem(f"{cause}; zip the data folder, and send that", name)]) from None
    names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError([Problem("this is a workbook, not a zipped folder; upload it as the table it holds", name)])
    if len(names) > MOST_ENTRIES:
        raise InputError([Problem(f"the zip archive has over {MOST_ENTRIES:,} files; zip only the data folder", name)])
    return archive


def _path_of(entry: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(entry.filename.replace("\\", "/"))  # as some programs for Windows write them


def _is_litter(path: PurePosixPath) -> bool:
    return any(part.lower() in _LITTER or (part.startswith((".", "~$")) and part != "..") for part in path.parts)


def _sorted_out(archive: zipfile.ZipFile, findings: Findings) -> tuple[dict[str, zipfile.ZipInfo], list[str]]:
    by_stem: dict[str, zipfile.ZipInfo] = {}
    left_out = []
    for entry in sorted(archive.infolist(), key=_path_of):
        if entry.filename.endswith(("/", "\\")) or _is_litter(path := _path_of(entry)):
            continue
        findings.file = str(path)
        stem = instructions.NAME if path.name.lower() == instructions.NAME else stem_of(path.name)
        if stem in by_stem:
            what = "the options" if stem == instructions.NAME else f"the {stem} table"
            findings.add(f"{_path_of(by_stem[stem])} holds {what} too; {_IF_TWO.get(stem, 'keep only one of the two')}")
        elif stem:
            by_stem[stem] = entry
        elif cause := misnaming(path.name):
            findings.add(cause)
        else:
            left_out.append(str(path))
    return {_path_of(entry).name.lower(): entry for entry in by_stem.values()}, left_out


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, target: Path, findings: Findings) -> None:
    """zipfile stops at the size that an entry declares, and its checksum then fails."""
    if entry.flag_bits & _ENCRYPTED:
        findings.add("it has a password; zip the folder again without one")
    elif entry.compress_type not in _METHODS:
        findings.add("it is packed in a way that can't be read; zip the folder again with the usual method, Deflate")
    else:
        with target.open("wb") as copy:
            try:
                with archive.open(entry) as stream:
                    shutil.copyfileobj(stream, copy)
            except _DAMAGE:
                findings.add("it is damaged within the zip archive; zip the folder again")

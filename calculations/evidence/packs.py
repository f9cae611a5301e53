"""An evidence pack: one zip of plain files, with a manifest of their hashes."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import polars as pl

from calculations.archive.inputs import POOL, STORED, Lens
from calculations.archive.journal import step_from_json
from calculations.archive.stepping import ENGINE_VERSION
from calculations.errors import CalculationError, InputError, Problem
from calculations.evidence import chain
from calculations.evidence.checking import MALFORMED, Check, Evidence, Record
from calculations.evidence.hashing import canonical, digest
from calculations.evidence.records import LevelRecord, ProposalRecord

Listings = Mapping[str, Iterable[Record]]  # further files of JSON lines, by name
# Logs these hashes as the `files` of a SEALING event, and gives the chain from its `first_event` up to that one.
Seal = Callable[[Mapping[str, str]], Iterable[Record]]

PACK_FORMAT = 2
SEALING = "pack.sealed"
_AUDIT = "audit.jsonl"
_NOT_IN_FORMAT_1 = ("calendars", "sessions", "retractions", "series", "history", "holdings")
_LARGEST_UNPACKED = 16 * 2**30
_MANIFEST = "manifest.json"
_LEVELS = pl.Schema({"step": pl.Int64, "part": pl.String, "date": pl.String, "variant": pl.String, "level": pl.String})
_INPUTS = {kind: stored.schema for kind, stored in STORED.items()} | {"pool": POOL.schema}
# A leading apostrophe keeps a spreadsheet from running a cell. One already there is doubled, so it can be undone.
_GUARDED = r"^([=+\-@\t\r'])"


def _csv(frame: pl.DataFrame) -> bytes:
    return frame.with_columns(pl.col(pl.String).str.replace(_GUARDED, "'$1")).write_csv().encode()


def _frame(content: bytes, schema: pl.Schema, added: Iterable[str] = ()) -> pl.DataFrame:
    """Columns that were added to a table since the pack was made are empty."""
    header = content.partition(b"\n")[0].decode(errors="replace").split(",")
    lacking = [name for name in added if name not in header]
    frame = pl.read_csv(content, schema={name: dtype for name, dtype in schema.items() if name not in lacking})
    frame = frame.with_columns(pl.lit(None, schema[name]).alias(name) for name in lacking).select(schema.names())
    return frame.with_columns(pl.col(pl.String).str.strip_prefix("'"))


def _lines(records: Iterable[object]) -> bytes:
    return "".join(f"{canonical(record)}\n" for record in records).encode()


def write_pack(file: IO[bytes], evidence: Evidence, listings: Listings, about: Record, seal: Seal) -> None:
    files = {
        **{f"rulebooks/version-{number}.toml": text.encode() for number, text in evidence.rulebooks.items()},
        **{f"inputs/{kind}.csv": _csv(frame) for kind, frame in evidence.inputs.items()},
        **{name: _lines(records) for name, records in listings.items()},
        "journal.jsonl": _lines(step.to_json() for step in evidence.journal),
        "decisions.jsonl": _lines(one.to_json() for one in evidence.proposals),
        "levels.csv": _csv(pl.DataFrame(evidence.levels, _LEVELS, orient="row")),
    }
    manifest: dict[str, Any] = {
        "format": PACK_FORMAT,
        "engine": ENGINE_VERSION,
        **about,
        "lens": asdict(evidence.lens),
        "period": evidence.period,
        "logged_up_to": evidence.logged_up_to,
        "files": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }
    events = list(seal(_sealed_hashes(manifest)))
    files[_AUDIT] = _lines(events)
    manifest["files"][_AUDIT] = hashlib.sha256(files[_AUDIT]).hexdigest()
    manifest["audit_head"] = {name: events[-1][name] for name in ("sequence", "hash")}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as pack:
        for name, content in {_MANIFEST: json.dumps(manifest, indent=2).encode(), **files}.items():
            pack.writestr(name, content)


def _sealed_hashes(manifest: Record) -> dict[str, str]:
    """Of all but the audit events, which the chain itself covers."""
    rest = {name: value for name, value in manifest.items() if name not in ("files", "audit_head")}
    return {name: one for name, one in manifest["files"].items() if name != _AUDIT} | {
        _MANIFEST: digest(canonical(rest))
    }


@dataclass(frozen=True)
class Verdict:
    differences: list[str]
    summary: str


def verify_pack(path: Path) -> Verdict:
    try:
        with zipfile.ZipFile(path) as pack:
            if sum(entry.file_size for entry in pack.infolist()) > _LARGEST_UNPACKED:
                raise InputError([Problem(f"it unpacks to more than {_LARGEST_UNPACKED // 2**30} GB", path.name)])
            files = {entry.filename: _read(pack, entry) for entry in pack.infolist() if not entry.is_dir()}
        manifest = json.loads(files.pop(_MANIFEST))
        if manifest["format"] not in range(1, PACK_FORMAT + 1):
            raise InputError([Problem(f"it is of format {manifest['format']}, which needs a later release", path.name)])
        if altered := list(_altered_files(files, manifest["files"])):
            return Verdict(altered, "")
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError([Problem(f"it is not an evidence pack: a zip with a {_MANIFEST}", path.name)]) from None
    differences: list[str] = []
    try:
        events = _records(files[_AUDIT])
        differences += [*_chain_breaks(events, manifest), *_unsealed(events, manifest)]
        differences += [f"When the pack was made: {one}" for one in manifest.get("differences", ())]
        evidence = _evidence(files, manifest, events)
        check = Check(evidence)
        differences += check.differences()
    except (*MALFORMED, CalculationError) as error:
        unread = f"The pack's files match its manifest, but aren't in their format: {error!r}"
        return Verdict([*differences, unread], "")
    head = manifest["audit_head"]
    summary = (
        f"{evidence.lens.index}, {' to '.join(evidence.period)}: "
        f"{len(files)} files match the manifest, and {check.replayed:,} levels replay.\n"
        f"The audit chain ends at event {head['sequence']} with "
        f"{head['hash']}; compare that with a copy held elsewhere."
    )
    return Verdict(differences, summary)


def _read(pack: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """A damaged entry reads as empty, and so is named as changed."""
    try:
        return pack.read(entry)
    except Exception:  # each kind of compression has its own errors
        return b""


def _altered_files(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name in sorted(files.keys() | hashes.keys()):
        if name not in files:
            yield f"{name} is in the manifest, but missing from the pack."
        elif name not in hashes:
            yield f"{name} is in the pack, but not in its manifest."
        elif hashlib.sha256(files[name]).hexdigest() != hashes[name]:
            yield f"{name} was changed: it doesn't have the hash that the manifest gives."


def _records(content: bytes) -> list[Record]:
    return [json.loads(line) for line in io.BytesIO(content)]


def _evidence(files: Mapping[str, bytes], manifest: Record, events: list[Record]) -> Evidence:
    lacking = _NOT_IN_FORMAT_1 if manifest["format"] == 1 else ()
    prefix, suffix = "rulebooks/version-", ".toml"
    levels = _frame(files["levels.csv"], _LEVELS).with_columns(pl.col("part").fill_null(""))
    return Evidence(
        Lens(**manifest["lens"]),
        {
            int(name.removeprefix(prefix).removesuffix(suffix)): text.decode()
            for name, text in files.items()
            if name.startswith(prefix)
        },
        {
            kind: schema.to_frame()
            if kind in lacking
            else _frame(files[f"inputs/{kind}.csv"], schema, STORED.get(kind, POOL).added)
            for kind, schema in _INPUTS.items()
        },
        list(map(step_from_json, _records(files["journal.jsonl"]))),
        [LevelRecord(**one) for one in levels.iter_rows(named=True)],
        list(map(ProposalRecord.from_json, _records(files["decisions.jsonl"]))),
        events,
        tuple(manifest["period"]),
        manifest["logged_up_to"],
    )


def _chain_breaks(events: list[Record], manifest: Record) -> Iterator[str]:
    first = events[0]
    last = events[-1]
    yield from chain.breaks(events, first["sequence"], first["previous_hash"])
    if {name: last[name] for name in ("sequence", "hash")} != manifest["audit_head"]:
        yield "The audit events don't end at the head that the manifest gives."


def _unsealed(events: list[Record], manifest: Record) -> Iterator[str]:
    """A manifest can be made to fit a changed file, but the chain can't without getting another head."""
    last = events[-1]
    if last.get("action") != SEALING:
        is_later = any(f'"{chain.SEALS}":' in event.get("details_text", "") for event in events)
        if manifest["format"] > 1 or is_later:
            yield "The audit events don't end with the one that sealed the pack."
        return
    details = json.loads(last["details_text"])
    if events[0]["sequence"] != details["first_event"]:
        yield f"The audit events don't begin with event {details['first_event']}."
    sealed, found = details["files"], _sealed_hashes(manifest)
    for name in sorted(sealed.keys() | found.keys()):
        if sealed.get(name) != found.get(name):
            yield f"{name} is not as audit event {last['sequence']} sealed it."

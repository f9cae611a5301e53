"""The watched folder, into which vendors' nightly files are dropped."""

import time
from pathlib import Path

from calculations.archive.inputs import TAKEN_OVER
from calculations.tables.folder import KINDS
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, locks, mail
from indexadmin.core.access import Role
from indexadmin.core.refusals import REFUSALS, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market import previewing, uploads
from indexadmin.market.changes import MarketChange
from indexadmin.market.models import SavedMapping, Upload
from indexadmin.signatures.kinds import are_required

# A file that changed this lately may still be arriving.
SETTLE_SECONDS = 10
_BY_INDEX = "indices"  # holds a folder for each index, by its short name
_FIRST = {"securities": 0, Upload.FOLDER: 1, "fx": 2}  # before what refers to them
_UNFINISHED = (".part", ".tmp", ".filepart")


def import_new_files(folder: Path) -> None:
    """Each file is imported and then moved to `imported` or `refused`. A crash in between only repeats a no-op."""
    with locks.session_lock("watched folder", wait=False) as is_mine:
        if not is_mine:
            return
        dropped = (*folder.iterdir(), *folder.glob(f"{_BY_INDEX}/*/*"))
        files = [file for file in dropped if file.is_file() and not file.name.startswith(".")]
        settled = [file for file in files if time.time() - file.stat().st_mtime >= SETTLE_SECONDS]
        readings = {file: _reading_of(file.name) for file in settled if file.suffix not in _UNFINISHED}
        for file in sorted(readings, key=lambda file: (_FIRST.get(readings[file].kind, len(_FIRST)), file.name)):
            refusal = _import(file, readings[file], "" if file.parent == folder else file.parent.name)
            destination = (
                file.parent / ("refused" if refusal else "imported") / f"{clock.now():%Y%m%d-%H%M%S}-{file.name}"
            )
            destination.parent.mkdir(exist_ok=True)
            if refusal:
                destination.with_name(f"{destination.name}.txt").write_text(f"{refusal}\n", encoding="utf-8")
            file.rename(destination)


def _reading_of(name: str) -> SavedMapping:
    """By the longest saved mapping's or table's name that the file's starts with. Any other zip is a data folder."""
    known = {name: SavedMapping(kind=kind, options={}) for name, kind in KINDS.items()}
    known |= {one.name.lower(): one for one in SavedMapping.objects.all()}
    prefixes = [prefix for prefix in known if name.lower().startswith(prefix)]
    other = Upload.FOLDER if name.lower().endswith(".zip") else ""
    return known[max(prefixes, key=len)] if prefixes else SavedMapping(kind=other, options={})


def _import(file: Path, reading: SavedMapping, index: str) -> str:
    kind, options = reading.kind, reading.options
    try:
        if not kind:
            raise RefusalError("Its name starts with neither a table's name, such as prices, nor a saved mapping's.")
        if index and not MarketChange.indices.exists(index):
            raise RefusalError(f"It is in the folder of {index!r}, but no index has that short name.")
        if index and kind not in TAKEN_OVER:
            raise RefusalError(f"An index's folder takes only another calculator's history and holdings, not {kind}.")
        with change(), file.open("rb") as content:
            upload = uploads.receive(None, content, file.name, kind, options, index)
            if reading.saved_by_id and are_required():  # or they could turn a vendor's terms round, and sign them
                upload.read_by = [reading.saved_by_id]
            preview = previewing.preview_of(upload)
            upload.preview = preview.to_json()
            upload.save()
            uploads.import_upload(None, lambda share: None, upload.pk, options)
            if doubts := preview.warnings:
                calculators, subject = User.objects.with_role(Role.CALCULATOR), f"{file.name} was imported with doubts"
                mail.notify(calculators, f"doubted {upload.pk}", subject, "\n".join(doubts), upload.get_absolute_url())
    except REFUSALS as refusal:
        with change():
            record("import.refused", None, f"Refused {file.name} from the watched folder", reason=str(refusal))
            key = f"refused {file.name} {file.stat().st_mtime_ns}"
            mail.notify(User.objects.with_role(Role.CALCULATOR), key, f"{file.name} was refused", str(refusal))
        return str(refusal)
    return ""

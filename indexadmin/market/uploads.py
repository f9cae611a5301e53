"""A file's way in: kept, previewed, and then imported whole."""

import io
from typing import IO, Any

from calculations.errors import InputError
from calculations.tables.limits import MAX_BYTES
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import jobs
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.models import Job
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market import folders, imports, previewing, sources
from indexadmin.market.models import SavedMapping, Upload


def receive(
    actor: User | None, file: IO[bytes], name: str, kind: str, options: dict[str, Any], index: str = ""
) -> Upload:
    if actor:
        require(actor, CALCULATORS)
    if file.seek(0, io.SEEK_END) > MAX_BYTES:
        raise RefusalError(f"{name} is over the limit of {MAX_BYTES:,} bytes; split it into smaller files.")
    return Upload.objects.create(
        name=name, sha256=sources.keep(file), kind=kind, options=options, index=index, uploaded_by=actor
    )


def check_is_open(actor: User, upload: Upload) -> None:
    require(actor, CALCULATORS)
    if upload.outcome:
        raise ConflictError("This file has been imported already.")


@change()
def start_preview(actor: User, upload: Upload, options: dict[str, Any], save_as: str = "") -> Job:
    upload = Upload.objects.select_for_update().get(pk=upload.pk)
    check_is_open(actor, upload)
    if options != upload.options:
        upload.read_by = sorted({*upload.read_by, actor.pk})
    upload.options = options
    upload.preview = {}
    upload.save()
    if save_as:
        _save_mapping(actor, save_as, {"kind": upload.kind, "options": options})
    return jobs.start(preview_upload, actor, f"Checking {upload}", upload=upload.pk)


def _save_mapping(actor: User, name: str, reading: dict[str, Any]) -> None:
    before = SavedMapping.objects.filter(name=name).values(*reading).first()
    SavedMapping.objects.update_or_create(name=name, defaults=reading | {"saved_by": actor})
    record("reference.changed", actor, f"Saved the mapping {name}", before=before, after=reading)


@jobs.job
def preview_upload(actor: User, progress: jobs.Progress, upload: int) -> str:
    found = Upload.objects.select_for_update().get(pk=upload)
    found.preview = previewing.preview_of(found).to_json()
    found.save()
    return found.get_absolute_url()


def check_may_import(actor: User, upload: Upload) -> None:
    check_is_open(actor, upload)
    preview = upload.previewed
    if preview.problems:
        raise InputError(preview.problems, preview.bad)
    if not preview.counts:
        raise ConflictError("It is still being checked.")


def start_import(actor: User, upload: Upload) -> Job:
    check_may_import(actor, upload)
    title = f"Importing {upload}"
    back = upload.get_absolute_url()
    return jobs.start(import_upload, actor, title, retry_url=back, upload=upload.pk, options=upload.options)


@jobs.job
def import_upload(actor: User | None, progress: jobs.Progress, upload: int, options: dict[str, Any]) -> str:
    found = Upload.objects.select_for_update().get(pk=upload)
    if found.options != options:
        raise ConflictError("The way that this file is read was changed after you saw its preview.")
    if not found.outcome and found.kind == Upload.FOLDER:
        found.outcome = folders.store(actor, found)
    elif not found.outcome:
        table = previewing.read(found)
        progress(0.4)
        found.outcome = imports.store(actor, table, imports.options_from_json(options), found.index, found)
    found.save()
    return found.get_absolute_url()

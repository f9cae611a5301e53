"""A data folder that came as one zip. Each of its files goes the way that it would if it were uploaded alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db.models import QuerySet

from calculations.errors import InputError, Problem
from calculations.figures import counted
from calculations.tables import Table, zipped
from calculations.tables.folder import read_folder
from indexadmin.accounts.models import User
from indexadmin.core.access import CALCULATORS, require
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.market import imports, sources
from indexadmin.market.identifiers import listings
from indexadmin.market.models import ActionVersion, Review, Upload
from indexadmin.market.store import hold_batches
from indexadmin.signatures import services as signatures
from indexadmin.signatures.models import ChangeRequest, Requests


class Folder:
    """Unpacked for the while. Use it within a change."""

    def __init__(self, upload: Upload, path: Path) -> None:
        self._upload, self._path = upload, path
        with sources.open_source(upload.sha256) as file:
            self.unpacked = zipped.unpack(upload.name, file, path)

    def _read(self, *, own_securities: bool = True) -> dict[str, Table]:
        options, known = imports.options_from_json(self._upload.options), imports.ids_for_a_folder()
        try:
            return read_folder(self._path, options, known=known, listings=listings(), own_securities=own_securities)
        except InputError as error:
            places = {**self.unpacked.paths, str(self._path): self._upload.name}
            problems = [replace(one, file=places.get(one.file, one.file)) for one in error.problems]
            raise InputError(problems, error.total) from None

    def stages(self) -> Iterator[list[Table]]:
        """The securities, and then the rest with the actions last. Store one stage before asking for the next."""
        tables = self._read()
        hold_batches()
        if securities := tables.get("securities"):
            yield [securities]
            # What still waits for a signature mustn't say whose closes the others are, or in which unit.
            if len(imports.comparison_of(securities).rows):
                tables = self._read(own_securities=False)
        rest = [part for kind, table in tables.items() if kind != "securities" for part in table.parts or (table,)]
        yield sorted(rest, key=lambda table: table.kind == "actions")

    def store(self, actor: User | None, table: Table) -> None:
        """As an upload of its own, so that whoever sent the zip has sent each file."""
        whole = self._upload
        with (self._path / table.name).open("rb") as file:
            sha256 = sources.keep(file)
        shared = {name: getattr(whole, name) for name in ("index", "uploaded_by", "uploaded_at", "read_by")}
        own = {"name": table.name, "sha256": sha256, "kind": table.kind}
        upload = Upload.objects.create(folder=whole, options=imports.options_as_json(table.options), **own, **shared)
        try:
            upload.outcome = imports.store(actor, table, table.options, whole.index, upload)
        except RefusalError as refusal:
            raise InputError([Problem(str(refusal), self.unpacked.paths[table.name])]) from None
        upload.save()


@contextmanager
def opened(upload: Upload) -> Iterator[Folder]:
    with TemporaryDirectory(prefix="indexadmin-") as path:
        yield Folder(upload, Path(path))


@change()
def store(actor: User | None, upload: Upload) -> str:
    """Says what was done."""
    with opened(upload) as folder:
        for stage in folder.stages():
            for table in stage:
                folder.store(actor, imports.with_checked_actions(table))
    outcome = [counted(len({one.name for one in upload.files.all()}), "file")]
    if left_out := folder.unpacked.left_out:
        outcome.append(f"{counted(len(left_out), 'other')} left out")
    if waiting := awaiting(upload).count():
        outcome.append(f"{counted(waiting, 'change')} {imports.WAITING}")
    return "; ".join(outcome)


def awaiting_actions(upload: Upload) -> QuerySet[ActionVersion]:
    return ActionVersion.objects.filter(upload__folder=upload, state=Review.State.AWAITING)


def awaiting(upload: Upload) -> Requests:
    """The open requests of a folder's files."""
    versions = awaiting_actions(upload).only("pk")
    keys = [one.key for one in upload.files.all()] + [one.key for one in versions]
    return ChangeRequest.objects.open().filter(key__in=keys)


def check_may_sign(actor: User, upload: Upload) -> None:
    require(actor, CALCULATORS)
    if not (first := awaiting(upload).order_by("pk").first()):
        raise ConflictError("This is no data folder of which anything awaits a second person.")
    signatures.check_may_sign(actor, first)


@change()
def sign(actor: User, upload: Upload) -> Upload:
    """All that waits, or nothing. Each file's actions become one batch."""
    hold_batches()
    check_may_sign(actor, upload)
    for file in upload.files.order_by("pk"):
        for request in ChangeRequest.objects.open().filter(key=file.key):
            signatures.sign(actor, request)
        if keys := [one.key for one in file.versions.filter(state=Review.State.AWAITING).only("pk")]:
            signatures.sign(actor, *ChangeRequest.objects.open().filter(key__in=keys))
    return upload

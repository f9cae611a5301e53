"""A backup is one tar file: the database as SQL, and every stored file."""

import gzip
import io
import json
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection

from indexadmin import __version__
from indexadmin.core.clients import client
from indexadmin.core.connections import SESSION_SETTINGS
from indexadmin.core.models import Remembered
from indexadmin.home import Home, SetupError

BACKUP_FORMAT = 1
_MANIFEST = "manifest.json"
_DATABASE = "database.sql.gz"
_FILES = "files/"
_DUMPED_AS = ("--no-owner", "--no-privileges", "--encoding=UTF8", f"--exclude-table-data={Remembered._meta.db_table}")
# Newer clients write this, and servers before PostgreSQL 17 refuse it.
_TOO_NEW = b"SET transaction_timeout = 0;\n"


def _stored_files(folder: str = "") -> Iterator[str]:
    folders, files = default_storage.listdir(folder)
    yield from (f"{folder}{name}" for name in files)
    for name in folders:
        yield from _stored_files(f"{folder}{name}/")


def _add(archive: tarfile.TarFile, name: str, content: IO[bytes]) -> None:
    entry = tarfile.TarInfo(name)
    entry.size = content.seek(0, io.SEEK_END)
    content.seek(0)
    archive.addfile(entry, content)


def back_up(target: Path, home: Home) -> int:
    """Safe while the application runs: files are never changed, and are taken after the database that names them."""
    if target.exists():
        raise SetupError(f"{target} exists already; choose another name.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise SetupError(f"Can't write {target}: {target.parent} is not a folder that can be written to.")
    with (
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as aside,
        tempfile.NamedTemporaryFile(dir=aside, delete=False) as whole,
        tempfile.TemporaryFile(dir=target.parent) as dump,
    ):
        with (
            # It sets the styles of floats, dates and intervals itself, and lifts time limits.
            client("pg_dump", *_DUMPED_AS, stdout=subprocess.PIPE) as pg_dump,
            gzip.GzipFile(fileobj=dump, mode="wb", compresslevel=4) as packed,
        ):
            assert pg_dump.stdout
            while chunk := pg_dump.stdout.read(1 << 20):
                packed.write(chunk)
        if pg_dump.returncode:
            raise SetupError("The database couldn't be dumped, so no backup was made.")
        with tarfile.open(fileobj=whole, mode="w") as archive:
            manifest = {"format": BACKUP_FORMAT, "release": __version__, "demo": home.is_demo}
            _add(archive, _MANIFEST, io.BytesIO(json.dumps(manifest).encode()))
            _add(archive, _DATABASE, dump)
            for name in (names := list(_stored_files())):
                with default_storage.open(name) as file:
                    _add(archive, _FILES + name, file)
        whole.flush()
        os.fsync(whole.fileno())
        Path(whole.name).rename(target)
    return len(names)


def restore(source: Path, home: Home) -> None:
    """Into a database with no tables. That comes last and in one transaction, so a failure can be tried again."""
    if connection.introspection.table_names():
        raise SetupError("This database is in use. Restore into a new INDEXADMIN_HOME, or an empty database.")
    try:
        with tarfile.open(source) as archive:
            manifest = json.load(_member(archive, _MANIFEST))
            if manifest["format"] != BACKUP_FORMAT:
                raise SetupError(f"{source} is of format {manifest['format']}, which needs a later release.")
            if manifest["demo"] and home.external("DATABASE_URL"):
                raise SetupError(f"{source} is of a demo, with known passwords. It can't go into an external database.")
            for name in (entry.name for entry in archive if entry.isfile() and entry.name.startswith(_FILES)):
                if ".." in PurePosixPath(name).parts:
                    raise SetupError(f"{source} names a file outside its folder: {name}")
                default_storage.delete(stored := name.removeprefix(_FILES))
                default_storage.save(stored, File(_member(archive, name)))
            if manifest["demo"]:
                home.mark_as_demo()
            _load(gzip.GzipFile(fileobj=_member(archive, _DATABASE)))
    except (tarfile.TarError, gzip.BadGzipFile, EOFError, KeyError, ValueError) as error:
        raise SetupError(f"{source} is not a whole backup: {error}") from None


def _member(archive: tarfile.TarFile, name: str) -> IO[bytes]:
    if (file := archive.extractfile(name)) is None:
        raise KeyError(name)
    return file


def _load(sql: gzip.GzipFile) -> None:
    with client(
        "psql",
        "--no-psqlrc",
        "--quiet",
        "--set=ON_ERROR_STOP=1",
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        bufsize=0,
    ) as psql:
        assert psql.stdin
        # COMMIT is sent only after the last byte has been read, so a backup that is cut short leaves nothing.
        with suppress(BrokenPipeError):
            psql.stdin.write(f"{SESSION_SETTINGS}BEGIN;\n".encode() + sql.read(4096).replace(_TOO_NEW, b""))
            while chunk := sql.read(1 << 20):
                psql.stdin.write(chunk)
            psql.stdin.write(b"\nCOMMIT;\nANALYZE;\n")
    if psql.returncode:
        raise SetupError("The database couldn't be restored, and is still empty.")

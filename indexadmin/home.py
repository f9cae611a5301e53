"""INDEXADMIN_HOME: where the embedded servers, the secret key and stored files live."""

import hashlib
import os
import pwd
import secrets
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


class SetupError(Exception):
    """Something about this machine or its settings stops a command; the message says what to do."""


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def current(cls) -> "Home":
        return cls(Path(os.environ.get("INDEXADMIN_HOME") or "~/.local/share/indexadmin").expanduser().resolve())

    def check_owner(self) -> None:
        """Another user, even root, wouldn't find the running servers, and would leave files that they can't read."""
        with suppress(OSError):
            if (owner := self.logs.stat().st_uid) != os.geteuid():
                name = next((user.pw_name for user in pwd.getpwall() if user.pw_uid == owner), owner)
                raise SetupError(f"{self.path} belongs to the user {name}. Run indexadmin as that user.")

    @property
    def has_been_used(self) -> bool:
        return self.files.is_dir() and bool(self.external("DATABASE_URL") or (self.path / "postgres").is_dir())

    def not_set_up(self) -> SetupError:
        settings = "Are INDEXADMIN_HOME and DATABASE_URL" if self.external("DATABASE_URL") else "Is INDEXADMIN_HOME"
        return SetupError(f"Nothing has been stored in {self.path}. {settings} set as for `serve`?")

    def create(self) -> None:
        self.check_owner()
        # As root, PostgreSQL runs as another user, who must pass through. All that is inside is private.
        try:
            self.path.mkdir(mode=0o711 if os.geteuid() == 0 else 0o700, parents=True, exist_ok=True)
            for folder in (self.files, self.logs):
                folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise SetupError(f"Can't use {self.path} as INDEXADMIN_HOME: {error.strerror}.") from None

    @property
    def files(self) -> Path:
        return self.path / "files"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def last_address(self) -> Path:
        return self.path / "last-address"

    @property
    def demo_marker(self) -> Path:
        return self.path / "this-is-a-demo"

    @property
    def is_demo(self) -> bool:
        return self.demo_marker.exists()

    def mark_as_demo(self) -> None:
        self.demo_marker.write_text("This folder holds fictional data and known passwords. Never serve it for real.\n")

    @property
    def sockets(self) -> Path:
        """Not inside the home, since a socket's path may have only about 100 characters."""
        digest = hashlib.sha256(bytes(self.path)).hexdigest()[:12]
        return Path("/tmp") / f"indexadmin-{os.geteuid()}-{digest}"

    def external(self, variable: str) -> str:
        """A server's address from the environment. A demo never touches a real one."""
        return "" if self.is_demo else os.environ.get(variable, "")

    @property
    def database_url(self) -> str:
        return self.external("DATABASE_URL") or f"postgres://indexadmin@/{self.sockets}/postgres/indexadmin"

    @property
    def broker_url(self) -> str:
        return self.external("CELERY_BROKER_URL") or f"redis+socket://{self.sockets}/broker/socket"

    def secret_key(self) -> str:
        file = self.path / "secret-key"
        if not file.exists():
            self.create()
            with tempfile.NamedTemporaryFile("w", dir=self.path) as fresh:
                fresh.write(secrets.token_urlsafe(50))
                fresh.flush()
                with suppress(FileExistsError):  # another process was first, and its key stands
                    file.hardlink_to(fresh.name)
        return file.read_text()

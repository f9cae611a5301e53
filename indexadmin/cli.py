"""The `indexadmin` command."""

import io
import os
import sys
from importlib import import_module

from indexadmin import __version__
from indexadmin.commands.interruption import interruptible
from indexadmin.home import Home, SetupError

_OWN = {
    "backtest": "offline",
    "reconcile": "reconciling",
    "schedule": "offline",
    "read": "reading",
    "demo": "serving",
    "serve": "serving",
    "web": "serving",
    "worker": "serving",
    "beat": "serving",
}
_NEED_NO_SERVERS = ("help", "check", "version", "collectstatic", "diffsettings", "spectacular")
_MANAGE_THE_SCHEMA = ("migrate", "makemigrations", "showmigrations", "sqlmigrate", "upgrade", "backup", "restore")
_USAGE = """\
usage: indexadmin COMMAND [--help]

With no database:
  backtest     calculate a whole history from a data folder
  reconcile    hold a backtest against another calculator's levels
  schedule     print the days of a year's reviews
  read         print a file as clean CSV, as an import would read it
  verify PACK  recompute an evidence pack

Running the application:
  demo         start everything on loopback, with fictional sample data
  serve        the same without sample data
  web, worker, beat   one kind of process, on external servers

With the database:
  load         import a data folder
  token        print a new API token for a person
  verify       check the audit chain and replay published levels
  createadmin  make an administrator
  backup, restore, upgrade

Django's own commands work too: see `indexadmin help`."""


def main() -> None:
    _speak_any_text()
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("-h", "--help", "--version"):
        print(__version__ if name == "--version" else _USAGE)
        return
    try:
        with interruptible():
            _run(name, arguments)
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from calculations import CalculationError
        from indexadmin.core.refusals import RefusalError

        if not isinstance(error, SetupError | CalculationError | RefusalError | OSError):
            raise
        message = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)


def _speak_any_text() -> None:
    """Output that is piped is data, and so UTF-8 in any locale. A terminal shows what it can."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            shown = stream.isatty() and stream.encoding != "ascii"
            stream.reconfigure(encoding=stream.encoding if shown else "utf-8", errors="backslashreplace")


def _run(name: str, arguments: list[str]) -> None:
    if name == "verify" and arguments and not arguments[0].startswith("-"):
        import_module("indexadmin.commands.packs").verify_pack(arguments)
    elif name in _OWN:
        getattr(import_module(f"indexadmin.commands.{_OWN[name]}"), name)(arguments)
    else:
        _run_with_django(name, arguments)


def _run_with_django(name: str, arguments: list[str]) -> None:
    from django.core.management import execute_from_command_line, get_commands

    from calculations.errors import suggestion
    from indexadmin.commands.database import (
        check_set_up,
        migrate,
        needing_the_database,
        record_foreign_command,
        start_django,
    )
    from indexadmin.embedded.servers import Servers

    home = Home.current()
    home.check_owner()
    wants_help = bool({"-h", "--help"} & set(arguments))
    if name == "verify" and not wants_help and not home.has_been_used:
        raise home.not_set_up()
    if name not in _NEED_NO_SERVERS and home.last_address.exists():
        # So that a printed link leads to where `serve` is.
        os.environ.setdefault("INDEXADMIN_URL", home.last_address.read_text())
    start_django()
    command_line = ["indexadmin", name, *arguments]
    if name in _NEED_NO_SERVERS or wants_help:
        execute_from_command_line(command_line)
        return
    if name not in get_commands():
        raise SetupError(f"there is no command {name!r}{suggestion(name, [*_OWN, *get_commands()]) or '.'}")
    with Servers(home), needing_the_database():
        if name == "verify":
            check_set_up(home)
        if name not in _MANAGE_THE_SCHEMA:
            migrate(home, upgrade=False)
            record_foreign_command(name)
        execute_from_command_line(command_line)

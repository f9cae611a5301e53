"""Commands that run the application: all of it, or one kind of process."""

import os
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress

from indexadmin.commands.database import is_unused, migrate, needing_the_database, start_django
from indexadmin.commands.interruption import interruptible
from indexadmin.embedded.servers import Servers, try_lock
from indexadmin.embedded.supervisor import Supervisor, end_children, listen, process_command
from indexadmin.home import Home, SetupError

_LOOPBACK = "127.0.0.1"


def demo(arguments: list[str]) -> None:
    """Start everything on loopback, with fictional sample data."""
    parser = ArgumentParser(prog="indexadmin demo", description=demo.__doc__)
    parser.add_argument("--port", type=int, default=8000)
    port = parser.parse_args(arguments).port
    home = Home.current()
    for variable in ("DATABASE_URL", "CELERY_BROKER_URL", "INDEXADMIN_URL", "EMAIL_URL"):
        os.environ.pop(variable, None)

    def prepare() -> str:
        from django.conf import settings

        from indexadmin.demo.seeding import seed, sign_ins

        # Stored files give away a home whose database is elsewhere.
        if not home.is_demo and (any(home.files.iterdir()) or not is_unused()):
            raise SetupError(f"{home.path} holds real data. For the demo, set INDEXADMIN_HOME to another folder.")
        home.mark_as_demo()
        settings.DEMO = True
        migrate(home)
        seed()
        return sign_ins()

    _run(home, _LOOPBACK, port, prepare)


def serve(arguments: list[str]) -> None:
    """Start everything, with no sample data."""
    parser = ArgumentParser(prog="indexadmin serve", description=serve.__doc__)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--host", default=_LOOPBACK, help="any other needs INDEXADMIN_URL")
    given = parser.parse_args(arguments)
    home = Home.current()
    _refuse_demo(home)
    if given.host != _LOOPBACK and "INDEXADMIN_URL" not in os.environ:
        raise SetupError("Set INDEXADMIN_URL to the address at which people reach this server.")

    def prepare() -> str:
        from indexadmin.accounts.models import User

        migrate(home)
        first = "Nobody can sign in yet. Run `indexadmin createadmin NAME --email ADDRESS`."
        return "" if User.objects.exists() else first

    _run(home, given.host, given.port, prepare)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a number from 1 up")
    return int(text)


def _one_process(role: str, arguments: list[str]) -> None:
    parser = ArgumentParser(prog=f"indexadmin {role}")
    if role == "web":
        parser.add_argument("--bind", default=f"{_LOOPBACK}:8000")
    if role != "beat":
        each = "for each queue; " if role == "worker" else ""
        parser.add_argument("--processes", type=_count, help=f"{each}default: one for each core, from two to four")
    given = vars(parser.parse_args(arguments))
    home = Home.current()
    _refuse_demo(home)
    if not (home.external("DATABASE_URL") and home.external("CELERY_BROKER_URL")):
        raise SetupError(f"`indexadmin {role}` needs DATABASE_URL and CELERY_BROKER_URL; without them, use `serve`.")
    home.create()
    start_django()
    with needing_the_database():
        migrate(home, upgrade=False)
    os.execv(sys.executable, process_command(role, **given))


def web(arguments: list[str]) -> None:
    """Run the web server alone."""
    _one_process("web", arguments)


def worker(arguments: list[str]) -> None:
    """Run the worker alone, for all queues."""
    _one_process("worker", arguments)


def beat(arguments: list[str]) -> None:
    """Run Celery's clock alone."""
    _one_process("beat", arguments)


def _refuse_demo(home: Home) -> None:
    if home.is_demo:
        raise SetupError(f"{home.path} holds a demo, with known passwords. Set INDEXADMIN_HOME to another folder.")


def _run(home: Home, host: str, port: int, prepare: Callable[[], str]) -> None:
    home.create()
    with suppress(KeyboardInterrupt), interruptible(), (home.logs / "serving.lock").open("w") as lock:
        if not try_lock(lock):
            raise SetupError(f"indexadmin is already running from {home.path}.")
        end_children(home)
        with listen(host, port) as listener, Servers(home) as servers:
            address = os.environ.setdefault("INDEXADMIN_URL", f"http://{host}:{listener.getsockname()[1]}")
            home.last_address.write_text(address)
            print(f"Starting indexadmin from {home.path}", flush=True)
            start_django()
            with needing_the_database():
                greeting = prepare()
            with Supervisor(home, servers, listener, quiet=home.is_demo) as supervisor:
                supervisor.start()
                print("\n\n".join(filter(None, ("", f"Ready at {address}/", greeting, "Ctrl-C stops it."))), flush=True)
                supervisor.watch()

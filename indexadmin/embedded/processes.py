"""Finding, awaiting and ending the processes that belong to one home."""

import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import psutil


def matching(test: Callable[[psutil.Process], bool]) -> list[psutil.Process]:
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.status() != psutil.STATUS_ZOMBIE and test(process):
                found.append(process)
    return found


def working_in(folder: Path, program: str) -> list[psutil.Process]:
    """Servers are known by their working folder. A process id on file may since have gone to another program."""
    return matching(lambda process: process.name().startswith(program) and Path(process.cwd()).is_relative_to(folder))


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def wait_for(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def end(leaders: Iterable[psutil.Process], first: signal.Signals = signal.SIGTERM, patience: float = 8) -> None:
    """Ask the leaders to stop, then kill whatever is left of them and their children."""
    everyone = []
    for leader in leaders:
        with suppress(psutil.Error):
            everyone += [leader, *leader.children(recursive=True)]
            leader.send_signal(first)
    if not wait_for(lambda: not any(map(is_alive, everyone)), patience):
        for process in everyone:
            with suppress(psutil.Error):
                process.kill()
        wait_for(lambda: not any(map(is_alive, everyone)), 5)
    psutil.wait_procs(everyone, timeout=0)  # reaps those that are our own children


def last_lines(log: Path) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-8:])

"""Ctrl-C, SIGTERM and a closed terminal all unwind a command, so that it stops what it started."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def interruptible() -> Iterator[None]:
    """Ends in KeyboardInterrupt after any of those signals, whatever a library has made of it on the way."""
    interrupted = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def try_again(unraisable: "sys.UnraisableHookArgs") -> None:
        # Python drops what is raised in a finaliser, and imports run many of those.
        if unraisable.exc_type is KeyboardInterrupt:
            signal.setitimer(signal.ITIMER_REAL, 0.01)
        else:
            sys.__unraisablehook__(unraisable)

    for number in (*_SIGNALS, signal.SIGALRM):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup's choice stands
            signal.signal(number, interrupt)
    sys.unraisablehook = try_again
    try:
        yield
    except Exception:
        if interrupted:
            raise KeyboardInterrupt from None
        raise

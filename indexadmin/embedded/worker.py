"""The worker: a Celery worker for each queue, so that no kind of work can take another's processes.

They are forked once everything is imported, and so share most of their memory and their time to start.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import time
from multiprocessing.process import BaseProcess

import polars as pl
from celery.platforms import set_pdeathsig  # type: ignore[attr-defined]

from calculations.rulebook import Rulebook
from indexadmin.celery import CLOSES, DELIVERIES, MAIL, QUEUES, SENDERS, app

log = logging.getLogger("indexadmin.worker")
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# macOS's libraries don't survive a fork.
_CONTEXT = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")


def _consume(queue: str, processes: int) -> None:
    for number in _STOPS:
        signal.signal(number, signal.SIG_DFL)
    set_pdeathsig("SIGKILL")
    if queue == CLOSES:
        # A close's tables are so small that handing them to other threads costs more than the work.
        os.environ.setdefault("POLARS_MAX_THREADS", "1")
        pl.Config.reload_env_vars()
        gc.set_threshold(20_000)  # a group's objects live until it commits, so looking sooner frees little
    at_once = {MAIL: 1, DELIVERIES: SENDERS}.get(queue, processes)
    own = ["--queues", queue, "--hostname", f"{queue}@%h", "--concurrency", str(at_once)]
    own += ["--pool", "threads"] * (queue == DELIVERIES)
    app.worker_main(["--quiet", "worker", *own, "--without-gossip", "--without-mingle", "--without-heartbeat"])


def _start(queue: str, processes: int) -> BaseProcess:
    consumer = _CONTEXT.Process(target=_consume, args=(queue, processes))
    consumer.start()
    return consumer


def run(processes: int) -> None:
    """Until asked to stop. The tasks that are under way are then finished."""
    app.loader.import_default_modules()
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # Django's, which have just been run
    Rulebook.model_rebuild()  # or each process would build its validator at its first close
    gc.freeze()  # a collection would write to the shared pages, and so copy them
    stops: list[int] = []
    for number in _STOPS:
        signal.signal(number, lambda received, _: stops.append(received))
    consumers = {queue: _start(queue, processes) for queue in QUEUES}
    while not stops:
        for queue, consumer in consumers.items():
            if not consumer.is_alive():
                log.warning("The worker of the queue %s ended; starting it again.", queue)
                consumers[queue] = _start(queue, processes)
        time.sleep(0.5)
    for consumer in consumers.values():
        consumer.terminate()
    for consumer in consumers.values():
        consumer.join()


if __name__ == "__main__":
    run(int(sys.argv[-1]))

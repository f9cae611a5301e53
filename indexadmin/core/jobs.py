"""Long work that shows its progress, and that survives a lost message or a killed worker."""

import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from django.db import InterfaceError, OperationalError, connections

from indexadmin.core import locks
from indexadmin.core.models import Job
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import REFUSALS
from indexadmin.core.transactions import change

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

Progress = Callable[[float], None]
# Takes who asked, a way to report progress and the job's arguments, and gives the address of its result.
Work = Callable[..., str]

log = logging.getLogger(__name__)
_KINDS: dict[str, Work] = {}
_MOST_ATTEMPTS = 10
# A close may be waiting for their data, so they don't queue with backtests and verifications.
_IMPORTS = ("preview_upload", "import_upload")


def job(work: Work) -> Work:
    _KINDS[work.__name__] = work
    return work


def start(work: Work, actor: "User", title: str, *, retry_url: str = "", **arguments: Any) -> Job:
    started = Job.objects.create(
        kind=work.__name__, title=title, asked_by=actor, arguments=arguments, retry_url=retry_url
    )
    _queue(started.pk, started.kind)
    return started


def queue_waiting() -> None:
    for pk, kind in Job.objects.filter(state=Job.State.WAITING).order_by("pk").values_list("pk", "kind"):
        _queue(pk, kind)


def _queue(pk: int, kind: str) -> None:
    enqueue("core.run_job" if kind in _IMPORTS else "core.run_long_job", pk)


def run(pk: int) -> None:
    with change():
        waiting = Job.objects.select_related("asked_by").filter(pk=pk, state=Job.State.WAITING)
        if not locks.try_lock(f"job {pk}") or not (found := waiting.first()):
            return
        outcome = _attempt(found)
        waiting.update(state=Job.State.FAILED if "error" in outcome else Job.State.DONE, progress=1, **outcome)


def _attempt(job: Job) -> dict[str, str]:
    if job.attempts >= _MOST_ATTEMPTS:
        return {"error": f"The worker was stopped {job.attempts} times while doing this; it may need more memory."}
    # A connection of its own, so that progress shows while the job's transaction is still open.
    aside = connections.create_connection("default")
    reported = 0.0

    def write(assignment: str, value: float) -> None:
        with aside.cursor() as cursor:
            cursor.execute(f"UPDATE core_job SET {assignment} WHERE id = %s", [value, job.pk])

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > 0.3:
            reported = time.monotonic()
            write("progress = %s", share)

    try:
        write("attempts = %s", job.attempts + 1)
        with change():
            return {"result_url": _KINDS[job.kind](job.asked_by, progress, **job.arguments)}
    except REFUSALS as refusal:
        return {"error": str(refusal)}
    except (OperationalError, InterfaceError):
        raise  # the database went away, and the next sweep tries again
    except Exception:
        log.exception("Job %s failed", job.pk)
        return {"error": f"Something went wrong that shouldn't have. Nothing was stored; the log has job {job.pk}."}
    finally:
        aside.close()

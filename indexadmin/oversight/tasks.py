from django.utils import timezone

from indexadmin.audit.commands import record_command
from indexadmin.celery import app
from indexadmin.core import clock, locks
from indexadmin.core.queue import enqueue
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.oversight import nightly
from indexadmin.oversight.nightly import marks

FROM_HOUR = 2


@app.task
def verify_nightly() -> None:
    """Asked hourly, so that a night that was missed is made up."""
    if timezone.localtime(clock.now()).hour >= FROM_HOUR:
        for pk in marks.waiting():
            enqueue("oversight.verify_one", pk)


@app.task
def verify_one(pk: int) -> None:
    """An index or, with 0, the chain, the records and the files."""
    with change():
        index = Index.objects.filter(pk=pk).first()
        if locks.try_lock(f"verifying {pk}") and not marks.has_run_today(index):
            nightly.run(index)


@app.task
def record_restoring(name: str, at: str) -> None:
    summary = f"Restored {name}. Anything done after that backup was made is not in this log"
    record_command("restore", summary, restored_at=at)

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q

from indexadmin.celery import app
from indexadmin.core import clock, locks, remembering
from indexadmin.core.queue import enqueue
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.registry import KINDS
from indexadmin.indices.ledger.family import ENGINE_MARK, lock_name
from indexadmin.indices.models import Index
from indexadmin.indices.parallel import runs as parallel_runs
from indexadmin.indices.reading import preparing
from indexadmin.indices.running import daily, intraday, together
from indexadmin.market.models import Batch

# An index that was queued this long ago and hasn't run is queued again: the message may be lost.
REQUEUE = timedelta(seconds=2 * app.conf.beat_schedule["indices.tasks.queue_due_indices"]["schedule"])


@app.task
def run_index(pk: int, through: str | None = None) -> None:
    index = Index.objects.get(pk=pk)
    if index.status == Index.Status.DRAFT:
        enqueue("indices.run_draft", pk)
    else:
        daily.run(index, date.fromisoformat(through) if through else None)


@app.task
def run_together(*keys: int) -> None:
    together.run(keys)


@app.task
def run_draft(pk: int) -> None:
    """Redrafting or applying a launch is a backtest, so this goes to their queue."""
    daily.run(Index.objects.get(pk=pk))


@app.task
def queue_due_indices() -> None:
    """In groups, so that the close spreads over all workers."""
    now = clock.now()
    at_once = [kind.content.kind for kind in KINDS if kind.moment is Moment.ON_APPROVAL]
    decided = Proposal.objects.filter(
        Q(effective_on=None) | Q(effective_on__lte=clock.today()) | Q(kind__in=at_once), state="approved"
    ).values("index")
    due = Q(due_at__lte=now) | Q(seen_batch__lt=Batch.latest()) | Q(slug__in=decided)
    due |= Q(pk__in=Index.objects.filter(slug__in=decided).values("parent"))
    # After an upgrade, the rules may give another result than the one that is being voted on.
    marked = Proposal.objects.filter(state__in=UNDECIDED).exclude(inputs_mark="")
    due |= Q(is_blocked=False, slug__in=marked.exclude(inputs_mark__startswith=ENGINE_MARK).values("index"))
    idle = Q(queued_at=None) | Q(queued_at__lte=now - REQUEUE)
    with transaction.atomic():
        # One that is being run just now is left for the next round.
        found = Index.objects.filter(due, idle, parent=None).select_for_update(skip_locked=True, no_key=True)
        names = {lock_name(pk): pk for pk in found.values_list("pk", flat=True)}
        keys = [names[name] for name in sorted(names.keys() - locks.held(names))]
        # One whose last task came to nothing may be what killed its group's process.
        smooth = Index.objects.filter(pk__in=keys, queued_at=None, is_blocked=False).exclude(status=Index.Status.DRAFT)
        grouped = set(smooth.values_list("pk", flat=True))
        Index.objects.filter(pk__in=keys).update(queued_at=now)
        together.queue(sorted(grouped))
        for pk in (one for one in keys if one not in grouped):
            enqueue("indices.run_index", pk)
        if joint.committees_with_work():
            enqueue("indices.convene_corrections")
    parallel_runs.queue_due()


@app.task
def run_parallel(pk: int) -> None:
    parallel_runs.run(pk)


@app.task
def convene_corrections() -> None:
    """For those whose run died before it could, or that have waited long enough for another index."""
    joint.convene()


@app.task
def calculate_intraday() -> None:
    """The first share of the round. Other workers take the rest."""
    shares = intraday.shares_due()
    for share in shares[1:]:
        enqueue("indices.calculate_intraday_share", share)
    for share in shares[:1]:
        intraday.calculate_round(share)


@app.task
def calculate_intraday_share(share: int) -> None:
    intraday.calculate_round(share)


@app.task
def prepare_pages() -> None:
    """It gives way to more than a group of closes, and takes about a third of one process's time at most."""
    if Index.objects.filter(queued_at__gt=clock.now() - 5 * REQUEUE).count() <= together.MOST:
        remembering.forget_the_old()
        preparing.prepare_due(app.conf.beat_schedule["indices.tasks.prepare_pages"]["schedule"] / 3)

"""How indices answer to what happens in the market's data, which knows nothing of them."""

from datetime import date
from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.known import Known
from indexadmin.market.models import Batch, Retraction
from indexadmin.market.store import batch_stored, select
from indexadmin.signatures.services import request_dropped


@receiver(batch_stored)
def _keep_settled_days(batch: Batch, **_: Any) -> None:
    """A day with a level stays. One that an entry has closed since the launch can be opened, by a correction."""
    before = batch.number - 1
    if batch.kind == "retractions":
        batch = Batch.objects.get(number=Retraction.objects.get(batch=batch.number).retracted)
    if batch.kind not in ("closures", "sessions"):
        return
    days = select(batch.kind, "batch = %s", [batch.number])["date"].unique().sort().to_list()
    reached = Index.objects.in_own_currency().filter(head__date__gte=days[0])
    for part in reached.select_related("head", "parent").defer("head__text"):
        family = Family(part)
        calendar = family.calendar(part)
        settled = [day for day in days if family.rules(part).first_day < day <= settled_day(part)]
        closed = part.closes.filter(date__in=settled).exclude(status=Close.Status.REPLACED)
        were_open = set(closed.values_list("date", flat=True))
        entered = Known.at(before).days_entered(family.root.launched_on or date.max, days[-1])
        for day in settled:
            if day in were_open and not calendar.is_open(day):
                raise ConflictError(
                    f"{part} has closed {day} already, so that stays a calculation day. "
                    "Declare a disruption of the exchange instead."
                )
            if day not in were_open and calendar.is_open(day) and day not in entered:
                raise ConflictError(f"{part} has gone past {day} without a level, so that stays a closed day.")


@receiver(batch_stored)
def _look_at_new_data(**_: Any) -> None:
    enqueue("indices.queue_due_indices")


@receiver(request_dropped)
def _look_at_held_levels(**_: Any) -> None:
    stopped = Index.objects.filter(Q(head__status=Close.Status.HELD) | Q(is_blocked=True))
    for pk, parent in stopped.values_list("pk", "parent"):
        enqueue("indices.run_index", parent or pk)

"""How indices answer to what happens in the market's data, which knows nothing of them, and to their own runs."""

from typing import Any

from django.dispatch import receiver

from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError
from indexadmin.indices import daily
from indexadmin.indices.family import Family, held_in, state_after
from indexadmin.indices.models import Close, Index
from indexadmin.market.actions import entry_declined
from indexadmin.market.models import Batch, Closure
from indexadmin.market.store import batch_stored


@receiver(batch_stored)
def _keep_settled_days_open(batch: Batch, **_: Any) -> None:
    """An index can neither go on from, nor be corrected across, a day that its calendar no longer has."""
    if batch.kind != "closures":
        return
    days = Closure.objects.filter(batch=batch.number, closed=True).values("date")
    settled = Close.objects.filter(date__in=days, status__in=(Close.Status.PUBLISHED, Close.Status.WITHHELD))
    for close in settled.select_related("index").defer("text"):
        if not Family(close.index).calendar(close.index).is_open(close.date):
            raise ConflictError(
                f"{close.index} has closed {close.date} already, so that stays a calculation day. "
                "Declare a disruption of the exchange instead."
            )


@receiver(batch_stored)
def _look_at_new_data(**_: Any) -> None:
    enqueue("indices.queue_due_indices")


@receiver(entry_declined)
def _look_at_held_levels(**_: Any) -> None:
    for pk, parent in Index.objects.filter(head__status=Close.Status.HELD).values_list("pk", "parent"):
        enqueue("indices.run_index", parent or pk)


@receiver(daily.run_finished)
def _note_holdings(family: Family, **_: Any) -> None:
    for part in family.parts.values():
        held = sorted({*held_in(part.head.state), *held_in(state_after(part.head))}) if part.head else []
        if held != part.held:
            Index.objects.filter(pk=part.pk).update(held=held)

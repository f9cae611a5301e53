"""What a correction leaves as it is: the price of a hold that went back to its event's day."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date

from django.db.models import Q

from indexadmin.core.refusals import REFUSALS
from indexadmin.indices.deciding.treatment import freezing
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import Security


def outdated(roots: Collection[str], since: date) -> Iterator[str]:
    """A warning for each such hold of these indices whose price today's data no longer gives."""
    parts = Index.objects.filter(Q(slug__in=roots) | Q(parent__slug__in=roots)).values("slug")
    events = Treatment.proposals().filter(index__in=parts, effective_on__gte=since).select_related("current")
    for proposal in events.order_by("pk"):
        content = Treatment.of(proposal)
        if not (content.held_prices or content.held_price):
            continue
        family = Family(part := index_of(proposal))
        ex_day = family.calendar(part).on_or_after(content.event.ex_date)
        days = [day for day in (content.held_from, proposal.effective_on) if day]
        closes = part.closes.filter(date__in=days).exclude(status=Close.Status.REPLACED).order_by("date", "-pk")
        for hold in (one for close in closes.distinct("date") for one in close.instructions):
            if hold.proposal == proposal.pk and hold.treatment == "hold" and hold.price:
                with suppress(*REFUSALS):  # that close has been retracted, which the correction itself shows
                    price = freezing.price_of(family, part, hold.security, ex_day, hold.day)
                    if f"{price:.10g}" != f"{hold.price:.10g}":
                        yield (
                            f"{part} holds {Security.label(hold.security)} at {hold.price:.10g} from {hold.day}, under "
                            f"proposal no. {proposal.pk}, as its price of {ex_day}. That price is now {price:.10g}, "
                            "but a correction doesn't change a hold's price."
                        )

"""The members lists that a proposal rests on, and who sent them."""

from collections.abc import Collection
from datetime import date

import polars as pl

from calculations import Rulebook
from calculations.archive.inputs import given_lists
from indexadmin.indices.ledger.family import Family
from indexadmin.market.models import Batch, Upload


def lists_read(family: Family, rulebook: Rulebook, first: date, last: date) -> dict[date, int]:
    """The batch of each list that is in force at some time between these days, by the list's date."""
    if not any(part.selection.source == "members" for part in (rulebook, *rulebook.baskets.values())):
        return {}
    lists = given_lists(family.known.table("members"), family.root.slug).filter(pl.col("date") <= last)
    batches: dict[date, int] = dict(lists.select("date", "batch").unique().rows())
    since = max((day for day in batches if day <= first), default=first)
    return {day: batch for day, batch in batches.items() if day >= since}


def senders(family: Family, rulebook: Rulebook, first: date, last: date) -> set[str]:
    """The usernames of those who uploaded or imported them."""
    return senders_of(set(lists_read(family, rulebook, first, last).values()))


def senders_of(numbers: Collection[int]) -> set[str]:
    if not numbers:
        return set()
    batches = Batch.objects.filter(number__in=numbers)
    uploads = Upload.objects.filter(sha256__in=batches.values("sha256")).exclude(outcome="")
    names = {
        *batches.values_list("stored_by__username", flat=True),
        *(person.username for upload in uploads for person in upload.authors),
    }
    return set(filter(None, names))

"""Logging who sees an index's coming members anywhere but on their proposal's own page."""

from django.db.models import Max, QuerySet

from indexadmin.accounts.models import User
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.market.models import Batch, ListedMember


def note_coming_members(person: User, index: Index) -> None:
    """For what applies the rules to today's data, and so comes to the same members as an unannounced review."""
    coming = Proposal.objects.filter(
        index__in={index.slug, index.root.slug}, kind__in=("launch", Rebalance.kind), state__in=IN_PROGRESS
    )
    for proposal in coming.select_related("current").defer("current__text").order_by("pk"):
        discussion.note_view(person, proposal)


def note_lists(person: User, batches: QuerySet[Batch]) -> None:
    """For batches and their files, of which some may be a list of members that is yet to take effect."""
    lists = ListedMember.objects.filter(batch__in=batches.filter(kind="members").values("pk"))
    for slug, day in lists.values_list("index").annotate(Max("date")):
        own = ListedMember.objects.values("index")
        readers = Index.objects.filter(slug=slug) if slug else Index.objects.exclude(slug__in=own)
        for index in readers.exclude(compositions__close__date__gte=day):
            if (rules := Family(index).rules(index)).holds_stocks and rules.selection.source == "members":
                note_coming_members(person, index)

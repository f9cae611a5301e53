"""Several indices as stored, read in as few queries as one."""

from collections import defaultdict
from collections.abc import Collection

from django.db.models import Max, OuterRef, Subquery

from indexadmin.indices.ledger.family import Family, Memo
from indexadmin.indices.models import Composition, Index, PoolEntry, RulebookVersion
from indexadmin.market.sharing import Shared


def families_of(keys: Collection[int]) -> list[Family]:
    """Call with their locks held. They are all at the latest batch."""
    entries = PoolEntry.objects.filter(index=OuterRef("pk")).values("index").annotate(last=Max("pk")).values("last")
    roots = Index.objects.filter(pk__in=keys).select_related("head", "committee", "oversight").order_by("pk")
    found = list(roots.annotate(pool_mark=Subquery(entries)))
    versions, compositions = defaultdict(list), defaultdict(list)
    for version in RulebookVersion.objects.filter(index__in=keys).order_by("number"):
        versions[version.index_id].append(version)
    for composition in Composition.objects.filter(close__in=[one.head_id for one in found]).order_by("pk"):
        compositions[composition.close_id].append(composition)
    known, families = Shared.latest(), []
    memo: Memo = {}
    for root in found:
        families.append(family := Family(root, pool_mark=root.pool_mark or 0, known=known, memo=memo))
        family.versions = versions[root.pk]
        if root.head:
            root.head.index, root.head.known_compositions = root, compositions[root.head.pk]
    return families

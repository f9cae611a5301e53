from indexadmin.core.queue import enqueue
from indexadmin.governance.kinds import Kind
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Index


def index_of(proposal: Proposal) -> Index:
    return Index.objects.get(slug=proposal.index)


class IndexKind(Kind):
    def moved_on(self, proposal: Proposal) -> None:
        index = index_of(proposal)
        enqueue("indices.run_index", index.parent_id or index.pk)

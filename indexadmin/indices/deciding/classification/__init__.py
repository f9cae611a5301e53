"""A classification: a change to the pool's candidates, or to the judgements made of them."""

from django.db.models import Q

from indexadmin.indices.deciding.classification import content, drafting, effect, operations, showing
from indexadmin.indices.deciding.kind import NO_NOTICES, IndexKind, Moment
from indexadmin.indices.deciding.operations import Reschedule
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Classification",
    content=content.Classification,
    operations=(*operations.OPERATIONS, Reschedule),
    rescheduled=drafting.rescheduled,
    moment=Moment.ON_APPROVAL,
    apply=effect.apply,
    journal=no_steps,  # each step names the last pool entry that it saw
    page=showing.page,
    notices=NO_NOTICES,  # licensees hear of the review that it feeds
    judgements=Q(),
)

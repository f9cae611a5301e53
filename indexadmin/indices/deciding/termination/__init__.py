"""The end of an index and its baskets."""

from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices
from indexadmin.indices.deciding.operations import Reschedule
from indexadmin.indices.deciding.termination import content, drafting, effect, operations, showing
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Termination",
    content=content.Termination,
    operations=(operations.ProposeTermination, Reschedule),
    rescheduled=drafting.rescheduled,
    moment=Moment.AFTER_THE_LAST_CLOSE,
    apply=effect.apply,
    journal=no_steps,
    page=showing.page,
    notices=Notices("termination", showing.notice, showing.consultation),
)

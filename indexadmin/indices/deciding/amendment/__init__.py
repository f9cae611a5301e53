"""An amendment: a new version of the rulebook, from a given day on."""

from indexadmin.indices.deciding.amendment import content, drafting, effect, operations, showing
from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices
from indexadmin.indices.deciding.operations import Reschedule, TryRulebook
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Amendment",
    content=content.Amendment,
    operations=(TryRulebook, operations.ProposeAmendment, operations.EditAmendment, Reschedule),
    rescheduled=drafting.rescheduled,
    moment=Moment.BEFORE_ITS_DAY,
    apply=effect.apply,
    journal=no_steps,  # each step names the version that it was taken under
    findings=lambda proposal: content.Amendment.of(proposal).backtest.new.findings,
    page=showing.page,
    notices=Notices("methodology", showing.notice, showing.consultation),
)

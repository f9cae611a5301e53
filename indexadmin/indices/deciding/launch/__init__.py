"""A launch: one decision approves the rulebook, the pool and any back-tested history, whole."""

from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices
from indexadmin.indices.deciding.launch import content, drafting, effect, operations, showing

KIND = IndexKind(
    label="Launch",
    content=content.Launch,
    operations=(operations.CreateIndex, operations.EditDraft, operations.ProposeLaunch),
    inputs_mark=drafting.inputs_mark,
    redrafted=drafting.redrafted,
    moment=Moment.ON_APPROVAL,
    apply=effect.apply,
    journal=effect.journal,
    findings=lambda proposal: content.Launch.of(proposal).backtest.findings,
    page=showing.page,
    notices=Notices("launch", showing.notice),
)

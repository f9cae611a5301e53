"""A correction: an input to a published level has changed, and the committee restates the levels or lets them stand."""

from indexadmin.indices.deciding.correction import content, drafting, effect, operations, showing
from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices, Occasion

KIND = IndexKind(
    label="Correction",
    content=content.Correction,
    operations=(operations.ChooseCorrection,),
    inputs_mark=drafting.inputs_mark,
    redrafted=drafting.redrafted,
    called_for={Occasion.NEW_DATA: drafting.look_for},
    moment=Moment.ON_APPROVAL,
    apply=effect.apply,
    journal=effect.journal,
    page=showing.page,
    notices=Notices("correction", showing.notice),
)

"""A rebalance: drafted by the rules on the selection day, and perhaps overridden by the committee."""

from django.db.models import Q

from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices, Occasion
from indexadmin.indices.deciding.operations import Reschedule
from indexadmin.indices.deciding.rebalance import content, drafting, effect, operations, scrutiny, showing

KIND = IndexKind(
    label="Rebalance",
    content=content.Rebalance,
    operations=(operations.OverrideSelection, Reschedule),
    called_for={Occasion.SELECTION: drafting.hold_due_reviews},
    inputs_mark=drafting.inputs_mark,
    redrafted=drafting.redrafted,
    rescheduled=drafting.rescheduled,
    moment=Moment.AFTER_THE_CLOSE,
    apply=effect.apply,
    journal=effect.journal,
    findings=scrutiny.findings,
    page=showing.page,
    notices=Notices("review", showing.notice, waits=True),
    judgements=Q(key__gt="", current__number__gt=1, current__text__contains='"overrides":[{'),
)

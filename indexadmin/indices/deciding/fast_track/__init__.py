"""A fast-track entry: a rebalance out of turn, which adds one security."""

from django.db.models import Q

from indexadmin.indices.deciding.fast_track import content, drafting, effect, operations, showing
from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices
from indexadmin.indices.deciding.operations import Reschedule
from indexadmin.indices.deciding.rebalance import scrutiny

KIND = IndexKind(
    label="Extraordinary event",
    content=content.FastTrack,
    operations=(operations.ProposeFastTrack, Reschedule),
    inputs_mark=drafting.inputs_mark,
    redrafted=drafting.redrafted,
    keep_current=drafting.keep_current,
    rescheduled=drafting.rescheduled,
    moment=Moment.AFTER_THE_CLOSE,
    apply=effect.apply,
    journal=effect.journal,
    findings=scrutiny.findings,
    page=showing.page,
    notices=Notices("extraordinary", showing.notice),
    judgements=Q(),
)

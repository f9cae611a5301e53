"""The treatment of an extraordinary event: a confirmed action that a rulebook leaves to its committee."""

from django.db.models import Q

from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices, Occasion
from indexadmin.indices.deciding.operations import Reschedule
from indexadmin.indices.deciding.treatment import content, drafting, effect, operations, showing
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Extraordinary event",
    content=content.Treatment,
    operations=(operations.ProposeEventAgain, operations.ChooseTreatment, Reschedule),
    called_for={Occasion.EVE: drafting.open_due},
    keep_current=drafting.keep_current,
    rescheduled=drafting.rescheduled,
    lapse=effect.lapse,
    moment=Moment.AT_THE_OPEN,
    apply=effect.apply,
    journal=no_steps,  # each close names the instructions that it carried out
    page=showing.page,
    notices=Notices("extraordinary", showing.notice),
    judgements=~Q(current__text__contains='"is_default":true'),
)

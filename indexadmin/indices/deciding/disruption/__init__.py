"""A disruption measure: after so many days with no level, the committee says whether to publish again."""

from django.db.models import Q

from indexadmin.indices.deciding.disruption import content, drafting, effect, operations, showing
from indexadmin.indices.deciding.kind import IndexKind, Moment, Notices, Occasion
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Disruption measure",
    content=content.DisruptionMeasure,
    operations=(operations.ChooseDisruptionMeasure,),
    called_for={Occasion.NO_LEVEL: drafting.escalate},
    moment=Moment.ON_APPROVAL,
    apply=effect.apply,
    journal=no_steps,  # it decides whether a level is published, not what it is
    page=showing.page,
    notices=Notices("disruption", showing.notice),
    judgements=Q(),
)

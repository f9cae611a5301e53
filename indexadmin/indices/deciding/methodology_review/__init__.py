"""The yearly review of a methodology. Any change that it calls for is an amendment of its own."""

from indexadmin.indices.deciding.kind import NO_NOTICES, IndexKind, Moment
from indexadmin.indices.deciding.methodology_review import content, effect, operations, showing
from indexadmin.indices.ledger.journal import no_steps

KIND = IndexKind(
    label="Methodology review",
    content=content.MethodologyReview,
    operations=(operations.ProposeReview,),
    moment=Moment.ON_APPROVAL,
    apply=effect.apply,
    journal=no_steps,
    page=showing.page,
    notices=NO_NOTICES,
)

"""Final weights that a selection party supplies in place of those that the rules give."""

from collections.abc import Iterable, Mapping

import numpy as np

from calculations.arrays import day64
from calculations.errors import CalculationError
from calculations.reviews.plan import Draft, Override
from calculations.selection.fields import Fields
from calculations.weighting.moves import Move, Weights

PARTY = "Selection party"


def supplied_weights(
    ruled: Draft, fields: Fields, supplied: Mapping[str, float], overrides: Iterable[Override]
) -> Weights:
    """Each starts from the rules' own weight. The draft's verdicts are brought into line."""
    _check(ruled, fields, supplied, overrides)
    securities, verdicts = fields.securities, ruled.verdicts
    start, final = np.zeros(len(securities)), np.zeros(len(securities))
    if ruled.weights:
        start[ruled.weights.columns] = ruled.weights.final
    final[securities.columns(supplied)] = list(supplied.values())
    differing = np.flatnonzero(verdicts.selected != (final > 0))
    for column, why in zip(differing.tolist(), verdicts.reasons_of(differing), strict=True):
        how = "takes it in, though the rules don't" if final[column] else "leaves it out, though the rules take it"
        verdicts.record([(column, bool(final[column]), f"{PARTY}: {how}. {why}")])
    columns = np.flatnonzero(start + final)
    moves = {column: [Move(PARTY, float(final[column]))] for column in columns.tolist()}
    return Weights(columns, "By the rules", start[columns], final[columns], moves, notes=ruled.questions)


def _check(ruled: Draft, fields: Fields, supplied: Mapping[str, float], overrides: Iterable[Override]) -> None:
    if fields.rulebook.holds_real_shares:
        raise CalculationError("This index holds real numbers of shares, so its weights can't be supplied.")
    eligible = ruled.verdicts.candidates & (fields.market.actions.exit_date > day64(fields.day))
    if strangers := sorted(set(supplied).difference(fields.securities.ids[eligible].tolist())):
        raise CalculationError(
            f"Only this review's candidates can have a weight, and not {', '.join(strangers)}: "
            "each is outside the pool, or has had an exit."
        )
    unselected = fields.securities.ids[~ruled.verdicts.selected & ~fields.members].tolist()
    if fields.rulebook.committee.entrants_must_pass and (entrants := sorted(supplied.keys() & set(unselected))):
        raise CalculationError(f"This rulebook takes in no stock that its rules leave out: {', '.join(entrants)}.")
    for one in overrides:
        if (one.security in supplied) != ruled.verdicts.selected[fields.securities.position[one.security]]:
            raise CalculationError(f"The supplied weights go against the committee's ruling on {one.security}.")

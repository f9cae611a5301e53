"""A review's account of itself as plain data, to be stored and shown."""

from typing import Any

import numpy as np

from calculations.arrays import Texts
from calculations.reviews.plan import Draft
from calculations.weighting.weigh import Weights


def weights_account(weights: Weights | None, ids: Texts) -> dict[str, Any]:
    if weights is None:
        return {"basis": "", "weights": {}, "limits": [], "notes": []}
    figures = zip(weights.columns.tolist(), weights.start.tolist(), weights.final.tolist(), strict=True)
    return {
        "basis": weights.basis,
        "weights": {
            str(ids[column]): {
                "start": start,
                "final": final,
                "moves": [list(move) for move in weights.moves.get(column, ())],
            }
            for column, start, final in figures
        },
        "limits": [limit._asdict() for limit in weights.limits],
        "notes": list(weights.notes),
    }


def account(draft: Draft, ids: Texts) -> dict[str, Any]:
    verdicts = draft.verdicts
    columns = np.flatnonzero(draft.verdicts.candidates)
    rulings = zip(ids[columns].tolist(), verdicts.selected[columns].tolist(), verdicts.reasons_of(columns), strict=True)
    return {
        "review": draft.review.to_json(),
        "plan": draft.plan.to_json() if draft.plan else None,
        "candidates": {security: [selected, reason] for security, selected, reason in rulings},
        "warnings": list(draft.warnings),
        "questions": list(draft.questions),
        **weights_account(draft.weights, ids),
    }

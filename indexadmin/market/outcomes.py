"""What came of an upload, as it stands now. The stored sentence is of the moment of its import."""

import re

from calculations.figures import counted
from indexadmin.market import folders
from indexadmin.market.imports import WAITING
from indexadmin.market.models import Review, Upload
from indexadmin.signatures.models import Answer

_ACTIONS = re.compile("they await a second (?:person|calculator)")  # the first release had no other second
_CHANGES = re.compile(f"[0-9,]+ changes? {WAITING}")
_ROWS = re.compile(rf"{WAITING} as request no\. ([0-9]+)")


def outcome_of(upload: Upload) -> str:
    def of_rows(said: re.Match[str]) -> str:
        answer = Answer.objects.filter(request=int(said[1])).first()
        return f"went to a second person as request no. {said[1]}, which was {answer.outcome}" if answer else said[0]

    def of_actions(said: re.Match[str]) -> str:
        states = list(upload.versions.values_list("state", flat=True))
        counts = [f"{states.count(state):,} {state.label}" for state in Review.State if state in states]
        return said[0] if set(states) <= {Review.State.AWAITING} else ", ".join(counts)

    def of_a_folder(said: re.Match[str]) -> str:
        left = folders.awaiting(upload).count()
        return f"{counted(left, 'change')} {WAITING}" if left else said[0].replace(WAITING, "went to a second person")

    if upload.kind == Upload.FOLDER:
        return _CHANGES.sub(of_a_folder, upload.outcome)
    return _ACTIONS.sub(of_actions, _ROWS.sub(of_rows, upload.outcome))

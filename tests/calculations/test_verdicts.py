import numpy as np

from calculations.selection.verdicts import Rulings, Verdicts


def test_a_reason_is_worded_once_it_is_asked_for_and_only_if_it_stands():
    worded = []

    def rule(name, columns, passed):
        return Rulings(np.array(columns), np.array(passed), lambda at: worded.append((name, columns[at])) or name)

    verdicts = Verdicts.all_in(np.ones(4, dtype=bool), "Unruled")
    verdicts.record(rule("Size", [0, 1, 2], [True, True, False]))
    verdicts.record(rule("Rank", [0, 1], [True, False]))
    verdicts.record([(2, True, "Fallback"), (0, True, "")])
    assert (verdicts.selected.tolist(), worded) == ([True, False, True, True], [])
    for _ in range(2):
        assert verdicts.reasons_of(np.arange(4)) == ["Rank. Size", "Rank", "Fallback", "Unruled"]
    assert worded == [("Size", 0), ("Rank", 0), ("Rank", 1)]

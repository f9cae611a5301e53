import numpy as np

from calculations.selection.verdicts import Rulings, Verdicts


def test_a_reason_is_worded_once_it_is_asked_for_and_only_if_it_stands():
    worded = []

    def rule(name, columns, passed):
        def why(places):
            worded.extend((name, columns[at]) for at in places)
            return [name] * len(places)

        return Rulings(np.array(columns), np.array(passed), why)

    verdicts = Verdicts.all_in(np.ones(4, dtype=bool), "Unruled")
    verdicts.record(rule("Size", [0, 1, 2], [True, True, False]))
    verdicts.record(rule("Rank", [0, 1], [True, False]))
    verdicts.record([(2, True, "Fallback"), (0, True, "")])
    assert (verdicts.selected.tolist(), worded) == ([True, False, True, True], [])
    assert (verdicts.reasons_of(np.array([3, 1])), worded) == (["Unruled", "Rank"], [("Rank", 1)])
    worded.clear()
    assert verdicts.reasons == {0: "Rank. Size", 1: "Rank", 2: "Fallback"}
    assert verdicts.reasons_of(np.arange(4)) == ["Rank. Size", "Rank", "Fallback", "Unruled"]
    assert worded == [("Size", 0), ("Rank", 0), ("Rank", 1)]

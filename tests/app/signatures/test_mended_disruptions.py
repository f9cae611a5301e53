import pytest

from indexadmin.core.refusals import ConflictError
from indexadmin.market import known
from tests.app.access.furnishing import Api
from tests.app.signatures.asking import DAY, last_batch


def declared():
    return [
        (str(first), last and str(last))
        for first, last in known.current("disruptions").sort("date")["date", "last_day"].rows()
    ]


def test_a_mistyped_disruption_is_mended(world):
    def mend(route, **days):
        with world.signed():
            return Api(world, "calculator1").post(
                f"disruptions/{last_batch('disruptions')}/{route}/", days, reason="Typo."
            )

    world.end_disruption(first := world.disrupt("security", "A", DAY), "2042-01-08")
    assert mend("end", last_day=DAY).status_code == 201
    assert declared() == [(DAY, DAY)]
    with pytest.raises(ConflictError, match="ended or mended already"):
        world.end_disruption(first, "2024-01-09")
    mend("change", first_day="2024-01-09", last_day=None)
    assert declared() == [(DAY, "2024-01-07"), ("2024-01-09", None)]
    assert "before its first" in mend("change", first_day="2024-01-12", last_day=DAY).text
    with pytest.raises(ConflictError, match="declared already, from 2024-01-09"):
        world.disrupt("security", "A", DAY)
    mend("end", last_day=DAY)
    world.disrupt("security", "A", "2024-01-09")
    assert declared()[-1] == ("2024-01-09", None)


@pytest.mark.slow
def test_a_mended_disruption_leads_to_a_correction(live):
    live.end_disruption(live.disrupt("security", "A", DAY), "2042-01-08")
    live.close(DAY, B=50.5)
    live.close("2024-01-09", A=110, B=51)
    assert live.level("2024-01-09") == "1006.00"
    Api(live, "calculator1").do_signed(f"disruptions/{last_batch('disruptions')}/end/", last_day=DAY, reason="Typo.")
    live.approve(live.proposal("restatement"))
    assert (live.level(DAY), live.level("2024-01-09")) == ("1003.00", "1056.00")

from indexadmin.core import searches
from tests.app.world import TRIO


def test_one_of_many_indices_is_chosen_by_keyboard(live, visit, monkeypatch):
    monkeypatch.setattr(searches, "MOST_LISTED", 1)
    live.launch(TRIO.replace('"Trio"', '"Larch Three"'), "second")
    auditor = visit(live, "auditor").menu("History").sees("Trio")
    auditor.field("Index").press_sequentially("larch")
    auditor.main.locator("datalist option[value=second]").wait_for(state="attached")
    auditor.field("Index").press("Enter")
    auditor.page.wait_for_url("**index=second*")
    auditor.sees("Larch Three").misses("Trio")

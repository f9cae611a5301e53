"""What each role finds in its menu, and the conveniences of every page."""

import pytest

pytestmark = pytest.mark.slow


def walk(visitor, navigation):
    """Opens each link of a menu or a row of tabs, and gives their names."""
    links = visitor.page.locator(f"{navigation} > a")
    names = links.all_text_contents()
    for address in links.evaluate_all("links => links.map((link) => link.href)"):
        visitor.go(address)
    return names


@pytest.mark.usefixtures("either_screen")
def test_an_auditor_can_open_every_page_of_the_menu_and_of_an_index(live, visit):
    live.close("2024-01-10", A=101)
    live.publish()
    auditor = visit(live, "auditor")
    assert {"Today's close", "History", "Replay and evidence", "People"} <= set(walk(auditor, ".menu"))
    assert {"Holdings", "Pool", "Methodology", "Factsheet"} <= set(walk(auditor.go("/indices/trio/"), ".tabs"))
    auditor.go("/search/?q=alder").follow("Alder Works").row("Trio")


@pytest.mark.usefixtures("either_screen")
def test_a_licensee_reads_an_index_once_it_is_licensed(live, visit):
    live.close("2024-01-08", A=102)
    live.publish()
    licensee = visit(live, "licensee").misses("Trio")
    administrator = visit(live, "admin").menu("Licences").follow("Grant a licence")
    administrator.fill({"Licensee": "Licensee", "Index": "Trio"}).press("Grant a licence").row("Licensee", "Trio")

    assert walk(licensee, ".menu") == ["Indices", "Notices", "Deliveries", "Complaints"]
    licensee.menu("Indices").follow("Trio").sees("1,010.00")
    assert walk(licensee, ".tabs") == ["Factsheet", "Levels", "Files", "Methodology", "Statement", "Notices"]


def test_a_filter_narrows_the_table_and_has_an_address(live, visit):
    calculator = visit(live, "calculator1").menu("Securities").sees("Alder Works")
    calculator.main.get_by_role("textbox").first.press_sequentially("birch")
    calculator.misses("Alder Works").sees("Birch Foods")
    calculator.go(calculator.page.url).misses("Alder Works")
    exported = calculator.download("Securities as csv").decode()
    assert "Birch Foods" in exported and "Alder Works" not in exported

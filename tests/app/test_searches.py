"""Many indices are searched, not listed."""

import pytest

from indexadmin.core import searches

TRIO = [{"id": "trio", "label": "Trio"}]


@pytest.mark.parametrize("page", ["/history/", "/calendar/", "/iosco-report/"])
def test_a_filter_lists_few_indices_and_searches_many(live, monkeypatch, page):
    browser = live.browser("auditor")
    assert '<option value="trio" selected>Trio' in browser.get(page, {"index": "trio"}).text
    assert browser.get(page, {"suggest": "index", "typed": "RI"}).json() == {"choices": TRIO}
    assert browser.get(page, {"suggest": "index", "typed": "trio oak"}).json() == {"choices": []}
    monkeypatch.setattr(searches, "MOST_LISTED", 0)
    assert 'name="index" value="trio" data-suggest="choices"' in browser.get(page, {"index": "trio"}).text


def test_only_what_the_field_offers_this_person_is_suggested(live):
    asked = {"suggest": "index", "typed": "tri"}
    assert live.browser("licensee").get("/complaints/new/", asked).json() == {"choices": []}
    assert live.browser("admin").get("/complaints/new/", asked).json() == {"choices": TRIO}
    assert live.browser("auditor").get("/history/", {"suggest": "person"}).status_code == 404

"""Creating an index from a starting point, and what shows beside its editor."""

import re
from datetime import date

import pytest
from django.utils.html import strip_tags

from calculations import parse_rulebook
from calculations.rulebook import gallery
from indexadmin.indices import setup
from indexadmin.indices.ledger import sketches
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from tests.app.world import TRIO


@pytest.fixture
def draft(world):
    return setup.create_index(world.calculator1, "new-one", world.committee, TRIO)


def shown(world, text, username="calculator1", slug="new-one"):
    reply = world.browser(username).post(f"/indices/{slug}/draft/sketch/", {"text": text})
    assert reply.status_code == 200
    return re.sub(r"\s+", " ", strip_tags(reply.content.decode().replace("<td", " <td")))


def test_it_counts_who_passes_each_rule_and_weighs_them(world, draft):
    found = sketches.sketch(Family(draft), parse_rulebook(TRIO.replace("tier == 'in'", "price > 15")))
    (choice,) = found.choices
    assert choice.day == date(2024, 1, 5)
    assert [(one.rule, one.passed, one.left_out) for one in choice.stages] == [
        ("Candidates", 5, None),
        ("Eligible", 5, 0),
        ("Tier, clause 2.1", 4, 1),
        ("Size, clause 2.2", 3, 1),
    ]
    assert choice.weights == pytest.approx({"A": 0.5, "B": 0.3, "C": 0.2})
    assert found.backtest.levels == [1000] * 4


def test_it_shows_the_text_as_typed_and_saves_nothing(world, draft):
    assert "Alder Works A 62.50% Birch Foods B 37.50%" in shown(world, TRIO.replace("count = 3", "count = 2"))
    assert Index.objects.get().draft_text == TRIO


def test_today_s_selection_shows_even_where_the_history_fails(world, draft):
    text = shown(world, TRIO.replace("2024-01-02", "2019-01-02"))
    assert "What it selects on 2024-01-05" in text and "There is no backtest." in text


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("count = 3", "count = ", "once it is valid"), ("tier == 'in'", "price > 1000", "No security is selected")],
)
def test_it_says_why_there_is_nothing_to_show(world, draft, old, new, said):
    assert said in shown(world, TRIO.replace(old, new))


def test_it_never_shows_the_coming_members_of_a_live_index(live):
    text = shown(live, TRIO, slug=live.index.slug)
    assert "has been launched" in text and "Alder" not in text


def test_it_is_for_the_index_s_own_people(world, draft):
    assert world.browser("outsider").post("/indices/new-one/draft/sketch/", {"text": TRIO}).status_code == 404


def test_a_starting_point_takes_its_name_and_a_start_that_the_prices_allow(world):
    form = {"shipped": "equal-weight", "name": 'Our "Forty"', "committee": world.committee.pk}
    reply = world.browser("member1").post("/indices/new/", form)
    assert reply.url == "/indices/our-forty/draft/"
    text = Index.objects.get().draft_text
    rulebook = parse_rulebook(text)
    assert (rulebook.name, rulebook.start) == ('Our "Forty"', date(2024, 1, 5))
    assert text.splitlines()[0] == gallery.text("equal-weight").splitlines()[0]

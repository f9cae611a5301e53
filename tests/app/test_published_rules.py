"""The rules, their calendar and their consultations, as a licensee reads them."""

from collections import defaultdict
from datetime import date

import pytest

from calculations import Rulebook, parse_rulebook
from calculations.rulebook import shipped_names, shipped_text
from indexadmin.accounts.firm import set_firm
from indexadmin.core.pdf import printable
from indexadmin.governance import discussion
from indexadmin.indices import setup
from indexadmin.indices.display.methodology import Methodology
from tests.app.access.furnishing import Api
from tests.app.access.routes import text_of
from tests.app.deciding import amend, reject, rescind
from tests.app.test_amendments import amend as consult
from tests.app.world import TRIO
from tests.calculations.tiny import rulebook_text

FOUR = TRIO.replace("count = 3", "count = 4").replace("third wednesday", "fourth friday")
PATHS = ("methodology/", "methodology.pdf", "schedule/", "consultations/", "methodology/?version=2")


@pytest.fixture
def licensed(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    live.beat()
    live.publish()
    return live


def read(world, path, username="licensee"):
    return text_of(world.browser(username).get(f"/indices/trio/{path}"))


def all_read(world):
    """Less the token of the form that signs one out."""
    browser = world.browser("licensee")
    pages = {path: text_of(browser.get(f"/indices/trio/{path}")).split("</nav>", 1)[-1] for path in PATHS}
    paths = (*PATHS, "methodology/versions/")
    return pages | {f"api {path}": text_of(browser.get(f"/api/v1/indices/trio/{path}")) for path in paths}


def effective_days(world):
    return [one["effective"] for one in Api(world, "licensee").read("indices/trio/schedule/")["reviews"][:2]]


def test_the_guideline_has_the_rules_the_calendar_and_the_firm(licensed):
    set_firm(licensed.admin, "Fictional Indices", "No advice <b>at all</b>.")
    guideline = read(licensed, "methodology.pdf")
    for words in ("The 3 with the highest", "L = M / D", "Rights issue", "may include", "2024-02-21", "version 1"):
        assert words in guideline
    assert ("Fictional Indices" in guideline, "No advice <b>at all</b>." in guideline) == (True, True)
    assert "No advice &lt;b&gt;at all" in read(licensed, "methodology/")


def test_the_rules_are_for_licensees_and_for_anyone_only_once_public(live):
    def statuses(username):
        return {live.browser(username).get(f"/indices/trio/{path}").status_code for path in PATHS[:-1]}

    assert [statuses(one) for one in (None, "licensee", "outsider", "member1")] == [{404}, {404}, {404}, {200}]
    setup.change_settings(live.calculator1, live.index, is_public=True)
    assert statuses(None) == statuses("licensee") == {200}
    assert live.browser().get("/indices/trio/methodology/?download").status_code == 404
    assert [one for one in ("[[reviews]]", "/proposals/") if one in read(live, "methodology/", None)] == []
    assert read(live, "methodology/?download", "member1") == TRIO


def test_an_amendment_leaves_no_trace_until_it_is_announced(licensed):
    before = all_read(licensed)
    amendment = amend(licensed, FOUR, "2024-02-01", approve=False)
    licensed.publish()
    assert all_read(licensed) == before
    licensed.approve(amendment)
    assert all_read(licensed) == before
    assert effective_days(licensed) == ["2024-01-17", "2024-02-21"]

    licensed.publish()
    assert effective_days(licensed) == ["2024-01-17", "2024-02-23"]
    assert "The 3 with the highest" in read(licensed, "methodology/")
    assert "The 4 with the highest" in read(licensed, "methodology.pdf?version=2")
    versions = Api(licensed, "licensee").rows("indices/trio/methodology/versions/")
    assert [(one["number"], one["status"]) for one in versions] == [(2, "announced"), (1, "in force")]

    licensed.approve(rescind(licensed, amendment))
    assert effective_days(licensed) == ["2024-01-17", "2024-02-21"]


def test_the_rules_in_force_change_on_their_day_and_the_earlier_stay_readable(licensed):
    def ranked(**query):
        lines = Api(licensed, "licensee").rows("indices/trio/methodology/", **query)
        return next(one["text"] for one in lines if one["name"] == "Size")[:5]

    amend(licensed, FOUR, "2024-01-08")
    licensed.publish()
    licensed.at("2024-01-08", 9)  # before its first day is calculated
    assert (ranked(), ranked(version=1)) == ("The 4", "The 3")
    licensed.close("2024-01-08", A=101)
    assert (ranked(), ranked(version=1)) == ("The 4", "The 3")
    assert "It was replaced by version 2 on 2024-01-08" in read(licensed, "methodology/?version=1")


def test_a_day_that_the_committee_has_moved_shows_only_once_announced(licensed):
    licensed.close("2024-01-10", A=101)
    review = licensed.proposal("rebalance")
    licensed.at("2024-01-17", 9)
    moved = {"revision": review.revision.hash, "effective_on": "2024-01-19", "reason": "No quorum."}
    Api(licensed, "calculator1").do(f"proposals/{review.pk}/effective-day/", moved)
    licensed.approve(review)
    assert effective_days(licensed)[0] == "2024-01-17"
    licensed.publish()
    assert effective_days(licensed)[0] == "2024-01-19"
    licensed.at("2024-01-18")
    assert effective_days(licensed)[0] == "2024-01-19"


def test_so_does_the_end_of_the_calendar_at_a_termination(licensed):
    Api(licensed, "calculator1").do("indices/trio/termination/", last_day="2024-01-31", rationale="No users.")
    licensed.approve(licensed.proposal("termination"))
    assert effective_days(licensed) == ["2024-01-17", "2024-02-21"]
    licensed.publish()
    assert effective_days(licensed) == ["2024-01-17"]


@pytest.mark.parametrize(("outcome", "day"), [("adopted", "2024-02-01"), ("not adopted", None)])
def test_a_consultation_is_told_with_its_outcome_but_not_its_respondents(licensed, outcome, day):
    def told():
        (one,) = Api(licensed, "licensee").rows("indices/trio/consultations/")
        return one["until"], one["outcome"], one["responses"], one["effective_on"]

    amendment = consult(licensed, FOUR, date(2024, 2, 1), date(2024, 1, 6), "calculator1")
    licensed.publish()
    discussion.record_response(licensed.member3, amendment, "Hush Capital", "Hush, we object.")
    discussion.comment(licensed.member1, amendment, "Hush.")
    assert told() == ("2024-01-06", "open", None, None)
    licensed.at("2024-01-07")
    licensed.approve(amendment) if day else reject(licensed, amendment)
    assert told() == ("2024-01-06", "awaiting a decision", None, None)
    assert licensed.browser("licensee").get("/indices/trio/methodology/?version=2").status_code == 404
    licensed.publish()
    assert told() == ("2024-01-06", outcome, 1, day)
    assert [path for path, text in all_read(licensed).items() if "Hush" in text] == []


def words_of(rules, whole=None):
    sections = Methodology(rules, whole).sections()
    words = defaultdict(str)
    for line in (line for _, lines in sections for line in lines):
        words[line.name] += " ".join((line.text, *line.points))
    return dict(words)


@pytest.mark.parametrize(
    ("keys", "name", "words"),
    [
        ({"calculation": {"formula": "shares"}}, "Dividend", "the shares become x · p / (p − y*)"),
        ({"calculation": {"formula": "divisor"}}, "Dividend", "ΔM = −x · y* · f"),
        ({"calculation": {"formula": "shares"}}, "Rights issue", "The shares become x · p / p′."),
        ({"calculation": {"formula": "divisor"}}, "Buyback", "x′ = x · (1 − B), and ΔM = f · (x′ · p′ − x · p)"),
        ({"calculation": {"spin_off": "add"}}, "Spin-off", "gains x · B of the child"),
        ({"weighting": {"scheme": "price"}}, "Split", "The shares stay, and ΔM = x · f · (p′ − p)."),
        ({"calculation": {"insolvent_stays": True}}, "Insolvency", "stays until the next composition"),
    ],
)
def test_the_formulas_follow_the_rulebooks_options(keys, name, words):
    assert words in words_of(parse_rulebook(rulebook_text(**keys)))[name]


@pytest.mark.parametrize("name", shipped_names())
def test_every_part_of_a_shipped_rulebook_has_a_formula_that_prints(name):
    whole = parse_rulebook(shipped_text(name))
    for rules in (whole, *whole.parts.values()):
        words = words_of(rules, whole)
        assert " = " in words["Level"]
        assert printable(text := " ".join(words.values())) == text


OTHER_VALUES = {
    "committee": {
        "overrides": ["exclude"],
        "changes": ["remove"],
        "entrants_must_pass": True,
        "unless_rejected": {"days_before": 2},
        "events": ["rights"],
        "takeover_bid_above": 0.1,
        "successors": False,
        "while_undecided": "hold",
        "hold_price": "event_day",
        "fast_track": True,
        "selection_party": ["pool"],
        "oversight": "Another",
        "oversight_optional": True,
    },
    "operations": {
        "time_zone": "Asia/Tokyo",
        "close_at": "18:00",
        "close_next_day": True,
        "closing_fx": "noon",
        "intraday": {"opens": "09:00", "closes": "17:00"},
        "disruption": "carry_prices",
        "disruption_days": 3,
        "then_decided_by": "calculator",
        "action_notice_days": 4,
        "weekly_action_notice": True,
        "announce_days": 9,
        "announce_on_selection_day": True,
        "large_move": 0.1,
    },
}


@pytest.mark.parametrize("table", OTHER_VALUES)
def test_every_key_that_binds_people_shows_in_the_rules(table):
    usual = {
        "committee": {"events": ["delisting"], "successors": True, "oversight": "Oversight"},
        "operations": {"disruption": "no_level"},
    }[table]

    def words(**keys):
        return words_of(parse_rulebook(rulebook_text(**{table: usual | keys})))

    assert OTHER_VALUES[table].keys() == Rulebook.model_fields[table].annotation.model_fields.keys() - {"clause"}
    assert [key for key, value in OTHER_VALUES[table].items() if words(**{key: value}) == words()] == []

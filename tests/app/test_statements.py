"""The benchmark statement: approved by others, versioned, and falling due."""

from datetime import date

import pytest

from indexadmin.core.refusals import ForbiddenError
from indexadmin.indices import setup
from indexadmin.oversight.inbox import items_for
from indexadmin.oversight.verifying import verify_everything
from tests.app.access.furnishing import STATEMENT, Api
from tests.app.access.routes import text_of
from tests.app.deciding import amend
from tests.app.world import TRIO

ADDRESS = "indices/trio/benchmark-statement/"


@pytest.fixture
def licensed(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    return live


def propose(world, by="member3", **texts):
    Api(world, by).do("indices/trio/benchmark-statements/", STATEMENT | texts)
    return world.proposal()


def read(world, **query):
    return Api(world, "licensee").read(ADDRESS, **query)


def reminders(world):
    return [(one.task, one.due, one.status) for one in items_for(world.member1) if "the statement" in one.task]


def factor(portfolios, key):
    (found,) = (one for portfolio in portfolios for one in portfolio["factors"] if one["key"] == key)
    return found["value"] and round(float(found["value"]), 6), round(float(found["coverage"]), 6)


def test_it_is_published_once_others_have_approved_it_and_each_version_stays(licensed):
    first = propose(licensed, market="Three <b>trees</b>.")
    with pytest.raises(ForbiddenError):
        licensed.vote(first, "member3")
    browser = licensed.browser("licensee")
    assert (read(licensed)["version"], "trees" in browser.get(f"/{ADDRESS}").text) == (None, False)
    licensed.approve(first)
    licensed.at("2024-01-06")
    licensed.approve(propose(licensed, market="Three shrubs."))
    now, then = read(licensed), read(licensed, version=1)
    assert (now["version"], now["review_due_on"], now["lines"][0]["text"]) == (2, "2026-01-06", "Three shrubs.")
    assert (then["version"], then["review_due_on"], then["lines"][0]["text"]) == (1, None, "Three <b>trees</b>.")
    printed = text_of(browser.get("/indices/trio/benchmark-statement.pdf?version=1"))
    for words in (
        "Three <b>trees</b>.",
        "may include, exclude or postpone",
        "does not pursue ESG",
        "market cap",
        "been replaced",
    ):
        assert words in printed
    licensed.publish()
    assert Api(licensed, "licensee").rows("notices/")[0]["title"] == "Benchmark statement, version 2"
    assert verify_everything().differences == []


def test_its_esg_factors_are_those_approved_and_those_of_the_latest_close(licensed):
    rows = ("2024-01-02,A,100", "2024-01-02,C,450", "2024-01-02,D,9000", "2024-01-08,B,200", "2024-01-09,A,9000")
    licensed.load("research", "date,security,ghg_intensity", *rows)
    licensed.approve(propose(licensed))
    licensed.close("2024-01-08", A=120)
    statement = read(licensed)
    assert factor(statement["esg"], "ghg_intensity") == (200, 0.7)  # (0.5 · 100 + 0.2 · 450) / 0.7
    assert factor(statement["latest_esg"], "ghg_intensity") == (190.909091, 1)  # (60 + 60 + 90) / 1.1
    assert factor(statement["esg"], "tobacco") == (None, 0)


def test_it_falls_due_at_first_and_then_every_two_years(live):
    assert reminders(live) == []
    setup.grant_licence(live.admin, live.index, live.licensee)
    assert reminders(live) == [("Write the statement", date(2024, 1, 19), "open")]
    live.approve(propose(live))
    live.at("2025-11-05")
    assert reminders(live) == []
    live.at("2025-11-06")
    assert reminders(live) == [("Review the statement", date(2026, 1, 5), "open")]
    live.at("2026-01-06")
    assert reminders(live) == [("Review the statement", date(2026, 1, 5), "overdue")]
    propose(live)
    assert reminders(live) == []


@pytest.mark.parametrize(
    ("text", "due"),
    [(TRIO.replace("count = 3", "count = 4"), "2024-01-08"), (f'description = "Trees."\n{TRIO}', "2026-01-05")],
    ids=["a rule", "a description"],
)
def test_a_change_of_the_rules_brings_its_review_forward(licensed, text, due):
    licensed.approve(propose(licensed))
    amend(licensed, text, "2024-01-08")
    assert (read(licensed)["review_due_on"], reminders(licensed)) == ("2026-01-05", [])
    licensed.close("2024-01-08", A=101)
    assert (read(licensed)["review_due_on"], len(reminders(licensed))) == (due, due < "2026")


def test_one_that_an_amendment_overtakes_is_put_again_with_the_new_rules(licensed):
    statement = propose(licensed)
    licensed.vote(statement, "member1")
    amend(licensed, TRIO.replace("overrides = true", "overrides = false"), "2024-01-08")
    licensed.close("2024-01-08", A=101)
    assert (licensed.approve(statement, ["member2"]).state, read(licensed)["version"]) == ("withdrawn", None)
    licensed.approve(statement.follower)
    published = read(licensed)
    assert published["rulebook_version"] == 2
    assert any("can't override" in line["text"] for line in published["lines"])


def test_nobody_votes_on_their_own_text_by_having_another_send_it(licensed):
    Api(licensed, "member3").do(f"proposals/{propose(licensed).pk}/withdrawal/", reason="Later.")
    with pytest.raises(ForbiddenError):
        licensed.vote(propose(licensed, "calculator1"), "member3")


def test_an_edit_voids_the_votes_and_esg_objectives_need_their_sources(licensed):
    licensed.vote(statement := propose(licensed), "member1")
    api, address = Api(licensed, "calculator1"), f"proposals/{statement.pk}/benchmark-statement/"
    refused = api.post(address, STATEMENT, revision=statement.revision.hash, pursues_esg=True)
    assert (refused.status_code, "must name its ESG data" in refused.text) == (400, True)
    api.do(address, STATEMENT, revision=statement.revision.hash, pursues_esg=True, esg_sources="A vendor.")
    assert licensed.approve(statement, ["member2"]).state == "open"
    licensed.approve(statement, ["member1"])
    assert read(licensed)["pursues_esg"] is True

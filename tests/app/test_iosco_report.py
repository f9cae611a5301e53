"""The auditor's report counts what happened in its period, and nothing else."""

import pytest

from indexadmin.governance import committees, voting
from indexadmin.indices import setup
from indexadmin.indices.deciding.rebalance import drafting as rebalances
from indexadmin.oversight.models import Complaint
from tests.app.access.furnishing import Api
from tests.app.access.routes import text_of
from tests.app.deciding import amend
from tests.app.world import TRIO


def report(world, **query):
    found = Api(world, "auditor").read("iosco-report/", **query)
    return found | {"facts": {what: count for one in found["principles"] for what, count in one["facts"].items()}}


def test_it_has_every_principle_and_says_what_is_not_recorded(live):
    found = report(live)
    assert [one["number"] for one in found["principles"]] == list(range(1, 20))
    assert [one["number"] for one in found["principles"] if not one["facts"]] == [14, 19]
    assert (found["since"], found["until"], found["facts"]["Launches approved"]) == ("2023-01-06", "2024-01-05", 1)
    printed = text_of(live.browser("auditor").get("/iosco-report.pdf"))
    for words in ("no claim or opinion", "The system holds no record of this", "No. 1: Launch", "2 for, 0 against"):
        assert words in printed


def test_it_counts_decisions_conflicts_and_complaints_on_their_own_days(live):
    live.at("2024-01-06")
    committees.declare_conflict(live.member3, "A", "I hold shares.")
    amendment = amend(live, TRIO.replace("count = 3", "count = 4"), "2024-02-01", approve=False)
    voting.recuse(live.member3, amendment, "I hold shares.")
    live.vote(amendment, "member1", "reject")
    Api(live, "admin").do("complaints/", index="trio", complainant="A fund", text="Late.")
    live.at("2024-01-07")
    address = f"complaints/{Complaint.objects.get().pk}"
    Api(live, "admin").do(f"{address}/investigation/", findings="It was.")
    Api(live, "admin").do(f"{address}/answer/", text="Sorry.")

    names = ("Proposals rejected", "Recusals", "Interests newly declared", "Complaints received")
    names += ("Unanswered at the period's end", "Complaints answered")
    by_day = {day: report(live, since=f"2024-01-0{day}", until=f"2024-01-0{day}") for day in (5, 6, 7)}
    assert {day: [one["facts"][name] for name in names] for day, one in by_day.items()} == {
        5: [0, 0, 0, 0, 0, 0],
        6: [1, 1, 1, 1, 1, 0],
        7: [0, 0, 0, 0, 0, 1],
    }
    assert [one["outcome"] for one in by_day[6]["decisions"]] == ["Rejected: 0 for, 1 against, 1 recused."]
    assert [len(one["conflicts"]) for one in by_day.values()] == [0, 1, 1]


def test_a_close_is_late_from_its_rulebooks_time_until_it_is_published(live):
    def late():
        return [(one["day"], one["outcome"]) for one in report(live)["late_closes"]]

    setup.change_settings(live.calculator1, live.index, sign_off=True)
    live.close("2024-01-08", A=101)
    live.at("2024-01-08", 23, 10)
    assert late() == []
    live.at("2024-01-09", 8, 5)
    assert late() == [("2024-01-08", "Not yet published.")]
    live.clear()
    assert late() == [("2024-01-08", "Published at 2024-01-09 08:05, 9 h 5 min late.")]
    assert report(live, since="2024-01-09")["late_closes"] == []


@pytest.mark.slow
def test_a_judgement_is_listed_but_says_nothing_until_it_is_announced(live):
    live.close("2024-01-10", A=101)
    review = rebalances.override(live.member3, live.proposal("rebalance"), "C", "exclude", "Hushword.")
    live.approve(review)
    assert [(one["what"], one["outcome"]) for one in report(live)["judgements"]] == [
        (f"No. {review.pk}: Rebalance, confidential until it is announced", "")
    ]
    live.publish()
    assert "Hushword" in report(live)["judgements"][0]["outcome"]


@pytest.mark.parametrize(
    ("query", "status"), [("since=2024-02-01&until=2024-01-01", 400), ("until=soon", 400), ("index=nothing", 404)]
)
def test_a_period_or_an_index_that_cannot_be_is_refused(live, query, status):
    assert live.browser("auditor").get(f"/iosco-report/?{query}").status_code == status

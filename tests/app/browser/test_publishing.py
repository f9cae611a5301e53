"""What is published, as its authors and its readers meet it."""

import pytest

from indexadmin.indices import setup

pytestmark = pytest.mark.slow

TEXTS = ("The market", "Rationale", "Limitations", "Kind of benchmark", "Input data", "Controls on discretion")
TEXTS += ("Periods of stress", "Corrections", "Review and approval", "The Paris Agreement")


def test_a_statement_goes_from_the_inbox_to_a_licensee_who_reads_the_rules_too(live, visit, approve, either_screen):
    setup.grant_licence(live.admin, live.index, live.licensee)
    live.load("research", "date,security,tobacco", "2024-01-02,A,false", "2024-01-02,B,true")
    author = visit(live, "member3").follow("The index is in use")
    author.fill({label: f"Words on {label.lower()}." for label in TEXTS}).press("Put it to the committee")
    author.sees("published word for word", "Words on the market.")
    approve(live)

    reader = visit(live, "licensee", "/published/").follow("Trio").tab("Statement")
    reader.sees("This is version 1", "due by 2026-01-05").row("Weight of tobacco", "30.00%", "80.00%")
    assert reader.download("Download as PDF").startswith(b"%PDF")
    reader.follow("Read the rules").sees("L = M / D", "Discretion").misses("The rulebook's text")
    assert reader.download("Download as PDF").startswith(b"%PDF")
    reader.follow("Review calendar").row("2024-01-10", "2024-01-17")
    reader.follow("Consultations").sees("There has been none.")


def test_an_auditor_narrows_the_report_and_follows_it_to_a_decision(live, visit, either_screen):
    auditor = visit(live, "auditor").menu("IOSCO report").sees("Launches approved: 1")
    assert auditor.download("Download as PDF").startswith(b"%PDF")
    auditor.fill({"To": "2024-01-04"}).sees("Launches approved: 0")
    auditor.fill({"To": "2024-01-05"}).sees("Launches approved: 1").follow("No. 1: Launch").sees("Approved on")

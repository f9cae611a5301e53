import difflib

from indexadmin.core.access import Request
from indexadmin.governance.kinds import Page
from indexadmin.governance.models import Proposal, Revision
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.kind import Announcement
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import beside_the_vote
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.models import Index


def _diff(index: Index, content: Amendment) -> list[tuple[str, str]]:
    """Each line with its class: added, removed, gap or same."""
    old = index.versions.get(number=content.amends).text
    lines = list(difflib.unified_diff(old.splitlines(), content.rulebook.splitlines(), lineterm="", n=4))[2:]
    classes = {"+": "added", "-": "removed", "@": "gap"}
    return [(classes.get(line[0], "same"), "⋯" if line[0] == "@" else line) for line in lines]


def page(request: Request, proposal: Proposal, revision: Revision) -> Page:
    content = Amendment.of(proposal, revision)
    compared = backtest_context(content.backtest.new, content.backtest.old)
    advice = "The backtest of the new rules rests on this data, as it was when the amendment was drafted."
    checked = beside_the_vote(request.user, proposal, content.backtest.new.findings, advice, content.backtest.batch)
    return Page("amendment/page.html", {**compared, "checked": checked, "diff": _diff(index_of(proposal), content)})


def _changed_lines(index: Index, content: Amendment) -> list[list[str]]:
    changed = ([kind.capitalize(), line[1:]] for kind, line in _diff(index, content) if kind in ("added", "removed"))
    return [["Change", "Line of the rulebook"], *changed]


def consultation(index: Index, proposal: Proposal) -> Announcement:
    content = Amendment.of(proposal)
    return Announcement([content.rationale], _changed_lines(index, content))


def notice(index: Index, proposal: Proposal) -> Announcement:
    content = approved_content(proposal, Amendment)
    return Announcement(content.summary(), _changed_lines(index, content))

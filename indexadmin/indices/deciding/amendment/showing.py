import difflib
import re

from calculations.checks import Finding
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.kind import Announcement, Notices
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import beside_the_vote
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.models import Index

label = "Amendment"

# A string of any of TOML's four kinds, or else a comment.
_STRING_OR_COMMENT = re.compile(
    r'("""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"|' r"'''.*?'{3,5}|'[^']*')|[ \t]*#[^\r\n]*", re.S
)


def consequences(proposal: Proposal, content: Amendment) -> Consequences:
    return Consequences(
        f"Version {content.amends + 1} is in force from {proposal.effective_on}. Published levels stand.",
        f"Version {content.amends} stays in force.",
    )


def _texts(index: Index, content: Amendment) -> tuple[str, str]:
    return index.versions.get(number=content.amends).text, content.rulebook


def _diff(old: str, new: str) -> list[tuple[str, str]]:
    """Each line with its class: added, removed, gap or same."""
    lines = list(difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=4))[2:]
    classes = {"+": "added", "-": "removed", "@": "gap"}
    return [(classes.get(line[0], "same"), "⋯" if line[0] == "@" else line) for line in lines]


def page(shown: Shown[Amendment]) -> dict[str, object]:
    proposal, compared = shown.proposal, shown.content.backtest
    advice = "The backtest of the new rules rests on this data, as it was when the amendment was drafted."
    checked = beside_the_vote(shown.request.user, proposal, compared.new.findings, advice, compared.batch)
    diff = _diff(*_texts(index_of(proposal), shown.content))
    return {**backtest_context(compared.new, compared.old), "checked": checked, "diff": diff}


def _changed_lines(index: Index, content: Amendment) -> list[list[str]]:
    """Without the comments, which are the staff's own."""
    diff = _diff(*(_STRING_OR_COMMENT.sub(r"\1", text) for text in _texts(index, content)))
    changed = (
        [kind.capitalize(), line[1:]] for kind, line in diff if kind in ("added", "removed") and line[1:].strip()
    )
    return [["Change", "Line of the rulebook"], *changed]


def _consultation(index: Index, proposal: Proposal, content: Amendment) -> Announcement:
    return Announcement([content.rationale], _changed_lines(index, content))


def _notice(index: Index, proposal: Proposal, content: Amendment) -> Announcement:
    return Announcement(content.summary(), _changed_lines(index, content))


def findings(proposal: Proposal) -> tuple[Finding, ...]:
    return Amendment.of(proposal).backtest.new.findings


notices = Notices("methodology", _notice, _consultation)

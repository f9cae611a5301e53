from dataclasses import replace
from datetime import date, timedelta
from operator import itemgetter

from django.urls import reverse

from calculations import Rulebook, parse_rulebook
from calculations.checks import Finding
from calculations.figures import counted
from indexadmin.core import clock
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Shown
from indexadmin.governance.models import Decision, Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.kind import Notices
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.display.backtests import backtest_context
from indexadmin.indices.display.findings import beside_the_vote
from indexadmin.indices.display.methodology import Methodology
from indexadmin.indices.display.tables import security_columns
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.ledger.omissions import omissions
from indexadmin.indices.models import Index
from indexadmin.indices.parallel import runs, sharing, sides
from indexadmin.indices.parallel.showing import record_context
from indexadmin.market.models import Batch

label = "Launch"
notices = Notices("launch")

_ADVICE = (
    "The history below rests on this data, and to approve is to publish it. "
    "If a calculator corrects the data, the proposal is revised by itself."
)


def consequences(proposal: Proposal, content: Launch) -> Consequences:
    return Consequences(
        f"The index goes live under this rulebook and pool, with its levels up to {content.until} as shown.",
        "It stays a draft, which can be edited and proposed again. Nothing is published.",
    )


def page(shown: Shown[Launch]) -> dict[str, object]:
    content, person = shown.content, shown.request.user
    judged = content.classifications
    fields = sorted({field for values in judged.values() for field in values})
    columns = [
        *security_columns(judged, itemgetter("security")),
        *(Column(field.capitalize(), f"values.{field}") for field in fields),
    ]
    rows = [{"security": code, "values": values} for code, values in judged.items()]
    proposal, backtest = shown.proposal, content.backtest
    is_at_stake = shown.is_current and proposal.state in UNDECIDED
    rulebook, index = parse_rulebook(content.rulebook), index_of(proposal)
    if is_at_stake:  # more may have been entered since it was drafted
        backtest = replace(backtest, omissions=omissions(Family(index), rulebook, content.until))
    approved_on = index.approved_on if proposal.state == Proposal.State.APPLIED else None
    return {
        **backtest_context(backtest),
        **_parallel_run(index, proposal),
        "superseded": _superseded(Family(index), content) if is_at_stake else "",
        "shared": sharing.caution(Family(index)) if is_at_stake else "",
        "not_live": _not_live(rulebook, content, approved_on) if is_at_stake or approved_on else "",
        "files_at": reverse("launch-files", args=[index.slug]) if is_at_stake else "",
        "sources": Batch.objects.filter(number__in=content.taken_over.batches).order_by("number")
        if content.taken_over
        else (),
        "checked": beside_the_vote(person, shown.proposal, content.backtest.findings, _ADVICE, content.batch),
        "sections": Methodology(rulebook).sections(),
        "judged": Table("Classifications that the launch adopts", columns, rows, per_page=50) if rows else None,
    }


def _parallel_run(index: Index, proposal: Proposal) -> dict[str, object]:
    """As it stands, or as it stood at the decision. It moves on every day, so it is no part of the revision."""
    results = index.parallel_results.filter(in_shadow=True).order_by("pk")
    if proposal.state in UNDECIDED:
        underway = runs.underway(index)
        return record_context(results.last()) | {"is_stopped": not underway, "is_due": underway and underway.is_due}
    decided_at = Decision.objects.filter(proposal=proposal).values_list("decided_at", flat=True).first()
    return record_context(results.filter(at__lte=decided_at).last()) if decided_at else {}


def _superseded(family: Family, content: Launch) -> str:
    """Where the former calculator has gone on publishing after the takeover."""
    if not content.taken_over:
        return ""
    later = sorted({day for day in sides.theirs(family, "history")["date"] if day > content.first_day})
    if not later:
        return ""
    return (
        f"The former calculator has given levels for {counted(len(later), 'day')} after the takeover, up to "
        f"{later[-1]}. Those days get the levels calculated here instead. To keep theirs, upload their holdings of "
        "the last day, withdraw this proposal and propose the launch again."
    )


def _not_live(rulebook: Rulebook, content: Launch, approved_on: date | None) -> str:
    """Where levels that the rulebook would have live have been, or will be, calculated with hindsight."""
    wanted = rulebook.live_from
    if wanted is None:
        return ""
    first = max(wanted, content.first_day + timedelta(1 if content.taken_over else 0))
    after_history = content.until + timedelta(1) if content.until > content.first_day else date.min
    live = max(approved_on or clock.today(), after_history)
    if first >= live:
        return ""
    when = f"{live}" if approved_on else f"{live} at the earliest"
    return (
        f"The rulebook's live_from, {wanted}, can't be honoured. A level is live only after any back-tested history, "
        f"and from the day of this approval: so from {when}. Those from {first} until then are labelled back-tested."
    )


def findings(proposal: Proposal) -> tuple[Finding, ...]:
    return Launch.of(proposal).backtest.findings

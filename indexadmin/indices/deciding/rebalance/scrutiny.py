"""The checks on a coming composition: on what selected it, for the vote, and on what fixes its shares."""

from collections.abc import Iterator
from datetime import date, timedelta

from calculations.checks import Finding, Scope, Span, Stake, in_order
from calculations.evidence.hashing import canonical, digest
from calculations.rulebook.reach import followed_from
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import mail
from indexadmin.core.access import Role
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import UNDECIDED
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.ledger.checking import findings_of, rows_to_check, to_keep
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import held_in, settled_day
from indexadmin.indices.models import Acceptance, Close, Index, Scrutiny

# A fault that has put a candidate's size out is looked for this far back, or as far as the rules follow its price.
_BEFORE_SELECTION = timedelta(days=100)


def why_held(proposal: Proposal) -> str:
    """It names no security: the index's obstacle is read more widely than the proposal."""
    return (
        f"The fixing of proposal no. {proposal.pk} is held, as the checks doubt its data. "
        "A calculator opens the proposal, and corrects the data or accepts the findings."
    )


def scrutinise(family: Family, proposal: Proposal) -> bool:
    """Brings its findings up to date, and says whether any of them holds its fixing."""
    part, content = family.part_of(proposal), Rebalance.of(proposal)
    scrutiny = Scrutiny.objects.filter(proposal=proposal).first() or Scrutiny(proposal=proposal)
    before = scrutiny.selection_mark, scrutiny.fixing_mark, scrutiny.is_held
    review, revision = content.review, proposal.revision.number
    mark = f"{revision}.{family.inputs_mark(review.selection)}"
    if scrutiny.selection_mark != mark and (
        proposal.state in UNDECIDED or proposal.unopposed or not scrutiny.selection_mark
    ):
        scrutiny.of_selection = [one.to_json() for one in to_keep(_of_selection(family, part, content))]
        scrutiny.selection_mark = mark
    day = min(settled_day(part), review.effective)
    mark = f"{revision}.{day}.{family.batch}" if content.plan and review.fixing <= day and not proposal.lapsed else ""
    if scrutiny.fixing_mark != mark:
        found = in_order(_of_fixing(family, part, content, day)) if mark else ()
        scrutiny.of_fixing, scrutiny.fixing_mark = [one.to_json() for one in found if one.suspect], mark
    outstanding = Acceptance.objects.outstanding(scrutiny.fixing_findings)
    if outstanding and not scrutiny.is_held:
        _tell(part, proposal, outstanding)
    scrutiny.is_held = bool(outstanding)
    if any(one.suspect for one in scrutiny.findings):
        scrutiny.doubted_revision = revision
    if (scrutiny.selection_mark, scrutiny.fixing_mark, scrutiny.is_held) != before:
        scrutiny.save()
    return scrutiny.is_held


def _of_selection(family: Family, part: Index, content: Rebalance) -> tuple[Finding, ...]:
    day = content.review.selection
    candidates = {*content.candidates, *content.targets}
    market = family.market(family.rulebook(day), (day, day), candidates)
    stake = Stake(
        family.rules(part, day), [Span(day, day, list(content.targets))], [Span(day, day, sorted(candidates))]
    )
    return findings_of(Scope(market, min(day - _BEFORE_SELECTION, followed_from(stake.rulebook, day)), day, [stake]))


def _of_fixing(family: Family, part: Index, content: Rebalance, day: date) -> Iterator[Finding]:
    """Members' closes have been checked with each level. Joiners' are, from the selection on, as if they were held."""
    assert content.plan
    review, rules = content.review, family.rules(part, content.review.selection)
    targets = content.plan.securities
    joiners = sorted(set(targets) - set(held_in(Close.objects.on(part, settled_day(part)).state)))
    weighed_later = content.plan.weights is None
    takes_counts = rules.maintenance.share_changes is not None
    if weighed_later or takes_counts:
        market = family.market(family.rulebook(review.selection), (review.selection, day), targets)
    elif joiners:
        rows = rows_to_check(family, part, (review.selection - timedelta(1), day), joiners)
        market = family.closing(part, (review.selection, day), joiners, rows=rows).market
    else:
        return
    sized = [Span(review.fixing, review.fixing, targets)] if weighed_later else []
    later = review.fixing + timedelta(1), day
    resized = [Span(*later, targets)] if takes_counts else []
    # The fixing day is judged as it stood, whatever has come since.
    for first, last, selections in ((review.selection, review.fixing, sized), (*later, resized)):
        if first <= last:
            stake = Stake(rules, [Span(first, last, joiners)], selections)
            found = findings_of(Scope(market, first, last, [stake], closing=True))
            yield from (one for one in found if _bears_on_the_fixing(one, joiners))


def _bears_on_the_fixing(finding: Finding, joiners: list[str]) -> bool:
    if finding.table in ("prices", "actions"):
        return finding.subject in joiners or not finding.subject
    return finding.table == "fx" or (finding.table == "research" and bool(finding.series))


def _tell(part: Index, proposal: Proposal, outstanding: list[Finding]) -> None:
    news, keys = f"A fixing of {part} is held", [one.key for one in outstanding]
    record("fixing.held", None, news, index=part.slug, proposal=proposal.pk, findings=keys)
    calculators, key = User.objects.with_role(Role.CALCULATOR), f"fixing {proposal.pk} {digest(canonical(keys))}"
    mail.notify(calculators, key, news, why_held(proposal), proposal.get_absolute_url())

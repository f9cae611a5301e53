import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from calculations.archive.inputs import judgements
from calculations.errors import InputError, Problem, suggestion
from calculations.market import IN_POOL
from calculations.rulebook import Rulebook
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.refusals import InapplicableError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import mending
from indexadmin.indices.deciding.classification.content import Classification, Judgement, PoolChange
from indexadmin.indices.deciding.rebalance.classes import check_may_mend
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.ledger.classes import questions
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index
from indexadmin.market.models import Security

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def check_may_propose(actor: User, index: Index) -> None:
    proposals.check_may_propose(actor, index.committee)
    if index.parent_id or index.status == Index.Status.TERMINATED:
        raise InapplicableError("This index has no pool of its own to change.")


def checked_values(changes: Iterable[PoolChange], judged: Mapping[str, tuple[str, ...]]) -> list[PoolChange]:
    """With each value as the rulebook spells it. All faults are named at once."""
    checked = []
    faults = []
    for one in changes:
        choices = ("true", "false") if one.field == IN_POOL else judged.get(one.field)
        value = {_letters(name): name for name in choices or ()}.get(_letters(one.value), one.value)
        if choices is None:
            faults.append(f"The rulebook declares no judgement {one.field!r}{suggestion(one.field, judged) or '.'}")
        elif choices and value not in choices:
            faults.append(f"{one.security}: {one.field} must be one of {', '.join(choices)}, not {value!r}.")
        if not one.rationale.strip():
            faults.append(f"The change to {one.security} needs a rationale.")
        checked.append(one if one.value in (choices or ()) else replace(one, value=value))
    if faults:
        raise RefusalError(str(InputError(map(Problem, dict.fromkeys(faults)))))
    return checked


def _letters(value: str) -> str:
    letters = "".join(filter(str.isalnum, value.casefold()))
    return {"yes": "true", "no": "false"}.get(letters, letters)


def checked_against(rulebook: Rulebook, changes: Iterable[PoolChange]) -> list[PoolChange]:
    checked = checked_values(changes, judgements(rulebook))
    numeric = {name for name, question in questions(rulebook).items() if question.is_number}
    if wrong := [one for one in checked if one.field in numeric and not _NUMBER.fullmatch(one.value)]:
        faults = (f"{one.security}: {one.field} must be a number such as 0.25, not {one.value!r}." for one in wrong)
        raise RefusalError(str(InputError(map(Problem, faults))))
    return checked


def check_day(family: Family, since: date, mends: int | None = None) -> None:
    if mends:
        mending.check_in_time(family, since)
    elif since < clock.today() and family.versions:
        raise RefusalError("A classification can't take effect before today.")


def against_the_pool(family: Family, changes: Sequence[PoolChange], since: date) -> tuple[Judgement, ...]:
    """Each with the value that it would replace."""
    market = family.market(family.rulebook(), (since, since), {one.security for one in changes})
    values = {field: market.research.on(since, field).text for field in {one.field for one in changes}}
    before = (str(values[one.field][market.securities.position[one.security]]) for one in changes)
    return tuple(
        Judgement(one.security, one.field, one.value, one.rationale, was)
        for one, was in zip(changes, before, strict=True)
    )


def _merged(
    family: Family,
    changes: Iterable[PoolChange],
    since: date,
    earlier: Iterable[Judgement] = (),
    mends: int | None = None,
) -> Wording[Classification]:
    check_day(family, since, mends)
    judged = against_the_pool(family, checked_against(family.rulebook(), changes), since)
    merged = {(one.security, one.field): one for one in (*earlier, *judged)}
    return _wording(family.root, [one for _, one in sorted(merged.items()) if one.value != one.before], since, mends)


def _names(changes: Iterable[PoolChange]) -> list[str]:
    return sorted(map(str, Security.named(one.security for one in changes).values()))


def _wording(
    index: Index, changes: Sequence[Judgement], since: date, mends: int | None = None
) -> Wording[Classification]:
    if not changes:
        raise RefusalError("That would leave the pool just as it is.")
    names = _names(changes)
    title = f"Pool change: {' and '.join(names)}" if len(names) < 3 else f"Pool changes for {len(names):,} securities"
    if mends:
        content = Classification(tuple(changes), since, mends)
        return Wording(f"{title}, mending no. {mends}", content, Proposal.objects.get(pk=mends).effective_on)
    # Before the launch nothing can be backdated, so the day sets no deadline.
    return Wording(title, Classification(tuple(changes), since), since if index.launched_on else None)


@change()
def propose(actor: User, index: Index, changes: Sequence[PoolChange], effective_on: date) -> Proposal:
    """Changes gather in the person's own draft for that day, until they open it for votes."""
    check_may_propose(actor, index)
    family = Family.locked(index)
    for draft in Classification.proposals().filter(index=index.slug, state=Proposal.State.DRAFT, proposer=actor):
        if Classification.of(draft).since == effective_on:
            return add_changes(actor, proposals.locked(draft), changes)
    return proposals.draft(actor, _merged(family, changes, effective_on), index.about)


@change()
def propose_mend(actor: User, rebalance: Proposal, changes: Sequence[PoolChange]) -> Proposal:
    """It is open for votes at once, as the rebalance waits for it."""
    family = Family.locked(index_of(rebalance))
    check_may_mend(actor, rebalance := proposals.locked(rebalance))
    wording = _merged(family, changes, Rebalance.of(rebalance).review.selection, mends=rebalance.pk)
    return proposals.open_for_votes(actor, proposals.draft(actor, wording, family.root.about))


def add_changes(actor: User, proposal: Proposal, changes: Sequence[PoolChange]) -> Proposal:
    content = Classification.of(proposal)
    wording = _merged(Family(index_of(proposal)), changes, content.since, content.changes, content.mends)
    return proposals.revise(actor, proposal, wording, f"Changes for {', '.join(_names(changes)[:10])}.")


def drop_changes(actor: User, proposal: Proposal, security: str) -> Proposal:
    content = Classification.of(proposal)
    wording = _wording(
        index_of(proposal), [one for one in content.changes if one.security != security], content.since, content.mends
    )
    return proposals.revise(actor, proposal, wording, f"Left out {Security.label(security)}.")


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Classification]:
    check_day(family, day)
    return _wording(family.root, Classification.of(proposal).changes, day)


def again(family: Family, proposal: Proposal) -> Wording[Classification]:
    content = Classification.of(proposal)
    if content.mends:
        mending.check_in_time(family, content.since)
    changes = against_the_pool(family, content.changes, content.since)
    return _wording(family.root, [one for one in changes if one.value != one.before], content.since, content.mends)


def superseded(proposal: Proposal) -> str:
    return "Propose the changes anew on the Pool tab."


def reversal(family: Family, proposal: Proposal, reason: str) -> Wording[Classification]:
    """Its entries are permanent, so new ones of the same day put back what they replaced."""
    content = proposals.approved_content(proposal, Classification)
    rationale = f"Rescinds proposal no. {proposal.pk}: {reason}"
    undoing = [PoolChange(one.security, one.field, one.before, rationale) for one in content.changes]
    changes = [one for one in against_the_pool(family, undoing, content.since) if one.value != one.before]
    return replace(_wording(family.root, changes, content.since, content.mends), title=f"Rescission: {proposal.title}")

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from calculations.errors import suggestion
from calculations.market import IN_POOL
from calculations.market.research import field_values
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.classification.drafting import against_the_pool, checked_values
from indexadmin.indices.deciding.classification.forecast import obstacle_in
from indexadmin.indices.deciding.supply.appointing import check_may_submit
from indexadmin.indices.deciding.supply.content import Supply, Value
from indexadmin.indices.ledger.classes import research_fields
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index


def _wording(content: Supply) -> Wording[Supply]:
    if content.since < clock.today():
        raise RefusalError("It can't take effect before today.")
    return Wording(f"{content.what.capitalize()} from {content.party}", content, content.since)


def _values(family: Family, changes: Sequence[PoolChange], since: date) -> tuple[Value, ...]:
    judged = against_the_pool(family, sorted(changes, key=lambda one: (one.security, one.field)), since)
    return tuple(Value(one.security, one.field, one.value, one.before) for one in judged)


@change()
def submit_research(party: User, index: Index, research: pl.DataFrame, since: date, note: str) -> Proposal:
    """Of several values of a field, the latest counts."""
    family = Family.locked(index)
    check_may_submit(party, family.root, "research")
    values = field_values(research.drop("name", strict=False)).drop_nulls("value").sort("date")
    if values.is_empty():
        raise RefusalError("The file has no values. It needs a column for each field.")
    if (latest := max(values["date"])) > since:
        raise RefusalError(f"The file has values of {latest}, which is after the day from which it is to count.")
    fields = research_fields(family.rulebook())
    if unread := sorted(set(values["field"]) - fields.keys()):
        faults = (f"The rulebook reads no field {name!r}{suggestion(name, fields) or '.'}" for name in unread)
        raise RefusalError(" ".join(faults))
    rows = values.unique(["security", "field"], keep="last").select("security", "field", "value").rows()
    changes = checked_values((PoolChange(code, name, value, note) for code, name, value in rows), fields)
    content = Supply(party.name, "research", note, _values(family, changes, since), since)
    if obstacle := obstacle_in(family, content.as_classification):
        raise RefusalError(obstacle)
    return proposals.receive(party, _wording(content), family.root.about)


@change()
def submit_pool(party: User, index: Index, candidates: Collection[str], since: date, note: str) -> Proposal:
    """The whole pool: those that it leaves out are removed."""
    family = Family.locked(index)
    check_may_submit(party, family.root, "pool")
    market = family.market(family.rulebook(), (since, since))
    present = set(market.securities.ids[market.research.on(since, IN_POOL).text == "true"].tolist())
    if not (differing := present.symmetric_difference(candidates)):
        raise RefusalError("That is the pool just as it is.")
    changes = tuple(
        Value(code, IN_POOL, str(code not in present).lower(), str(code in present).lower())
        for code in sorted(differing)
    )
    content = Supply(party.name, "pool", note, changes, since)
    return proposals.receive(party, _wording(content), family.root.about)


def check_may_take_back(party: User, proposal: Proposal) -> None:
    if proposal.proposer != party:
        raise ForbiddenError("Weights are part of a review. Submit others, or ask the committee to set them aside.")
    if proposal.state != Proposal.State.OPEN:
        raise ConflictError("It is no longer before the committee.")


@change()
def take_back(party: User, proposal: Proposal) -> Proposal:
    Family.locked(index_of(proposal))
    check_may_take_back(party, proposal := proposals.locked(proposal))
    proposals.log("party.took_back", party, proposal, "Took back")
    return proposals.withdraw(None, proposal, f"The selection party, {party}, took it back.")


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Supply]:
    return _wording(replace(Supply.of(proposal), since=day))


def reversal(family: Family, proposal: Proposal, reason: str) -> Wording[Supply]:
    """Its entries are permanent, so new ones of the same day put back what they replaced."""
    content = proposals.approved_content(proposal, Supply)
    undoing = tuple(replace(one, value=one.before, before=one.value) for one in content.changes)
    undone = Supply(
        content.party, content.what, f"Rescinds proposal no. {proposal.pk}: {reason}", undoing, content.since
    )
    return replace(_wording(undone), title=f"Rescission: {proposal.title}")

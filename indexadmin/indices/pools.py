"""The selection pool: its candidates and their classifications, which only the committee changes."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from calculations import Market
from calculations.archive.inputs import judgements
from calculations.errors import InputError, Problem, suggestion
from calculations.market import IN_POOL
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.formats import choice
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.family import Family
from indexadmin.indices.models import Index, PoolEntry
from indexadmin.market.models import Security


@dataclass(frozen=True)
class PoolChange:
    security: str
    field: str  # a judgement, or IN_POOL
    value: str
    rationale: str


def classifications(market: Market, fields: Iterable[str], day: date) -> dict[str, dict[str, str]]:
    """By security, for the candidates."""
    ids = market.securities.ids.tolist()
    candidates = market.candidates(day)
    values = {field: market.research.on(day, field).text.tolist() for field in fields}
    by_security = {
        code: {field: texts[at] for field, texts in values.items() if texts[at]}
        for at, code in enumerate(ids)
        if candidates[at]
    }
    return {code: judged for code, judged in by_security.items() if judged}


def check_may_propose(actor: User, index: Index) -> None:
    proposals.check_may_propose(actor, index.committee)
    if index.parent_id or index.status == Index.Status.TERMINATED:
        raise ConflictError("This index has no pool of its own to change.")


def _checked(changes: Iterable[PoolChange], judged: Mapping[str, tuple[str, ...]]) -> list[PoolChange]:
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
    return "".join(filter(str.isalnum, value.casefold()))


def _wording(
    family: Family, changes: Iterable[PoolChange], effective_on: date, earlier: Iterable[dict[str, Any]] = ()
) -> Wording:
    rulebook = family.rulebook()
    if effective_on < clock.today() and family.versions:
        raise RefusalError("A classification can't take effect before today.")
    changes = _checked(changes, judgements(rulebook))
    market = family.market(rulebook, (effective_on, effective_on), {one.security for one in changes})
    merged = {(one["security"], one["field"]): one for one in earlier}
    for one in changes:
        before = str(market.research.on(effective_on, one.field).text[market.securities.position[one.security]])
        merged[one.security, one.field] = asdict(one) | {"before": before}
    return wording_of(
        [one for _, one in sorted(merged.items()) if one["value"] != one["before"]], effective_on, family.root
    )


def wording_of(changes: list[dict[str, Any]], effective_on: date, index: Index) -> Wording:
    if not changes:
        raise RefusalError("That would leave the pool just as it is.")
    names = sorted(map(str, Security.named(one["security"] for one in changes).values()))
    title = f"Pool change: {' and '.join(names)}" if len(names) < 3 else f"Pool changes for {len(names):,} securities"
    # Before the launch nothing can be backdated, so the day sets no deadline.
    return Wording(title, {"changes": changes, "from": effective_on}, effective_on if index.launched_on else None)


@change()
def propose(actor: User, index: Index, changes: Iterable[PoolChange], effective_on: date) -> Proposal:
    """Changes gather in the person's own draft for that day, until they open it for votes."""
    check_may_propose(actor, index)
    family = Family.locked(index)
    drafts = Proposal.objects.filter(
        index=index.slug, kind="classification", state=Proposal.State.DRAFT, proposer=actor
    )
    for draft in drafts:
        if draft.content["from"] == effective_on.isoformat():
            return add_changes(actor, proposals.locked(draft), changes)
    return proposals.draft(actor, _wording(family, changes, effective_on), kind="classification", **index.about)


@change()
def add_changes(actor: User, proposal: Proposal, changes: Iterable[PoolChange]) -> Proposal:
    family = Family(Index.objects.get(slug=proposal.index))
    content = proposal.content
    changes = list(changes)
    wording = _wording(family, changes, date.fromisoformat(content["from"]), content["changes"])
    names = sorted(map(str, Security.named(one.security for one in changes).values()))
    return proposals.revise(actor, proposal, wording, f"Changes for {', '.join(names[:10])}.")


@change()
def drop_changes(actor: User, proposal: Proposal, security: str) -> Proposal:
    kept = [one for one in proposal.content["changes"] if one["security"] != security]
    wording = wording_of(kept, date.fromisoformat(proposal.content["from"]), Index.objects.get(slug=proposal.index))
    return proposals.revise(actor, proposal, wording, f"Left out {Security.label(security)}.")


@change()
def apply(family: Family, proposal: Proposal) -> None:
    """The entries are dated, so they feed no selection before their day."""
    content = proposals.approved_content(proposal)
    fields = ("security", "field", "value", "rationale")
    PoolEntry.objects.bulk_create(
        PoolEntry(index=family.root, proposal=proposal, date=content["from"], **{name: one[name] for name in fields})
        for one in content["changes"]
    )
    names = Security.named(one["security"] for one in content["changes"])
    for one in content["changes"]:
        summary = f"{names[one['security']]} in the pool of {family.root} from {content['from']}: {describe(one)}"
        values = {
            "before": {one["field"]: one["before"]},
            "after": {one["field"]: one["value"]},
            "reason": one["rationale"],
        }
        record(
            "pool.changed",
            None,
            summary,
            index=family.root.slug,
            security=one["security"],
            proposal=proposal.pk,
            **values,
        )
    proposals.mark_applied(proposal, f"Selections from {content['from']} on read these changes.")
    family.forget()


def describe(change: Mapping[str, Any]) -> str:
    if change["field"] == IN_POOL:
        return "becomes a candidate" if change["value"] == "true" else "is no longer a candidate"
    was = f", was {choice(change['before'])}" if change.get("before") else ""
    return f"{choice(change['field'])} is {choice(change['value'])}{was}"

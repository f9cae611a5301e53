"""What a declared disruption means for an index: carried prices, no level, and in the end a decision."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from calculations import Market
from calculations.archive.inputs import STORED, as_known
from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.core import mail
from indexadmin.core.access import Role
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.family import Family
from indexadmin.indices.models import Close, Index

KIND = "disruption"
MEASURES = {
    "publish": "Publish again, with the last prices or those that calculators set",
    "withhold": "Go on publishing no level",
}


@dataclass(frozen=True)
class Disrupted:
    securities: frozenset[str]
    since: date
    description: str

    @property
    def flag(self) -> str:
        return f"{self.description}; last prices are carried."


def on(day: date, declared: pl.DataFrame, family: Family, market: Market, held: tuple[str, ...]) -> Disrupted | None:
    """Those of the declared disruptions that touch the holdings."""
    touching = []
    covered = set()
    for one in as_known(STORED["disruptions"], declared, family.batch).to_dicts():
        scope = one["scope"]
        target = one["target"]
        if not one["date"] <= day <= (one["last_day"] or date.max):
            continue
        exchanges = market.securities.exchange[market.securities.columns(held)].tolist()
        whole = scope == "index" and target == family.root.slug
        hit = {
            code
            for code, exchange in zip(held, exchanges, strict=True)
            if whole or (scope, target) in (("security", code), ("exchange", exchange))
        }
        if hit or whole:
            touching.append(one)
            covered |= hit
    if not touching:
        return None
    targets = ", ".join("the whole index" if one["scope"] == "index" else one["target"] for one in touching)
    return Disrupted(frozenset(covered), min(one["date"] for one in touching), f"Disruption of {targets}")


def days_without_a_level(part: Index) -> int:
    since = part.latest.date if part.latest else date.min
    return part.closes.filter(status=Close.Status.WITHHELD, date__gt=since).values("date").distinct().count()


def may_publish(family: Family, disrupted: Disrupted, day: date) -> bool:
    """Whether the committee's latest measure for this disruption is to publish."""
    decided = (
        Proposal.objects.filter(index=family.root.slug, kind=KIND, state=Proposal.State.APPLIED).order_by("pk").last()
    )
    content = proposals.approved_content(decided) if decided else {}
    return content.get("measure") == "publish" and disrupted.since <= date.fromisoformat(content["until"]) < day


def _wording(content: dict[str, Any]) -> Wording:
    return Wording(f"{content['description']}: no level for {counted(content['days'], 'trading day')}", content)


def escalate(family: Family, part: Index, close: Close) -> None:
    """Each time that the rulebook's count of days without a level is reached."""
    operations = family.rules(part).operations
    days = days_without_a_level(part)
    if days % operations.disruption_days:
        return
    if operations.then_decided_by == "calculator":
        body = (
            f"{part} has had no level for {counted(days, 'trading day')}. "
            "The rulebook now asks a calculator to set one, with reasons."
        )
        mail.notify(
            User.objects.with_role(Role.CALCULATOR),
            f"escalation {part.pk} {close.date}",
            f"{part} needs a level",
            body,
            close.get_absolute_url(),
        )
    elif not Proposal.objects.filter(index=family.root.slug, kind=KIND, state__in=("open", "approved")).exists():
        content = {
            "description": close.flag.split(";")[0],
            "days": days,
            "until": close.date,
            "measure": "publish",
            "reason": "",
        }
        proposals.open_for_votes(
            None, proposals.draft(None, _wording(content), kind=KIND, key=KIND, **family.root.about)
        )


@change()
def choose(actor: User, proposal: Proposal, measure: str, reason: str) -> Proposal:
    return proposals.revise(
        actor,
        proposal,
        _wording(proposal.content | {"measure": measure, "reason": reason}),
        f"{MEASURES[measure]}: {reason}",
    )


def apply(family: Family, proposal: Proposal) -> None:
    proposals.mark_applied(
        proposal, f"{MEASURES[proposals.approved_content(proposal)['measure']]}, from the next close."
    )

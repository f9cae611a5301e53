from dataclasses import replace

from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.core import mail
from indexadmin.core.access import Role
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.disruption.content import MEASURES, DisruptionMeasure, Measure
from indexadmin.indices.deciding.kind import Occasion
from indexadmin.indices.ledger.disruptions import days_without_a_level
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index


def _wording(content: DisruptionMeasure) -> Wording[DisruptionMeasure]:
    return Wording(f"{content.description}: no level for {counted(content.days, 'trading day')}", content)


def escalate(family: Family, part: Index) -> bool:
    """Each time that the rulebook's count of days without a level is reached."""
    close, operations, days = part.head, family.rules(part).operations, days_without_a_level(part)
    assert close
    if days % operations.disruption_days:
        return False
    if operations.then_decided_by == "calculator":
        body = (
            f"{part} has had no level for {counted(days, 'trading day')}. "
            "The rulebook now asks a calculator to set one, with reasons."
        )
        calculators, key = User.objects.with_role(Role.CALCULATOR), f"escalation {part.pk} {close.date}"
        mail.notify(calculators, key, f"{part} needs a level", body, close.get_absolute_url())
        return False
    if DisruptionMeasure.proposals().filter(index=family.root.slug, state__in=("open", "approved")).exists():
        return False
    content = DisruptionMeasure(close.flag.split(";")[0], days, close.date, "publish", reason="")
    proposals.open_for_votes(None, proposals.draft(None, _wording(content), family.root.about, "disruption"))
    return True


def choose(actor: User, proposal: Proposal, measure: Measure, reason: str) -> Proposal:
    content = replace(DisruptionMeasure.of(proposal), measure=measure, reason=reason)
    return proposals.revise(actor, proposal, _wording(content), f"{MEASURES[measure]}: {reason}")


called_for = {Occasion.NO_LEVEL: escalate}

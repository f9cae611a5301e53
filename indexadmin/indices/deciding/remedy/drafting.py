from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from calculations.archive.journal import DecidedInstruction, Instructions
from indexadmin.accounts.models import User
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import Wording
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.checks import check_effective_day, check_holds_stocks
from indexadmin.indices.deciding.remedy.content import Affected, Measure, Remedy
from indexadmin.indices.ledger import disruptions
from indexadmin.indices.ledger.disruptions import Disrupted
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.previews import preview
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index
from indexadmin.market.models import Security


def disruption_on(family: Family, part: Index, day: date) -> Disrupted | None:
    """As it touches the members that the index last had."""
    held = family.held_after(Close.objects.on(part, last := settled_day(part)))
    rows = family.closing_rows(part, (last, last), held)
    return disruptions.on(
        day, rows["disruptions"], family, family.closing(part, (last, last), held, rows=rows).market, held
    )


def check_may_propose(actor: User, part: Index) -> None:
    proposals.check_may_propose(actor, part.committee)
    if not (rules := check_holds_stocks(part)).operations.committee_ends_disruptions:
        raise ConflictError("The rulebook leaves the committee no remedy for a disruption.")
    if not (part.head and part.head.flag):
        raise ConflictError("This is only for an index that is in a disruption.")
    closes = part.closes.exclude(status=Close.Status.REPLACED)
    undisturbed = closes.filter(flag="").order_by("date").values_list("date", flat=True).last() or date.min
    days, needed = (
        closes.filter(date__gt=undisturbed).values("date").distinct().count(),
        rules.operations.disruption_days,
    )
    if days < needed:
        raise ConflictError(f"This is day {days} of the disruption. The committee decides after {needed}.")


def worded(family: Family, part: Index, instructions: Instructions, reason: str) -> Wording[Remedy]:
    day, codes = instructions[0].day, [one.security for one in instructions]
    disrupted = disruption_on(family, part, day)
    if spared := set(codes).difference(disrupted.securities if disrupted else ()):
        names = ", ".join(map(Security.label, sorted(spared)))
        raise ConflictError(f"A remedy is only for members that are still disrupted on {day}, and so not for {names}.")
    assert disrupted
    close = Close.objects.on(part, settled_day(part))
    seen = preview(family, part, close, None, instructions)
    prices = family.closing(part, (close.date, day), codes).calculation.prices
    first, last, columns = prices.row(close.date), prices.row(day), prices.market.securities.position
    carried = {code: prices.taken_forward(first, last, columns[code]) for code in codes} | dict(seen.before.frozen)
    affected = tuple(
        Affected(
            code,
            carried[code],
            seen.weights_before[code],
        )
        for code in codes
    )
    covers, effect = max(close.date, disrupted.since), round(seen.level_change, 12)
    content = Remedy(disrupted.description, instructions, affected, close.date, covers, effect, reason)
    return Wording(f"Remedy: {disrupted.description}", content, day)


@change()
def propose(
    actor: User, part: Index, measure: Measure, prices: Mapping[str, float | None], effective_on: date, reason: str
) -> Proposal:
    """`prices` has each member that it names, with none for its last price."""
    family = Family.locked(part)
    check_may_propose(actor, part := family.parts[part.part])
    check_effective_day(family, part, effective_on, at_the_open=True)
    instructions = tuple(DecidedInstruction(effective_on, code, measure, prices[code]) for code in sorted(prices))
    wording = worded(family, part, instructions, reason)
    return proposals.open_for_votes(actor, proposals.draft(actor, wording, part.about, "remedy"))


def rescheduled(family: Family, proposal: Proposal, day: date) -> Wording[Remedy]:
    part, old = family.part_of(proposal), Remedy.of(proposal)
    check_effective_day(family, part, day, at_the_open=True)
    return worded(family, part, tuple(replace(one, day=day) for one in old.instructions), old.reason)

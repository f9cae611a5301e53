"""The figures in notices of adjustments: as they stand when one is announced, and final when it takes effect."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from calculations.errors import CalculationError
from calculations.figures import listed
from calculations.levels import State
from indexadmin.governance.models import Proposal
from indexadmin.governance.proposals import approved_content
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.effect import rebalanced
from indexadmin.indices.ledger import maintenance
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import settled_day
from indexadmin.indices.models import Close, Index, Opening, Run, Scrutiny
from indexadmin.indices.models.openings import OpeningTerms
from indexadmin.indices.reading.explanations import previous_close
from indexadmin.indices.running import openings
from indexadmin.market.models import Security
from indexadmin.market.wording import type_name
from indexadmin.publication import positions, revisions
from indexadmin.publication.maintenance import of_a_day
from indexadmin.publication.models import Notice

Kind = Notice.Kind
_HEADING = (
    "Security",
    positions.ID,
    "Change",
    "Variant",
    "Shares before",
    "Shares after",
    "Weight before",
    "Weight after",
)


def add_standing_figures(family: Family, part: Index, notice: Notice) -> None:
    """To a notice that names securities ahead of a change."""
    codes, close = positions.codes_in(notice.table), part.latest
    if notice.divisors or not (codes and close and family.rules(part).holds_stocks):
        return
    close.index = part
    now = positions.at_close(close)
    first = now[0]
    columns = {
        "Shares now": {code: first.shares_of(code) for code in codes},
        "Weight now": {code: first.weight_of(code) for code in codes},
    }
    note = f"Figures marked now, and the divisors before, are those of the close of {close.date}."
    note += f" Shares and weights are of {first.variant}." * (len(now) > 1)
    after: dict[str, float] = {}
    if notice.proposal and (coming := _if_tonight(family, part, close, notice.proposal)):
        shares = dict(zip(coming.securities, coming.shares[0].tolist(), strict=True))
        columns["New shares"] = {code: positions.shares_text(shares.get(code, 0.0)) for code in codes}
        after = dict(zip(family.rules(part).variants, coming.divisors.tolist(), strict=True))
        note += " New shares and the divisors after are as they would be if the change took effect at that close."
    notice.body += f"\n\n{note}"
    notice.table, notice.divisors = positions.extended(notice.table, columns), positions.divisors(now, after)


def _if_tonight(family: Family, part: Index, close: Close, proposal: Proposal) -> State | None:
    """As the pro-forma file has it. Licensees trade on these shares, so none are given while the checks hold them."""
    if not (Rebalance.is_in(proposal) and proposal.state == Proposal.State.APPROVED):
        return None
    content = approved_content(proposal, Rebalance)
    is_fixed = content.plan and content.review.fixing <= close.date == settled_day(part)
    if is_fixed and not Scrutiny.objects.filter(proposal=proposal, is_held=True).exists():
        with suppress(CalculationError):
            result = rebalanced(family, part, Close.objects.on(part, close.date), content)
            return result.stepper.calculation.once_phased(result.state)
    return None


def notices(family: Family, part: Index) -> Iterator[Notice]:
    """For each day that opens with other holdings: before the open where there was time, else after its close."""
    if not family.rules(part).holds_stocks or part.status != Index.Status.LIVE:
        return
    keys = revisions.recent_keys(part, Kind.ADJUSTMENT, Kind.MAINTENANCE)
    for day, before, terms in _openings(family, part, keys):
        is_rebalanced = part.compositions.filter(close__date=before.date).exists()
        facts = [[one.security, one.type, f"{one.shares_after:.9g}"] for one in terms.maintenance]
        if key := revisions.key(f"maintenance {day}", facts, keys):
            yield _with_final_figures(of_a_day(key, day, terms.maintenance), before, terms)
        figures = [f"{one:.9g}" for row in (terms.divisors, *terms.shares) for one in row]
        has_news = is_rebalanced or terms.causes
        key = revisions.key(f"adjustment {day}", [*terms.securities, *figures] if has_news else [], keys)
        if key and (notice := _of_an_adjustment(key, day, before, terms, is_rebalanced)):
            yield notice


def _openings(family: Family, part: Index, keys: list[str]) -> Iterator[tuple[date, Close, OpeningTerms]]:
    settled, variant = settled_day(part), family.rules(part).variants[0]
    told_of = {key.split()[1] for key in keys if not key.startswith("list ")}
    closes = part.closes.filter(status__in=(Close.Status.PUBLISHED, Close.Status.WITHHELD), run__kind=Run.Kind.DAILY)
    for close in closes.filter(date__gt=revisions.last_looked_at(part)).order_by("date"):
        made = close.adjustments
        is_eventful = str(close.date) in told_of or maintenance.changes(made, variant) or openings.causes_of(made)
        if is_eventful or part.compositions.filter(close__date=close.previous_day or date.min).exists():
            before = previous_close(close)
            if before and (terms := openings.in_hindsight(before, close)):
                yield close.date, before, terms
    opening = Opening.objects.filter(index=part, day__gt=settled).first()
    if opening and not opening.terms.in_doubt and opening.terms.closed_on <= settled:
        yield opening.day, Close.objects.on(part, opening.terms.closed_on), opening.terms


def _with_final_figures(notice: Notice, close: Close, terms: OpeningTerms) -> Notice:
    if codes := positions.codes_in(notice.table):
        before, after = positions.at_close(close), positions.at_open(terms)
        weights = {"Weight before": before[0], "Weight after": after[0]}
        columns = {label: {code: one.weight_of(code) for code in codes} for label, one in weights.items()}
        notice.table = positions.extended(notice.table, columns)
        notice.divisors = positions.divisors(before, {one.variant: one.divisor for one in after})
    return notice


def _of_an_adjustment(key: str, day: date, close: Close, terms: OpeningTerms, is_rebalanced: bool) -> Notice | None:
    before, after = positions.at_close(close), positions.at_open(terms)
    causes = list(dict.fromkeys([*["Rebalance"] * is_rebalanced, *(type_name(type) for _, type in terms.causes)]))
    names = Security.named({*before[0].shares, *terms.securities})
    own = {code: listed([type_name(type) for named, type in terms.causes if named == code]) for code, _ in terms.causes}
    earlier = {one.variant: one for one in before}
    rows = []
    for code in sorted(names, key=lambda code: (code not in own, str(names[code]), code)) if causes else ():
        for new in after:
            old = earlier.get(new.variant, before[0])  # an amendment may bring a variant in
            if code in own or old.shares_of(code) != new.shares_of(code):
                move = "Joins" if code not in old.shares else "Leaves" if code not in new.shares else "New shares"
                figures = (old.shares_of(code), new.shares_of(code), old.weight_of(code), new.weight_of(code))
                rows.append([str(names[code]), code, own.get(code, move), new.variant, *figures])
    if not (rows or revisions.replaces(key)):
        return None
    body = (
        f"Before is the close of {close.date}. After is the open of {day}, at that close's prices as adjusted for the "
        "day's corporate actions. Other members keep their shares."
    )
    return Notice(
        key=key,
        kind=Kind.ADJUSTMENT,
        title=f"{listed(causes).capitalize() if rows else 'No adjustment'}, in force from {day}",
        body=(body if rows else "Nothing is adjusted, other than for ordinary dividends.") + revisions.replaces(key),
        table=[list(_HEADING), *rows] if rows else [],
        divisors=positions.divisors(before, {one.variant: one.divisor for one in after}),
    )
